"""The cohort .mat of Abdelmoula et al. (2016): a cube, a list of measured cells, and samples."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ionscape.core import Dataset, InputError, Progress, spans

from .._assemble import assemble, numbers
from .._grid import check_box, pixel_numbers
from .._spool import Spool
from ._hdf5 import check_small, open_hdf5

_CUBE, _PEAKS, _MEASURED, _SAMPLES = "MSI_data_cube", "peak_list", "goodlist", "pixel_to_sample_ID"
_SLAB_VALUES = 1 << 24


def _read_cohort(
    arrays: Mapping[str, Any], name: str, memory_bytes: int, progress: Progress
) -> Dataset:
    """Every array is as HDF5 shows it: MATLAB's axes, reversed."""
    if missing := [key for key in (_CUBE, _PEAKS) if key not in arrays]:
        raise InputError(
            f"{name} has no variable {' or '.join(missing)}, so it is not a cohort file."
        )
    cube = arrays[_CUBE]
    features, width, height = cube.shape
    check_box([1, height, width], name)
    peaks, measured, samples = (
        np.asarray(check_small(arrays[key], name)) if key in arrays else None
        for key in (_PEAKS, _MEASURED, _SAMPLES)
    )
    assert peaks is not None
    if any(cells is not None and cells.size != width * height for cells in (measured, samples)):
        raise InputError(
            f"{_MEASURED} or {_SAMPLES} of {name} does not fit its {height} × {width} cube."
        )
    if measured is None:
        measured = np.ones(width * height) if samples is None else samples
    measured = measured.reshape(width, height) > 0
    if not measured.any():
        raise InputError(f"{name} marks no pixel as measured.")
    spool = Spool(features, memory_bytes, int(measured.sum()))
    for columns in spans(width, _SLAB_VALUES // (features * height)):
        progress("Reading the file", columns.start / width)
        spool.add(numbers(cube[:, columns], "intensities", name)[:, measured[columns]].T)
    warnings: tuple[str, ...] = ()
    if samples is not None:
        samples = np.maximum(np.nan_to_num(samples.reshape(width, height)[measured]), 0).astype(
            np.int64
        )
        if unnamed := int(np.sum(samples == 0)):
            warnings = (f"{unnamed:,} measured pixels belong to no sample. They have sample 0.",)
    coords = np.pad(np.argwhere(measured), [(0, 0), (0, 1)])
    mz = peaks.ravel() if peaks.size == features else peaks[0]
    grid = pixel_numbers(coords, name, (None, None, None))
    return assemble(spool.finish(), mz, grid, name, samples=samples, warnings=warnings)


def read_mat(path: Path, memory_bytes: int, progress: Progress) -> Dataset:
    import h5py

    if not h5py.is_hdf5(path):
        raise InputError(
            f"{path.name} is damaged, or is not in MATLAB's version 7.3 format. "
            "In MATLAB, save it again with the option -v7.3."
        )
    with open_hdf5(path, "a cohort file") as file:
        return _read_cohort(file, path.name, memory_bytes, progress)


def is_cohort_mat(path: Path) -> bool:
    with open_hdf5(path, "a cohort file") as file:
        return _CUBE in file
