"""The views of the results, as tabs."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from qtpy.QtGui import QIcon
from qtpy.QtWidgets import (
    QDoubleSpinBox,
    QHBoxLayout,
    QPlainTextEdit,
    QStackedWidget,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ionscape.segment import Comparison, Segmentation

from ...model._segment import titles_of
from ...widgets import button, label, row
from .._page import Page, invitation
from ._filter import FilterPane
from ._heat_map import HeatMap
from ._pictures import Painter
from ._plots import ScorePlot
from ._table import THUMBNAIL, MapSheet, ScoreTable

_INVITATION = (
    "Press Find regions to group the pixels whose spectra are alike.\n\n"
    "Each result is listed here, so that you can try other numbers and methods. "
    "If the regions come out speckled, try the Ion filter."
)
_SCORES = "Low speckle and high contrast are good; the lowest rank is best. Click to see one."
_NONE_PASSES = " None passes, which is usual where most ions are noisy: judge the maps by eye."
_AGREEMENT = "1 is the same regions, 0 unrelated ones. Trust borders on which methods agree."


def _above(view: QWidget, *rows: QHBoxLayout) -> QWidget:
    pane = QWidget()
    layout = QVBoxLayout(pane)
    layout.setContentsMargins(2, 2, 2, 2)
    layout.addWidget(view, 1)
    for below in rows:
        layout.addLayout(below)
    return pane


def _finished(board: Comparison) -> dict[str, Segmentation]:
    pairs = zip(titles_of(board), board._runs, strict=True)
    return {title: run.result for title, run in pairs if run.result}


class BoardTabs(QTabWidget):
    def __init__(self, page: Page, chosen_k: Callable[[], int | None]) -> None:
        super().__init__()
        self._page, self._workspace, self._model = page, page.workspace, page.workspace.segment
        self._icons: dict[tuple[Segmentation, Segmentation], QIcon] = {}
        self._compared: list[object] = []
        self.table, self.maps = ScoreTable(), MapSheet()
        self.plot, self.heat_map = ScorePlot(), HeatMap()
        self.table.chosen.connect(self._choose)
        for view in (self.maps, self.plot, self.heat_map):
            view.picked.connect(self._pick)
        self.filter = FilterPane(self._workspace, chosen_k)
        self.log = QPlainTextEdit("\n".join(self._model.log))
        self.log.setReadOnly(True)
        self.log.setStyleSheet("font-size: 8pt;")
        self.max_pas, self.min_eta2 = self._threshold("max_pas"), self._threshold("min_eta2")
        self.reading, self.reference = label(small=True, wrap=True), label(small=True, wrap=True)
        self.regions_button = button(
            "My regions", self._use_regions, "Score every result against the Regions page"
        )
        self.file_button = button("A file…", self._ask_for_reference, "A table of x, y, z, label")
        self._results = QStackedWidget()
        self._results.addWidget(invitation(_INVITATION))
        self._results.addWidget(_above(self.table, row(self.reading)))
        limits = row("Pass: speckle under", self.max_pas, "contrast over", self.min_eta2, None)
        references = row(self.reference, self.regions_button, self.file_button)
        references.setStretch(0, 1)
        agreement = _above(self.heat_map, row(label(_AGREEMENT, small=True, wrap=True)), references)
        for tab, title, tip in (
            (self._results, "Results", "Every result, with its scores"),
            (self.maps, "Maps", "The results side by side, in matching colours"),
            (_above(self.plot, limits), "Scores", "Speckle against contrast; top left is best"),
            (agreement, "Agreement", "Normalised mutual information (NMI) of each pair"),
            (self.filter, "Ion filter", "Leave out the ions whose images are noise"),
            (self.log, "Log", "Every start, end and failure"),
        ):
            self.setTabToolTip(self.addTab(tab, title), tip)
        self._model.changed.connect(self._redraw)
        self._model.logged.connect(self.log.appendPlainText)
        self._workspace.opened.connect(self.log.clear)
        self._workspace.regions_changed.connect(self._enable)
        self.currentChanged.connect(self._draw_agreement)
        self._enable()
        self._redraw()

    def _threshold(self, name: str) -> QDoubleSpinBox:
        box = QDoubleSpinBox()
        box.setRange(0, 1)
        box.setSingleStep(0.05)
        box.setKeyboardTracking(False)
        box.valueChanged.connect(lambda value: self._model.change(**{name: value}))
        return box

    def show_results(self) -> None:
        if self.currentWidget() is self.filter:
            self.setCurrentIndex(0)

    def _enable(self) -> None:
        self.regions_button.setEnabled(bool(self._workspace.regions))

    def _choose(self, place: int) -> None:
        board = self._model.board or Comparison()
        if place < len(board._runs):
            self._model.choose(place)
        if place >= len(board._runs) or board._runs[place].result is None:
            self.table.mark(board._shown)

    def _pick(self, title: str) -> None:
        assert self._model.board is not None
        self._model.choose(titles_of(self._model.board).index(title))

    def _thumbnails(self, board: Comparison) -> dict[str, QIcon]:
        """Each is kept under its result and the first one, which its colours are matched to."""
        results, dataset = _finished(board), self._workspace.dataset
        keys = {name: (result, next(iter(results.values()))) for name, result in results.items()}
        self._icons = {key: self._icons[key] for key in keys.values() if key in self._icons}
        if dataset is not None and (new := [k for k in keys.values() if k not in self._icons]):
            painter = Painter(dataset)
            for key in new:
                self._icons[key] = painter.labels(key[0].labels, board._colours(key[0]), THUMBNAIL)
        return {name: self._icons[key] for name, key in keys.items()}

    def _redraw(self) -> None:
        board, pending = self._model.board or Comparison(), self._model.pending
        current = "" if board._shown is None else titles_of(board)[board._shown]
        icons, results = self._thumbnails(board), _finished(board)
        self._results.setCurrentIndex(int(bool(board._runs or pending)))
        if board._runs or pending:
            self.table.show_board(board, pending, icons)
            self.table.mark(board._shown)
        passes = (r.pas < board.max_pas and r.eta2 > board.min_eta2 for r in results.values())
        self.reading.setText(_SCORES + _NONE_PASSES * (bool(results) and not any(passes)))
        self.maps.show_maps(icons, current)
        points = {title: (result.pas, result.eta2) for title, result in results.items()}
        self.plot.set_data(points, (board.max_pas, board.min_eta2), current)
        for box, value in ((self.max_pas, board.max_pas), (self.min_eta2, board.min_eta2)):
            box.blockSignals(True)
            box.setValue(value)
            box.blockSignals(False)
        self.reference.setText(
            f"Known regions: {board._reference_name[:60]}. See Match, under Results."
            if board._reference is not None
            else "To score the results against known regions, use:"
        )
        self._draw_agreement()

    def _draw_agreement(self) -> None:
        """Only when it is in view, since it compares every pair of results."""
        board = self._model.board or Comparison()
        if self.currentWidget() is self.heat_map.parentWidget():
            if self._compared != list((results := _finished(board)).items()):
                self._compared = list(results.items())
                self.heat_map.set_data(list(results), board.nmi().to_numpy())
        elif self._compared:
            self._compared = []
            self.heat_map.set_data([], np.empty((0, 0)))

    def _use_regions(self) -> None:
        self._model.use_reference(self._workspace.regions)

    def _ask_for_reference(self) -> None:
        suffixes = (".csv", ".tsv", ".txt", ".xlsx", ".npz")
        for path in self._page.ask_for_files("Known regions", suffixes)[:1]:
            self._model.use_reference(Path(path))
