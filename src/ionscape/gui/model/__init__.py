"""What the pages share: the open data, the map, the regions, running work and napari's layers."""

from ._exploration import Exploration, Map
from ._ion import Ion
from ._jobs import Jobs
from ._layers import SELECTION_COLOUR, Layers
from ._registry import layers_of, workspace_of
from ._workspace import Workspace

__all__ = [
    "SELECTION_COLOUR",
    "Exploration",
    "Ion",
    "Jobs",
    "Layers",
    "Map",
    "Workspace",
    "layers_of",
    "workspace_of",
]
