"""The tissue in the colours of the Cohort page's map."""

import numpy as np
from qtpy.QtCore import QObject

from .._images import to_layer
from ..model import Workspace
from ..model._cohort import ION
from ._stack import Role, Stack

_UNSELECTED = 0.25


class CohortLayers(QObject):
    def __init__(self, stack: Stack, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._stack, self._model = stack, workspace.cohort
        self._model.recoloured.connect(self.show)
        self._model.selection_changed.connect(self.show)

    def show(self) -> None:
        model = self._model
        if model.map is None or model.colouring is None:
            if self._stack.of(Role.TSNE):
                self._stack.remove(Role.TSNE)
                self._stack.show()
            return
        if model.colour_by == ION and not model.selected.any():  # the ion's own layer is better
            self._stack.show(shown=(Role.ION,), hidden=(Role.TSNE,))
            return
        dataset = self._stack.dataset
        brightness = np.where(model.selected | ~model.selected.any(), 1, _UNSELECTED)
        colours = np.zeros((dataset.n_pixels, 4), np.uint8)
        colours[model.map.pixels, :3] = 255 * model.colouring.colours * brightness[:, np.newaxis]
        colours[model.map.pixels, 3] = 255
        image = np.stack([to_layer(dataset, channel, 0) for channel in colours.T], axis=-1)
        self._stack.put(Role.TSNE, image, name="t-SNE map", rgb=True)
        self._stack.show(shown=(Role.TSNE,))
