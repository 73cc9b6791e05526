"""The lit selection, the merged regions, and a region's probability."""

from typing import Any

import numpy as np
from napari.utils.colormaps import Colormap
from qtpy.QtCore import QObject, QTimer, Signal

from ionscape.core import Region, region_colour
from ionscape.markers import DRAWN, painted

from .._images import to_layer
from ..model import Workspace, merged_labels
from ._stack import Role, Stack, label_colours

SELECTION_COLOUR = "#ff2bd6"


def _glow(colour: str) -> Colormap:
    """From transparent to a colour."""
    return Colormap([f"{colour}00", f"{colour}ff"], name=f"glow {colour}")


class RegionLayers(QObject):
    """What the user paints in the Regions layer goes back into the regions."""

    tool_changed = Signal()
    drawn_on = Signal(int)  # the region's label; 0 for the eraser

    def __init__(self, stack: Stack, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._stack, self._workspace = stack, workspace
        workspace.regions_changed.connect(self._update_regions)
        self._labels = np.empty(0, np.uint16)
        self._stroke_ended = QTimer(self)  # napari tells of a stroke before it has made it
        self._stroke_ended.setSingleShot(True)
        self._stroke_ended.timeout.connect(self._take_strokes)
        workspace.opened.connect(self._stroke_ended.stop)
        workspace.histology.changed.connect(self._let_stain_through)
        workspace.exploration.lit.connect(self._show_selection)

    def _show_selection(self) -> None:
        """Light the selection; with none, faintly, the tissue that a closer map covers."""
        current, lit = self._workspace.exploration.map, self._workspace.exploration.probability
        was_lit, opacity = any(layer.visible for layer in self._stack.of(Role.SELECTION)), 0.85
        if current is None:
            self._stack.remove(Role.SELECTION)
        else:
            if lit is None:
                lit, opacity = current.scope, 0.3
            # Made as soon as there is a map: adding a layer would stall the first lasso.
            self._light(
                np.zeros(self._stack.dataset.n_pixels, np.float32) if lit is None else lit, opacity
            )
        if lit is None:
            self._stack.show(shown=(Role.REGIONS,) if was_lit else (), hidden=(Role.SELECTION,))
        else:
            self._stack.show(shown=(Role.SELECTION,))

    def _light(self, probability: np.ndarray, opacity: float) -> None:
        dataset = self._stack.dataset
        if existing := self._stack.of(Role.SELECTION):
            layer = existing[0]  # in place: new data would make napari work out every extent
            layer.data.ravel()[dataset.cells] = probability
            layer.refresh(extent=False, highlight=False)
        else:
            layer = self._stack.add(
                Role.SELECTION,
                to_layer(dataset, probability, 0),
                name="Selection",
                colormap=_glow(SELECTION_COLOUR),
                blending="translucent_no_depth",
                contrast_limits=(0, 1),
            )
        if layer.opacity != opacity:
            layer.opacity = opacity
        # A few landmarks hold only a small share of any pixel, and would otherwise not show.
        brightest = max(round(float(probability.max()), 2), 0.01)
        if layer.contrast_limits[1] != brightest:
            layer.contrast_limits = 0, brightest

    def _next_look(self) -> tuple[str, str]:
        return self._workspace.names_and_colours([region_colour(len(self._workspace.regions))])[0]

    def _update_regions(self, *, even_empty: bool = False) -> None:
        regions, stack = self._workspace.regions, self._stack
        stack.remove(Role.PROBABILITY)
        if not (regions or even_empty or self.tool):
            stack.remove(Role.REGIONS)
            stack.show()
            return
        self._labels = merged_labels(regions, stack.dataset.n_pixels)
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
            layer.bind_key("Control-Z", self._undo, overwrite=True)
            layer.bind_key("Control-Shift-Z", self._redo, overwrite=True)
            self._let_stain_through()
        self._stack.show(shown=(Role.REGIONS,))

    def _let_stain_through(self) -> None:
        for layer in self._stack.of(Role.REGIONS):
            layer.opacity = 0.4 if self._workspace.histology.pictures else 0.8

    def _undo(self, layer: Any) -> None:
        self._workspace.region_list.undo()

    def _redo(self, layer: Any) -> None:
        self._workspace.region_list.redo()

    def _on_mode(self, event: Any) -> None:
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
                self.drawn_on.emit(last)
            else:
                self._update_regions()  # wipes what was drawn beside the measured pixels

    def show_regions(self) -> None:
        self._stack.remove(Role.PROBABILITY)
        if self._workspace.regions and not self._stack.of(Role.REGIONS):
            self._update_regions()
        self._stack.show(shown=(Role.REGIONS,))

    def show_probability(self, region: Region) -> None:
        data = to_layer(self._stack.dataset, region.membership, 0)
        layer = self._stack.put(
            Role.PROBABILITY, data, blending="translucent_no_depth", contrast_limits=(0, 1)
        )
        layer.name, layer.colormap = "Probability", _glow(region.colour)
        self._stack.show(shown=(Role.PROBABILITY,))
