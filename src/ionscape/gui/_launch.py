"""Open the dock, or a whole window with the dock."""

from typing import Any

import napari
from qtpy.QtCore import Qt

from ionscape.samples import sample_organ

from .layers import layers_of
from .model import Workspace

_DOCK_WIDTH = 500
_SMALLEST_SCREEN = (1366, 768)


def show_dock(viewer: Any) -> Workspace:
    """Open the main dock unless a page is open already."""
    workspace = layers_of(viewer).workspace
    if not workspace.is_shown:
        dock, _ = viewer.window.add_plugin_dock_widget("ionscape", "ionscape")
        dock.parent().resizeDocks([dock], [_DOCK_WIDTH], Qt.Orientation.Horizontal)
    return workspace


def open_window(paths: list[str]) -> Any:
    """Return a new viewer that is loading the files, or the sample organ."""
    viewer = napari.Viewer(title="ionscape")
    _, _, width, height = viewer.window.geometry()
    viewer.window.resize(max(width, _SMALLEST_SCREEN[0]), max(height, _SMALLEST_SCREEN[1] - 68))
    workspace = show_dock(viewer)
    if paths:
        workspace.open_files(paths)
    else:
        workspace.open_sample(sample_organ)
    return viewer
