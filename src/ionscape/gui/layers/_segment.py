"""The layer of the Segment page: the result on display."""

import numpy as np
from napari.utils.colormaps import DirectLabelColormap
from qtpy.QtCore import QObject

from .._images import to_layer
from ..model import Workspace
from ._stack import Role, Stack


class SegmentLayers(QObject):
    def __init__(self, stack: Stack, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._stack, self._model = stack, workspace.segment
        self._model.shown.connect(self.show_result)
        self._model.changed.connect(self._drop_stale)

    def _drop_stale(self) -> None:
        if self._model.current is None and self._stack.of(Role.SEGMENTS):
            self._stack.remove(Role.SEGMENTS)
            self._stack.show()

    def show_result(self) -> None:
        board, run = self._model.board, self._model.current
        if board is None or board._shown is None or run is None or run.result is None:
            return
        data = to_layer(self._stack.dataset, np.array(run.result.labels), 0)
        layer = self._stack.put(Role.SEGMENTS, data, opacity=0.85)
        layer.name = board._names[board._shown]
        colours: dict[int | None, str] = {None: "transparent", 0: "transparent"}
        colours.update(enumerate(board._colours(run.result), 1))
        layer.colormap = DirectLabelColormap(color_dict=colours)
        layer.editable = False  # strokes here would not reach the result
        self._stack.show(shown=(Role.SEGMENTS,))
