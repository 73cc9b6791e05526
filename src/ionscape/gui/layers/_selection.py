"""The tissue that the selection in the map lights up."""

import numpy as np
from napari.utils.colormaps import Colormap

from .._images import to_layer
from ..model import Workspace
from ._page_layers import PageLayers
from ._stack import Role, Stack

SELECTION_COLOUR = "#ff2bd6"


def glow(colour: str) -> Colormap:
    """From transparent to a colour."""
    return Colormap([f"{colour}00", f"{colour}ff"], name=f"clear to {colour}")


class SelectionLayer(PageLayers):
    def __init__(self, stack: Stack, workspace: Workspace) -> None:
        super().__init__(stack, workspace)
        workspace.exploration.lit.connect(self.draw)
        workspace.exploration.completed.connect(self._bring_into_view)

    def _bring_into_view(self, lit: np.ndarray) -> None:
        if self.is_watched and not self._stack.of(Role.PAINT):
            self._stack.turn_to(lit > lit.max() / 2)

    def draw(self) -> None:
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
        elif self.is_watched:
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
                visible=False,
                colormap=glow(SELECTION_COLOUR),
                blending="translucent_no_depth",
                contrast_limits=(0, 1),
            )
        if layer.opacity != opacity:
            layer.opacity = opacity
        # A few points hold only a small share of any pixel, and would otherwise not show.
        brightest = max(round(float(probability.max()), 2), 0.01)
        if layer.contrast_limits[1] != brightest:
            layer.contrast_limits = 0, brightest
