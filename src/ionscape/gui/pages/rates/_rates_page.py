"""The Rates page: recover, compare with TIC, and use the result."""

import re
from pathlib import Path

import numpy as np
from qtpy.QtGui import QHideEvent, QShowEvent
from qtpy.QtWidgets import QLineEdit, QWidget

from ionscape import io
from ionscape.core import Progress, counted, share_of
from ionscape.rates import LIMITS

from ...layers import Layers
from ...widgets import button, label, row
from .._page import Page
from ._start import StartPane
from ._table import DistortionTable

_LEGEND = (
    "Scale field: what each spectrum was divided by. Support: blue where most ions agree, "
    "yellow to red where the result is in doubt. Interval width: bright where it is uncertain."
)
_TYPED_DA = 0.5


class RatesPage(Page):
    title = "Rates"

    def __init__(self, layers: Layers) -> None:
        super().__init__(layers)
        self._model, self._is_choosing = self.workspace.rates, False
        self.start = StartPane(self.workspace)
        self.start.went_back.connect(lambda: self._set_choosing(False))
        self.notes = label(wrap=True, small=True)
        self.mz = QLineEdit()
        self.mz.setMaximumWidth(110)
        self.mz.setToolTip("Type an m/z and press Enter to see the nearest ion")
        self.mz.returnPressed.connect(self._show_typed)
        self.table = DistortionTable()
        self.table.picked.connect(self._show)
        self.use_button = button("", self._toggle_use, main=True)
        self.use_button.setToolTip("On Ions, Explore and Segment, and in the marker tables")
        self.again_button = button("Redo…", lambda: self._set_choosing(True), "With other settings")
        self.save_button = button("Save rates…", self._save, "Every ion's relative rate")
        self.table_button = button("Save table…", self._save_table, "As CSV")
        heading = label("Ions that TIC distorted most")
        heading.setStyleSheet("font-weight: bold;")

        self.column.addWidget(label(LIMITS, wrap=True))
        self.column.addWidget(self.notes)
        self.column.addLayout(row(heading, None, "m/z", self.mz))
        self.column.addWidget(self.table, 1)
        self.column.addWidget(label(_LEGEND, wrap=True, small=True))
        self.column.addLayout(
            row(self.use_button, None, self.again_button, self.table_button, self.save_button)
        )
        self._model.changed.connect(self._describe)
        self._model.images_changed.connect(self._mark_ion)
        self.workspace.data_changed.connect(self._show_use)
        self.workspace.jobs.changed.connect(self._show_use)
        self._describe()

    def waiting_pane(self) -> QWidget | None:
        return self.start if self._model.result is None or self._is_choosing else None

    def showEvent(self, event: QShowEvent) -> None:
        self.layers.rates.watch(id(self), True)

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():  # a minimised window keeps its view
            self.layers.rates.watch(id(self), False)

    def _set_choosing(self, wanted: bool) -> None:
        self._is_choosing = wanted
        self.choose_pane()

    def _describe(self) -> None:
        if (result := self._model.result) is not None:
            area, pixels = result._facts["area"], int(np.count_nonzero(result.pieces))
            where = f"Recovered in {counted(pixels, 'pixel')}{f' of {area[:60]}' if area else ''}."
            self.notes.setText(" ".join([where, *result.warnings]))
            self.table.show_ions(result.distortion)
        self._mark_ion()
        self._show_use()
        self._set_choosing(False)

    def _mark_ion(self) -> None:
        if self._model.ion is not None and self.workspace.raw is not None:
            mz = self.workspace.raw.mz[self._model.ion]
            self.mz.setText(f"{mz:.4f}")
            self.table.mark(mz)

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
        self.use_button.setText("Go back to TIC" if in_use else "Use on all pages")
        self.use_button.setEnabled(not self.workspace.jobs.is_running("normalise"))

    def _toggle_use(self) -> None:
        in_use = self.workspace.normalisation == "rates"
        self.workspace.set_normalisation("tic" if in_use else "rates")

    def _save(self) -> None:
        rates = self._model.as_placed()

        def write(path: Path, progress: Progress) -> None:
            rates._corrected(share_of(progress, 0, 0.6))
            io.write(rates.relative, path, progress=share_of(progress, 0.6, 1))

        self.export("rates", tuple(dict.fromkeys((".npz", *io.WRITTEN_SUFFIXES))), write)

    def _save_table(self) -> None:
        table, raw = self._model.as_placed().distortion, self.workspace.raw
        self.export(
            "distortion table", (".csv",), lambda path, _: io.write_table(table, path, dataset=raw)
        )
