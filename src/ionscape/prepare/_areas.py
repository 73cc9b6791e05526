"""The matrix of peak areas."""

from dataclasses import replace

import numpy as np

from ionscape import io
from ionscape.core import Dataset, LazySpectra, Progress, Step, silent

from ._peaks import PeakList


def _sums(mz: np.ndarray, values: np.ndarray, peaks: PeakList) -> np.ndarray:
    """For (spectra, points) on one axis, the sum of the points in each window."""
    cuts = np.searchsorted(mz, np.stack([peaks.low, peaks.high], axis=1))
    padded = np.pad(np.nan_to_num(values, posinf=0, neginf=0), [(0, 0), (0, 1)])
    return np.add.reduceat(padded, cuts.ravel(), axis=1)[:, ::2] * (cuts[:, 1] > cuts[:, 0])


def _measure(mz: np.ndarray, values: np.ndarray, peaks: PeakList) -> np.ndarray:
    if peaks._cleaner is None or len(mz) < 2:
        return _sums(mz, values, peaks)
    # Where a file leaves out its zeros, the step across such a gap is no part of a peak.
    steps = np.diff(mz)
    step_da = np.minimum(np.append(steps, steps[-1]), np.append(steps[0], steps)).astype(np.float32)
    return np.maximum(_sums(mz, peaks._cleaner.clean(values)[0] * step_da, peaks), 0)


def _lazy_areas(dataset: Dataset, peaks: PeakList) -> Dataset:
    measured = dataset._as_measured()

    def read_rows(rows: np.ndarray) -> np.ndarray:
        if dataset._unbinned is not None:
            areas = [_measure(mz, values[np.newaxis], peaks) for mz, values in measured.each(rows)]
        else:
            areas = [
                _measure(dataset.mz, dataset.spectra[rows[run]], peaks)
                for run in measured.runs(rows)
            ]
        return np.concatenate(areas, dtype=np.float32)

    return replace(
        dataset,
        spectra=LazySpectra((dataset.n_pixels, len(peaks)), read_rows),
        mz=peaks.mz,
        spectrum_type="centroid",
        steps=(*dataset.steps, Step("pick peaks", {**peaks.settings, "peaks": len(peaks)})),
        _unbinned=None,
    )


def measure_peaks(dataset: Dataset, peaks: PeakList, *, progress: Progress = silent) -> Dataset:
    """A new data set with a feature for each peak, measured in every pixel.

    From profile spectra that is the area in intensity × Da, also where the peak was too weak to
    be picked. From centroids it is their sum. The list may come from other data.
    """
    reading = dataset._reading and replace(dataset._reading, spectra=None)  # frees the memory
    areas = replace(_lazy_areas(dataset, peaks), warnings=(), _reading=reading)
    areas = io.settle(areas, progress=lambda _, done: progress("Measuring peaks", done))
    return replace(areas, warnings=tuple(dict.fromkeys((*dataset.warnings, *areas.warnings))))


def what_is_measured(dataset: Dataset, peaks: PeakList, pixel: int) -> np.ndarray:
    """One pixel's cleaned spectrum within the peaks' windows, and zero elsewhere."""
    values = dataset.spectra[pixel : pixel + 1]
    cleaned = values if peaks._cleaner is None else peaks._cleaner.clean(values)[0]
    opened, closed = (
        np.searchsorted(edge, dataset.mz, "right") for edge in (peaks.low, peaks.high)
    )
    return np.maximum(cleaned[0], 0) * (opened > closed)
