"""The results as a table, and as a sheet of maps."""

import html
from collections.abc import Mapping, Sequence

import pandas as pd
from qtpy.QtCore import QSize, Signal
from qtpy.QtGui import QIcon
from qtpy.QtWidgets import QHeaderView, QListWidget, QListWidgetItem

from ionscape.segment import Comparison, Run

from ...model._segment import counts_of, titles_of
from ...widgets import Column, Table, or_blank, yes_or_no

THUMBNAIL = QSize(132, 100)


def _count(counts: tuple[int, int] | None) -> str:
    if counts is None:
        return ""
    found, asked = counts
    return str(found) if found == asked else f"{found}, not {asked}"


_COLUMNS = {
    "title": Column("Method", "Click a row to see its regions. k is the number asked for", str),
    "found": Column("Regions", "How many it found; it can miss the number asked for", _count),
    "pas": Column(
        "Speckle", "PAS: the share of pixels unlike most of their neighbours", or_blank(".3f")
    ),
    "eta2": Column(
        "Contrast", "Median η²: the share of an ion's variance between regions", or_blank(".3f")
    ),
    "passes": Column("Pass", "Both are within the limits on the Scores tab", yes_or_no),
    "rank": Column("Rank", "The mean of the places by speckle and by contrast", or_blank("g")),
    "nmi_truth": Column("Match", "Agreement with the known regions (NMI), 0 to 1", or_blank(".2f")),
}
_WIDTHS_PX = (62, 58, 62, 42, 52, 50)


def _tip(title: str, run: Run) -> str:
    cost = f"{run.seconds:.1f} s, {run.peak_mb:,.0f} MB of memory" if run.result else run.message
    return f"<p>{html.escape(title)}</p>{html.escape(cost)}"


class ScoreTable(Table):
    """The rows of the board come first, and then those that wait."""

    def __init__(self) -> None:
        super().__init__(_COLUMNS)
        self.make_compact()
        self.setIconSize(QSize(32, 24))
        self.verticalHeader().setDefaultSectionSize(27)
        header = self.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        for column, width in enumerate(_WIDTHS_PX, 1):
            self.setColumnWidth(column, width)
        self.sortByColumn(list(_COLUMNS).index("rank"), header.sortIndicatorOrder())

    def show_board(
        self, board: Comparison, pending: Sequence[Run], icons: Mapping[str, QIcon]
    ) -> None:
        runs, scores = [*board._runs, *pending], board.scores()
        titles = [*titles_of(board), *titles_of(board, pending)[len(board._runs) :]]
        self.setColumnHidden(list(_COLUMNS).index("nmi_truth"), "nmi_truth" not in scores)
        rows = scores.reindex(index=range(len(runs)), columns=list(_COLUMNS))
        rows["title"] = [
            title if run.result else f"{title} ({run.status})"
            for title, run in zip(titles, runs, strict=True)
        ]
        rows["found"] = pd.Series(
            [run.result and counts_of(run.result) for run in runs],
            dtype=object,
        )
        rows["passes"] = rows["passes"].astype(float).where(rows["found"].notna())
        pictures = [icons.get(title, QIcon()) for title in titles_of(board)]
        pictures += [QIcon()] * len(pending)
        self.show_rows(rows, pictures, list(map(_tip, titles, runs)))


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
