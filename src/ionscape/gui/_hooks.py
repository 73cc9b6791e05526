"""What napari calls for File > Open and Save, a dropped file and the sample menu."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ionscape import io, samples
from ionscape.core import Dataset, InputError, check_not_input, silent
from ionscape.markers import total_ion_count
from ionscape.report import contrast_limits

from ._images import OFFERED, ROLE_KEY, TOTAL_NAME, placement, to_layer

_LARGE_BYTES = 20_000_000  # napari reads on the main thread, so larger files go to the dock


def get_reader(path: str | list[str]) -> Callable[[str | list[str]], list[tuple]] | None:
    """Decline whatever is not imaging spectra. A list comes from "Open Files as Stack"."""
    paths = path if isinstance(path, list) else [path]
    return (
        _read if paths and all(io.is_project(own) or io.recognises(own) for own in paths) else None
    )


def _is_quick(paths: list[str]) -> bool:
    file = Path(paths[0])
    together = (other for other in file.parent.iterdir() if other.stem.lower() == file.stem.lower())
    return (
        len(paths) == 1
        and file.is_file()
        and not io.is_project(file)
        and sum(f.stat().st_size for f in together) < _LARGE_BYTES
    )


def _read(path: str | list[str]) -> list[tuple]:
    paths = path if isinstance(path, list) else [path]
    viewer = _window_viewer()
    if viewer is not None and not _is_quick(paths):
        from ._launch import show_dock

        show_dock(viewer).open_files(paths)
        return [(None,)]
    return _offer(io.read_several(paths, "sections"))


def _save(path: str, what: str) -> list[str]:
    """napari saves on the main thread, and shows whatever is raised."""
    from .layers import layers_of
    from .model import exports_of

    viewer = _window_viewer()
    workspace = None if viewer is None else layers_of(viewer).workspace
    if workspace is None or workspace.raw is None:
        raise InputError("ionscape has no data open, so there is nothing for it to save.")
    project = workspace.saving.project()
    if what == "project":
        from ionscape.project import save_project

        save_project(project, path)
        workspace.saving.start_from(Path(path))
        return [path]
    export = exports_of(workspace, layers_of(viewer).section, None)[what]
    if export.obstacle:
        raise InputError(export.obstacle)
    check_not_input(Path(path), (*workspace.raw.sources, *(str(h.path) for h in project.histology)))
    export.write(Path(path), silent)
    return [path]


def write_regions(path: str, data: Any, attributes: dict[str, Any]) -> list[str]:
    """The Regions layer, or a probability layer, in the format that the ending names."""
    if attributes["metadata"].get(ROLE_KEY) not in ("regions", "probability"):
        raise InputError("ionscape saves its Regions and Probability layers in this format.")
    if path.lower().endswith(".geojson"):
        return _save(path, "outlines")
    if path.lower().endswith(io.MESH_SUFFIXES):
        return _save(path, "surfaces")
    return _save(path, "probability maps" if data.dtype.kind == "f" else "label image")


def write_project(path: str, layers: list[tuple]) -> list[str]:
    return _save(path, "project")


def sample_section() -> list[tuple]:
    return _offer(samples.sample_section().dataset)


def sample_organ() -> list[tuple]:
    return _offer(samples.sample_organ().dataset)


def sample_competition() -> list[tuple]:
    return _offer(samples.sample_competition().dataset)


def sample_cohort() -> list[tuple]:
    return _offer(samples.sample_cohort().dataset)


def _window_viewer() -> Any:
    """The viewer on screen, if there is one. Scripts may use the reader with no Qt at all."""
    if "napari._qt.qt_main_window" not in sys.modules:
        return None
    import napari

    return napari.current_viewer()


def _offer(dataset: Dataset) -> list[tuple]:
    """A total-ion image that carries the data set, which the dock takes from it."""
    if (viewer := _window_viewer()) is not None:
        from ._launch import show_dock

        show_dock(viewer)
    total = total_ion_count(dataset)
    settings = {
        "name": TOTAL_NAME,
        "contrast_limits": contrast_limits(total),
        "metadata": {OFFERED: dataset},
    }
    return [(to_layer(dataset, total), settings | placement(dataset), "image")]
