"""The intensity of one ion in every pixel, and of every ion on average."""

from functools import partial

import numpy as np

from ionscape.core import (
    Dataset,
    InputError,
    Progress,
    Region,
    Spectra,
    iter_pass,
    serial_blas,
    silent,
    split_gain,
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


def _totals(spectra: Spectra, blocks: list[slice]) -> np.ndarray:
    return np.concatenate([spectra[rows].sum(axis=1) for rows in blocks])


def total_ion_count(dataset: Dataset, progress: Progress = silent) -> np.ndarray:
    if (noted := getattr(dataset.spectra, "totals", None)) is not None:
        return noted.of_pixels
    add = partial(_totals, dataset.spectra)
    return np.concatenate(list(iter_pass(add, dataset.spectra, progress, "Adding up spectra")))


def _weighted_sum(raw: Spectra, weights: np.ndarray, blocks: list[slice]) -> np.ndarray:
    total = np.zeros(raw.shape[1])
    for rows in blocks:
        if weights[rows].any():
            total += weights[rows] @ raw[rows]
    return total


def _noted_mean(raw: Spectra, gain: np.ndarray) -> np.ndarray | None:
    """The mean from a store's notes, if every spectrum was scaled to one total."""
    if (noted := getattr(raw, "totals", None)) is None:
        return None
    levels = (gain * noted.of_pixels.astype(np.float64))[noted.of_pixels > 0]
    is_level = len(levels) and np.ptp(levels) <= 1e-6 * levels.max()
    return noted.shares * (levels.mean() / len(gain)) if is_level else None


def mean_spectrum(
    dataset: Dataset, region: Region | None = None, *, progress: Progress = silent
) -> np.ndarray:
    """The mean of all spectra, or their mean weighted by a region's membership."""
    raw, gain = split_gain(dataset.spectra)
    if region is not None:
        region.check_fits(dataset.n_pixels)
    elif (mean := _noted_mean(raw, gain)) is not None:
        return mean
    weights = np.ones(dataset.n_pixels) if region is None else region.membership.astype(np.float64)
    if not weights.any():
        raise InputError("The region holds no pixels.")
    weigh = partial(_weighted_sum, raw, (gain * weights / weights.sum()).astype(np.float32))
    with serial_blas():
        return sum(
            iter_pass(weigh, raw, progress, "Averaging spectra"), np.zeros(dataset.n_features)
        )
