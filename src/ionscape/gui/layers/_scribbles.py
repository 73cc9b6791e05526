"""The layer on which the user paints strokes for isegMSI."""

import numpy as np
from napari.utils.colormaps import DirectLabelColormap

from ionscape.core import region_colour

from .._images import to_layer
from ._stack import Role, Stack

#: For labels from 1: first those colours that the regions under them are least likely to have.
STROKE_COLOURS = ("#ffffff", "#000000", *map(region_colour, (11, 14, 9, 8, 6, 5)))
RESULT_OPACITY, _FADED = 0.85, 0.5


class StrokeLayer:
    def __init__(self, stack: Stack) -> None:
        self._stack = stack

    def paint(self, colour: int, earlier: np.ndarray | None) -> None:
        """Hand the user a brush; colour 0 erases. A new layer starts with the `earlier` strokes."""
        stack = self._stack
        stack.viewer.dims.ndisplay = 2  # napari's brush needs a slice
        if not stack.of(Role.SCRIBBLES):
            strokes = np.zeros(stack.dataset.n_pixels) if earlier is None else earlier
            image = to_layer(stack.dataset, strokes.astype(np.int32), 0)
            layer = stack.add(Role.SCRIBBLES, image, name="Strokes", opacity=1.0)
            colours: dict[int | None, str] = {None: "gray", 0: "transparent"}
            colours.update(enumerate(STROKE_COLOURS, 1))
            layer.colormap = DirectLabelColormap(color_dict=colours)
            layer.brush_size = max(2, max(image.shape) // 60)
        layer = stack.of(Role.SCRIBBLES)[0]
        layer.visible, stack.viewer.layers.selection.active = True, layer
        layer.selected_label = colour or layer.selected_label
        layer.mode = "paint" if colour else "erase"
        self._fade_result(_FADED)

    def _fade_result(self, opacity: float) -> None:
        for layer in self._stack.of(Role.SEGMENTS):
            layer.opacity = opacity

    def values(self) -> np.ndarray:
        """The colour on each pixel, or 0. Call `paint` first."""
        return self._stack.of(Role.SCRIBBLES)[0].data.ravel()[self._stack.dataset.cells]

    def clear(self) -> None:
        for layer in self._stack.of(Role.SCRIBBLES):
            layer.data = np.zeros_like(layer.data)

    def put_away(self) -> None:
        """Hide the strokes and take the brush back. They return with the next `paint`."""
        for layer in self._stack.of(Role.SCRIBBLES) if self._stack.viewer is not None else ():
            layer.mode, layer.visible = "pan_zoom", False
            self._fade_result(RESULT_OPACITY)
