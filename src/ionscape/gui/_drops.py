"""What a file that is dropped on the window means."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from ionscape import io

from .layers import Layers
from .model import import_regions


def action_for(layers: Layers, paths: list[str], on_dock: bool) -> Callable[[], None] | None:
    """None leaves the files to napari."""
    workspace, suffix = layers.workspace, Path(paths[0]).suffix.lower()
    if any(io.is_project(path) or io.recognises(path) for path in paths):
        return partial(workspace.open_files, paths)
    if suffix not in (".geojson", *io.PICTURE_SUFFIXES):
        return partial(workspace.open_files, paths) if on_dock else None
    if workspace.dataset is None:
        return (
            partial(workspace.complain, "Open the spectra first, then this file.")
            if on_dock
            else None
        )
    if len(paths) > 1:
        return partial(workspace.complain, "Drop one file at a time, on the section that it shows.")
    if suffix == ".geojson" or io.holds_regions(paths[0]):
        return partial(import_regions, workspace, layers.section, paths[0])
    return partial(workspace.histology.open, paths[0], layers.section)
