"""Pools: a few dozen like pixels, whose mean spectra are compared near and far.

Between two pixels, a change that is smaller than the noise passes for a change of scale, and
such errors add up along a slope or a boundary. Between pools the noise is a fifth as large.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ionscape.core import Progress
from ionscape.core._jit import kernel

from ._grid import Grid, some_of
from ._integrate import integrate
from ._noise import column_medians, filled_in, unexplained
from ._vote import Votes, vote

_SIDE_PX = 5
_REACHES = (2, 4, 8, 16)  # in pools
_SAMPLED_PAIRS = 1000


def form_pools(pixels: Grid, pairs: np.ndarray, barriers: np.ndarray) -> tuple[np.ndarray, Grid]:
    """Grow a pool from the middle of each square, slowly across barriers.

    Returns each pixel's pool, and the pools' squares. A pool stays within its group.
    """
    squares = np.stack([pixels.groups, pixels.rows // _SIDE_PX, pixels.columns // _SIDE_PX])
    off_centre = np.hypot(
        pixels.rows % _SIDE_PX - _SIDE_PX // 2, pixels.columns % _SIDE_PX - _SIDE_PX // 2
    )
    order = np.lexsort([off_centre, *squares[::-1]])
    seeds = order[np.diff(squares[:, order], prepend=-1).any(axis=0)]
    first, second = pairs
    lengths = np.hypot(
        pixels.rows[first] - pixels.rows[second], pixels.columns[first] - pixels.columns[second]
    )
    graph = sparse.csr_array((lengths + barriers, (first, second)), shape=(len(pixels),) * 2)
    *_, source = dijkstra(graph, False, seeds, return_predecessors=True, min_only=True)
    number = np.empty(len(pixels), np.int32)
    number[seeds] = np.arange(len(seeds))
    return number[source], Grid(*squares[:, seeds])


@kernel
def _sums(
    logs: np.ndarray, variances: np.ndarray, field: np.ndarray, pool: np.ndarray, out: np.ndarray
) -> None:
    """Add up count, weight, mean and squares about the mean, by West's running update."""
    for pixel in range(len(logs)):
        own = out[pool[pixel]]
        for ion in range(logs.shape[1]):
            weight = np.float32(1) / variances[pixel, ion]
            if weight > 0:
                off = logs[pixel, ion] - field[pixel] - own[2, ion]
                before = own[1, ion]
                own[0, ion] += 1
                own[1, ion] += weight
                own[2, ion] += off * weight / own[1, ion]
                own[3, ion] += off * off * weight * before / own[1, ion]


def pool_means(
    logs: np.ndarray, variances: np.ndarray, field: np.ndarray, pool: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each pool's mean of `logs` less `field`, and how far it can be trusted, as a variance."""
    sizes = np.bincount(pool).astype(np.float32)[:, np.newaxis]
    sums = np.zeros((len(sizes), 4, logs.shape[1]), np.float32)
    _sums(logs, variances, field, pool, sums)
    count, weight, means, squares = sums.transpose(1, 0, 2)
    freedom = np.maximum(count - 1, 1)
    # An ion that varies within the pool, or is often missed, has a mean that says little.
    varying = np.maximum(squares / freedom - 1 - 2 * np.sqrt(2 / freedom), 0)
    missed = (1.6 * (1 - count / sizes)) ** 2
    with np.errstate(divide="ignore"):
        return np.ascontiguousarray(means), (1 + count * (varying + missed)) / weight


def _spread(
    means: np.ndarray, variances: np.ndarray, pairs: np.ndarray, steps: np.ndarray | float
) -> np.ndarray:
    """How much each ion differs between such pools, beyond its noise and their `steps`."""
    first, second = pairs
    known = variances[first] + variances[second]
    squares = np.where(np.isfinite(known), (means[first] - means[second] - steps) ** 2, np.nan)
    spread = filled_in(unexplained(squares, known))
    # Or a few ions that move together, such as isotopes, would take over the vote.
    return np.maximum(spread, np.quantile(spread, 0.25))


def _vote_at(
    reach: int, means: np.ndarray, variances: np.ndarray, pairs: np.ndarray, sample: np.ndarray
) -> Votes:
    """Vote on pools that lie `reach` apart, whose `means` are already roughly level."""
    extra = _spread(means, variances, sample, 0.0)
    votes = vote(means, variances, pairs, extra=extra, is_aligned=reach > 1)
    if reach == 1:
        return votes
    # If even the steadiest ions differ at this distance, far pairs know no more than near ones.
    trial = vote(means, variances, sample, extra=extra, is_aligned=True)
    drift = _spread(means, variances, sample, trial.step.astype(np.float32)[:, np.newaxis]).min()
    noise = np.quantile(np.minimum(variances[sample[0, ::10]], 1e4), 0.25)
    return votes._replace(weight=votes.weight / (1 + reach**2 * drift / noise))


def level_pools(
    means: np.ndarray,
    variances: np.ndarray,
    touching: np.ndarray,
    squares: Grid,
    rng: np.random.Generator,
    progress: Progress,
) -> np.ndarray:
    """Each pool's log scale: from touching pools first, then mended by ever more distant ones."""
    first_votes = vote(means, variances, touching)
    levels = integrate(touching, first_votes.step, first_votes.weight, np.zeros(len(means)))
    apart = {1: touching} | {reach: squares.pairs(reach) for reach in _REACHES}
    reaches = [reach for reach, pairs in apart.items() if pairs.size]
    samples = {reach: some_of(apart[reach], _SAMPLED_PAIRS, rng) for reach in reaches}
    cast: dict[int, Votes] = {}
    turns = [[reach] for reach in reaches] + 2 * [reaches] if reaches else []
    for done, turn in enumerate(turns):
        progress("Comparing distant areas", done / len(turns))
        aligned = means - levels.astype(np.float32)[:, np.newaxis]
        for reach in turn:
            pairs = apart[reach]
            votes = _vote_at(reach, aligned, variances, pairs, samples[reach])
            cast[reach] = votes._replace(step=votes.step + levels[pairs[0]] - levels[pairs[1]])
        steps, weights, _ = np.concatenate(list(cast.values()), axis=1)
        pairs, held = np.concatenate([apart[reach] for reach in cast], axis=1), weights > 0
        rounds = 6 if done + 1 == len(turns) else 3
        levels = integrate(pairs[:, held], steps[held], weights[held], levels, rounds=rounds)
    return levels


def level_pieces(means: np.ndarray, variances: np.ndarray, piece: np.ndarray) -> np.ndarray:
    """A level for each piece, given its pools: the median ratio to the spectrum of them all.

    Nothing links two pieces, so this is only a convention that makes them look alike.
    """
    detected = np.isfinite(variances)
    members = sparse.csr_array((np.ones(len(piece)), (piece, np.arange(len(piece)))))
    counts = members @ detected
    with np.errstate(invalid="ignore"):
        spectra = (members @ np.where(detected, means, 0)) / counts
        levels = np.zeros(len(spectra))
        for _ in range(3):
            shifted = counts * (spectra - levels[:, np.newaxis])
            reference = np.nansum(shifted, axis=0) / counts.sum(axis=0)
            levels = np.nan_to_num(column_medians((spectra - reference).T))
    return levels
