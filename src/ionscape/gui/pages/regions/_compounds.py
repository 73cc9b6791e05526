"""The tab that matches a region's markers against the user's compound list."""

from collections.abc import Callable

import pandas as pd
from qtpy.QtWidgets import QComboBox, QDoubleSpinBox, QHeaderView

from ionscape.core import Dataset, Region
from ionscape.markers import ADDUCTS, find_markers, match_compounds
from ionscape.project import COMPOUNDS, restore_matches, store_matches

from ...widgets import Column, IonTable, button, row
from .._page import Page
from ._panel import Panel

_HINT = "Open your own list, as CSV or Excel, with a column Formula, Mass or m/z."
_COLUMNS = {
    "r": Column("r", "How well it marks this region"),
    "compound": Column("putative compound", "Matched by mass alone", str),
    "adduct": Column("adduct", "The ion that it would be", str),
    "error_ppm": Column("ppm", "Measured less expected", "{:+.1f}".format),
}


class CompoundsTab(Panel):
    title, tip = "Compounds", "Putative names for the markers, from your own list"

    def __init__(self, page: Page, chosen: Callable[[], Region | None]) -> None:
        super().__init__(page, chosen)
        self.found: pd.DataFrame | None = None
        self.open_button = button("Open a list…", self._open)
        self.adducts = QComboBox()
        self.adducts.setEditable(True)
        self.adducts.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.adducts.addItems([", ".join(adducts) for adducts in ADDUCTS.values()])
        self.adducts.setToolTip(
            "The adducts to try. Type others, such as [M+NH4]+, and press Enter."
        )
        self.ppm = QDoubleSpinBox()
        self.ppm.setRange(0.1, 10_000)
        self.ppm.setDecimals(1)
        self.ppm.setValue(5)
        self.ppm.setSuffix(" ppm")
        self.ppm.setKeyboardTracking(False)
        self.save_button = button(
            "Save…", lambda: self.save_table("putative compounds", self.found)
        )
        self.table = IonTable(_COLUMNS, "r")
        for column in (1, 3, 4):
            self.table.horizontalHeader().setSectionResizeMode(
                column, QHeaderView.ResizeMode.ResizeToContents
            )
        settings = row("Adducts", self.adducts, self.ppm)
        settings.setStretch(1, 1)
        self.column.addLayout(row(self.open_button, None, self.save_button))
        self.column.addLayout(settings)
        self.column.addWidget(self.table, 1)
        self.column.addWidget(self.caption)
        self.table.picked.connect(self.workspace.show_ion)
        self.adducts.activated.connect(self._match_again)
        self.ppm.valueChanged.connect(self._match_again)
        self.workspace.result_changed.connect(self.outdate)

    def _open(self) -> None:
        for path in self.page.ask_for_files("A compound list", (".csv", ".tsv", ".txt", ".xlsx"))[
            :1
        ]:
            self._match(path)

    def _match_again(self) -> None:
        if stored := self.workspace.results.get(COMPOUNDS):
            self._match(stored.facts["file"])

    def _match(self, path: str) -> None:
        workspace, adducts, ppm = self.workspace, self.adducts.currentText(), self.ppm.value()
        assert workspace.dataset is not None
        mz = workspace.dataset.mz
        workspace.tell("")
        workspace.jobs.start(
            COMPOUNDS,
            lambda progress: match_compounds(mz, path, adducts, tolerance_ppm=ppm),
            lambda found: workspace.set_result(
                COMPOUNDS, store_matches(found, file=path, adducts=adducts, ppm=ppm)
            ),
        )

    def refresh(self, dataset: Dataset) -> None:
        stored, region, self.found = self.workspace.results.get(COMPOUNDS), self.chosen(), None
        self.table.show_rows(None)
        self.save_button.setEnabled(False)
        self.caption.setText(_HINT if stored is None else "Choose a region, or draw one.")
        if stored is None or region is None:
            return
        self.adducts.setEditText(stored.facts["adducts"])
        self.adducts.lineEdit().setCursorPosition(0)
        self.ppm.blockSignals(True)
        self.ppm.setValue(stored.facts["ppm"])
        self.ppm.blockSignals(False)

        def show(markers: pd.DataFrame) -> None:
            self.found = markers[["region", "mz", "r"]].merge(restore_matches(stored))
            self.table.show_rows(self.found)
            self.save_button.setEnabled(True)
            nothing = "No ion matches. Check the polarity of the adducts, and the tolerance."
            putative = "Putative: a mass alone does not identify a compound. Confirm by MS/MS."
            self.caption.setText(putative if len(self.found) else nothing)

        self.start(lambda progress: find_markers(dataset, [region], progress=progress), show)
