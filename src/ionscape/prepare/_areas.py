"""The matrix of peak areas."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ionscape import io
from ionscape.core import (
    ELSEWHERE,
    Dataset,
    LazySpectra,
    Progress,
    Spectra,
    Step,
    iter_pass,
    silent,
)

from ._peaks import PeakList

_STAGE = "Measuring peaks"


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


def _measure_file(peaks: PeakList, part: tuple[str, np.ndarray]) -> np.ndarray:
    file, rows = part
    return _lazy_areas(io.open_data(file, stream=True), peaks).spectra[rows]


def _measure_stretch(areas: Spectra, blocks: list[slice]) -> np.ndarray:
    return areas[blocks[0].start : blocks[-1].stop]


def _measured_elsewhere(
    dataset: Dataset, peaks: PeakList, progress: Progress
) -> Iterator[np.ndarray] | None:
    """With a cluster, its workers take a file each, or stretches of a store."""
    elsewhere, reading = ELSEWHERE.get(), dataset._reading
    if elsewhere and getattr(dataset.spectra, "store", None) and dataset._unbinned is None:
        measure = partial(
            _measure_stretch, _lazy_areas(replace(dataset, _reading=None), peaks).spectra
        )
        return iter_pass(measure, dataset.spectra, progress, _STAGE)
    if not (elsewhere and reading and reading.pixels and reading.spectra is dataset.spectra):
        return None
    starts = np.cumsum([0, *reading.pixels])
    rows = np.arange(starts[-1]) if reading.rows is None else reading.rows
    by_file = np.split(rows, np.searchsorted(rows, starts[1:-1]))
    parts = [
        (file, own - start)
        for file, own, start in zip(reading.files, by_file, starts, strict=False)
        if len(own)
    ]
    return elsewhere(partial(_measure_file, peaks), parts, reading.files, progress, _STAGE)


def measure_peaks(dataset: Dataset, peaks: PeakList, *, progress: Progress = silent) -> Dataset:
    """A new data set with a feature for each peak, measured in every pixel.

    From profile spectra that is the area in intensity × Da, also where the peak was too weak to
    be picked. From centroids it is their sum. The list may come from other data.
    """
    reading = dataset._reading and replace(dataset._reading, spectra=None)  # frees the memory
    areas = replace(_lazy_areas(dataset, peaks), warnings=(), _reading=reading)
    if (blocks := _measured_elsewhere(dataset, peaks, progress)) is not None:
        spool = io.Spool(len(peaks), io.memory_limit(), dataset.n_pixels)
        for block in blocks:
            spool.add(block)
        areas = replace(areas, spectra=spool.finish())
    areas = io.settle(areas, progress=lambda _, done: progress(_STAGE, done))
    return replace(areas, warnings=tuple(dict.fromkeys((*dataset.warnings, *areas.warnings))))


def what_is_measured(dataset: Dataset, peaks: PeakList, pixel: int) -> np.ndarray:
    """One pixel's cleaned spectrum within the peaks' windows, and zero elsewhere."""
    values = dataset.spectra[pixel : pixel + 1]
    cleaned = values if peaks._cleaner is None else peaks._cleaner.clean(values)[0]
    opened, closed = (
        np.searchsorted(edge, dataset.mz, "right") for edge in (peaks.low, peaks.high)
    )
    return np.maximum(cleaned[0], 0) * (opened > closed)
