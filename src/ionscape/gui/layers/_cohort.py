"""The tissue in the colours of the Cohort page's map."""

import numpy as np

from .._images import to_layer
from ..model import Workspace
from ..model._cohort import ION
from ._page_layers import PageLayers
from ._stack import OVERLAYS, Role, Stack

_UNSELECTED = 0.25


class CohortLayers(PageLayers):
    def __init__(self, stack: Stack, workspace: Workspace) -> None:
        super().__init__(stack, workspace)
        self._model = workspace.cohort
        self._model.recoloured.connect(self.draw)
        self._model.selection_changed.connect(self.draw)

    def draw(self) -> None:
        model, stack = self._model, self._stack
        if model.map is None or model.colouring is None:
            if stack.of(Role.TSNE):
                stack.remove(Role.TSNE)
                stack.show()
        elif model.colour_by == ION and not model.selected.any():  # the ion's own layer is better
            if self.is_watched:
                stack.show(shown=(Role.ION,), hidden=(Role.CHANNEL, *OVERLAYS))
        elif self.is_watched or stack.of(Role.TSNE):
            shade = np.where(model.selected | ~model.selected.any(), 255, 255 * _UNSELECTED)
            colours = np.zeros((stack.dataset.n_pixels, 4), np.uint8)
            colours[model.map.pixels, :3] = model.colouring.colours * shade[:, np.newaxis]
            colours[model.map.pixels, 3] = 255
            image = np.stack([to_layer(stack.dataset, channel, 0) for channel in colours.T], -1)
            stack.put(Role.TSNE, image, name="Subpopulations", rgb=True)
            if self.is_watched:
                stack.show(shown=(Role.TSNE,))
