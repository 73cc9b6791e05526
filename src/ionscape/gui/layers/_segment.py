"""The layers of the Segment page: the result on display, and the strokes on top of it."""

import numpy as np

from .._images import to_layer
from ..model import Workspace
from ..model._segment import titles_of
from ._page_layers import PageLayers
from ._scribbles import RESULT_OPACITY, StrokeLayer
from ._stack import Role, Stack, label_colours


class SegmentLayers(PageLayers):
    def __init__(self, stack: Stack, workspace: Workspace) -> None:
        super().__init__(stack, workspace)
        self._model, self.strokes = workspace.segment, StrokeLayer(stack)
        self._model.shown.connect(self.draw)
        self._model.changed.connect(self._follow_board)
        workspace.opened.connect(self.strokes.forget)
        self._name = ""  # as we last gave it

    def _follow_board(self) -> None:
        board = self._model.board
        if board is None or board._shown is None:
            self.remove()
            return
        name = f"Found by {titles_of(board)[board._shown]}"
        if name != self._name:  # until then, a name that the user gave it is still true
            for layer in self._stack.of(Role.SEGMENTS):
                layer.name = name
        self._name = name

    def remove(self) -> None:
        if self._stack.of(Role.SEGMENTS):
            self._stack.remove(Role.SEGMENTS)
            self._stack.show()

    def draw(self) -> None:
        board, run = self._model.board, self._model.current
        if board is None or run is None or run.result is None:
            return
        if not (self.is_watched or self._stack.of(Role.SEGMENTS)):
            return
        data = to_layer(self._stack.dataset, np.array(run.result.labels), 0)
        colours = label_colours(board._colours(run.result))
        layer = self._stack.put(Role.SEGMENTS, data, name=self._name, opacity=RESULT_OPACITY)
        layer.colormap = colours
        layer.editable = False  # strokes here would not reach the result
        if self.is_watched:
            self._stack.show(shown=(Role.SEGMENTS,))
