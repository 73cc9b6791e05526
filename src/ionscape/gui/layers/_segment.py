"""The layers of the Segment page: the result on display, and the strokes on top of it."""

import numpy as np
from napari.utils.colormaps import DirectLabelColormap

from .._images import to_layer
from ..model import Workspace
from ..model._segment import titles_of
from ._page_layers import PageLayers
from ._scribbles import RESULT_OPACITY, StrokeLayer
from ._stack import Role, Stack


class SegmentLayers(PageLayers):
    def __init__(self, stack: Stack, workspace: Workspace) -> None:
        super().__init__(stack, workspace)
        self._model, self.strokes = workspace.segment, StrokeLayer(stack)
        self._model.shown.connect(self.draw)
        self._model.changed.connect(self._drop_stale)

    def _drop_stale(self) -> None:
        if self._model.current is None:
            self.remove()

    def remove(self) -> None:
        if self._stack.of(Role.SEGMENTS):
            self._stack.remove(Role.SEGMENTS)
            self._stack.show()

    def draw(self) -> None:
        board, run = self._model.board, self._model.current
        if board is None or board._shown is None or run is None or run.result is None:
            return
        if not (self.is_watched or self._stack.of(Role.SEGMENTS)):
            return
        data = to_layer(self._stack.dataset, np.array(run.result.labels), 0)
        layer = self._stack.put(Role.SEGMENTS, data, opacity=RESULT_OPACITY)
        layer.name = f"Found by {titles_of(board)[board._shown]}"
        colours: dict[int | None, str] = {None: "transparent", 0: "transparent"}
        colours.update(enumerate(board._colours(run.result), 1))
        layer.colormap = DirectLabelColormap(color_dict=colours)
        layer.editable = False  # strokes here would not reach the result
        if self.is_watched:
            self._stack.show(shown=(Role.SEGMENTS,))
