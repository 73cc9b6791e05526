"""The scale field: what each pixel's shares must be divided by to leave the fewest changes."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ionscape.core import Progress, map_blocks, random_stream, row_blocks, share_of

from ._censoring import Censoring, find_limits, pool_with_undetected
from ._grid import SIDES, Grid, some_of
from ._integrate import integrate
from ._noise import ballots, fit_noise
from ._pools import form_pools, level_pieces, level_pools, pool_means
from ._vote import agreement, vote

_NOISE_PAIRS = 3000
_ANCHOR = 0.3  # pools settle what is wider than about three pixels
_ACROSS_PX = 4  # to either side, so that slopes lower the support too
_STREAM = 200


class Field(NamedTuple):
    """One value for each pixel."""

    log_scale: np.ndarray  # of the shares
    support: np.ndarray
    piece: np.ndarray  # from 0
    counting: np.ndarray  # see `_noise`
    limit_shift: np.ndarray  # of the log detection limits; 0 unless pixels were rescaled


def _barriers(misfit: np.ndarray) -> np.ndarray:
    """By how many sd a pair differs more than usual pairs do: high across a boundary."""
    if len(misfit) == 0:
        return misfit
    low, usual = np.quantile(misfit, [0.16, 0.5])
    return np.clip((misfit - usual) / max(usual - low, 0.05) - 2, 0, 50)


def _pieces(pairs: np.ndarray, count: int) -> np.ndarray:
    graph = sparse.csr_array((np.ones(pairs.shape[1], bool), tuple(pairs)), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def _touching(pool: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    low, high = np.sort(pool[pairs], axis=0).astype(np.int64)
    keys = np.unique((low * len(pool) + high)[low != high])
    return np.stack(np.divmod(keys, len(pool))).astype(np.int32)


def _support(
    logs: np.ndarray, variances: np.ndarray, log_scale: np.ndarray, pixels: Grid
) -> np.ndarray:
    """The least agreement with a neighbour, or across the pixel; 0 for one that is alone."""
    support = np.full(len(pixels), np.inf, np.float32)
    pairs = pixels.pairs(1, SIDES)
    shares = agreement(logs, variances, log_scale, pairs)
    for ends in pairs:
        np.minimum.at(support, ends, shares)
    for down, right in SIDES:
        reaches = (_ACROSS_PX, -_ACROSS_PX)
        ends = np.stack([pixels.neighbour(reach * down, reach * right) for reach in reaches])
        whole = (ends >= 0).all(axis=0)
        across = agreement(logs, variances, log_scale, ends[:, whole])
        support[whole] = np.minimum(support[whole], across)
    return np.where(np.isfinite(support), support, np.float32(0))


def find_field(
    logs: np.ndarray, totals: np.ndarray, pixels: Grid, seed: int, progress: Progress
) -> Field:
    """`logs` are (pixels, ions) float32 log shares, NaN where undetected. They are overwritten."""
    rng, pairs = random_stream(seed, _STREAM), pixels.pairs()
    progress("Measuring the noise", 0.0)
    counting, steady = fit_noise(logs, totals, some_of(pairs, _NOISE_PAIRS, rng))
    variances, missing = np.empty_like(logs), np.isnan(logs)

    def weigh(rows: slice) -> None:
        logs[rows], variances[rows] = ballots(logs[rows], counting[rows], steady)

    map_blocks(weigh, row_blocks(*logs.shape))
    votes = vote(logs, variances, pairs, progress=share_of(progress, 0.1, 0.35))
    held = votes.weight > 0
    pairs, barriers = pairs[:, held], _barriers(votes.misfit[held])
    steps, weights = votes.step[held], votes.weight[held] / (1 + barriers / 2) ** 2
    piece = _pieces(pairs, len(pixels))
    pixels = Grid(piece, pixels.rows, pixels.columns)

    pool, squares = form_pools(pixels, pairs, barriers)
    inner = pool[pairs[0]] == pool[pairs[1]]
    log_scale = integrate(
        pairs[:, inner],
        steps[inner],
        weights[inner],
        np.zeros(len(pixels)),
        rounds=2,
        progress=share_of(progress, 0.35, 0.45),
    )
    pooled = pool_means(logs, variances, log_scale, pool)
    censoring = Censoring(missing, np.empty(0), -np.log(totals), steady, counting)
    if missing.any():
        censoring = find_limits(logs, censoring, pooled, pool, log_scale)
        pooled = pool_with_undetected(
            logs, variances, censoring, pooled, pool, log_scale, share_of(progress, 0.45, 0.55)
        )
        steps = vote(logs, variances, pairs, progress=share_of(progress, 0.55, 0.7)).step
        variances[missing] = np.inf
    (means, doubts), touching = pooled, _touching(pool, pairs)
    levels = level_pools(means, doubts, touching, squares, rng, share_of(progress, 0.7, 0.85))
    levels += level_pieces(means - levels[:, np.newaxis], doubts, squares.groups)[squares.groups]
    # Once more between pixels, so that the pools leave no seams.
    log_scale = integrate(
        pairs,
        steps,
        weights,
        log_scale + levels[pool],
        anchor=_ANCHOR,
        rounds=3,
        progress=share_of(progress, 0.85, 0.95),
    )
    support = _support(logs, variances, log_scale, pixels)
    return Field(log_scale, support, piece, counting, censoring.shifts + np.log(totals))
