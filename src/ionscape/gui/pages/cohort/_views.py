"""A finding in words, above the charts and tables that bear it out."""

from collections.abc import Callable
from types import ModuleType

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QStackedWidget, QWidget

from ...widgets import Chart, label, row
from ._layout import choice, column_in
from ._tables import ResultTable

CHART_DPI = 85


def figures() -> ModuleType:
    """Late, since it loads matplotlib."""
    import ionscape.report.cohort

    return ionscape.report.cohort


class Views(QWidget):
    def __init__(self, *beside: QWidget) -> None:
        super().__init__()
        self.verdict = label(wrap=True)
        self.verdict.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.view, self.chart, self.table = choice([]), Chart(CHART_DPI), ResultTable()
        self._shown = QStackedWidget()
        self._shown.addWidget(self.chart)
        self._shown.addWidget(self.table)
        self._views: dict[str, tuple[Chart | ResultTable, Callable]] = {}
        self.column = column_in(self)
        self.column.addWidget(self.verdict)
        self.column.addWidget(self._shown, 1)
        below = row("Show", self.view, *beside)
        below.setStretch(1, 1)
        self.column.addLayout(below)
        self.view.activated.connect(self._show)

    def offer(self, verdict: str, charts: dict[str, Callable], tables: dict[str, Callable]) -> None:
        self.verdict.setText(verdict)
        self._views = {name: (self.chart, draw) for name, draw in charts.items()}
        self._views |= {name: (self.table, make) for name, make in tables.items()}
        before = self.view.currentText()
        self.view.clear()
        self.view.addItems(list(self._views))
        self.view.setCurrentText(before)
        self._show()

    def _show(self) -> None:
        widget, make = self._views[self.view.currentText()]
        if widget is self.chart:
            self.chart.show_chart(make)
        else:
            self.table.fill(make())
        self._shown.setCurrentWidget(widget)
