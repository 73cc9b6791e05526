"""Graphs of similar spectra, and communities of them with a wanted count."""

import random
import threading
from collections.abc import Callable

import numpy as np
from scipy import sparse

from ionscape.core import Progress, map_blocks, random_stream, share_of, silent, spans
from ionscape.core._jit import kernel
from ionscape.embed import Neighbours, communities, nearest_neighbours

from .._method import Found
from .._settings import Setting
from ._columns import moments
from ._linkage import cut, ward_merges
from ._specks import is_spoilt, mended, without_specks

NEIGHBOURS = Setting("neighbours", 20, "Similar spectra that each is linked to", 3, 200)
PASSES = Setting("passes", 2, "Passes of the Leiden algorithm; 0 until nothing changes", 0, 100)
RESOLUTION = Setting("resolution", 0.0, "Higher gives more regions; 0 searches for k", 0, 100)

#: From a resolution to a label for each node.
Partition = Callable[[float], np.ndarray]

_FIRST_RESOLUTION_PER_CLUSTER = 0.04
_TRIES = 12
_LEAST_JACCARD = 1 / 15
_igraph_generator = threading.Lock()  # igraph has one for the whole process


def similar(points: np.ndarray, count: int, seed: int, progress: Progress) -> Neighbours:
    return nearest_neighbours(points, min(count, len(points) - 1), seed=seed, progress=progress)


@kernel
def _count_shared(first: int, last: int, indices: np.ndarray, shared: np.ndarray) -> None:
    is_mine = np.zeros(len(indices), np.uint8)
    for i in range(first, last):
        for j in indices[i]:
            is_mine[j] = 1
        for slot in range(indices.shape[1]):
            count = 0
            for j in indices[indices[i, slot]]:
                count += is_mine[j]
            shared[i, slot] = count
        for j in indices[i]:
            is_mine[j] = 0


def shared_neighbours(indices: np.ndarray) -> np.ndarray:
    """For each entry of the lists, how many entries its own list has in common with this one."""
    shared = np.empty(indices.shape, np.int32)
    map_blocks(
        lambda rows: _count_shared(rows.start, rows.stop, indices, shared),
        spans(len(indices), 8192),
    )
    return shared


def graph_of(found: Neighbours, weights: np.ndarray) -> sparse.csr_array:
    """The directed graph with these weights on the lists, in the points' own order."""
    count, width = found.indices.shape
    ends = np.repeat(found.order, width), found.order[found.indices].ravel()
    graph = sparse.csr_array((weights.astype(np.float32).ravel(), ends), (count, count))
    graph.eliminate_zeros()
    return graph


def jaccard_graph(
    points: np.ndarray, neighbours: int, *, seed: int = 0, progress: Progress = silent
) -> sparse.csr_array:
    """Neighbours, weighted by the overlap of their neighbourhoods, which include themselves."""
    found = similar(points, neighbours - 1, seed, progress)
    lists = np.hstack([np.arange(len(points), dtype=np.int32)[:, np.newaxis], found.indices])
    shared = shared_neighbours(lists)[:, 1:]
    overlap = shared / (2 * lists.shape[1] - shared)
    # The best link always stays: a lone node would count as a community at every resolution.
    floor = np.minimum(overlap.max(axis=1, keepdims=True), _LEAST_JACCARD)
    graph = graph_of(found, overlap * (overlap >= floor))
    return sparse.csr_array(graph.maximum(graph.T))


def louvain(graph: sparse.csr_array, seed: int) -> Partition:
    return lambda resolution: communities(graph, resolution, seed=seed)


def leiden(graph: sparse.csr_array, seed: int, passes: int = 2) -> Partition:
    """Of a symmetric graph, by modularity. With `passes` 0 it goes on until nothing changes."""
    import igraph

    upper = sparse.triu(graph, 1, format="coo")
    network = igraph.Graph(graph.shape[0], np.stack([upper.row, upper.col], axis=1))
    weights, state = upper.data.tolist(), int(random_stream(seed, 104).integers(2**31))

    def partition(resolution: float) -> np.ndarray:
        with _igraph_generator:
            igraph.set_random_number_generator(random.Random(state))
            try:
                found = network.community_leiden(
                    "modularity", weights, resolution, n_iterations=passes or -1
                )
            finally:
                igraph.set_random_number_generator(random)
        return np.array(found.membership)

    return partition


def merged_to(k: int, labels: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Merge the most alike clusters, by Ward's rule, until `k` are left."""
    groups = moments(points, labels)
    return cut(ward_merges(groups.class_means, groups.sizes), k)[labels]


def find_communities(
    partition: Partition,
    points: np.ndarray,
    k: int,
    *,
    resolution: float = 0.0,
    progress: Progress = silent,
) -> Found:
    """Search for the resolution that gives `k` communities, unless one is given.

    If none does, the fewest above `k` are merged by Ward's rule on `points`, with a note.
    """
    stage = "Finding communities"
    progress(stage, 0.0)
    if resolution:
        return Found(partition(resolution), facts={"resolution": resolution})
    too_few, too_many, resolution = 0.0, np.inf, _FIRST_RESOLUTION_PER_CLUSTER * k
    tried = []
    for done in range(1, _TRIES + 1):
        labels = partition(resolution)
        count = int(labels.max()) + 1
        tried.append(((count < k, abs(count - k)), resolution, labels))
        progress(stage, done / _TRIES)
        too_few, too_many = (resolution, too_many) if count < k else (too_few, resolution)
        if count == k or too_many < 1.02 * too_few or too_many < 1e-5:
            break
        if too_few and too_many < np.inf:
            resolution = float(np.sqrt(too_few * too_many))
        else:
            resolution *= float(
                np.clip((k / count) ** 2 * 1.3 ** (done * np.sign(k - count)), 0.05, 8)
            )
    _, resolution, labels = min(tried, key=lambda attempt: attempt[0])
    count, notes = int(labels.max()) + 1, []
    if count > k:
        labels = merged_to(k, labels, points)
        notes.append(
            f"No resolution gave {k} communities, so the most alike of {count} were merged."
        )
    return Found(labels, facts={"resolution": resolution}, notes=tuple(notes))


def find_sizeable_communities(
    partition: Partition,
    points: np.ndarray,
    k: int,
    resolution: float,
    join_specks: bool,
    progress: Progress,
) -> Found:
    """Like `find_communities`; if specks spoil that, the search counts larger communities alone."""
    first = share_of(progress, 0, 0.5)
    found = find_communities(partition, points, k, resolution=resolution, progress=first)
    if resolution or not (join_specks and is_spoilt(found.labels, k)):
        return found
    better = find_communities(
        lambda tried: without_specks(partition(tried), points, k),
        points,
        k,
        progress=share_of(progress, 0.5, 1),
    )
    return mended(found.labels, better, k) if better.labels.max() + 1 == k else found
