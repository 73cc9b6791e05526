"""The intensity of one ion in every pixel, and of every ion on average."""

import numpy as np

from ionscape.core import (
    Dataset,
    InputError,
    Progress,
    Region,
    iter_blocks,
    map_blocks,
    serial_blas,
    silent,
)

_DEFAULT_PPM = 10.0


def nearest_mz(dataset: Dataset, mz: float) -> float:
    """The measured m/z that is nearest to `mz`."""
    return float(dataset.mz[np.argmin(np.abs(dataset.mz - mz))])


def ion_intensity(
    dataset: Dataset,
    mz: float,
    *,
    tolerance_ppm: float | None = None,
    tolerance_da: float | None = None,
    progress: Progress = silent,
) -> np.ndarray:
    """For every pixel, the sum of the features within the tolerance (10 ppm by default) of `mz`.

    `Dataset.to_image` turns the result into a picture. An m/z at which nothing was measured
    is refused, not answered with a neighbour's image.
    """
    if tolerance_ppm is not None and tolerance_da is not None:
        raise InputError("Give the tolerance in ppm or in Da, not both.")
    if tolerance_da is None:
        tolerance_da = abs(mz) * (_DEFAULT_PPM if tolerance_ppm is None else tolerance_ppm) * 1e-6
    if not (np.isfinite(mz) and tolerance_da >= 0):
        raise InputError("The m/z must be a number, and its tolerance must not be negative.")
    inside = np.flatnonzero(np.abs(dataset.mz - mz) <= tolerance_da * (1 + 1e-9))
    if len(inside) == 0:
        raise InputError(
            f"Nothing was measured within {tolerance_da:.3g} Da of m/z {mz:.10g}. "
            f"The nearest ion is {nearest_mz(dataset, mz):.4f}."
        )
    total = np.zeros(dataset.n_pixels, np.float32)
    step = max((1 << 24) // dataset.n_pixels, 1)
    for first in range(0, len(inside), step):
        progress("Drawing the ion", first / len(inside))
        columns = slice(inside[first], inside[first : first + step][-1] + 1)
        total += dataset.spectra[:, columns].sum(axis=1)
    return total


def total_ion_count(dataset: Dataset, progress: Progress = silent) -> np.ndarray:
    def add(rows: slice) -> np.ndarray:
        return dataset.spectra[rows].sum(axis=1)

    return np.concatenate(map_blocks(add, dataset.row_blocks(), progress, "Adding up spectra"))


def mean_spectrum(
    dataset: Dataset, region: Region | None = None, *, progress: Progress = silent
) -> np.ndarray:
    """The mean of all spectra, or their mean weighted by a region's membership."""
    if region is not None:
        region.check_fits(dataset.n_pixels)
    weights = np.ones(dataset.n_pixels) if region is None else region.membership.astype(np.float64)
    if not weights.any():
        raise InputError("The region holds no pixels.")
    shares = (weights / weights.sum()).astype(np.float32)
    mean = np.zeros(dataset.n_features)

    def weigh(rows: slice) -> np.ndarray:
        return shares[rows] @ dataset.spectra[rows]

    with serial_blas():
        for part in iter_blocks(weigh, dataset.row_blocks(), progress, "Averaging spectra"):
            mean += part
    return mean
