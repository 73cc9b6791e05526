"""The Rates page: recover, compare with TIC, and use the result."""

import re
from pathlib import Path

import numpy as np
from qtpy.QtWidgets import QCheckBox, QLineEdit, QWidget

from ionscape import io
from ionscape.core import Progress, counted, share_of
from ionscape.rates import LIMITS

from ...layers import Layers
from ...widgets import Column, IonTable, button, label, menu_button, row
from .._engine_page import EnginePage
from ._start import StartPane, sample_button

_SHARE = "{:.0%}".format
_COLUMNS = {
    "false_contrast": Column(
        "False contrast", "The share of the TIC image's contrast that is imprint", _SHARE
    ),
    "error": Column("Mean error", "How far the TIC image is off, against the ion's mean", _SHARE),
    "detected": Column("Detected in", "The share of the pixels in which the ion was seen", _SHARE),
}
_LEGEND = (
    "Scale field: what each spectrum was divided by. Support: blue where most ions agree, "
    "yellow to red where the result is in doubt. Interval width: bright where it is uncertain."
)
_TYPED_DA = 0.5


class RatesPage(EnginePage):
    title = "Rates"

    def __init__(self, layers: Layers) -> None:
        super().__init__(layers, layers.rates)
        self._model, self._is_choosing = self.workspace.rates, False
        self.start = StartPane(self.workspace)
        self.start.went_back.connect(lambda: self._set_choosing(False))
        self.notes = label(wrap=True, small=True)
        self.mz = QLineEdit()
        self.mz.setMaximumWidth(110)
        self.mz.setToolTip("Type an m/z and press Enter to see the nearest ion")
        self.mz.returnPressed.connect(self._show_typed)
        self.table = IonTable(_COLUMNS, "false_contrast")
        self.table.setMinimumHeight(90)
        self.table.picked.connect(self._show)
        self.checks = QCheckBox("Also show where the result can be trusted")
        self.checks.setToolTip("The scale field, the support map and the width of the 90% interval")
        self.legend = label(_LEGEND, wrap=True, small=True)
        self.use_button = button(
            "Use on all pages",
            lambda: self.workspace.set_normalisation("rates"),
            "In place of TIC on Ions, Explore, Segment and Cohort, and in the marker tables",
            main=True,
        )
        self.explore_button = button(
            "Explore the tissue", self._explore, "Build the map from the recovered rates", main=True
        )
        self.back_button = button("Go back to TIC", lambda: self.workspace.set_normalisation("tic"))
        self.again_button = button(
            "Start again…", lambda: self._set_choosing(True), "With other settings"
        )
        saves = [("Every ion's rates…", self._save), ("This table…", self._save_table)]
        self.save_button = menu_button("Save", lambda: saves)
        self.use = label("All pages now use the recovered rates.")
        heading = label("Ions that the total ion count (TIC) distorted most")
        heading.setStyleSheet("font-weight: bold;")

        self.column.addWidget(heading)
        self.column.addLayout(row("Click an ion to see it, or type its m/z", self.mz, None))
        self.column.addWidget(self.table, 1)
        self.column.addWidget(self.checks)
        self.column.addWidget(self.legend)
        self.column.addWidget(self.notes)
        self.column.addWidget(label(LIMITS, wrap=True, small=True))
        self.column.addWidget(self.use)
        uses = self.use_button, self.explore_button, self.back_button
        self.column.addLayout(row(*uses, None, self.again_button, self.save_button))
        self.checks.setChecked(layers.rates.has_checks)
        self.legend.setVisible(layers.rates.has_checks)
        self.checks.toggled.connect(self.legend.setVisible)
        self.checks.toggled.connect(layers.rates.show_checks)
        self._model.changed.connect(self._describe)
        self._model.images_changed.connect(self._mark_ion)
        self.workspace.data_changed.connect(self._show_use)
        self.workspace.jobs.changed.connect(self._show_use)
        self._describe()

    def waiting_pane(self) -> QWidget | None:
        return self.start if self._model.result is None or self._is_choosing else None

    def sample_buttons(self) -> list[QWidget]:
        return [sample_button(self.workspace)]

    def _set_choosing(self, wanted: bool) -> None:
        self._is_choosing = wanted
        self.choose_pane()

    def _describe(self) -> None:
        if (result := self._model.result) is not None:
            area, pixels = result._facts["area"], int(np.count_nonzero(result.pieces))
            where = f"Recovered in {counted(pixels, 'pixel')}{f' of {area[:60]}' if area else ''}."
            self.notes.setText(" ".join([where, *result.warnings]))
            self.table.show_rows(result.distortion)
        self._mark_ion()
        self._show_use()
        self._set_choosing(False)

    def _mark_ion(self) -> None:
        if self._model.ion is not None and self.workspace.raw is not None:
            mz = self.workspace.raw.mz[self._model.ion]
            self.mz.setText(f"{mz:.4f}")
            self.table.mark_ion(mz)

    def _show(self, mz: float) -> None:
        self.workspace.tell("")
        self._model.show_ion(self._model.nearest_ion(mz))

    def _show_typed(self) -> None:
        assert self.workspace.raw is not None
        typed = re.search(r"^\s*(?:m/?z)?\s*(\d+[.,]?\d*)\s*$", self.mz.text(), re.IGNORECASE)
        if typed is None:
            self.workspace.complain("Type an m/z as a number, such as 885.55, or click a row.")
            return
        mz = float(typed[1].replace(",", "."))
        nearest = self.workspace.raw.mz[self._model.nearest_ion(mz)]
        if abs(nearest - mz) > _TYPED_DA:
            self.workspace.complain(f"No ion is near m/z {mz:g}. The nearest is {nearest:.4f}.")
        else:
            self._show(mz)

    def _show_use(self) -> None:
        in_use = self.workspace.normalisation == "rates"
        self.use_button.setVisible(not in_use)
        for part in (self.use, self.explore_button, self.back_button):
            part.setVisible(in_use)
        for made in (self.use_button, self.explore_button, self.back_button):
            made.setEnabled(not self.workspace.jobs.is_running("normalise"))

    def _explore(self) -> None:
        self.workspace.page_wanted.emit("Explore")
        if self.workspace.exploration.map is None and not self.workspace.jobs.is_running("map"):
            self.workspace.exploration.build()

    def _save(self) -> None:
        rates = self._model.as_placed()

        def write(path: Path, progress: Progress) -> None:
            rates._corrected(share_of(progress, 0, 0.6))
            io.write(rates.relative, path, progress=share_of(progress, 0.6, 1))

        self.export("rates", tuple(dict.fromkeys((".npz", *io.WRITTEN_SUFFIXES))), write)

    def _save_table(self) -> None:
        table, raw = self._model.as_placed().distortion, self.workspace.raw

        def write(path: Path, progress: Progress) -> None:
            io.write_table(table, path, dataset=raw)

        self.export("distortion table", io.TABLE_SUFFIXES, write)
