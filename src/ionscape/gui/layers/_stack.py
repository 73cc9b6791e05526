"""Our layers in napari's list. Each is known by a role, so the user may rename or delete it."""

import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from enum import StrEnum, auto
from typing import Any

import numpy as np
from napari.utils.colormaps import CyclicLabelColormap

from ionscape.core import Dataset

from .._images import ROLE_KEY, placement
from ..model import Workspace


class Role(StrEnum):
    """From the bottom of the list to the top."""

    STAND_IN = auto()  # a reader's layer, until ours replace it
    ION = auto()
    CHANNEL = auto()
    HISTOLOGY = auto()
    RATES = auto()  # any number of images
    TSNE = auto()  # the tissue in the colours of a map
    SEGMENTS = auto()  # the labels of a result that is not yet regions
    REGIONS = auto()
    PROBABILITY = auto()
    SELECTION = auto()
    SLIDE = auto()
    PAINT = auto()
    SCRIBBLES = auto()
    LANDMARKS = auto()


#: These cover the ion, and only one of them shows at a time.
OVERLAYS = (Role.RATES, Role.TSNE, Role.SEGMENTS, Role.REGIONS, Role.PROBABILITY, Role.SELECTION)
_LABELS = (Role.SEGMENTS, Role.REGIONS, Role.SLIDE, Role.PAINT, Role.SCRIBBLES)
_UNSHUFFLED = 0.0  # a seed that marks our colour maps; a shuffled copy loses it


def label_colours(colours: Sequence[str]) -> CyclicLabelColormap:
    """Colours for labels 1, 2 and so on. napari's direct map compiles, which stalls."""
    return CyclicLabelColormap(colors=["transparent", *colours], seed=_UNSHUFFLED)


def _keep_colours(layer: Any) -> None:
    """Undo napari's shuffle button, after which the tissue would belie the lists and charts."""
    kept = layer.colormap

    def on_colormap(event: Any) -> None:
        nonlocal kept
        if getattr(event.source.colormap, "seed", _UNSHUFFLED) == _UNSHUFFLED:
            kept = event.source.colormap
        elif getattr(kept, "seed", _UNSHUFFLED) == _UNSHUFFLED:
            event.source.colormap = kept

    layer.events.colormap.connect(on_colormap)


class Stack:
    """Finds, adds, removes, shows and hides layers by role."""

    def __init__(self, viewer: Any, workspace: Workspace) -> None:
        self._viewer, self._workspace = weakref.ref(viewer), workspace
        self.is_changing = False  # by us, not by the user

    @contextmanager
    def changing(self) -> Iterator[None]:
        """A layer that is added outside this counts as the user's own, whatever its role."""
        before, self.is_changing = self.is_changing, True
        try:
            yield
        finally:
            self.is_changing = before

    @property
    def viewer(self) -> Any:
        return self._viewer()

    @property
    def dataset(self) -> Dataset:
        assert self._workspace.dataset is not None
        return self._workspace.dataset

    @property
    def section(self) -> int:
        """The input's z of the section on display."""
        dataset, dims, place = self.dataset, self.viewer.dims, 0
        if dataset.shape[0] > 1 and dims.ndim > 2:
            where = placement(dataset)
            place = round((dims.point[-3] - where["translate"][0]) / where["scale"][0])
        return dataset.origin[0] + dataset.stride[0] * int(np.clip(place, 0, dataset.shape[0] - 1))

    def go_to_section(self, z: int) -> None:
        dataset, dims = self.dataset, self.viewer.dims
        if dataset.shape[0] > 1 and dims.ndim > 2:
            dims.set_point(dims.ndim - 3, placement(dataset)["scale"][0] * z / dataset.stride[0])

    def turn_to(self, pixels: np.ndarray) -> None:
        """Go to the section with the most of these pixels, if the one on display has none."""
        dataset = self.dataset
        if dataset.shape[0] > 1 and self.viewer.dims.ndisplay == 2 and pixels.any():
            counts = np.bincount(dataset.positions[:, 0][pixels], minlength=dataset.shape[0])
            if not counts[(self.section - dataset.origin[0]) // dataset.stride[0]]:
                self.go_to_section(dataset.origin[0] + dataset.stride[0] * int(counts.argmax()))

    def of(self, *roles: Role) -> list[Any]:
        return [layer for layer in self.viewer.layers if layer.metadata.get(ROLE_KEY) in roles]

    def remove(self, *roles: Role) -> None:
        layers, spare = self.viewer.layers, self.of(*roles)
        if not spare:
            return
        with self.changing(), layers.batched_update():  # or napari collects garbage after each
            for layer in spare:
                layer.mode = "pan_zoom"  # or napari leaves the brush's outline on the canvas
                layers.remove(layer)
        if len(layers) and not layers.selection:  # napari's controls would be an empty box
            layers.selection.active = layers[0]

    def add(self, role: Role, data: Any, **settings: Any) -> Any:
        add = self.viewer.add_labels if role in _LABELS else self.viewer.add_image
        if role == Role.LANDMARKS:
            add = self.viewer.add_points
        elif role not in _LABELS:
            settings["rendering"] = "attenuated_mip"  # a plain projection has no depth
        painting = [own for own in self.of(*_LABELS, Role.LANDMARKS) if own.mode != "pan_zoom"]
        before = self.viewer.layers.selection.active
        with self.changing():
            layer = add(data, metadata={ROLE_KEY: role}, **placement(self.dataset) | settings)
        if role in _LABELS:
            _keep_colours(layer)
        if above := self.of(*list(Role)[list(Role).index(role) + 1 :]):
            self.viewer.layers.move(len(self.viewer.layers) - 1, self.viewer.layers.index(above[0]))
        if painting:  # a new layer takes the mouse from the brush
            self.viewer.layers.selection.active = painting[0]
        elif before is not None and (role == Role.REGIONS or not layer.visible):
            # Neither the controls of a hidden layer, nor brushes that were not asked for.
            self.viewer.layers.selection.active = before
        return layer

    def put(self, role: Role, data: np.ndarray, **settings: Any) -> Any:
        """Give the role's layer this data, making the layer with `settings` if need be."""
        for layer in self.of(role):
            layer.data = data
            return layer
        return self.add(role, data, **settings)

    def show(self, *, shown: tuple[Role, ...] = (), hidden: tuple[Role, ...] = ()) -> None:
        """Showing an overlay hides the others."""
        if set(shown) & set(OVERLAYS):
            hidden = (*hidden, *OVERLAYS)
        for layer in self.of(*shown, *hidden):
            if layer.visible != (layer.metadata[ROLE_KEY] in shown):
                layer.visible = not layer.visible
        # Under coloured regions the ion turns grey, or the two sets of colours would mix.
        covered = any(layer.visible for layer in self.of(*OVERLAYS))
        ion = self._workspace.ion
        wanted = "gray" if covered or ion is None or ion.mz is None else "viridis"
        for layer in self.of(Role.ION):
            if layer.colormap.name in {"gray", "viridis"} - {wanted}:  # else it is the user's own
                layer.colormap = wanted
