"""Saving a case, and opening it where it was left."""

from ._autosaves import abandoned_autosaves, new_autosave
from ._data import ChangedData, MovedData
from ._matches import COMPOUNDS, putative_matches, restore_matches, store_matches
from ._project import (
    ENGINES,
    Normalised,
    Project,
    inputs_of,
    open_project,
    save_project,
    write_project,
)
from ._region_files import read_regions, write_regions

__all__ = [
    "COMPOUNDS",
    "ENGINES",
    "ChangedData",
    "MovedData",
    "Normalised",
    "Project",
    "abandoned_autosaves",
    "inputs_of",
    "new_autosave",
    "open_project",
    "putative_matches",
    "read_regions",
    "restore_matches",
    "save_project",
    "store_matches",
    "write_project",
    "write_regions",
]
