"""The lit selection, the merged regions, and a region's probability."""

import numpy as np
from napari.utils.colormaps import Colormap, DirectLabelColormap
from qtpy.QtCore import QObject

from ionscape.core import Region, merge_regions

from .._images import to_layer
from ..model import Workspace
from ._stack import Role, Stack

SELECTION_COLOUR = "#ff2bd6"


def _glow(colour: str) -> Colormap:
    """From transparent to a colour."""
    return Colormap([f"{colour}00", f"{colour}ff"], name=f"glow {colour}")


class RegionLayers(QObject):
    def __init__(self, stack: Stack, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._stack, self._workspace = stack, workspace
        workspace.regions_changed.connect(self._update_regions)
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
        layer = self._stack.put(
            Role.SELECTION,
            to_layer(self._stack.dataset, probability, 0),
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

    def _update_regions(self) -> None:
        regions = self._workspace.regions
        self._stack.remove(Role.PROBABILITY)
        if not regions:
            self._stack.remove(Role.REGIONS)
            self._stack.show()
            return
        labels = merge_regions(regions, self._stack.dataset.n_pixels).astype(np.uint16)
        layer = self._stack.put(
            Role.REGIONS, to_layer(self._stack.dataset, labels, 0), name="Regions", opacity=0.8
        )
        colours: dict[int | None, str] = {None: "transparent", 0: "transparent"}
        colours.update((label, region.colour) for label, region in enumerate(regions, 1))
        layer.colormap = DirectLabelColormap(color_dict=colours)
        names = [region.name for region in regions]
        layer.features = {"index": np.arange(1, len(regions) + 1), "region": names}
        layer.editable = False  # strokes here would not reach the regions
        self.show_regions()

    def show_regions(self) -> None:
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
