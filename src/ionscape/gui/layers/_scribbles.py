"""The layer on which the user paints strokes for isegMSI."""

from typing import Any

import numpy as np
from napari.utils.colormaps import DirectLabelColormap

from .._images import to_layer
from ..model import Workspace
from ._stack import Role, Stack

#: For labels from 1. Harsher than the colours of regions, on top of which they are painted.
STROKE_COLOURS = {
    "White": "#ffffff",
    "Black": "#000000",
    "Red": "#ff0000",
    "Cyan": "#00ffff",
    "Magenta": "#ff00ff",
    "Green": "#00ff00",
    "Blue": "#0000ff",
    "Yellow": "#ffff00",
}


class ScribbleLayer:
    def __init__(self, viewer: Any, workspace: Workspace) -> None:
        self._stack = Stack(viewer, workspace)

    def paint(self, colour: int, earlier: np.ndarray | None) -> None:
        """Hand the user a brush; colour 0 erases. A new layer starts with the `earlier` strokes."""
        stack = self._stack
        stack.viewer.dims.ndisplay = 2  # napari's brush needs a slice
        if not stack.of(Role.SCRIBBLES):
            strokes = np.zeros(stack.dataset.n_pixels) if earlier is None else earlier
            image = to_layer(stack.dataset, strokes.astype(np.int32), 0)
            layer = stack.add(Role.SCRIBBLES, image, name="Scribbles", opacity=1.0)
            colours: dict[int | None, str] = {None: "gray", 0: "transparent"}
            colours.update(enumerate(STROKE_COLOURS.values(), 1))
            layer.colormap = DirectLabelColormap(color_dict=colours)
            layer.brush_size = max(2, max(image.shape) // 60)
        layer = stack.of(Role.SCRIBBLES)[0]
        layer.visible, stack.viewer.layers.selection.active = True, layer
        layer.selected_label = colour or layer.selected_label
        layer.mode = "paint" if colour else "erase"

    def strokes(self) -> np.ndarray | None:
        """The colour on each pixel, or 0."""
        cells = self._stack.dataset.cells
        return next((layer.data.ravel()[cells] for layer in self._stack.of(Role.SCRIBBLES)), None)

    def clear(self) -> None:
        for layer in self._stack.of(Role.SCRIBBLES):
            layer.data = np.zeros_like(layer.data)

    def put_away(self) -> None:
        """Hide the strokes and take the brush back. They return with the next `paint`."""
        for layer in self._stack.of(Role.SCRIBBLES) if self._stack.viewer is not None else ():
            layer.mode, layer.visible = "pan_zoom", False
