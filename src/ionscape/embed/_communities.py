"""Louvain communities of a weighted graph.

Written here because igraph holds the GIL, which would freeze the window, and draws from one
global random generator, which two engines would share.
"""

import numpy as np
from scipy import sparse

from ionscape.core import Progress, random_stream, silent, spans
from ionscape.core._jit import kernel

_MOST_SWEEPS = 20
_NODES_PER_STEP = 1 << 17  # between chances to cancel


@kernel
def _sweep(
    starts: np.ndarray,
    columns: np.ndarray,
    weights: np.ndarray,
    degree: np.ndarray,
    order: np.ndarray,
    price: float,
    community: np.ndarray,
    volume: np.ndarray,
) -> int:
    """Move each node to the neighbouring community that gains most; count the moves."""
    link = np.zeros(len(degree), np.float64)
    touched = np.empty(len(degree) + 1, np.int64)
    moves = 0
    for node in order:
        count = 0
        for entry in range(starts[node], starts[node + 1]):
            if columns[entry] != node and weights[entry] > 0:
                other = community[columns[entry]]
                touched[count] = other
                count += link[other] == 0
                link[other] += weights[entry]
        best = own = community[node]
        volume[own] -= degree[node]
        best_gain = link[own] - price * degree[node] * volume[own] + 1e-12
        for other in touched[:count]:
            gain = link[other] - price * degree[node] * volume[other]
            if gain > best_gain:
                best, best_gain = other, gain
            link[other] = 0
        volume[best] += degree[node]
        community[node] = best
        moves += best != own
    return moves


def communities(
    graph: sparse.csr_array, resolution: float, *, seed: int = 0, progress: Progress = silent
) -> np.ndarray:
    """Number the communities of a symmetric graph from 0; a higher resolution gives more."""
    rng = random_stream(seed, 3)
    labels = np.arange(graph.shape[0])
    price = resolution / max(float(graph.sum()), 1e-30)
    while True:
        size = graph.shape[0]
        degree = graph.sum(axis=1, dtype=np.float64)
        community, volume, order = np.arange(size), degree.copy(), rng.permutation(size)
        arrays = (
            graph.indptr.astype(np.int64),
            graph.indices.astype(np.int32, copy=False),
            graph.data.astype(np.float32, copy=False),
        )
        for sweep in range(_MOST_SWEEPS):
            moves, done = 0, sweep / _MOST_SWEEPS if size == len(labels) else 1
            for part in spans(size, _NODES_PER_STEP):
                progress("Grouping similar spectra", done)
                moves += _sweep(*arrays, degree, order[part], price, community, volume)
            if moves <= size // 1000:
                break
        names, community = np.unique(community, return_inverse=True)
        if len(names) == size:
            return labels
        labels = community[labels]
        member = sparse.csr_array((np.ones(size, np.float32), community, np.arange(size + 1)))
        graph = sparse.csr_array(member.T @ (graph @ member))
