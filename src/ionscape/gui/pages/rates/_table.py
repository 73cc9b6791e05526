"""The table of how much TIC distorts each ion."""

from typing import Any

import numpy as np
import pandas as pd
from qtpy.QtCore import QAbstractTableModel, QModelIndex, Qt, Signal
from qtpy.QtWidgets import QHeaderView, QTableView

_COLUMNS = {
    "mz": ("m/z", "Mass-to-charge ratio"),
    "false_contrast": ("False contrast", "The share of the TIC image's contrast that is imprint"),
    "error": ("Mean error", "How far the TIC image is off, as a share of the ion's mean"),
    "detected": ("Detected in", "The share of the pixels in which the ion was seen"),
}
_ROOT = QModelIndex()


class _Ions(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.values = np.empty((0, len(_COLUMNS)))

    def rowCount(self, parent: QModelIndex = _ROOT) -> int:
        return len(self.values) * (not parent.isValid())

    def columnCount(self, parent: QModelIndex = _ROOT) -> int:
        return self.values.shape[1]

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        sign = 1 if order == Qt.SortOrder.AscendingOrder else -1
        self.beginResetModel()
        self.values = self.values[np.argsort(sign * self.values[:, column], kind="stable")]
        self.endResetModel()

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignCenter
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        return format(self.values[index.row(), index.column()], ".0%" if index.column() else ".4f")

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        title, tip = list(_COLUMNS.values())[section % len(_COLUMNS)]
        return {Qt.ItemDataRole.DisplayRole: title, Qt.ItemDataRole.ToolTipRole: tip}.get(role)


class DistortionTable(QTableView):
    picked = Signal(float)

    def __init__(self) -> None:
        super().__init__()
        self._ions, self._is_marking = _Ions(), False
        self.setModel(self._ions)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self.verticalHeader().hide()
        self.setSortingEnabled(True)
        self.setMinimumHeight(90)
        self.selectionModel().currentRowChanged.connect(self._pick)
        self.clicked.connect(self._pick)

    def show_ions(self, distortion: pd.DataFrame) -> None:
        self._ions.beginResetModel()
        self._ions.values = distortion[list(_COLUMNS)].to_numpy()
        self._ions.endResetModel()
        self.sortByColumn(1, Qt.SortOrder.DescendingOrder)

    def mark(self, mz: float) -> None:
        """Select this ion's row, as an answer and not as a request."""
        self._is_marking = True
        self.selectRow(int(np.argmin(np.abs(self._ions.values[:, 0] - mz))))
        self._is_marking = False

    def _pick(self, index: QModelIndex) -> None:
        if index.isValid() and not self._is_marking:
            self.picked.emit(float(self._ions.values[index.row(), 0]))
