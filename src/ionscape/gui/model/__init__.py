"""What the pages share: the open data, the map, the regions and running work."""

from ._exports import Export, exports_of, import_regions
from ._ion import Ion
from ._jobs import WRITING
from ._maps import Map
from ._merged import merged_labels
from ._workspace import Workspace

__all__ = [
    "WRITING",
    "Export",
    "Ion",
    "Map",
    "Workspace",
    "exports_of",
    "import_regions",
    "merged_labels",
]
