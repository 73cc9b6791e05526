"""What napari calls for File > Open, a dropped file and the sample menu."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ionscape import io, samples
from ionscape.core import Dataset

from ._images import OFFERED, TOTAL_NAME, contrast_limits, placement, to_layer, total_ion_count

_LARGE_BYTES = 20_000_000  # napari reads on the main thread, so larger files go to the dock


def get_reader(path: str | list[str]) -> Callable[[str | list[str]], list[tuple]] | None:
    """Decline whatever is not imaging spectra. A list comes from "Open Files as Stack"."""
    paths = path if isinstance(path, list) else [path]
    return _read if paths and all(map(io.recognises, paths)) else None


def _is_quick(paths: list[str]) -> bool:
    file = Path(paths[0])
    together = (other for other in file.parent.iterdir() if other.stem.lower() == file.stem.lower())
    return (
        len(paths) == 1
        and file.is_file()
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
