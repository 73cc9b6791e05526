"""Close off small distinct groups at scale 0.

A group smaller than the neighbour list is forced to list strangers. Random walks leave it by
those links and never return, so its pixels would be credited to other tissue. Such a group is
known by its members listing each other while nobody else lists them.
"""

import numpy as np
from scipy import sparse

from ionscape.core._jit import kernel
from ionscape.embed import Neighbours

_SMALLEST_GROUP, _LARGEST_GROUP = 8, 1000
_MOST_GROUPS = 100
_JOINING_SHARE = 0.2
_MOST_INFLOW = 0.03  # of the flow within the group
_LEAST_KEPT = 0.3  # of the members' own flow


@kernel
def _adopt(loose: np.ndarray, columns: np.ndarray, weights: np.ndarray, group: np.ndarray) -> None:
    """Let points that nobody lists join the group that they lean on."""
    for point in loose:
        nearest, share = -1, 0.0
        for rank in range(columns.shape[1]):
            other = group[columns[point, rank]]
            nearest = other if nearest < 0 else nearest
            share += weights[point, rank] if other == nearest >= 0 else 0.0
        if share > _JOINING_SHARE:
            group[point] = nearest


@kernel
def _flows(columns: np.ndarray, weights: np.ndarray, group: np.ndarray, flows: np.ndarray) -> None:
    """Add up each group's flow from outside (column 0) and from its own members (column 1)."""
    for point in range(len(columns)):
        for rank in range(columns.shape[1]):
            other = group[columns[point, rank]]
            if other >= 0:
                flows[other, np.int64(other == group[point])] += weights[point, rank]


@kernel
def strong_components(columns: np.ndarray, close: int) -> np.ndarray:
    """Tarjan's algorithm on each row's first `close` links. scipy's would hold the GIL."""
    size, closed = len(columns), np.int32(2**31 - 1)
    low, component = np.zeros(size, np.int32), np.empty(size, np.int64)  # 0: not yet seen
    path, reached, rank = (
        np.empty(size, np.int32),
        np.empty(size, np.int32),
        np.empty(size, np.int32),
    )
    waiting, held, seen, count = np.empty(size, np.int32), 0, 0, 0
    for root in range(size):
        depth, new = -1, root if low[root] == 0 else -1
        while new >= 0 or depth >= 0:
            if new >= 0:
                depth, seen, held = depth + 1, seen + 1, held + 1
                path[depth], reached[depth], rank[depth] = new, seen, 0
                low[new], waiting[held - 1], new = seen, new, -1
            point = path[depth]
            lowest, link = low[point], rank[depth]
            while link < close and low[columns[point, link]] != 0:
                lowest, link = min(lowest, low[columns[point, link]]), link + 1
            low[point], rank[depth] = lowest, link
            if link < close:
                new = columns[point, link]
                continue
            if lowest == reached[depth]:
                while low[point] != closed:
                    held -= 1
                    low[waiting[held]], component[waiting[held]] = closed, count
                count += 1
            depth -= 1
    return component


def _distinct_groups(columns: np.ndarray, weights: np.ndarray, close: int) -> np.ndarray:
    """Each point's distinct group, or -1. Only the `close` nearest neighbours form cores."""
    component = strong_components(columns, close)
    count = component.max() + 1
    members = np.bincount(component)[component]
    group = np.where((members >= _SMALLEST_GROUP) & (members <= _LARGEST_GROUP), component, -1)
    if group.max() < 0:
        return group
    _adopt(np.flatnonzero(members < _SMALLEST_GROUP), columns, weights, group)
    flows = np.zeros((count, 2))
    _flows(columns, weights, group, flows)
    entering, kept = flows.T
    sizes = np.bincount(group + 1, minlength=count + 1)[1:]
    distinct = (entering < _MOST_INFLOW * kept) & (kept > _LEAST_KEPT * sizes)
    distinct = np.flatnonzero(distinct & (sizes <= _LARGEST_GROUP))
    best = distinct[np.argsort(-kept[distinct], kind="stable")[:_MOST_GROUPS]]
    return np.where(np.isin(group, best), group, -1)


def _repeated_spectra(neighbours: Neighbours, copies: np.ndarray) -> np.ndarray:
    """Points that are a distinct group by themselves: many pixels with one spectrum."""
    heavy = np.flatnonzero(copies >= _SMALLEST_GROUP)
    if len(copies) <= 2 * _SMALLEST_GROUP:
        return np.flatnonzero(copies >= min(_SMALLEST_GROUP, max(2, copies.sum() // 20)))
    spacing = neighbours.squared_distances[:, 0]
    isolated = spacing[heavy] > 4 * np.median(spacing[neighbours.indices[heavy]], axis=1)
    heavy = heavy[isolated | (copies[heavy] >= 0.02 * copies.sum())]
    return heavy[np.argsort(-copies[heavy], kind="stable")[:_MOST_GROUPS]]


def close_small_groups(
    transitions: sparse.csr_array, neighbours: Neighbours, copies: np.ndarray, perplexity: float
) -> None:
    """Cut the links that leave such groups, in place. Rows must be in the neighbours' order."""
    shape = neighbours.indices.shape
    weights, columns = transitions.data.reshape(shape), transitions.indices.reshape(shape)
    columns = columns.astype(np.int32, copy=False)
    group = _distinct_groups(columns, weights, min(round(perplexity), shape[1]))
    alone = _repeated_spectra(neighbours, copies)
    group[alone] = group.max() + 1 + np.arange(len(alone))
    rows = np.flatnonzero(group >= 0)
    if len(rows) == 0:
        return
    inside = weights[rows] * (group[columns[rows]] == group[rows, np.newaxis])
    totals = inside.sum(axis=1, keepdims=True)
    weights[rows] = np.where(totals > 0, inside / np.maximum(totals, 1e-30), weights[rows])
    weights[alone] = 0
    weights[alone, 0], transitions.indices[alone * shape[1]] = 1, alone
    transitions.eliminate_zeros()
