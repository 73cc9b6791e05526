"""Small groups of pixels that a single ion sets apart.

Among thousands of noisy ions, one ion hardly changes a distance, however clear its image. So
each ion is also judged alone: against all pixels, and against the pixels of the same kind.
"""

from collections.abc import Iterator

import numpy as np

from ionscape.core import Dataset, Progress, map_blocks, spans, split_gain, touching_pairs
from ionscape.core._jit import kernel

from ._cells import move_centres

SMALLEST_GROUP = 8
_MOST_GROUPS = 16
_KINDS, _KIND_ROWS, _FEWEST_OF_A_KIND = 16, 1024, 20
_UNUSUAL_SD = 5
_FEWEST_EXAMINED, _EXAMINED_VALUES = 48, 1 << 21
_TAIL_RANKS = 40
_DECISIVE_GAP = 25  # a smooth tail gives such a gap at one rank in 10^8
_LEAST_GAP = 0.25  # of the height of the tail below it
_STRONG_SIGNAL = 0.15  # of the root-mean-square radius of the data
_COUNT, _SD_SQUARES, _SQUARES, _RUNS = range(4)


@kernel
def _tally(
    centred: np.ndarray,
    kind: np.ndarray,
    means: np.ndarray,
    per_sd: np.ndarray,
    tallies: np.ndarray,
) -> None:
    """Per ion, sum up the unusual values: how many, how large, and how many follow another."""
    last_row = np.full(centred.shape[1], -2, np.int64)
    words = np.zeros(centred.shape[1] // 8 + 1, np.uint64)  # eight flags are skipped at once
    flags = words.view(np.uint8)
    for i in range(len(centred)):
        row, mean, factor, unusual = centred[i], means[kind[i]], per_sd[kind[i]], np.int32(0)
        for j in range(len(row)):
            flag = np.int32(abs(row[j] - mean[j]) * factor[j] > np.float32(_UNUSUAL_SD))
            flags[j], unusual = flag, np.int32(unusual + flag)
        for word in range(len(words) if unusual else 0):
            if words[word] == 0:
                continue
            for j in range(8 * word, 8 * word + 8):
                if flags[j]:
                    excess = abs(row[j] - mean[j])
                    in_sd = min(excess * factor[j], np.float32(100))
                    tallies[_COUNT, j] += 1
                    # Shared among the pixel's unusual ions: with many, it stands apart anyway.
                    tallies[_SD_SQUARES, j] += in_sd**2 / unusual
                    tallies[_SQUARES, j] += excess * excess
                    tallies[_RUNS, j] += last_row[j] == i - 1
                    last_row[j] = i


def nearest_centre(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    distances = np.einsum("ij,ij->i", centres, centres) - 2 * points @ centres.T
    return np.argmin(distances, axis=1).astype(np.int32)


def _gap_ranks(top: np.ndarray, quantum: float) -> np.ndarray:
    """After how many of these descending positive values a decisive gap comes."""
    decisive = np.zeros(len(top) - 1 - _TAIL_RANKS, bool)
    ranks = np.arange(1, len(top))
    # In a smooth tail, gap times rank is about equal for all ranks (Rényi's representation).
    # That holds for the values if the tail is light, and for their logarithms if it is heavy.
    for values in (top, np.log(top)):
        scaled = -np.diff(values) * ranks
        below = np.cumsum(scaled[::-1])[::-1]
        near = (below[1 : len(decisive) + 1] - np.append(below, 0)[1 + _TAIL_RANKS :]) / _TAIL_RANKS
        # Quantised values come in dense clumps, so the whole rest of the tail counts too.
        far = below[1 : len(decisive) + 1] / (len(scaled) - ranks[: len(decisive)])
        decisive |= scaled[: len(decisive)] > _DECISIVE_GAP * np.maximum(near, far / 2)
    above_zeros = top[1:] > 2e-6 * top[0]
    wide = -np.diff(top) > np.maximum(_LEAST_GAP * top[1:], 2.5 * quantum * above_zeros)
    return np.flatnonzero(decisive & wide[: len(decisive)]) + 1


def _highest(values: np.ndarray, count: int) -> np.ndarray:
    """Partitioning crawls among the many ties of a sparse ion, so a sample sets a floor first."""
    sample = np.sort(values[:: 1 + len(values) // 2000])
    floor = sample[int(0.93 * len(sample))]
    rows = np.flatnonzero(values > floor)
    if len(rows) < count:
        rows = np.append(rows, np.flatnonzero(values == floor)[: count - len(rows)])
    rows = rows if len(rows) >= count else np.arange(len(values))
    return rows[np.argsort(-values[rows], kind="stable")[:count]]


def _above_gaps(values: np.ndarray, quantum: float, may_tie: bool) -> Iterator[np.ndarray]:
    """The few pixels above each decisive gap in the upper tail, the highest first."""
    most = max(len(values) // 50, min(2 * SMALLEST_GROUP, len(values) // 4))
    if most < SMALLEST_GROUP or len(values) <= 2 * (most + _TAIL_RANKS):
        return
    rows = _highest(values, most + _TAIL_RANKS + 1)
    top = values[rows].astype(np.float64) - np.median(values[:: 1 + len(values) // 2000])
    if top[0] <= 0:
        return
    start = 0
    for stop in _gap_ranks(np.maximum(top, 1e-6 * top[0]), quantum):
        # The zeros of one kind are all equally far from its mean, and are no tail.
        tied = top[stop] == top[stop + _TAIL_RANKS // 4]
        if stop - start >= SMALLEST_GROUP and (may_tie or not tied):
            yield rows[start:stop]
            start = stop


def _quantum(values: np.ndarray) -> float:
    """The size of one count, where it shows. Counts have gaps everywhere, which mean nothing."""
    levels = np.unique(values[:: 1 + len(values) // 4000])
    if len(levels) < 2:
        return 0.0
    # Normalising blurs the levels, but the first above zero still stands for one count.
    return float(max(np.diff(levels).min(), levels[1] if np.mean(values == 0) > 0.025 else 0))


def _has_outliers(in_sd: np.ndarray) -> bool:
    return bool(np.count_nonzero(in_sd > _UNUSUAL_SD) >= SMALLEST_GROUP)


def _lie_together(positions: np.ndarray) -> bool:
    return len(np.unique(touching_pairs(positions))) >= 0.6 * len(positions)


def _separate_part(group: np.ndarray, taken: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """The rest of a group, if that is a patch of its own and no fringe of what is taken."""
    first, second = taken[touching_pairs(positions)]
    is_patch = (~taken).sum() >= SMALLEST_GROUP and _lie_together(positions[~taken])
    return group[~taken] if is_patch and (first == second).all() else group[:0]


def _suspicious(tallies: np.ndarray, n_pixels: int) -> np.ndarray:
    """The ions whose unusual values are most unusual, largest, or most often neighbours."""
    ions = np.flatnonzero(tallies[_COUNT] >= SMALLEST_GROUP)
    scores = tallies[1:, ions] / tallies[_COUNT, ions]
    places = np.argsort(np.argsort(-scores, axis=1, kind="stable"), axis=1).min(
        axis=0, initial=len(ions)
    )
    most = max(_FEWEST_EXAMINED, _EXAMINED_VALUES // n_pixels)
    return np.sort(ions[np.argsort(places, kind="stable")[:most]])


class RareIons:
    """Learns rough kinds of tissue from a sample, watches all spectra go by, then finds groups.

    It is given spectra that are centred and scaled alike, with their points.
    """

    def __init__(self, sample: np.ndarray, axes: np.ndarray | None) -> None:
        sample = sample[:_KIND_ROWS]
        points = sample if axes is None else sample @ axes
        centres = points[: max(min(_KINDS, len(points) // (2 * _FEWEST_OF_A_KIND)), 1)].copy()
        for _ in range(5):
            move_centres(points, nearest_centre(points, centres), centres)
        sizes = np.bincount(nearest_centre(points, centres), minlength=len(centres))
        self._centres = centres[sizes >= min(_FEWEST_OF_A_KIND, sizes.max())]
        kind = nearest_centre(points, self._centres)

        def describe(number: int) -> tuple[np.ndarray, np.ndarray]:
            # From the middle of the sorted values, which a rare group in the sample cannot move.
            ordered = np.sort(sample[kind == number], axis=0)
            low, middle, high = ordered[(np.array([0.16, 0.5, 0.84]) * len(ordered)).astype(int)]
            return middle, (high - low) / 2

        means, spreads = zip(*map_blocks(describe, range(len(self._centres))), strict=True)
        spread = np.maximum(spreads, np.mean(spreads, axis=0))
        floor = np.median(spread[spread > 0]) / 10 if spread.any() else 1e-6  # for sparse ions
        self._means, self._per_sd = np.array(means), np.float32(1) / np.maximum(spread, floor)

    def look_at(self, centred: np.ndarray, points: np.ndarray, tallies: np.ndarray) -> np.ndarray:
        """Add to the (4, ions) tallies, and return each spectrum's kind."""
        kind = nearest_centre(points, self._centres)
        _tally(centred, kind, self._means, self._per_sd, tallies)
        return kind

    def groups(
        self,
        dataset: Dataset,
        kind: np.ndarray,
        tallies: np.ndarray,
        shown_as: tuple[float, np.ndarray],
        radius: float,
        progress: Progress,
    ) -> list[np.ndarray]:
        """The rows of each group. Empty pixels are of kind -1.

        `shown_as` is the unit that the spectra were multiplied by, and the mean then taken off.
        """
        (unit, mean), rows = shown_as, np.flatnonzero(kind >= 0)
        kind, ions = kind[rows], _suspicious(tallies, dataset.n_pixels)

        def examine(ion: int, column: np.ndarray) -> Iterator[np.ndarray]:
            values = column[rows] * np.float32(unit)
            in_sd = (values - mean[ion] - self._means[:, ion][kind]) * self._per_sd[:, ion][kind]
            is_sparse, quantum = np.mean(values == 0) > 0.5, _quantum(values)
            tails = [(values, False), (in_sd, False)] * _has_outliers(in_sd)
            tails += [(-in_sd, True)] * _has_outliers(-in_sd)
            for tail, is_low in tails:
                step = quantum if tail is values else quantum * float(self._per_sd[:, ion].max())
                for group in _above_gaps(tail, step, may_tie=tail is values):
                    # Weak ions come and go at random near the detection limit, pixel by pixel.
                    weak = is_low or (is_sparse and values[group].min() < _STRONG_SIGNAL * radius)
                    real = not weak or _lie_together(dataset.positions[rows[group]])
                    # A large part of a kind is merely a tissue that the sample did not learn.
                    if real and (tail is values or len(group) <= max(100, len(rows) // 300)):
                        yield rows[group]

        def examine_some(own: np.ndarray) -> list[np.ndarray]:
            columns = dataset.spectra[:, own].T
            return [group for pair in zip(own, columns, strict=True) for group in examine(*pair)]

        # Without a quick way to read a few ions, each part would cost a pass.
        is_quick = getattr(split_gain(dataset.spectra)[0], "read_columns", True) is not None
        size = int(np.clip(_EXAMINED_VALUES // dataset.n_pixels, 1, 16)) if is_quick else len(ions)
        parts = [ions[part] for part in spans(len(ions), size)]
        found, taken = [], np.zeros(dataset.n_pixels, bool)
        for groups in map_blocks(examine_some, parts, progress, "Looking for rare ions"):
            for group in groups:
                # Several ions of one group must not cut it up by their different outlines.
                if taken[group].mean() >= 0.5:
                    group = _separate_part(group, taken[group], dataset.positions[group])
                if len(group) >= SMALLEST_GROUP:
                    found.append(group)
                    taken[group] = True
        return sorted(found, key=len, reverse=True)[:_MOST_GROUPS]
