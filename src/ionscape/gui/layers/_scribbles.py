"""The layer on which the user paints strokes for isegMSI."""

import numpy as np

from ionscape.core import region_colour

from .._images import to_layer
from ._stack import Role, Stack, label_colours

#: For labels from 1: first those colours that the regions under them are least likely to have.
STROKE_COLOURS = ("#ffffff", "#000000", *map(region_colour, (14, 10, 15, 13, 8, 9)))
RESULT_OPACITY, _FADED = 0.85, 0.5


class StrokeLayer:
    def __init__(self, stack: Stack) -> None:
        self._stack = stack
        self._kept: np.ndarray | None = None  # while the layer is put away

    def paint(self, colour: int, earlier: np.ndarray | None) -> None:
        """Hand the user a brush; colour 0 erases. A new layer starts with the `earlier` strokes."""
        stack = self._stack
        stack.viewer.dims.ndisplay = 2  # napari's brush needs a slice
        if not stack.of(Role.SCRIBBLES):
            earlier = earlier if self._kept is None else self._kept
            strokes = np.zeros(stack.dataset.n_pixels) if earlier is None else earlier
            self._kept = None
            image = to_layer(stack.dataset, strokes.astype(np.int32), 0)
            colours = label_colours(STROKE_COLOURS)
            layer = stack.add(Role.SCRIBBLES, image, name="Strokes", opacity=1.0, colormap=colours)
            layer.brush_size = max(2, max(image.shape) // 60)
        layer = stack.of(Role.SCRIBBLES)[0]
        layer.visible, stack.viewer.layers.selection.active = True, layer
        layer.selected_label = colour or layer.selected_label
        layer.mode = "paint" if colour else "erase"
        self._fade_result(RESULT_OPACITY, _FADED)

    def _fade_result(self, before: float, after: float) -> None:
        for layer in self._stack.of(Role.SEGMENTS):
            if layer.opacity == before:  # else it is the user's own
                layer.opacity = after

    def values(self) -> np.ndarray:
        """The colour on each pixel, or 0. Call `paint` first."""
        return self._stack.of(Role.SCRIBBLES)[0].data.ravel()[self._stack.dataset.cells]

    def clear(self) -> None:
        for layer in self._stack.of(Role.SCRIBBLES):
            layer.data = np.zeros_like(layer.data)

    def put_away(self) -> None:
        """Take the strokes out of the layer list. They return with the next `paint`."""
        if self._stack.viewer is None:
            return
        if self._stack.of(Role.SCRIBBLES):
            self._kept = self.values()
            self._stack.remove(Role.SCRIBBLES)
        self._fade_result(_FADED, RESULT_OPACITY)

    def forget(self) -> None:
        self._kept = None
