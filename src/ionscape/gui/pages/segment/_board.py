"""The leaderboard's views, as tabs."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from qtpy.QtGui import QIcon
from qtpy.QtWidgets import (
    QDoubleSpinBox,
    QFileDialog,
    QHBoxLayout,
    QPlainTextEdit,
    QStackedWidget,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ionscape.segment import Comparison, Segmentation

from ...model import Workspace
from ...widgets import button, label, row
from .._page import invitation
from ._filter import FilterPane
from ._heat_map import HeatMap
from ._pictures import Painter
from ._plots import ScorePlot
from ._table import THUMBNAIL, MapSheet, ScoreTable


def _above(view: QWidget, *rows: QHBoxLayout) -> QWidget:
    pane = QWidget()
    layout = QVBoxLayout(pane)
    layout.setContentsMargins(2, 2, 2, 2)
    layout.addWidget(view, 1)
    for below in rows:
        layout.addLayout(below)
    return pane


class BoardTabs(QTabWidget):
    def __init__(self, workspace: Workspace, chosen_k: Callable[[], int | None]) -> None:
        super().__init__()
        self._workspace, self._model = workspace, workspace.segment
        self._icons: dict[tuple[Segmentation, Segmentation], QIcon] = {}
        self._compared: list[object] = []
        self.table, self.maps = ScoreTable(), MapSheet()
        self.plot, self.heat_map = ScorePlot(), HeatMap()
        for view in (self.table, self.maps, self.plot, self.heat_map):
            view.picked.connect(self._pick)
        self.filter = FilterPane(workspace, chosen_k)
        self.log = QPlainTextEdit()
        self.log.setReadOnly(True)
        self.log.setStyleSheet("font-size: 8pt;")
        self.max_pas, self.min_eta2 = self._threshold("max_pas"), self._threshold("min_eta2")
        self.reference = label(small=True, wrap=True)
        self.regions_button = button(
            "My regions", self._use_regions, "Score every result against the Regions page"
        )
        self.file_button = button("A file…", self._ask_for_reference, "A table of x, y, z, label")
        self._results = QStackedWidget()
        self._results.addWidget(
            invitation(
                "Find regions groups the pixels whose spectra are alike.\n\n"
                "Each result is listed here, so that you can try other numbers and methods."
            )
        )
        self._results.addWidget(self.table)
        limits = row("Pass: speckle under", self.max_pas, "contrast over", self.min_eta2, None)
        references = row(self.reference, self.regions_button, self.file_button)
        references.setStretch(0, 1)
        self.addTab(self._results, "Results")
        self.addTab(self.maps, "Maps")
        self.addTab(_above(self.plot, limits), "Scores")
        self.addTab(_above(self.heat_map, references), "Agreement")
        self.addTab(self.filter, "Ion filter")
        self.addTab(self.log, "Log")
        self._model.changed.connect(self._redraw)
        self._model.logged.connect(self.log.appendPlainText)
        workspace.opened.connect(self.log.clear)
        self.currentChanged.connect(self._draw_agreement)
        self.log.setPlainText("\n".join(self._model.log))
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

    def _pick(self, name: str) -> None:
        assert self._model.board is not None
        self._model.show(self._model.board._names.index(name))

    def _thumbnails(self, board: Comparison) -> dict[str, QIcon]:
        """Each is kept under its result and the first one, which its colours are matched to."""
        results, dataset = board.results, self._workspace.dataset
        keys = {name: (result, next(iter(results.values()))) for name, result in results.items()}
        self._icons = {key: self._icons[key] for key in keys.values() if key in self._icons}
        if dataset is not None and (new := [k for k in keys.values() if k not in self._icons]):
            painter = Painter(dataset)
            for key in new:
                self._icons[key] = painter.labels(key[0].labels, board._colours(key[0]), THUMBNAIL)
        return {name: self._icons[key] for name, key in keys.items()}

    def _redraw(self) -> None:
        board, pending = self._model.board or Comparison(), self._model.pending
        current = "" if board._shown is None else board._names[board._shown]
        icons = self._thumbnails(board)
        self._results.setCurrentIndex(int(bool(board._runs or pending)))
        if board._runs or pending:
            self.table.show_board(board, pending, icons, current)
        self.maps.show_maps(icons, current)
        points = {name: (result.pas, result.eta2) for name, result in board.results.items()}
        self.plot.set_data(points, (board.max_pas, board.min_eta2), current)
        for box, value in ((self.max_pas, board.max_pas), (self.min_eta2, board.min_eta2)):
            box.blockSignals(True)
            box.setValue(value)
            box.blockSignals(False)
        self.reference.setText(
            f"Reference: {board._reference_name[:60]}. See the Ref. column of the results."
            if board._reference is not None
            else "To score the results against known regions, use:"
        )
        self._draw_agreement()

    def _draw_agreement(self) -> None:
        """Only when it is in view, since it compares every pair of results."""
        board = self._model.board or Comparison()
        if self.currentWidget() is self.heat_map.parentWidget():
            if self._compared != list(board.results.items()):
                self._compared = list(board.results.items())
                self.heat_map.set_data(list(board.results), board.nmi().to_numpy())
        elif self._compared:
            self._compared = []
            self.heat_map.set_data([], np.empty((0, 0)))

    def _use_regions(self) -> None:
        self._model.use_reference(self._workspace.regions)

    def _ask_for_reference(self) -> None:
        kinds = "Labels (*.csv *.tsv *.txt *.xlsx *.npz);;All files (*)"
        path, _ = QFileDialog.getOpenFileName(self, "Open known labels", "", kinds)
        if path:
            self._model.use_reference(Path(path))
