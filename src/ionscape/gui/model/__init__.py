"""What the pages share: the open data, the map, the regions and running work."""

from ._exploration import Map
from ._workspace import Workspace

__all__ = ["Map", "Workspace"]
