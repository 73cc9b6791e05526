"""Layers that the user paints: tissue to find in the map, and the slide."""

from typing import Any

import numpy as np
from qtpy.QtCore import QObject, QTimer, Signal

from ionscape.core import region_colour

from .._images import to_layer
from ..model import Workspace
from ._stack import OVERLAYS, ROLE_KEY, Role, Stack, label_colours

_STROKE_MS = 60


class Brushes(QObject):
    picking_changed = Signal(bool)

    def __init__(self, stack: Stack, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._stack, self._workspace = stack, workspace
        self._painted = QTimer(self)
        self._painted.setSingleShot(True)
        self._painted.setInterval(_STROKE_MS)
        self._painted.timeout.connect(self._select_painted)
        workspace.exploration.map_changed.connect(self.stop_picking)
        stack.viewer.layers.events.removed.connect(self._on_removed)

    def start_picking(self) -> None:
        """Hand the user a brush; what they paint selects points of the map."""
        self._stack.remove(Role.PAINT)
        self._stack.viewer.dims.ndisplay = 2  # napari's brush needs a slice
        nothing = np.zeros(self._stack.dataset.n_pixels, np.uint8)
        layer = self._stack.add(
            Role.PAINT, to_layer(self._stack.dataset, nothing, 0), name="Picked tissue"
        )
        layer.colormap = label_colours(["white"])
        layer.brush_size = max(2, max(layer.data.shape) // 50)
        layer.mode = "paint"
        for event in (layer.events.paint, layer.events.labels_update):
            event.connect(self._on_painted)
        self.picking_changed.emit(True)

    def stop_picking(self) -> None:
        self._stack.remove(Role.PAINT)

    def _on_removed(self, event: Any) -> None:
        if event.value.metadata.get(ROLE_KEY) == Role.PAINT:
            self.picking_changed.emit(False)

    def _on_painted(self, event: Any) -> None:
        if not self._painted.isActive():
            self._painted.start()

    def _select_painted(self) -> None:
        for layer in self._stack.of(Role.PAINT):
            self._workspace.exploration.select_tissue(
                layer.data.ravel()[self._stack.dataset.cells] > 0
            )

    def show_slide(self, slide: np.ndarray | None) -> None:
        """Tint these pixels, for the user to correct by painting; None removes the tint."""
        self._stack.remove(Role.SLIDE)
        if slide is not None:
            self._stack.viewer.dims.ndisplay = 2
            self._stack.show(shown=(Role.ION,), hidden=OVERLAYS)
            layer = self._stack.add(
                Role.SLIDE,
                to_layer(self._stack.dataset, slide.astype(np.uint8), 0),
                name="Slide",
                opacity=0.5,
            )
            layer.colormap = label_colours([region_colour(0)])
            layer.brush_size = max(2, max(layer.data.shape) // 25)

    def paint_slide(self, mode: str) -> None:
        """Hand the user napari's "paint" or "erase" tool, or take it back by "pan_zoom"."""
        is_tool = mode != "pan_zoom"
        if is_tool and not self._stack.of(Role.SLIDE):  # the user has deleted it
            self.show_slide(np.zeros(self._stack.dataset.n_pixels, bool))
        for layer in self._stack.of(Role.SLIDE):
            if is_tool:
                self._stack.viewer.dims.ndisplay, layer.visible = 2, True
                self._stack.viewer.layers.selection.active = layer
            layer.mode = mode

    def slide(self) -> np.ndarray | None:
        """The tinted pixels as they are now."""
        return next(
            (
                layer.data.ravel()[self._stack.dataset.cells] > 0
                for layer in self._stack.of(Role.SLIDE)
            ),
            None,
        )
