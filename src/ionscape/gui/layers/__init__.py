"""The only code that changes napari's layers."""

from ._layers import Layers
from ._regions import SELECTION_COLOUR
from ._registry import layers_of

__all__ = ["SELECTION_COLOUR", "Layers", "layers_of"]
