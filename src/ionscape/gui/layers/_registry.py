"""One workspace for each viewer, however many docks show it."""

from typing import Any
from weakref import WeakKeyDictionary

from ..model import Workspace
from ._layers import Layers

_LAYERS: WeakKeyDictionary[Any, Layers] = WeakKeyDictionary()


def layers_of(viewer: Any) -> Layers:
    viewer = getattr(viewer, "__wrapped__", viewer)  # napari hands plugins a proxy
    if viewer not in _LAYERS:
        _LAYERS[viewer] = Layers(viewer, Workspace())
    return _LAYERS[viewer]
