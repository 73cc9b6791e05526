"""One workspace for each viewer, however many docks show it."""

from typing import Any
from weakref import WeakKeyDictionary

from ._layers import Layers
from ._workspace import Workspace

_LAYERS: WeakKeyDictionary[Any, Layers] = WeakKeyDictionary()


def layers_of(viewer: Any) -> Layers:
    viewer = getattr(viewer, "__wrapped__", viewer)  # napari hands plugins a proxy
    if viewer not in _LAYERS:
        _LAYERS[viewer] = Layers(viewer, Workspace())
    return _LAYERS[viewer]


def workspace_of(viewer: Any) -> Workspace:
    return layers_of(viewer).workspace
