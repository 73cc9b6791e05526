"""The only code that changes napari's layers."""

from ._layers import Layers
from ._registry import layers_of
from ._selection import SELECTION_COLOUR

__all__ = ["SELECTION_COLOUR", "Layers", "layers_of"]
