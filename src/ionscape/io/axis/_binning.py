"""One m/z axis for spectra that each have their own. Every pixel keeps its total."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ionscape.core import InputError, LazySpectra, Progress, RaggedSpectra, iter_blocks

from ._mz_histogram import MzHistogram
from ._mz_survey import Spectrum, centroid_tolerance_ppm, infer_spectrum_type, survey

_MOST_POINTS = 1 << 17  # of a profile axis
_MOST_PEAKS = 8000
_REST_BINS = 1500
_STAGE = "Collecting m/z values"

#: From m/z to each one's column, and the share of it, if any, that goes to the next column.
_Place = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray | None]]


@dataclass(frozen=True, eq=False)
class Binned:
    """`note` says what was done, and is empty if every value was kept as it was."""

    mz: np.ndarray
    spectra: LazySpectra
    spectrum_type: str
    note: str


def _common_values(spectra: RaggedSpectra, progress: Progress) -> np.ndarray | None:
    """The m/z values, if all spectra draw theirs from one list; found out early if not."""
    rows = np.flatnonzero(spectra.lengths)
    longest = int(spectra.lengths.max())

    def values_of(run: slice) -> tuple[np.ndarray, float]:
        mz = spectra.read(rows[run])[0]
        steps = np.diff(mz)
        steps[np.cumsum(spectra.lengths[rows[run]])[:-1] - 1] = 0
        relative = steps[steps > 0] / np.maximum(np.abs(mz[1:][steps > 0]), 1e-9)
        first = mz[: spectra.lengths[rows[run][0]]]
        repeats = len(mz) % len(first) == 0 and (mz.reshape(-1, len(first)) == first).all()
        return np.unique(first if repeats else mz), relative.min(initial=1e-3)

    common, finest = np.empty(0), 1e-3
    for values, step in iter_blocks(values_of, spectra.runs(rows), progress, _STAGE):
        common, finest = np.union1d(common, values), min(finest, step)
        # A list that is finer than any one spectrum is of peaks that stray from pixel to pixel.
        strays = (np.diff(common) < 0.4 * finest * np.abs(common[1:])).any()
        if strays or len(common) > max(_MOST_POINTS, longest):
            return None
    return common


def _histogram(spectra: RaggedSpectra, tolerance_ppm: float, progress: Progress) -> MzHistogram:
    histogram, rows = MzHistogram(tolerance_ppm), np.flatnonzero(spectra.lengths)

    def detected(run: slice) -> tuple[np.ndarray, np.ndarray]:
        mz, values = spectra.read(rows[run])
        mz = mz[values != 0]
        return mz, histogram.bins_of(mz)

    for found in iter_blocks(detected, spectra.runs(rows), progress, _STAGE):
        histogram.add(*found)
    return histogram


def _frequent(histogram: MzHistogram, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Which windows hold clearly more peaks than the noise around them; the fullest if many do."""
    counts, width = histogram.between(low, high).count, int(np.max(high - low))
    probes = np.linspace(low[0], high[-1], 32 * 201).astype(np.intp).reshape(32, -1)
    found = histogram.between(probes.ravel(), probes.ravel() + width).count.reshape(probes.shape)
    noise = np.interp(low, probes.mean(axis=1), np.median(found, axis=1))
    clear = np.flatnonzero(counts > noise + 5 * np.sqrt(noise) + 2)
    return np.sort(clear[np.argsort(-counts[clear], kind="stable")[:_MOST_PEAKS]])


def _peak_axis(histogram: MzHistogram, tolerance_ppm: float) -> tuple[np.ndarray, _Place, str]:
    """A narrow bin for each peak, and wide ones around them for whatever is left."""
    low, high = histogram.peak_bins()
    note = f"Peaks within {tolerance_ppm:g} ppm of each other were put together."
    if len(low) > _MOST_PEAKS:
        kept = _frequent(histogram, low, high)
        note += (
            f" The {len(kept):,} most frequent have a bin of their own; the rest share wider ones."
        )
        low, high = low[kept], high[kept]
    first, last = histogram.bins_of(histogram.occupied().mz[[0, -1]]) + np.array([-1, 2])
    wide = np.unique(np.linspace(first, last, _REST_BINS).astype(np.intp))

    def in_peak(bins: np.ndarray) -> np.ndarray:
        return np.searchsorted(low, bins, "right") > np.searchsorted(high, bins, "right")

    # The peaks cut a wide bin into pieces, which stay one feature, named after the widest.
    edges = np.unique(np.concatenate([low, high, wide[~in_peak(wide)]]))
    pieces = histogram.between(edges[:-1], edges[1:])
    starts, widths = edges[:-1][pieces.count > 0], np.diff(edges)[pieces.count > 0]
    owner = np.where(
        in_peak(starts), np.arange(len(starts)), -np.searchsorted(wide, starts, "right") - 1
    )
    by_width = np.argsort(-widths, kind="stable")
    _, leaders, feature = np.unique(owner[by_width], return_index=True, return_inverse=True)
    leaders, column_of_piece = by_width[leaders], np.empty(len(starts), np.int32)
    column_of_piece[by_width] = np.argsort(np.argsort(leaders))[feature]
    column_of = column_of_piece[
        np.maximum(np.searchsorted(starts, np.arange(first, last), "right") - 1, 0)
    ]

    def place(mz: np.ndarray) -> tuple[np.ndarray, None]:
        return column_of.take(histogram.bins_of(mz) - first, mode="clip"), None

    return pieces.mz[pieces.count > 0][np.sort(leaders)], place, note


def _profile_axis(histogram: MzHistogram, sample: list[Spectrum]) -> tuple[np.ndarray, _Place, str]:
    """Points as close as the spectra's own, wherever there is signal."""
    logs = [np.log(mz[mz > 0]) for mz, _ in sample]
    places, steps = (
        np.concatenate([v[1:] for v in logs]),
        np.concatenate([np.diff(v) for v in logs]),
    )
    order = np.argsort(places[steps > 0])
    parts = [part for part in np.array_split(order, 32) if len(part)]
    places, steps = places[steps > 0], steps[steps > 0]
    knots = [np.median(places[part]) for part in parts] or [0.0]
    spacing = [max(np.quantile(steps[part], 0.4), 1e-6) for part in parts] or [1e-4]
    occupied = histogram.occupied()
    span = np.linspace(np.log(occupied.low[0]), np.log(occupied.high[-1]), 4096)
    counted = np.append(0, np.cumsum(np.diff(span) / np.interp(span[1:], knots, spacing)))
    ends = np.interp(np.log(np.concatenate([occupied.low, occupied.high])), span, counted)
    for widening in 1.25 ** np.arange(100):
        below = np.unique(np.floor(ends / widening))
        points = np.union1d(below, below + 1) * widening
        if len(points) <= _MOST_POINTS:
            break
    beyond = np.maximum(points - counted[-1], 0) * spacing[-1]
    axis = np.exp(np.interp(points, counted, span) + beyond)

    def place(mz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # Sharing between two points keeps a peak's centre, and makes no beat with the grid.
        exact = np.interp(mz, axis, np.arange(len(axis)))
        column = np.minimum(exact.astype(np.intp), len(axis) - 2)
        return column, exact - column

    coarser = f", {widening:.1f} times coarser than their own" if widening > 1 else ""
    return axis, place, f"They were resampled onto one axis{coarser}."


def _lazy(spectra: RaggedSpectra, width: int, place: _Place) -> LazySpectra:
    def read_rows(rows: np.ndarray) -> np.ndarray:
        out = np.zeros((len(rows), width), np.float32)
        for run in spectra.runs(rows):
            mz, values = spectra.read(rows[run])
            column, share = place(mz)
            cells = np.repeat(np.arange(0, out[run].size, width), spectra.lengths[rows[run]])
            cells += column
            with np.errstate(invalid="ignore", over="ignore"):
                if share is not None:
                    np.add.at(out[run].ravel(), cells + 1, values * share.astype(np.float32))
                    values = values * (1 - share).astype(np.float32)
                np.add.at(out[run].ravel(), cells, values)
        return out

    return LazySpectra((len(spectra.lengths), width), read_rows)


def bin_spectra(
    spectra: RaggedSpectra, spectrum_type: str | None, name: str, progress: Progress
) -> Binned:
    """Choose the axis. The matrix is worked out when it is read."""
    nothing = InputError(f"Every intensity in {name} is zero: there is nothing to analyse.")
    if not spectra.lengths.any():
        raise nothing
    sample = survey(spectra)
    spectrum_type = spectrum_type or infer_spectrum_type(sample)
    common = _common_values(spectra, progress)
    if common is not None:
        exact = _lazy(spectra, len(common), lambda mz: (np.searchsorted(common, mz), None))
        return Binned(common, exact, spectrum_type, "")
    is_profile = spectrum_type == "profile" and bool(sample)
    tolerance_ppm = 6.0 if is_profile else centroid_tolerance_ppm(sample)
    histogram = _histogram(spectra, tolerance_ppm, progress)
    if histogram.is_empty:
        raise nothing
    axis, place, how = (
        _profile_axis(histogram, sample) if is_profile else _peak_axis(histogram, tolerance_ppm)
    )
    note = f"The spectra have their own m/z values. {how} Every pixel keeps its total."
    return Binned(axis, _lazy(spectra, len(axis), place), spectrum_type, note)
