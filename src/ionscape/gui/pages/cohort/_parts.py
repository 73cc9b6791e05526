"""A chart and a table, for the page's tabs."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from qtpy.QtCore import Qt, Signal
from qtpy.QtGui import QShowEvent
from qtpy.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QHeaderView,
    QSizePolicy,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 2000


def column_in(widget: QWidget) -> QVBoxLayout:
    layout = QVBoxLayout(widget)
    layout.setContentsMargins(2, 4, 2, 0)
    layout.setSpacing(4)
    return layout


def choice(items: list[str], tip: str = "") -> QComboBox:
    """A list that long items cannot widen."""
    box = QComboBox()
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(12)
    box.addItems(items)
    box.setToolTip(tip)
    return box


class Chart(QWidget):
    """A matplotlib figure, which is loaded and drawn only when it is seen."""

    def __init__(self) -> None:
        super().__init__()
        self.canvas: Any = None
        self._waiting: Callable[[Any], None] | None = None
        QVBoxLayout(self).setContentsMargins(0, 0, 0, 0)
        self.setMinimumSize(200, 120)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)

    def plot(self, draw: Callable[[Any], None]) -> None:
        self._waiting = draw
        if self.isVisible():
            self._draw()

    def showEvent(self, event: QShowEvent) -> None:
        self._draw()

    def _draw(self) -> None:
        draw, self._waiting = self._waiting, None
        if draw is None:
            return
        if self.canvas is None:
            from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
            from matplotlib.figure import Figure

            self.canvas = FigureCanvasQTAgg(Figure(dpi=85, layout="constrained"))
            self.layout().addWidget(self.canvas)
        self.canvas.figure.clear()
        draw(self.canvas.figure)
        self.canvas.draw_idle()


class Table(QTableWidget):
    picked = Signal(int)  # a row

    def __init__(self) -> None:
        super().__init__()
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(22)
        self.horizontalHeader().setStretchLastSection(True)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setWordWrap(False)
        self.currentCellChanged.connect(self._pick)

    def _pick(self, row: int, *_: int) -> None:
        if row >= 0 and self.hasFocus():
            self.picked.emit(row)

    def fill(self, table: "pd.DataFrame") -> None:
        table = table.head(_MOST_ROWS)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        self.setRowCount(0)
        self.setRowCount(len(table))
        self.setColumnCount(len(table.columns))
        self.setHorizontalHeaderLabels([name.replace("_", " ") for name in table.columns])
        for place, (_, column) in enumerate(table.items()):
            for row, (value, absent) in enumerate(zip(column, column.isna(), strict=True)):
                text = "" if absent else f"{value:.4g}" if isinstance(value, float) else str(value)
                item = QTableWidgetItem(text)
                item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
                self.setItem(row, place, item)
        self.resizeColumnsToContents()
