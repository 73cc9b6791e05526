"""Ward's linkage of weighted points by the nearest-neighbour chain, with no distance matrix."""

import numpy as np

from ionscape.core import Progress, silent
from ionscape.core._jit import kernel

_MERGES_A_CALL = 500


@kernel
def _merge(
    axes: np.ndarray,
    sizes: np.ndarray,
    names: np.ndarray,
    alive: int,
    until: int,
    pairs: np.ndarray,
    costs: np.ndarray,
) -> None:
    """Merge until `until` clusters live. `axes` is (axes, clusters), with the living first."""
    chain, length = np.zeros(alive + 1, np.int64), 0
    cost = np.empty(alive, np.float32)
    while alive > until:
        if length == 0:
            chain[0], length = 0, 1
        top = chain[length - 1]
        cost[:alive] = 0
        for axis in range(len(axes)):
            values, own = axes[axis], axes[axis, top]
            for j in range(alive):
                cost[j] += (values[j] - own) * (values[j] - own)
        size = sizes[top]
        for j in range(alive):
            cost[j] *= sizes[j] * size / (sizes[j] + size)
        cost[top] = np.inf
        best = np.argmin(cost[:alive])
        # A tie goes to the link below, allowing for rounding, or the chain could run in a circle.
        if length == 1 or cost[best] < cost[chain[length - 2]] * np.float32(1 - 1e-6):
            chain[length], length = best, length + 1
            continue
        other, length = chain[length - 2], length - 2
        done = len(sizes) - alive
        pairs[done, 0], pairs[done, 1], costs[done] = names[top], names[other], cost[other]
        kept, freed, alive = min(top, other), max(top, other), alive - 1
        share = sizes[freed] / (sizes[kept] + sizes[freed])
        for axis in range(len(axes)):
            axes[axis, kept] += share * (axes[axis, freed] - axes[axis, kept])
            axes[axis, freed] = axes[axis, alive]
        sizes[kept] += sizes[freed]
        sizes[freed], names[freed] = sizes[alive], names[alive]
        for link in range(length):
            if chain[link] == kept or chain[link] == freed:  # only after a near tie
                length = 0
            elif chain[link] == alive:
                chain[link] = freed


def ward_merges(points: np.ndarray, sizes: np.ndarray, progress: Progress = silent) -> np.ndarray:
    """(points - 1, 2): a member of each of the two clusters of every merge, cheapest first."""
    count = len(points)
    axes = np.array(points.T, np.float32, order="C")
    weights, names = sizes.astype(np.float32), np.arange(count)
    pairs, costs = np.empty((count - 1, 2), np.int64), np.empty(count - 1, np.float32)
    for alive in range(count, 1, -_MERGES_A_CALL):
        progress("Merging the most alike", 1 - (alive / count) ** 2)
        _merge(axes, weights, names, alive, max(alive - _MERGES_A_CALL, 1), pairs, costs)
    return pairs[np.argsort(costs, kind="stable")]


def cut(merges: np.ndarray, k: int) -> np.ndarray:
    """Each point's cluster, from 0, when `k` are left."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    count = len(merges) + 1
    done = merges[: max(count - k, 0)]
    links = sparse.coo_array((np.ones(len(done)), tuple(done.T)), (count, count))
    return connected_components(links, directed=False)[1]
