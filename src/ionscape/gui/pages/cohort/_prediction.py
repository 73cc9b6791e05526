"""What a saved classifier says of the open data."""

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QDialog

from ionscape import cohort as engine
from ionscape import io

from ...widgets import button, label, row
from .._engine_page import EnginePage
from ._layout import column_in
from ._tables import ResultTable


class PredictionDialog(QDialog):
    def __init__(self, page: EnginePage, found: "engine.Prediction") -> None:
        super().__init__(page)
        self._page, self._found, self._dataset = page, found, page.workspace.dataset
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle("Predicted prognosis")
        self.resize(560, 320)
        self.table = ResultTable()
        self.table.fill(found.patients)
        tip = "Show which pixels are like the poor, the medium and the favourable clusters"
        self.keep_button = button("Keep as regions", self._keep, tip)
        save = button("Save…", self._save, "As CSV, or for Excel")
        column = column_in(self)
        column.setContentsMargins(8, 8, 8, 8)
        column.addWidget(label(" ".join([engine.RESEARCH_ONLY, *found.warnings]), wrap=True))
        column.addWidget(self.table, 1)
        column.addLayout(row(self.keep_button, save, None, button("Close", self.accept)))

    def _keep(self) -> None:
        self.accept()
        if self._page.workspace.dataset is self._dataset:
            self._page.keep(self._found.regions())

    def _save(self) -> None:
        patients, dataset = self._found.patients, self._dataset
        self._page.export(
            "predictions",
            io.TABLE_SUFFIXES,
            lambda path, _: io.write_table(patients, path, dataset=dataset),
        )
