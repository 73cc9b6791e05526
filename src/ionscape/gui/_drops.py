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
    is_ours = any(io.is_project(path) or io.recognises(path) for path in paths)
    has_patients = workspace.dataset is not None and workspace.dataset.samples is not None
    if (is_ours or on_dock or has_patients) and workspace.cohort.table.might_be(paths):
        return partial(workspace.cohort.table.open_dropped, Path(paths[0]))
    if is_ours and any(path.lower().endswith(tuple(io.PICTURE_SUFFIXES)) for path in paths):
        return partial(workspace.complain, "Drop the spectra first, then the picture.")
    if is_ours:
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
