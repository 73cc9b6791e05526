"""Check the arrays that a reader found, and make a data set of them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ionscape.core import Dataset, InputError, PixelSize, Spectra, check_memory, counted

from ._grid import NO_UNIT, Grid, infer_grid, side_by_side
from ._settle import settle


def from_arrays(
    intensities: ArrayLike,
    mz: ArrayLike,
    coords: ArrayLike,
    *,
    sample: ArrayLike | None = None,
    pixel_size_um: PixelSize | None = None,
    name: str = "data",
) -> Dataset:
    """Make a data set from arrays, with the same checks as for a file.

    The arrays are never changed. Float32 intensities that need no mending are not copied.

    Parameters
    ----------
    intensities : (pixels, features)
    mz : (features,)
    coords : (pixels, 2 or 3)
        x, y and optionally z.
    sample : (pixels,), optional
        The sample or patient of each pixel.
    pixel_size_um : (z, y, x), optional
    """
    spectra = numbers(intensities, "intensities", name)
    grid = grid_of(coords, name)
    if pixel_size_um is not None:
        grid = with_pixel_size(grid, pixel_size_um, name)
    dataset = assemble(spectra, mz, grid, name, samples=sample)
    return settle(dataset, may_change=not np.may_share_memory(np.asarray(dataset.spectra), spectra))


def numbers(values: ArrayLike, what: str, name: str) -> np.ndarray:
    """The values as an array of real numbers."""
    if np.ma.is_masked(values):
        values = np.ma.filled(np.ma.array(values, np.float64), np.nan)
    if hasattr(values, "toarray"):
        sparse: Any = values
        needed = math.prod(sparse.shape) * (sparse.dtype.itemsize + 4)
        check_memory(needed, f"The full table of {name}", "Save it as .h5ad, and read that.")
        values = sparse.toarray()
    array = np.asarray(values)
    if array.dtype.kind not in "fiub":
        raise InputError(f"The {what} of {name} must be real numbers, not {array.dtype.name}.")
    return array


def grid_of(coords: ArrayLike, name: str, *units_um: float | None) -> Grid:
    """Check x, y[, z] and place them on a grid; the units are as for `infer_grid`."""
    coords = numbers(coords, "coordinates", name)
    if coords.size == 0:
        raise InputError(f"{name} holds no pixels.")
    if coords.ndim != 2 or coords.shape[1] not in (2, 3):
        raise InputError(
            f"The coordinates of {name} must have a row per pixel and columns x, y and "
            f"optionally z, but their shape is {coords.shape}."
        )
    return infer_grid(coords, name, *units_um)


def with_pixel_size(grid: Grid, pixel_size_um: ArrayLike | PixelSize, name: str) -> Grid:
    """Take a stated (z, y, x) size in place of a guessed one. None or NaN is unknown."""
    sizes = np.array(pixel_size_um, np.float64)
    if sizes.shape != (3,) or (sizes <= 0).any() or np.isinf(sizes).any():
        raise InputError(f"The pixel size of {name} must be three positive lengths: z, y and x.")
    z, y, x = (None if np.isnan(size) else float(size) for size in sizes)
    warnings = tuple(text for text in grid.warnings if not text.startswith(NO_UNIT))
    return replace(grid, pixel_size_um=(z, y, x), warnings=warnings) if x or y or z else grid


def _check_shapes(spectra: Spectra, mz: np.ndarray, n_pixels: int, name: str) -> None:
    if len(spectra.shape) != 2:
        raise InputError(
            f"The intensities of {name} must be a table of pixels by m/z values, "
            f"but their shape is {spectra.shape}."
        )
    if spectra.shape != (n_pixels, len(mz)):
        turned = " They seem to be transposed." if spectra.shape == (len(mz), n_pixels) else ""
        raise InputError(
            f"{name} has {n_pixels:,} coordinates and {len(mz):,} m/z values, but its intensities "
            f"have {spectra.shape[0]:,} rows and {spectra.shape[1]:,} columns.{turned}"
        )
    if len(mz) == 0:
        raise InputError(f"{name} holds no m/z values.")
    if not np.isfinite(mz).all():
        raise InputError(f"{np.sum(~np.isfinite(mz)):,} m/z values of {name} are not numbers.")


def assemble(
    spectra: Spectra,
    mz: ArrayLike,
    grid: Grid,
    name: str,
    *,
    samples: ArrayLike | None = None,
    warnings: tuple[str, ...] = (),
    repeats_are_normal: bool = False,
    **fields: Any,
) -> Dataset:
    """Check the shapes and drop repeated pixels. `settle` then checks the values and sorts m/z."""
    mz = numbers(mz, "m/z values", name).astype(np.float64)
    mz = mz.ravel() if mz.size in mz.shape or mz.ndim == 0 else mz
    if mz.ndim != 1:
        raise InputError(f"The m/z values of {name} must be one list, not of shape {mz.shape}.")
    _check_shapes(spectra, mz, len(grid.positions), name)
    if samples is not None:
        samples = np.asarray(samples)
        if samples.shape != (len(grid.positions),):
            raise InputError(f"{name} must name one sample for each of its pixels.")
        if samples.dtype.kind == "S":
            samples = np.char.decode(samples, "utf-8", "replace")
        samples = samples if samples.dtype.kind in "iuf" else samples.astype(str)
    if isinstance(spectra, np.ndarray):
        with np.errstate(over="ignore"):
            spectra = np.ascontiguousarray(spectra, np.float32)
    dataset = Dataset(
        spectra=spectra,
        mz=mz,
        positions=grid.positions,
        origin=grid.origin,
        stride=grid.stride,
        pixel_size_um=grid.pixel_size_um,
        samples=samples,
        name=name,
        warnings=(*warnings, *grid.warnings),
        **fields,
    )
    return _without_repeated_pixels(dataset, repeats_are_normal)


def _without_repeated_pixels(dataset: Dataset, repeats_are_normal: bool) -> Dataset:
    first = np.zeros(dataset.n_pixels, bool)
    first[np.unique(dataset.cells, return_index=True)[1]] = True
    repeats = int(np.sum(~first))
    if repeats == 0:
        return dataset
    if dataset.samples is not None:
        sample_of = np.unique(dataset.samples, return_inverse=True)[1]
        if len(np.unique(dataset.cells * (sample_of.max() + 1) + sample_of)) > first.sum():
            warning = "The samples share their coordinates, so they were laid side by side."
            moved = replace(
                dataset,
                positions=side_by_side(dataset.positions, sample_of, dataset.name),
                warnings=(*dataset.warnings, warning),
            )
            return _without_repeated_pixels(moved, repeats_are_normal)
    if repeats > max(0.25 * dataset.n_pixels, 5) and not repeats_are_normal:
        raise InputError(
            f"{repeats:,} of the {dataset.n_pixels:,} spectra of {dataset.name} have the "
            "coordinates of another. If it holds several sections, number them in z; if several "
            "samples, name them under 'sample'."
        )
    warning = (
        f"Left out {counted(repeats, 'spectrum', 'spectra')} with the coordinates of an "
        "earlier one: each pixel keeps its first spectrum."
    )
    return replace(dataset.select(first), warnings=(*dataset.warnings, warning))
