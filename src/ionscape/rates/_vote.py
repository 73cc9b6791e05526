"""The vote: by how much does the scale differ between two spectra?

Each ion that both have votes for its own log ratio. Ions that are truly unchanged all vote for
the same number, so the answer is the densest cluster of votes.
"""

from typing import NamedTuple

import numpy as np

from ionscape.core import Progress, map_blocks, silent, spans
from ionscape.core._jit import kernel

FEWEST_SHARED = 2
_CANDIDATES = 32
_BLOCK_VOTES = 1 << 20
_F = np.float32
Real = float | np.float32


class Votes(NamedTuple):
    """One value for each pair."""

    step: np.ndarray  # the log scale of the first less that of the second
    weight: np.ndarray  # 1 / its variance; 0 if too few ions are shared
    misfit: np.ndarray  # about 1 if nothing changes, and up to 16


@kernel
def _climb(ratio: np.ndarray, weight: np.ndarray, step: float, rounds: int) -> tuple[Real, Real]:
    """Move to the nearest cluster, by Tukey's biweight with a reach of four sd."""
    centre, total = _F(step), _F(0)
    for _ in range(rounds):
        total, pull = _F(0), _F(0)
        for ion in range(len(ratio)):
            off = ratio[ion] - centre
            nearness = max(_F(1) - weight[ion] * off * off * _F(1 / 16), _F(0))
            total += weight[ion] * nearness * nearness
            pull += weight[ion] * nearness * nearness * off
        if total > 0:
            centre += pull / total
        if pull * pull <= _F(1e-3) * total:
            break
    return centre, total


@kernel
def _tally(ratio: np.ndarray, weight: np.ndarray, step: float) -> tuple[Real, Real, Real]:
    """The votes within 2 sd, those from 2 to 8 sd on the fuller side, and their capped squares."""
    centre, near, above, below, squares = _F(step), _F(0), _F(0), _F(0), _F(0)
    for ion in range(len(ratio)):
        off = ratio[ion] - centre
        square = weight[ion] * off * off
        is_flank = (square >= _F(4)) & (square < _F(64))
        near += _F((square < _F(4)) & (weight[ion] > _F(0)))
        above += _F(is_flank & (off > 0))
        below += _F(is_flank & (off < 0))
        squares += min(square, _F(16))
    return near, np.maximum(above, below), squares


@kernel
def _stands_out(near: float, flank: float, shared: int) -> bool:
    """Whether a cluster is a majority, or more than chance would gather from its flank."""
    by_chance = flank * 2 / 3
    return 2 * near > shared or (near > 1 + shared / 10 and near > by_chance + 4 * by_chance**0.5)


@kernel
def _rivals(ratio: np.ndarray, weight: np.ndarray, step: float, median: float) -> int:
    """The votes for the opposite side of the median, and not for `step`."""
    count, opposite = 0, 2 * median - step
    for ion in range(len(ratio)):
        is_for_step = weight[ion] * (ratio[ion] - step) ** 2 < 4
        count += weight[ion] * (ratio[ion] - opposite) ** 2 < 4 and not is_for_step
    return count


@kernel
def _densest(ratio: np.ndarray, weight: np.ndarray, cast: np.ndarray, median: float) -> Real:
    best, best_score = _F(median), _F(-1)
    tried = min(len(cast), _CANDIDATES)
    for candidate in range(-1, tried):
        centre = _F(median) if candidate < 0 else cast[candidate * len(cast) // tried]
        score = _F(0)
        for ion in range(len(ratio)):
            off = ratio[ion] - centre
            score += _F(weight[ion] > _F(0)) / (_F(1) + weight[ion] * off * off * _F(0.25))
        if score > best_score:
            best, best_score = centre, score
    return best


@kernel
def _middle(values: np.ndarray) -> float:
    """The median, by Hoare's selection, which reorders the values."""
    half, low, high = len(values) // 2, 0, len(values) - 1
    while low < high:
        pivot, left, right = values[half], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = (left if right < half else low), (right if half < left else high)
    below = values[half]
    if len(values) % 2 == 0:
        below = values[0]
        for index in range(half):
            below = max(below, values[index])
    return (below + values[half]) / 2


@kernel
def _vote(
    logs: np.ndarray,
    variances: np.ndarray,
    pairs: np.ndarray,
    extra: np.ndarray,
    is_aligned: bool,
    out: np.ndarray,
) -> None:
    ions = logs.shape[1]
    ratio, weight, spare = np.empty(ions, _F), np.empty(ions, _F), np.empty(ions, _F)
    for pair in range(len(pairs)):
        first, second = pairs[pair, 0], pairs[pair, 1]
        shared, total, pull = 0, _F(0), _F(0)
        for ion in range(ions):
            ratio[ion] = logs[first, ion] - logs[second, ion]
            weight[ion] = _F(1) / (variances[first, ion] + variances[second, ion] + extra[ion])
        for ion in range(ions):
            shared += weight[ion] > 0
            total += weight[ion]
            pull += weight[ion] * ratio[ion]
        if shared < FEWEST_SHARED:
            continue
        step, total = _climb(ratio, weight, _F(0) if is_aligned else pull / total, 8)
        near, flank, squares = _tally(ratio, weight, step)
        # A cluster at the level that nearer pairs agreed on need not be the largest.
        if not (_stands_out(near, flank, shared) if is_aligned else near > 0.8 * shared):
            cast, count = spare[:shared], 0
            for ion in range(ions):
                if weight[ion] > 0:
                    cast[count] = ratio[ion]
                    count += 1
            median = _F(_middle(cast))
            step, total = _climb(ratio, weight, _densest(ratio, weight, cast, median), 8)
            near, flank, squares = _tally(ratio, weight, step)
            if not _stands_out(near, flank, shared) or _rivals(ratio, weight, step, median) > (
                0.5 * near
            ):
                for index in range(shared):
                    cast[index] = abs(cast[index] - median)
                of_median = _F(shared / (3.45 * _middle(cast) ** 2 + 1e-12))
                step, total, near = median, min(of_median, weight.sum()), _F(shared)
        out[pair, 0] = step
        out[pair, 1] = max(total * (near / shared) ** 2, 1e-6)
        out[pair, 2] = squares / (shared - 1)


def _blocks(pairs: np.ndarray, ions: int) -> list[slice]:
    return spans(pairs.shape[1], max(_BLOCK_VOTES // max(ions, 32), 1))


def vote(
    logs: np.ndarray,
    variances: np.ndarray,
    pairs: np.ndarray,
    *,
    extra: np.ndarray | None = None,
    is_aligned: bool = False,
    progress: Progress = silent,
) -> Votes:
    """Vote on (2, pairs) rows of `logs`, in which an undetected ion has infinite variance.

    `extra` is each ion's further variance between the two. Where no cluster stands out, the
    median is taken, with little weight.
    """
    added = np.zeros(logs.shape[1], _F) if extra is None else extra.astype(_F)
    listed, out = np.ascontiguousarray(pairs.T, np.int32), np.zeros((pairs.shape[1], 3))
    map_blocks(
        lambda part: _vote(logs, variances, listed[part], added, is_aligned, out[part]),
        _blocks(pairs, logs.shape[1]),
        progress,
        "Comparing neighbours",
    )
    return Votes(*out.T)


@kernel
def _agree(
    logs: np.ndarray, variances: np.ndarray, field: np.ndarray, pairs: np.ndarray, out: np.ndarray
) -> None:
    for pair in range(len(pairs)):
        first, second = pairs[pair, 0], pairs[pair, 1]
        step, near, shared = _F(field[first] - field[second]), _F(0), _F(0)
        for ion in range(logs.shape[1]):
            off = logs[first, ion] - logs[second, ion] - step
            variance = variances[first, ion] + variances[second, ion]
            shared += _F(variance < _F(np.inf))
            near += _F((off * off < _F(4) * variance) & (variance < _F(np.inf)))
        # One ion can always be made to agree, and a handful prove little.
        out[pair] = np.maximum(near - 1, 0) / np.maximum(shared - 1, 3)


def agreement(
    logs: np.ndarray, variances: np.ndarray, field: np.ndarray, pairs: np.ndarray
) -> np.ndarray:
    """For each pair, the share of ions that are the same within 2 sd once `field` is taken off."""
    listed, out = np.ascontiguousarray(pairs.T, np.int32), np.zeros(pairs.shape[1], _F)
    map_blocks(
        lambda part: _agree(logs, variances, field, listed[part], out[part]),
        _blocks(pairs, logs.shape[1]),
    )
    return out
