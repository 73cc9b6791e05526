"""Let undetected values take part in the vote.

In a dim pixel only the values that noise has pushed upwards pass their limits, so the pixel
seems brighter than it is. Here each undetected value becomes the one that Newton's method would
use for it in a censored-normal (Tobit) fit of the pool's spectrum and the pixel's scale.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ionscape.core import Progress, map_blocks, row_blocks
from ionscape.core._jit import kernel

from ._noise import counting_variance
from ._pools import pool_means

_ROUNDS = 4
_PLAUSIBLE_SD = 2.5  # a value expected further above its limit was lost for another reason
_EXPLAINED = 1 / 3  # sharp limits score a half or more, since the first means are too high
_FEW_GAPS = 20
_SAMPLED_PIXELS = 1000
_LIMIT_ROUNDS = 8
_IONS_TO_RESCALE = 16  # with fewer, a pixel's lowest value says little of its limits
_F = np.float32


class Censoring(NamedTuple):
    """A value's limit, as a log share, is ``log_limits[ion] + shifts[pixel]``."""

    missing: np.ndarray  # (pixels, ions)
    log_limits: np.ndarray
    shifts: np.ndarray
    steady: np.ndarray  # see `_noise`
    counting: np.ndarray


@kernel
def _stand_in(
    logs: np.ndarray,
    variances: np.ndarray,
    censoring: Censoring,
    means: np.ndarray,
    doubts: np.ndarray,
    pool: np.ndarray,
    field: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """Renew the stand-ins of these pixels, and move their scale to suit."""
    for pixel in range(start, stop):
        mean, doubt, stand_ins = means[pool[pixel]], doubts[pool[pixel]], 0
        for ion in range(logs.shape[1]):
            if censoring.missing[pixel, ion]:
                variances[pixel, ion] = np.inf
                if doubt[ion] == np.inf or censoring.log_limits[ion] == -np.inf:
                    continue
                limit = censoring.log_limits[ion] + censoring.shifts[pixel]
                sd = math.sqrt(censoring.steady[ion] + censoring.counting[pixel] * math.exp(-limit))
                expected = mean[ion] + field[pixel]
                room = min((limit - expected) / sd, 4.0)
                if room > -_PLAUSIBLE_SD and sd < 2:
                    hazard = 0.7978846 * math.exp(-room * room / 2) / math.erfc(-room / 2**0.5)
                    logs[pixel, ion] = expected - sd / (hazard + room)
                    variances[pixel, ion] = sd * sd / (hazard * (hazard + room))
                    stand_ins += 1
        if stand_ins:
            scale, total, pull = _F(field[pixel]), _F(0), _F(0)
            for ion in range(logs.shape[1]):
                weight = _F(1) / (variances[pixel, ion] + doubt[ion])
                off = logs[pixel, ion] - mean[ion] - scale
                weight *= max(_F(1) - weight * off * off * _F(1 / 36), _F(0)) ** 2
                total += weight
                pull += weight * off
            if total > 0:
                field[pixel] += pull / total


def _lowest(values: np.ndarray, missing: np.ndarray, axis: int) -> np.ndarray:
    return values.min(axis=axis, where=~missing, initial=np.inf)


def _limits_by_ion(logs: np.ndarray, missing: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    def lowest(rows: slice) -> np.ndarray:
        return _lowest(logs[rows] - shifts[rows, np.newaxis].astype(_F), missing[rows], 0)

    return np.min(map_blocks(lowest, row_blocks(*logs.shape)), axis=0)


def _rescaled(
    logs: np.ndarray, censoring: Censoring, field: np.ndarray, some: np.ndarray
) -> Censoring:
    """Give each pixel the highest limits that its values allow. `some` pixels set their shape."""
    missing, own = censoring.missing, field[some]
    log_limits = _limits_by_ion(logs, missing, field)
    counts, ions = np.count_nonzero(~missing[some], axis=0), np.arange(logs.shape[1])
    for _ in range(_LIMIT_ROUNDS):
        above = np.sort(np.where(missing[some], np.inf, logs[some] - own[:, np.newaxis]), axis=0)
        log_limits = np.where(counts > 0, above[counts // 50, ions], log_limits).astype(_F)
        own = _lowest(logs[some] - log_limits, missing[some], 1)
        own = np.where(np.isfinite(own), own, field[some])

    def shift(rows: slice) -> np.ndarray:
        return _lowest(logs[rows] - log_limits, missing[rows], 1)

    shifts = np.concatenate(map_blocks(shift, row_blocks(*logs.shape)))
    shifts = np.where(np.isfinite(shifts), shifts, field)
    return censoring._replace(log_limits=log_limits, shifts=shifts)


def find_limits(
    logs: np.ndarray,
    censoring: Censoring,
    pooled: tuple[np.ndarray, np.ndarray],
    pool: np.ndarray,
    field: np.ndarray,
) -> Censoring:
    """Fill in the limits of the ions whose gaps a limit explains; the others get -inf.

    The given `shifts` make a limit the same everywhere in the input's units. They stay unless
    the gaps are explained only by pixels having been rescaled.
    """
    sampled = np.s_[:: 1 + len(logs) // (3 * _SAMPLED_PIXELS)]
    means, doubts = (values[pool[sampled]] for values in pooled)

    def explained(guess: Censoring) -> np.ndarray:
        """By ion, the gaps that these limits predict over those that there are."""
        limits = guess.log_limits + guess.shifts[sampled, np.newaxis]
        variances = counting_variance(limits, guess.counting[sampled]) + guess.steady
        room = (limits - means - field[sampled, np.newaxis]) / np.sqrt(variances)
        judged = doubts < variances
        predicted = ndtr(room).sum(axis=0, where=judged)
        gaps = np.count_nonzero(guess.missing[sampled] & judged, axis=0)
        overall = predicted.sum() / max(gaps.sum(), 1)
        return (predicted + _FEW_GAPS * overall) / (gaps + _FEW_GAPS)

    best = censoring._replace(log_limits=_limits_by_ion(logs, censoring.missing, censoring.shifts))
    shares = explained(best)
    if logs.shape[1] >= _IONS_TO_RESCALE and np.median(shares) < _EXPLAINED:
        gappy = np.flatnonzero(censoring.missing.any(axis=1))
        rescaled = _rescaled(logs, censoring, field, gappy[:: 1 + len(gappy) // _SAMPLED_PIXELS])
        if np.median(better := explained(rescaled)) >= _EXPLAINED:
            best, shares = rescaled, better
    return best._replace(log_limits=np.where(shares >= _EXPLAINED, best.log_limits, _F(-np.inf)))


def pool_with_undetected(
    logs: np.ndarray,
    variances: np.ndarray,
    censoring: Censoring,
    pooled: tuple[np.ndarray, np.ndarray],
    pool: np.ndarray,
    field: np.ndarray,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray]:
    """Better `pooled` means. Writes stand-ins into `logs` and `variances`, and mends `field`."""

    def renew(rows: slice) -> None:
        _stand_in(logs, variances, censoring, *pooled, pool, field, rows.start, rows.stop)

    for done in range(_ROUNDS):
        progress("Allowing for detection limits", done / _ROUNDS)
        map_blocks(renew, row_blocks(*logs.shape))
        pooled = pool_means(logs, variances, field, pool)
    return pooled
