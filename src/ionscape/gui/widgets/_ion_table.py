"""A sortable table with an ion in each row."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from qtpy.QtCore import QAbstractTableModel, QModelIndex, Qt, Signal
from qtpy.QtWidgets import QAbstractItemView, QHeaderView, QTableView

_NO_PARENT = QModelIndex()
_DESCENDING = Qt.SortOrder.DescendingOrder


class Column(NamedTuple):
    title: str
    tip: str
    text: Callable[[Any], str] = "{:.2f}".format


MZ_COLUMN = Column("m/z", "Mass-to-charge ratio", "{:.4f}".format)


class _Model(QAbstractTableModel):
    def __init__(self, columns: Mapping[str, Column]) -> None:
        super().__init__()
        self._columns = columns
        self.values: list[np.ndarray] = [np.empty(0) for _ in columns]
        self.order = np.empty(0, int)
        self._sorting = 0, Qt.SortOrder.AscendingOrder

    def show(self, rows: pd.DataFrame | None) -> None:
        self.values = [
            np.empty(0) if rows is None else rows[name].to_numpy() for name in self._columns
        ]
        self.sort(*self._sorting)

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        """Equal values stay in the order in which they were given."""
        self._sorting = column, order
        self.beginResetModel()
        ranked = pd.Series(self.values[column]).sort_values(
            ascending=order != _DESCENDING, kind="stable"
        )
        self.order = ranked.index.to_numpy()
        self.endResetModel()

    def rowCount(self, parent: QModelIndex = _NO_PARENT) -> int:
        return 0 if parent.isValid() else len(self.order)

    def columnCount(self, parent: QModelIndex = _NO_PARENT) -> int:
        return len(self._columns)

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        column = list(self._columns.values())[index.column()]
        return column.text(self.values[index.column()][self.order[index.row()]])

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        roles = Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.ToolTipRole
        if orientation == Qt.Orientation.Horizontal and role in roles:
            return list(self._columns.values())[section][roles.index(role)]
        return None


class IonTable(QTableView):
    """The first column is ``mz``, and a click on a row picks it. Sorted by `best`, descending."""

    picked = Signal(float)

    def __init__(self, columns: Mapping[str, Column], best: str) -> None:
        super().__init__()
        self._model = _Model({"mz": MZ_COLUMN, **columns})
        self.setModel(self._model)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        header = self.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Fixed)
        header.resizeSection(0, self.fontMetrics().horizontalAdvance("10000.0000") + 8)
        header.setSortIndicator(1 + list(columns).index(best), _DESCENDING)
        self.setSortingEnabled(True)
        self.pressed.connect(self._pick)
        self.selectionModel().currentRowChanged.connect(self._pick)

    def show_rows(self, rows: pd.DataFrame | None) -> None:
        self._model.show(rows)

    def _pick(self, index: QModelIndex) -> None:
        if index.isValid():
            self.picked.emit(float(self._model.values[0][self._model.order[index.row()]]))
