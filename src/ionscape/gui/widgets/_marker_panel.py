"""The marker table, with r against m/z beside it."""

import re
from typing import Any

import numpy as np
import pandas as pd
from qtpy.QtCore import QAbstractTableModel, QModelIndex, Qt, Signal
from qtpy.QtWidgets import (
    QAbstractItemView,
    QDoubleSpinBox,
    QHBoxLayout,
    QHeaderView,
    QLineEdit,
    QTableView,
    QVBoxLayout,
    QWidget,
)

from ._parts import button, label, row
from ._stick_plot import StickPlot

_COLUMNS = {
    "mz": ("m/z", "Mass-to-charge ratio"),
    "r": ("r", "Pearson correlation with the probability map: 1 marks it, -1 avoids it"),
    "p": ("p", "Two-sided p-value, as if pixels were independent"),
    "p_adjusted": ("adj. p", "Adjusted for the number of ions (Benjamini-Hochberg)"),
}
_CAUTION = "Neighbouring pixels are not independent, so p flatters. Rank by r."
_NO_PARENT = QModelIndex()


def _text(column: str, value: float) -> str:
    if column in ("mz", "r"):
        return f"{value:.4f}" if column == "mz" else f"{value:.2f}"
    return "<1e-99" if value < 1e-99 else f"{value:.2g}" if value > 0.001 else f"{value:.0e}"


class _Model(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.rows = np.empty((0, len(_COLUMNS)))
        self._order = 1, Qt.SortOrder.DescendingOrder

    def show(self, rows: np.ndarray) -> None:
        column, order = self._order
        keys = -rows[:, column] if order == Qt.SortOrder.DescendingOrder else rows[:, column]
        self.beginResetModel()
        self.rows = rows[np.lexsort([-np.abs(rows[:, 1]), keys])]
        self.endResetModel()

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self._order = column, order
        self.show(self.rows)

    def rowCount(self, parent: QModelIndex = _NO_PARENT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: QModelIndex = _NO_PARENT) -> int:
        return len(_COLUMNS)

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.DisplayRole:
            return _text(list(_COLUMNS)[index.column()], self.rows[index.row(), index.column()])
        return None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        roles = Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.ToolTipRole
        if orientation == Qt.Orientation.Horizontal and role in roles:
            return list(_COLUMNS.values())[section][roles.index(role)]
        return None


class MarkerPanel(QWidget):
    """One region's markers. A click on a row or a stick picks that ion."""

    picked = Signal(float)
    save_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._rows = np.empty((0, len(_COLUMNS)))
        self._model = _Model()
        self.table = QTableView()
        self.table.setModel(self._model)
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        header = self.table.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Fixed)
        header.resizeSection(0, self.fontMetrics().horizontalAdvance("10000.0000") + 8)
        header.setSortIndicator(1, Qt.SortOrder.DescendingOrder)
        self.table.setSortingEnabled(True)
        self.table.setMinimumSize(270, 90)
        self.table.pressed.connect(self._pick)
        self.table.selectionModel().currentRowChanged.connect(self._pick)
        self.plot = StickPlot("r against m/z", (-1, 1))
        self.plot.picked.connect(self.picked)
        self.search = QLineEdit()
        self.search.setPlaceholderText("885 or 700-800")
        self.search.setToolTip("Show the m/z that start like this, or lie in this range")
        self.search.textChanged.connect(self._filter)
        self.least_r = QDoubleSpinBox()
        self.least_r.setRange(-1, 1)
        self.least_r.setSingleStep(0.1)
        self.least_r.setValue(-1)
        self.least_r.valueChanged.connect(self._filter)
        self.save_button = button(
            "Save…", self.save_wanted.emit, "Save this table, unfiltered, as CSV"
        )
        title = label("Marker ions")
        title.setStyleSheet("font-weight: bold;")
        self._caption = label(small=True, wrap=True)
        sides = QHBoxLayout()
        sides.addWidget(self.table, 3)
        sides.addWidget(self.plot, 2)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        layout.addLayout(
            row(title, None, "m/z", self.search, "r ≥", self.least_r, self.save_button)
        )
        layout.addLayout(sides, 1)
        layout.addWidget(self._caption)

    def show_markers(self, markers: pd.DataFrame | None, otherwise: str = "") -> None:
        """Show one region's rows of `find_markers`, or say `otherwise`."""
        self._rows = self._rows[:0] if markers is None else markers[list(_COLUMNS)].to_numpy()
        self._rows = self._rows[np.argsort(self._rows[:, 0], kind="stable")]
        self.plot.set_data(self._rows[:, 0], self._rows[:, 1])
        self._caption.setText(otherwise if markers is None else _CAUTION)
        self.save_button.setEnabled(markers is not None)
        self._filter()

    def _filter(self) -> None:
        mz, text = self._rows[:, 0], self.search.text().strip().replace(",", ".")
        wanted = self._rows[:, 1] >= self.least_r.value()
        if span := re.fullmatch(r"(\d+\.?\d*)\s*(?:-|–|to)\s*(\d+\.?\d*)?", text):
            wanted &= (mz >= float(span[1])) & (mz <= float(span[2] or "inf"))
        elif text:
            wanted &= np.array([_text("mz", value).startswith(text) for value in mz], bool)
        self._model.show(self._rows[wanted])

    def _pick(self, index: QModelIndex) -> None:
        if index.isValid():
            self.picked.emit(float(self._model.rows[index.row(), 0]))
