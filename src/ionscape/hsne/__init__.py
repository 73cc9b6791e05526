"""Hierarchical stochastic neighbour embedding (Pezzotti et al. 2016)."""

from ._build import build_hierarchy
from ._file import write_hsne
from ._hierarchy import Hierarchy, View
from ._regions import MOST_REGIONS, find_regions, group_landmarks, regions_of_groups
from ._stored import restore_hierarchy, store_hierarchy

__all__ = [
    "MOST_REGIONS",
    "Hierarchy",
    "View",
    "build_hierarchy",
    "find_regions",
    "group_landmarks",
    "regions_of_groups",
    "restore_hierarchy",
    "store_hierarchy",
    "write_hsne",
]
