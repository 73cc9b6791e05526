"""One list of peaks for all pixels."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ionscape import io
from ionscape.core import (
    Dataset,
    InputError,
    Progress,
    check_memory,
    iter_blocks,
    random_stream,
    silent,
    spans,
    thread_count,
)

from ._profile import Cleaner

_METHODS = ("pixels", "base-peak")
_SURVEYED_PIXELS = 3000
_FINDINGS_WANTED = 200  # of a peak at the frequency limit, so that its frequency is good to 7%
_FEWEST_FINDINGS = 3
_AREA_WIDTHS = 1.3  # to each side; three standard deviations of a Gaussian
_BYTES_PER_THREAD = 140_000_000  # buffers, whatever the number of pixels
_STAGE = "Finding peaks"


@dataclass(frozen=True, eq=False)
class PeakList:
    """The peaks that `measure_peaks` will measure. Made by `pick_peaks`.

    Attributes
    ----------
    mz, low, high : (peaks,)
        Each peak, and the window that its area is taken over.
    settings
        What was used, with the automatic choices filled in.
    """

    mz: np.ndarray
    low: np.ndarray
    high: np.ndarray
    settings: dict[str, Any]
    _cleaner: Cleaner | None

    def __len__(self) -> int:
        return len(self.mz)

    def describe(self, n_pixels: int) -> str:
        """How large the matrix of this many pixels will be."""
        megabytes = 4e-6 * n_pixels * len(self)
        size = (
            f"{megabytes / 1000:,.1f} GB" if megabytes > 1000 else f"{max(megabytes, 0.1):,.1f} MB"
        )
        return f"{len(self):,} peaks in {n_pixels:,} pixels: {size}."


def _count_peaks(
    dataset: Dataset,
    rows: np.ndarray,
    cleaner: Cleaner | None,
    snr: float,
    tolerance_ppm: float,
    progress: Progress,
) -> tuple[io.Windows, np.ndarray, int]:
    """The peaks of these pixels, aligned; their mean widths; and how many pixels had signal."""
    spectra, histogram = dataset._as_measured(), io.MzHistogram(tolerance_ppm)

    def pick(run: slice) -> tuple[np.ndarray, np.ndarray, int]:
        found, filled = [np.empty((2, 0))], 0
        for mz, values in spectra.each(rows[run]):
            filled += bool(values.any())
            if cleaner is None:
                found.append(np.stack([mz, 0 * mz])[:, values > 0])
            elif len(mz) > 2:
                cleaned, noise = cleaner.clean(values[np.newaxis])
                found.append(np.stack(cleaner.peaks(mz, cleaned[0], noise[0], snr)))
        mz, widths = np.concatenate(found, axis=1)
        return mz, widths, filled

    filled, size = 0, min(spectra.runs(rows)[0].stop, 64 if cleaner else 4096)
    for mz, widths, count in iter_blocks(pick, spans(len(rows), size), progress, _STAGE):
        histogram.add(mz, histogram.bins_of(mz), widths if cleaner else None)
        filled += count
    if histogram.is_empty:
        return io.Windows(*np.empty((4, 0))), np.empty(0), filled
    bins = histogram.peak_bins()
    return histogram.between(*bins), histogram.mean_widths(*bins), filled


def _base_peaks(
    dataset: Dataset, cleaner: Cleaner, snr: float, tolerance_ppm: float, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """Peaks of the greatest intensity at each m/z, which one pixel is enough to make."""

    def highest(rows: slice) -> tuple[np.ndarray, ...]:
        cleaned, noise = cleaner.clean(dataset.spectra[rows])
        top = np.argmax(cleaned, axis=0), np.arange(dataset.n_features)
        return cleaned[top], noise[top], np.maximum(cleaned - snr / 2 * noise, 0).sum(axis=0)

    base = np.full(dataset.n_features, -np.inf, np.float32)
    base_noise, signal = np.zeros_like(base), np.zeros(dataset.n_features)
    for top, noise, part in iter_blocks(highest, dataset.row_blocks(), progress, _STAGE):
        base_noise = np.where(top > base, noise, base_noise)
        base, signal = np.maximum(base, top), signal + part
    # The greatest of many noisy values is well above zero everywhere: that is a baseline too.
    cleaned, own_noise = replace(cleaner, smooth=False, baseline=True).clean(base[np.newaxis])
    mz, widths = cleaner.peaks(dataset.mz, cleaned[0], np.maximum(base_noise, own_noise[0]), snr)
    if len(mz) == 0:
        return mz, widths
    # A maximum is one pixel's, drift included, so each peak moves to the centre of all pixels'.
    starts = np.flatnonzero(np.diff(np.log(mz), prepend=-np.inf) > tolerance_ppm * 1e-6)
    mz = np.add.reduceat(mz, starts) / np.diff(starts, append=len(mz))
    widths = np.maximum.reduceat(widths, starts)
    for peak, (low, high) in enumerate(zip(*_area_windows(mz, widths), strict=True)):
        near = slice(*np.searchsorted(dataset.mz, [low, high]))
        if signal[near].any():
            mz[peak] = np.average(dataset.mz[near], weights=signal[near] ** 2)
    return mz, widths


def _area_windows(mz: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    halfway = (mz[:-1] + mz[1:]) / 2
    return np.maximum(mz - reach, np.append(-np.inf, halfway)), np.minimum(
        mz + reach, np.append(halfway, np.inf)
    )


def _check(
    snr: float, tolerance_ppm: float | None, min_percent: float, method: str, kind: str | None
) -> None:
    if not 0 < snr < np.inf:
        raise InputError("The signal-to-noise ratio must be above zero.")
    if tolerance_ppm is not None and not 0 < tolerance_ppm <= 100_000:
        raise InputError("The tolerance must be above 0 and at most 100,000 ppm.")
    if not 0 <= min_percent <= 100:
        raise InputError("The share of pixels must be from 0 to 100%.")
    if method not in _METHODS or kind not in (None, "profile", "centroid"):
        raise InputError(
            "Peaks are picked on 'pixels' or 'base-peak', in 'profile' or 'centroid' spectra."
        )


def pick_peaks(
    dataset: Dataset,
    *,
    snr: float = 6.0,
    tolerance_ppm: float | None = None,
    min_percent: float = 10.0,
    method: str = "pixels",
    spectrum_type: str | None = None,
    smooth: bool = True,
    baseline: bool = True,
    seed: int = 0,
    progress: Progress = silent,
) -> PeakList:
    """Find the peaks that the pixels share. docs/preparing.md explains each step.

    Parameters
    ----------
    snr
        How many standard deviations of the local noise a profile peak must rise.
    tolerance_ppm
        Peaks this close to one m/z are one ion. By default 10, or more at low resolution.
    min_percent
        The share of the non-empty pixels that must have a peak, for the method "pixels".
    method : {"pixels", "base-peak"}
        "base-peak" keeps the ions of small regions too.
    spectrum_type : {"profile", "centroid"}, optional
        By default what the file says, or else what the spectra look like.
    smooth, baseline
        Whether profile spectra are smoothed, and their baseline removed.
    """
    _check(snr, tolerance_ppm, min_percent, method, spectrum_type)
    check_memory(_BYTES_PER_THREAD * thread_count(), _STAGE, "Close other programs.")
    progress(_STAGE, 0.0)
    spectrum_type = spectrum_type or io.spectrum_type_of(dataset)
    sample = io.survey(dataset._as_measured())
    cleaner = Cleaner.fit(sample, smooth, baseline) if spectrum_type == "profile" else None
    if tolerance_ppm is None and cleaner is not None:
        tolerance_ppm = max(io.DEFAULT_TOLERANCE_PPM, float(f"{cleaner.width_ppm / 2:.2g}"))
    elif tolerance_ppm is None:
        tolerance_ppm = io.centroid_tolerance_ppm(sample)
    settings: dict[str, Any] = {
        "spectra": spectrum_type,
        "method": method,
        "tolerance_ppm": tolerance_ppm,
    }
    if method == "pixels":
        settings["min_percent"] = min_percent
    if cleaner is not None:
        settings |= {"snr": snr, "smooth": smooth, "baseline": baseline}

    if cleaner is not None and method == "base-peak":
        mz, widths = _base_peaks(dataset, cleaner, snr, tolerance_ppm, progress)
    else:
        rows = np.arange(dataset.n_pixels)
        if cleaner is not None and min_percent > 0:
            wanted = max(_SURVEYED_PIXELS, round(100 * _FINDINGS_WANTED / min_percent))
            rows = np.sort(random_stream(seed, 7).permutation(rows)[:wanted])
        found, widths, filled = _count_peaks(dataset, rows, cleaner, snr, tolerance_ppm, progress)
        least = min_percent / 100 * filled if method == "pixels" else min(_FEWEST_FINDINGS, filled)
        kept = found.count >= max(least - 1e-9, 1)
        found, mz, widths = found[kept], found.mz[kept], widths[kept]
    if len(mz) == 0:
        raise InputError(
            f"No peak of {dataset.name} passes. Lower the signal-to-noise ratio or the share of "
            f"pixels, or check that the spectra really are {spectrum_type} spectra."
        )
    if cleaner is None:
        return PeakList(mz, found.low, found.high, settings, None)
    reach = _AREA_WIDTHS * widths + mz * min(tolerance_ppm, io.DEFAULT_TOLERANCE_PPM) * 1e-6 / 2
    return PeakList(mz, *_area_windows(mz, reach), settings, cleaner)
