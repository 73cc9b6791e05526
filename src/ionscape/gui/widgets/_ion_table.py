"""The one table, and its form with an ion in each row."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from qtpy.QtCore import QAbstractTableModel, QModelIndex, Qt, Signal
from qtpy.QtGui import QFocusEvent, QIcon, QMouseEvent
from qtpy.QtWidgets import QAbstractItemView, QHeaderView, QTableView

_NO_PARENT = QModelIndex()
_ASCENDING, _DESCENDING = Qt.SortOrder.AscendingOrder, Qt.SortOrder.DescendingOrder
_ROLES = Qt.ItemDataRole


class Column(NamedTuple):
    title: str
    tip: str
    text: Callable[[Any], str] = "{:.2f}".format


MZ_COLUMN = Column("m/z", "Mass-to-charge ratio", "{:.4f}".format)


def or_blank(form: str) -> Callable[[Any], str]:
    """For a column in which a value can be missing."""
    return lambda value: "" if pd.isna(value) else format(value, form)


def yes_or_no(value: Any) -> str:
    return "" if pd.isna(value) else "yes" if value else "no"


class _Model(QAbstractTableModel):
    def __init__(self, columns: Mapping[str, Column]) -> None:
        super().__init__()
        self.columns = columns
        self.values: list[np.ndarray] = [np.empty(0) for _ in columns]
        self.extras: Mapping[int, Sequence[object]] = {}  # of the first column, by Qt's role
        self.order = np.empty(0, int)
        self.sorting = -1, _ASCENDING

    def sort(self, column: int, order: Qt.SortOrder = _ASCENDING) -> None:
        """Equal values stay in the order in which they were given, and missing ones go last."""
        self.sorting = column, order
        self.beginResetModel()
        self.order = np.arange(len(self.values[0]) if self.values else 0)
        if 0 <= column < len(self.values):
            values = pd.Series(self.values[column])
            ranked = values.sort_values(ascending=order == _ASCENDING, kind="stable")
            self.order = ranked.index.to_numpy()
        self.endResetModel()

    def rowCount(self, parent: QModelIndex = _NO_PARENT) -> int:
        return 0 if parent.isValid() else len(self.order)

    def columnCount(self, parent: QModelIndex = _NO_PARENT) -> int:
        return len(self.columns)

    def data(self, index: QModelIndex, role: int = _ROLES.DisplayRole) -> Any:
        row, place = self.order[index.row()], index.column()
        if role == _ROLES.DisplayRole:
            return list(self.columns.values())[place].text(self.values[place][row])
        return self.extras[role][row] if place == 0 and self.extras.get(role) else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        roles, columns = (_ROLES.DisplayRole, _ROLES.ToolTipRole), list(self.columns.values())
        if orientation == Qt.Orientation.Horizontal and role in roles and section < len(columns):
            return columns[section][roles.index(role)]
        return None


class Table(QTableView):
    """Columns of a data frame; a click on a heading sorts. Rows are counted as in the frame."""

    chosen = Signal(int)  # a row, by mouse or arrow key

    def __init__(self, columns: Mapping[str, Column] | None = None) -> None:
        super().__init__()
        self._model = _Model(columns or {})
        self._marked: int | None = None
        self._is_quiet = False
        self.setModel(self._model)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setSortIndicator(-1, _ASCENDING)
        self.setSortingEnabled(True)
        self.selectionModel().currentRowChanged.connect(self._choose)
        self._model.modelReset.connect(self._mark_again)

    def make_compact(self) -> None:
        """Small type, for many columns."""
        self.setStyleSheet(
            "* { font-size: 8pt; } QHeaderView::section { font-size: 8pt; padding: 2px; }"
        )

    def set_columns(self, columns: Mapping[str, Column]) -> None:
        """Empty the table, and give it other columns."""
        self._model.beginResetModel()
        self._model.columns, self._model.values = columns, [np.empty(0) for _ in columns]
        self._model.order, self._marked = np.empty(0, int), None
        self._model.endResetModel()
        self.sortByColumn(-1, _ASCENDING)

    def show_rows(
        self, rows: pd.DataFrame | None, icons: Sequence[QIcon] = (), tips: Sequence[str] = ()
    ) -> None:
        model, self._marked = self._model, None
        model.values = [np.empty(0) if rows is None else rows[n].to_numpy() for n in model.columns]
        model.extras = {_ROLES.DecorationRole: icons, _ROLES.ToolTipRole: tips}
        model.sort(*model.sorting)

    def mark(self, row: int | None) -> None:
        """Select a row as an answer, so without `chosen`."""
        self._marked = row
        with self._quietly():
            self.clearSelection()
            for place in np.flatnonzero(self._model.order == row).tolist():
                self.selectRow(place)

    def _mark_again(self) -> None:
        self.mark(self._marked)

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        before, self._is_quiet = self._is_quiet, True
        try:
            yield
        finally:
            self._is_quiet = before

    def focusInEvent(self, event: QFocusEvent) -> None:
        with self._quietly():  # Qt makes the first row current, which the user did not ask for
            super().focusInEvent(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        with self._quietly():  # once, and also for the row that is current already
            super().mousePressEvent(event)
        self._choose(self.indexAt(event.position().toPoint()))

    def _choose(self, index: QModelIndex) -> None:
        if index.isValid() and not self._is_quiet:
            self._marked = int(self._model.order[index.row()])
            self.chosen.emit(self._marked)


class IonTable(Table):
    """The first column is ``mz``, and a click on a row picks it. Sorted by `best`, descending."""

    picked = Signal(float)

    def __init__(self, columns: Mapping[str, Column], best: str) -> None:
        super().__init__({"mz": MZ_COLUMN, **columns})
        header = self.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Fixed)
        header.resizeSection(0, self.fontMetrics().horizontalAdvance("10000.0000") + 8)
        self.sortByColumn(1 + list(columns).index(best), _DESCENDING)
        self.chosen.connect(self._pick)

    def mark_ion(self, mz: float) -> None:
        self.mark(int(np.argmin(np.abs(self._model.values[0] - mz))))

    def _pick(self, row: int) -> None:
        self.picked.emit(float(self._model.values[0][row]))
