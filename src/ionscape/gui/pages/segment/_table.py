"""The leaderboard as a table that sorts, and as a sheet of maps."""

import html
import math
from collections.abc import Mapping, Sequence
from typing import Any

from qtpy.QtCore import QSize, Qt, Signal
from qtpy.QtGui import QIcon
from qtpy.QtWidgets import (
    QAbstractItemView,
    QHeaderView,
    QListWidget,
    QListWidgetItem,
    QTableWidget,
    QTableWidgetItem,
)

from ionscape.segment import Comparison, Run

THUMBNAIL = QSize(132, 100)
_NAME, _ORDER = Qt.ItemDataRole.UserRole, Qt.ItemDataRole.UserRole + 1
# Column of the scores: heading, tooltip, format.
_COLUMNS = {
    "method": ("Method", "Click a row to see its regions", ""),
    "k": ("k", "The number of regions asked for", ".0f"),
    "pas": ("Speckle", "PAS: the share of pixels unlike most of their neighbours", ".3f"),
    "eta2": ("Contrast", "Median η²: the share of an ion's variance between regions", ".3f"),
    "passes": ("Pass", "Speckle and contrast are both within the limits on the Scores tab", ""),
    "rank": ("Rank", "The mean of the places by speckle and by contrast", "g"),
    "nmi_truth": ("Ref.", "Agreement with the reference (NMI), from 0 to 1", ".2f"),
    "seconds": ("Sec.", "Seconds, with the reductions that it shares", ".1f"),
    "peak_mb": ("MB", "Peak resident memory of its process", ".0f"),
}


class _Cell(QTableWidgetItem):
    """Sorts by its value. Cells without one go last, either way round."""

    def __lt__(self, other: QTableWidgetItem) -> bool:
        mine, theirs = self.data(_ORDER), other.data(_ORDER)
        if mine is None or theirs is None:
            order = self.tableWidget().horizontalHeader().sortIndicatorOrder()
            return (
                theirs if order == Qt.SortOrder.AscendingOrder else mine
            ) is None and mine != theirs
        return mine < theirs


class ScoreTable(QTableWidget):
    picked = Signal(str)

    def __init__(self) -> None:
        super().__init__(0, len(_COLUMNS))
        for column, (heading, tip, _) in enumerate(_COLUMNS.values()):
            self.setHorizontalHeaderItem(column, item := QTableWidgetItem(heading))
            item.setToolTip(tip)
        self.setStyleSheet(
            "* { font-size: 8pt; } QHeaderView::section { font-size: 8pt; padding: 2px; }"
        )
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setIconSize(QSize(32, 24))
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(27)
        header = self.horizontalHeader()
        header.setMinimumSectionSize(22)
        header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        for column, width in enumerate((24, 58, 62, 36, 44, 36, 40, 38), 1):
            self.setColumnWidth(column, width)
        header.setSortIndicator(list(_COLUMNS).index("rank"), Qt.SortOrder.AscendingOrder)
        self.itemClicked.connect(self._pick)
        self.itemActivated.connect(self._pick)

    def _pick(self, item: QTableWidgetItem) -> None:
        if name := item.data(_NAME):
            self.picked.emit(name)

    def _put(self, row: int, column: int, text: str, order: object, name: str, tip: str) -> _Cell:
        cell = _Cell(text)
        cell.setData(_ORDER, order)
        cell.setData(_NAME, name)
        cell.setToolTip(tip)
        if column:
            cell.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setItem(row, column, cell)
        return cell

    def show_board(
        self, board: Comparison, pending: Sequence[Run], icons: Mapping[str, QIcon], current: str
    ) -> None:
        scores, scrolled = board.scores(), self.verticalScrollBar().value()
        self.setSortingEnabled(False)
        self.clearContents()
        self.setRowCount(len(scores) + len(pending))
        self.setColumnHidden(list(_COLUMNS).index("nmi_truth"), "nmi_truth" not in scores)
        known = scores.astype({"k": float}).to_dict("records")
        rows: list[dict[str, Any]] = [*known, *({"method": r.method, "k": r.k} for r in pending)]
        for row, (values, run) in enumerate(zip(rows, [*board._runs, *pending], strict=True)):
            name = values["method"] if row < len(known) else ""
            tip = f"<p>{html.escape(values['method'])}</p>{html.escape(run.message)}"
            for column, (key, (_, _, form)) in enumerate(_COLUMNS.items()):
                value = values.get(key)
                if value is None or (form and math.isnan(value)):
                    text, value = "", None
                elif key == "passes":
                    text, value = "✓" if value else "", not value if run.result else None
                else:
                    text = format(value, form)
                if key == "pas" and not run.result:
                    text = "no memory" if run.status == "out of memory" else run.status
                order = value.lower() if isinstance(value, str) else value
                cell = self._put(row, column, text, order, name, tip)
                if column == 0 and name in icons:
                    cell.setIcon(icons[name])
        self.setSortingEnabled(True)
        self.clearSelection()
        for row in range(self.rowCount()):
            if current and self.item(row, 0).data(_NAME) == current:
                self.selectRow(row)
        self.verticalScrollBar().setValue(scrolled)


class MapSheet(QListWidget):
    picked = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setViewMode(QListWidget.ViewMode.IconMode)
        self.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.setMovement(QListWidget.Movement.Static)
        self.setIconSize(THUMBNAIL)
        self.setGridSize(THUMBNAIL + QSize(14, 26))
        self.setStyleSheet("QListWidget { font-size: 8pt; }")
        self.itemClicked.connect(lambda item: self.picked.emit(item.text()))

    def show_maps(self, icons: Mapping[str, QIcon], current: str) -> None:
        while self.count() > len(icons):
            self.takeItem(self.count() - 1)
        for place, (name, icon) in enumerate(icons.items()):
            if place == self.count():
                self.addItem(QListWidgetItem())
            item = self.item(place)
            item.setText(name)
            item.setToolTip(name)
            item.setIcon(icon)
            item.setSelected(name == current)
