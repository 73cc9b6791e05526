"""The merged regions, and a region's probability."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from qtpy.QtCore import QObject, QTimer, Signal

from ionscape.core import Region, merge_regions, region_colour
from ionscape.markers import DRAWN, painted

from .._images import to_layer
from ..model import Workspace, merged_labels
from ._selection import glow
from ._stack import Role, Stack, label_colours


class RegionLayers(QObject):
    """What the user paints in the Regions layer goes back into the regions."""

    tool_changed = Signal()
    label_chosen = Signal(int)  # the one that a tool draws with; past the last is a new region
    hidden_changed = Signal()

    def __init__(self, stack: Stack, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._stack, self._workspace = stack, workspace
        workspace.regions_changed.connect(self._update_regions)
        self._labels, self._label = np.empty(0, np.uint16), 1
        self.hidden: frozenset[Region] = frozenset()
        self._stroke_ended = QTimer(self)  # napari tells of a stroke before it has made it
        self._stroke_ended.setSingleShot(True)
        self._stroke_ended.timeout.connect(self._take_strokes)
        workspace.opened.connect(self._stroke_ended.stop)
        workspace.histology.changed.connect(self._let_stain_through)

    def _next_look(self) -> tuple[str, str]:
        return self._workspace.names_and_colours([region_colour(len(self._workspace.regions))])[0]

    def _update_regions(self, *, even_empty: bool = False) -> None:
        regions, stack = self._workspace.regions, self._stack
        stack.remove(Role.PROBABILITY)
        self.hidden &= frozenset(regions)
        if not (regions or even_empty or self.tool):
            stack.remove(Role.REGIONS)
            stack.show()
            return
        self._labels = self._shown_labels()
        is_new = not stack.of(Role.REGIONS)
        colours = label_colours([*(region.colour for region in regions), self._next_look()[1]])
        image = to_layer(stack.dataset, self._labels, 0)
        layer = stack.put(Role.REGIONS, image, name="Regions", colormap=colours)
        if not is_new:
            layer.colormap = colours
        names = [region.name for region in regions]
        layer.features = {"index": np.arange(1, len(regions) + 1), "region": names}
        if is_new:
            layer.brush_size = max(2, max(layer.data.shape) // 40)
            layer.events.paint.connect(self._on_paint)
            layer.events.mode.connect(self._on_mode)
            layer.selected_label = self._label
            layer.events.selected_label.connect(self._on_label)
            layer.bind_key("Control-Z", self._undo, overwrite=True)
            layer.bind_key("Control-Shift-Z", self._redo, overwrite=True)
            self._let_stain_through()
        self._stack.show(shown=(Role.REGIONS,))

    def _shown_labels(self) -> np.ndarray:
        regions, n_pixels = self._workspace.regions, self._stack.dataset.n_pixels
        if not self.hidden:
            return merged_labels(regions, n_pixels)
        shown = {label: own for label, own in enumerate(regions, 1) if own not in self.hidden}
        return np.array([0, *shown], np.uint16)[merge_regions(list(shown.values()), n_pixels)]

    def hide(self, regions: Iterable[Region]) -> None:
        """Leave these out of the layer, and no others."""
        self.hidden = frozenset(regions)
        if self.hidden:
            self.draw(None)
        self._update_regions()
        self.hidden_changed.emit()

    def choose(self, label: int) -> None:
        for layer in self._stack.of(Role.REGIONS):
            layer.selected_label = label
        self._label = label

    def _on_label(self, event: Any) -> None:
        layer, new = event.source, len(self._workspace.regions) + 1
        if layer.selected_label > new:  # it would be drawn in the colour of another region
            layer.selected_label = new
        elif layer.selected_label not in (0, self._label):
            self._label = int(layer.selected_label)
            self.label_chosen.emit(self._label)

    def _let_stain_through(self) -> None:
        pictures = self._workspace.histology.pictures.values()
        is_stained = any(own.matrix is not None for own in pictures)
        for layer in self._stack.of(Role.REGIONS):
            layer.opacity = 0.55 if is_stained else 0.8

    def _undo(self, layer: Any) -> None:
        self._workspace.region_list.undo()

    def _redo(self, layer: Any) -> None:
        self._workspace.region_list.redo()

    def _on_mode(self, event: Any) -> None:
        if self.hidden and self.tool:  # or strokes would change regions unseen
            self.hide(())
        self.tool_changed.emit()

    @property
    def tool(self) -> str | None:
        """The drawing mode of napari that is in use."""
        modes = (str(layer.mode) for layer in self._stack.of(Role.REGIONS))
        return next((mode for mode in modes if mode != "pan_zoom"), None)

    def draw(self, tool: str | None, label: int | None = None) -> None:
        """Hand the user "polygon", "paint" or "erase". A label past the last starts a region."""
        if tool is not None:
            self._stack.viewer.dims.ndisplay = 2
            self._update_regions(even_empty=True)
        for layer in self._stack.of(Role.REGIONS):
            layer.mode, layer.selected_label = tool or "pan_zoom", label or layer.selected_label
            if tool is not None:
                self._stack.viewer.layers.selection.active = layer
        if tool is None and not self._workspace.regions:
            self._stack.remove(Role.REGIONS)

    def _on_paint(self, event: Any) -> None:
        self._stroke_ended.start()

    def _take_strokes(self) -> None:
        regions, dataset = list(self._workspace.regions), self._stack.dataset
        for layer in self._stack.of(Role.REGIONS):
            now = layer.data.ravel()[dataset.cells]
            changed, last = now != self._labels, 0
            for label in np.unique(now[changed]).tolist():
                if label > len(regions):
                    name, colour = self._next_look()
                    regions.append(Region(name, np.zeros(dataset.n_pixels), colour, made_by=DRAWN))
                last = min(label, len(regions))
                regions = painted(regions, changed & (now == label), last)
            if changed.any():
                self._workspace.set_regions(regions)
                layer.selected_label = last or layer.selected_label
            else:
                self._update_regions()  # wipes what was drawn beside the measured pixels

    def show_regions(self) -> None:
        self._stack.remove(Role.PROBABILITY)
        if self._workspace.regions and not self._stack.of(Role.REGIONS):
            self._update_regions()
        self._stack.show(shown=(Role.REGIONS,))

    def bring_into_view(self, region: Region) -> None:
        if not self.tool:  # or the user may be about to draw it on this section
            self._stack.turn_to(region.membership > 0.5)

    def show_probability(self, region: Region) -> None:
        data = to_layer(self._stack.dataset, region.membership, 0)
        layer = self._stack.put(
            Role.PROBABILITY, data, blending="translucent_no_depth", contrast_limits=(0, 1)
        )
        layer.name, layer.colormap = "Probability", glow(region.colour)
        self._stack.show(shown=(Role.PROBABILITY,))
