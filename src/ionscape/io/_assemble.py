"""Check the arrays that a reader found, and make a data set of them."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ionscape.core import Dataset, InputError, PixelSize, Progress, map_blocks, silent

from ._grid import Grid, infer_grid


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
    return assemble(spectra, mz, grid, name, samples=sample, may_change=False)


def numbers(values: ArrayLike, what: str, name: str) -> np.ndarray:
    """The values as an array of real numbers."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiub":
        raise InputError(f"The {what} of {name} must be real numbers, not {array.dtype.name}.")
    return array


def grid_of(coords: ArrayLike, name: str, unit_um: float | None = None) -> Grid:
    """Check x, y[, z] and place them on a grid."""
    coords = numbers(coords, "coordinates", name)
    if coords.size == 0:
        raise InputError(f"{name} holds no pixels.")
    if coords.ndim != 2 or coords.shape[1] not in (2, 3):
        raise InputError(
            f"The coordinates of {name} must have a row per pixel and columns x, y and "
            f"optionally z, but their shape is {coords.shape}."
        )
    return infer_grid(coords, name, unit_um)


def with_pixel_size(grid: Grid, pixel_size_um: ArrayLike | PixelSize, name: str) -> Grid:
    """Take a stated (z, y, x) size in place of a guessed one. None or NaN is unknown."""
    sizes = np.array(pixel_size_um, np.float64)
    if sizes.shape != (3,) or (sizes <= 0).any() or np.isinf(sizes).any():
        raise InputError(f"The pixel size of {name} must be three positive lengths: z, y and x.")
    z, y, x = (None if np.isnan(size) else float(size) for size in sizes)
    return replace(grid, pixel_size_um=(z, y, x), warnings=()) if x or y or z else grid


def _check_shapes(spectra: np.ndarray, mz: np.ndarray, n_pixels: int, name: str) -> None:
    if spectra.ndim != 2:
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
    spectra: np.ndarray,
    mz: ArrayLike,
    grid: Grid,
    name: str,
    *,
    samples: ArrayLike | None = None,
    warnings: tuple[str, ...] = (),
    may_change: bool = True,
    progress: Progress = silent,
) -> Dataset:
    """Sort the m/z, drop repeated pixels and mask what is not a number, saying what was done."""
    mz = numbers(mz, "m/z values", name).astype(np.float64)
    mz = mz.ravel() if mz.size in mz.shape or mz.ndim == 0 else mz
    if mz.ndim != 1:
        raise InputError(f"The m/z values of {name} must be one list, not of shape {mz.shape}.")
    _check_shapes(spectra, mz, len(grid.positions), name)
    if samples is not None:
        samples = np.asarray(samples)
        if samples.shape != (len(spectra),):
            raise InputError(
                f"{name} must name one sample for each of its {len(spectra):,} pixels."
            )
    with np.errstate(over="ignore"):
        values = np.ascontiguousarray(spectra, np.float32)
    dataset = Dataset(
        spectra=values,
        mz=mz,
        positions=grid.positions,
        origin=grid.origin,
        stride=grid.stride,
        pixel_size_um=grid.pixel_size_um,
        samples=samples,
        name=name,
        warnings=(*warnings, *grid.warnings),
    )
    dataset = _without_repeated_pixels(dataset)
    own = may_change or not np.may_share_memory(np.asarray(dataset.spectra), spectra)
    return _mended(dataset, own, progress)


def _without_repeated_pixels(dataset: Dataset) -> Dataset:
    first = np.sort(np.unique(dataset.cells, return_index=True)[1])
    repeats = dataset.n_pixels - len(first)
    if repeats == 0:
        return dataset
    if repeats > max(0.25 * dataset.n_pixels, 5):
        raise InputError(
            f"{repeats:,} of the {dataset.n_pixels:,} spectra of {dataset.name} have the "
            "coordinates of another. If it holds several sections or samples, number them in z."
        )
    warning = f"{repeats:,} spectra have the coordinates of an earlier one and were left out."
    return replace(
        dataset,
        spectra=dataset.spectra[first],
        positions=dataset.positions[first],
        samples=None if dataset.samples is None else dataset.samples[first],
        warnings=(*dataset.warnings, warning),
    )


def _mended(dataset: Dataset, own: bool, progress: Progress) -> Dataset:
    """Put the columns in m/z order and zero what is not finite, in place if `own`."""
    values = np.asarray(dataset.spectra)
    order = np.argsort(dataset.mz, kind="stable")
    unsorted = bool((np.diff(order) < 0).any())
    if not (own and values.flags.writeable) and (unsorted or not np.isfinite(values.sum())):
        values = values.copy()

    def mend(rows: slice) -> tuple[int, int, bool]:
        block = values[rows]
        if unsorted:
            block[:] = block[:, order]
        low, high, masked = block.min(axis=1), block.max(axis=1), 0
        if not (np.isfinite(low).all() and np.isfinite(high).all()):
            unusable = ~np.isfinite(block)
            block[unusable], masked = 0, int(unusable.sum())
            low, high = block.min(axis=1), block.max(axis=1)
        return masked, int(np.sum((low == 0) & (high == 0))), bool(low.min() < 0)

    counts = map_blocks(mend, dataset.row_blocks(), progress, "Checking intensities")
    masked, empty, negative = np.sum(counts, axis=0)
    if empty == dataset.n_pixels:
        what = "zero, missing or infinite" if masked else "zero"
        raise InputError(
            f"Every intensity in {dataset.name} is {what}: there is nothing to analyse."
        )
    repeated = dataset.n_features - len(np.unique(dataset.mz))
    found = {
        f"{masked:,} missing (NaN) or infinite intensities were set to zero.": masked,
        f"{empty:,} pixels are empty (all zero). They get no region.": empty,
        f"{repeated:,} m/z values appear more than once. Each stays a feature.": repeated,
        "Some intensities are negative, so these are not raw ion counts.": negative,
    }
    warnings = (*dataset.warnings, *(text for text, count in found.items() if count))
    return replace(dataset, spectra=values, mz=dataset.mz[order], warnings=warnings)
