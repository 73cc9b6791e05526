"""From an imzML pair to a data set whose spectra are read when they are asked for."""

from dataclasses import replace
from pathlib import Path
from typing import NoReturn

import numpy as np

from ionscape.core import (
    Dataset,
    InputError,
    LazySpectra,
    Progress,
    RaggedSpectra,
    share_of,
    silent,
)

from .._assemble import assemble
from .._grid import Grid, pixel_numbers
from .._record import parse_record, with_record
from .._siblings import sibling
from ..axis import bin_spectra
from . import _header
from ._arrays import Arrays, check_together, locate_arrays
from ._xml import INTENSITY, KIND, MZ, Index, X, Y, Z, read_index

RECORD_NAME = "ionscape record"
_PAIR = "An imzML data set is two files that belong together: the .imzML and the .ibd."


def _grid(index: Index, name: str, warnings: list[str]) -> Grid:
    coords = index.table[:, [X, Y, Z]]
    if np.isnan(coords[:, 2]).all():
        coords[:, 2] = 0
    unusable = ~((coords == np.round(coords)) & (np.abs(coords) < 1e15)).all(axis=1)
    if unusable.any():
        raise InputError(
            f"Pixel {np.argmax(unusable) + 1:,} of {name} has no whole-number position, "
            "so its spectrum cannot be placed in an image."
        )
    return pixel_numbers(coords, name, _header.pixel_size_um(index, warnings))


def _ragged(mz_arrays: Arrays, intensity_arrays: Arrays) -> RaggedSpectra:
    def read(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mz, values = mz_arrays.read(rows, np.float64), intensity_arrays.read(rows, np.float32)
        ends = np.cumsum(mz_arrays.lengths[rows])
        if not np.isfinite(mz).all():
            faulty = np.searchsorted(ends, np.argmin(np.isfinite(mz)), "right")
            mz_arrays.refuse(int(rows[faulty]), "has m/z values that are not numbers")
        falls = np.flatnonzero(mz[1:] < mz[:-1]) + 1
        falls = falls[~np.isin(falls, ends)]
        for unsorted in np.unique(np.searchsorted(ends, falls, "right")):
            part = slice(ends[unsorted] - mz_arrays.lengths[rows[unsorted]], ends[unsorted])
            order = np.argsort(mz[part], kind="stable")
            mz[part], values[part] = mz[part][order], values[part][order]
        return mz, values

    return RaggedSpectra(mz_arrays.lengths, read)


def _with_own_record(dataset: Dataset, index: Index) -> Dataset:
    """Restore what imzML cannot hold, in a file that we wrote."""
    text = index.header[RECORD_NAME].get("value", "")
    dataset = with_record(dataset, text)
    try:
        record = parse_record(text)
        if record["pixels"] != dataset.n_pixels or record["shape"] != list(dataset.shape):
            return dataset
        (z, y, x), (step_z, step_y, step_x) = (
            map(int, record[key]) for key in ("origin", "stride")
        )
        samples = (
            np.repeat(*record["samples"]).reshape(dataset.n_pixels) if record["samples"] else None
        )
    except (ValueError, KeyError, TypeError):
        return dataset
    return replace(dataset, origin=(z, y, x), stride=(step_z, step_y, step_x), samples=samples)


def _open(path: Path, progress: Progress) -> tuple[Path, Index, Grid, Arrays, Arrays, list[str]]:
    xml = sibling(path, ".imzML", _PAIR)
    ibd, name = sibling(xml, ".ibd", _PAIR), xml.name
    index = read_index(xml, progress)
    table = index.table
    if np.isnan(table[:, [MZ + KIND, INTENSITY + KIND]]).all():
        raise InputError(f"{name} lists no spectra with m/z and intensity arrays.")

    def refuse(row: int, fault: str) -> NoReturn:
        raise InputError(
            f"Pixel {row + 1:,} (x {table[row, X]:.0f}, y {table[row, Y]:.0f}) of {name} {fault}."
        )

    warnings = _header.doubts(index, ibd)
    grid = _grid(index, name, warnings)
    mz, intensity = (
        locate_arrays(table[:, column : column + 4], index.kinds, ibd, what, refuse, warnings)
        for column, what in ((MZ, "m/z"), (INTENSITY, "intensity"))
    )
    check_together(mz, intensity)
    return xml, index, grid, mz, intensity, warnings


def read_unbinned(path: Path) -> RaggedSpectra:
    """The spectra of `read_imzml`'s pixels, as they were measured."""
    _, _, grid, mz, intensity, _ = _open(path, silent)
    first_at_each_pixel = np.sort(np.unique(grid.positions, axis=0, return_index=True)[1])
    return _ragged(mz, intensity).take(first_at_each_pixel)


def read_imzml(path: Path, memory_bytes: int, progress: Progress) -> Dataset:
    xml, index, grid, mz, intensity, warnings = _open(path, share_of(progress, 0, 0.6))
    name = xml.name
    spectrum_type, unbinned = _header.spectrum_type(index), None
    # The offsets tell whether there is one axis; the file's own label is often wrong.
    if mz.lengths.all() and not any(
        np.ptp(values) for values in (mz.offsets, mz.lengths, mz.kinds)
    ):
        axis, width = mz.read(np.arange(1), np.float64), int(mz.lengths[0])
        spectra = LazySpectra(
            (len(mz.lengths), width),
            lambda rows: intensity.read(rows, np.float32).reshape(-1, width),
        )
    else:
        ragged = _ragged(mz, intensity)
        binned = bin_spectra(ragged, spectrum_type, name, share_of(progress, 0.6, 1))
        axis, spectra, spectrum_type = binned.mz, binned.spectra, binned.spectrum_type
        if binned.note:
            warnings.append(binned.note)
            unbinned = ragged
    dataset = assemble(
        spectra,
        axis,
        grid,
        name,
        warnings=tuple(dict.fromkeys(warnings)),
        repeats_are_normal=True,
        spectrum_type=spectrum_type,
        sources=(str(xml.resolve()), str(mz.ibd.resolve())),
        _unbinned=unbinned,
    )
    return _with_own_record(dataset, index) if RECORD_NAME in index.header else dataset
