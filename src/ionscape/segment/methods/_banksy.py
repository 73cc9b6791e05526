"""BANKSY (Singhal et al. 2024): each spectrum beside the mean and gradient around it."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ionscape.core import Progress, map_blocks, row_blocks, share_of, silent

from .._method import Found, Problem
from .._settings import Setting
from ..parts._columns import Standardised, inverse, moments
from ..parts._graphs import (
    PASSES,
    RESOLUTION,
    find_communities,
    graph_of,
    leiden,
    shared_neighbours,
    similar,
)
from ..parts._grid import ACROSS_SECTIONS
from ..parts._pca import principal_components

SETTINGS = (
    Setting("surroundings", 0.8, "Their weight: 0.8 for regions, 0.2 for cells (lambda)", 0, 1),
    Setting("nearby_pixels", 15, "How many pixels make up the surroundings", 2, 100),
    Setting("components", 20, "Principal components kept", 1, 500),
    Setting("neighbours", 50, "Similar pixels that each is linked to", 3, 200),
    RESOLUTION,
    PASSES,
    ACROSS_SECTIONS,
)
_LEAST_SHARED, _BEST_LINKS = 5, 3
_SECTION_GAP = 1e7
_STAGE = "Describing the surroundings"


def _nearby(tree: KDTree, rows: slice, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nearest pixels, the share of a place that each has among `count`, and their weights.

    On a grid many are equally far. Those tied for the last places share them.
    """
    spare = 48 if 0 < tree.maxes[0] - tree.mins[0] < _SECTION_GAP else 16  # a shell, or a ring
    ranks = range(2, count + spare + 2)
    distances, others = tree.query(tree.data[rows], ranks, distance_upper_bound=_SECTION_GAP / 2)
    present = np.isfinite(distances)
    distances, others = np.where(present, distances, 0), np.where(present, others, 0)
    places = np.minimum(present.sum(axis=1, keepdims=True), count)

    def at(rank: np.ndarray) -> np.ndarray:
        return np.take_along_axis(distances, np.maximum(rank, 0), axis=1)

    inside, tied = present & (distances < at(places - 1)), present & (distances == at(places - 1))
    left = places - inside.sum(axis=1, keepdims=True)
    share = inside + tied * left * inverse(tied.sum(axis=1, keepdims=True))
    median = (at((places - 1) // 2) + at(places // 2)) / 2
    weights = share * np.exp(-np.square(distances * inverse(median)))
    return others, share, weights * inverse(weights.sum(axis=1, keepdims=True))


def banksy_matrix(
    spectra: np.ndarray,
    positions: np.ndarray,
    surroundings: float,
    nearby_pixels: int,
    progress: Progress = silent,
) -> Standardised:
    """Spectra, neighbourhood means and gradients, with variances 1 - l, 2l/3 and l/3."""
    count, width = spectra.shape
    tree, matrix = KDTree(positions), np.empty((count, 3 * width), np.float32)

    def mix(others: np.ndarray, weights: np.ndarray) -> np.ndarray:
        starts = np.arange(len(others) + 1) * others.shape[1]
        entries = weights.astype(np.float32).ravel(), others.flatten(), starts
        mixer = sparse.csr_array(entries, (len(others), count))
        mixer.eliminate_zeros()
        return mixer @ spectra

    def describe(rows: slice) -> None:
        own, mean, gradient = np.split(matrix[rows], 3, axis=1)
        others, _, weights = _nearby(tree, rows, nearby_pixels)
        own[:] = spectra[rows]
        mean[:] = np.where(weights.any(axis=1, keepdims=True), mix(others, weights), own)
        others, share, weights = _nearby(tree, rows, 2 * nearby_pixels)
        steps = positions[others] - positions[rows, np.newaxis]
        directions = steps * inverse(np.linalg.norm(steps, axis=2, keepdims=True))
        share *= inverse(share.sum(axis=1, keepdims=True))
        gradient[:] = 0
        for along in np.moveaxis(directions, 2, 0):
            if (pull := weights * along).any():
                centred = pull - share * pull.sum(axis=1, keepdims=True)
                np.hypot(gradient, mix(others, centred), out=gradient)

    map_blocks(describe, row_blocks(count, max(width, 256)), progress, _STAGE)
    found = moments(matrix)
    varies = found.deviation > 1e-6 * np.tile(found.deviation[:width], 3)
    shares = np.repeat([1 - surroundings, 2 * surroundings / 3, surroundings / 3], width)
    return Standardised(matrix, found.mean, np.sqrt(shares) * inverse(found.deviation * varies))


def shared_neighbour_graph(
    scores: np.ndarray, neighbours: int, seed: int, progress: Progress = silent
) -> sparse.csr_array:
    found = similar(scores, neighbours, seed, progress)
    shared = shared_neighbours(found.indices)
    among_best = np.sort(shared, axis=1)[:, [-min(_BEST_LINKS, shared.shape[1])]]
    kept = shared >= np.minimum(among_best, _LEAST_SHARED)
    graph = graph_of(found, kept / (1 + np.sqrt(found.squared_distances)))
    return graph + graph.T


def run(
    problem: Problem,
    *,
    surroundings: float,
    nearby_pixels: int,
    components: int,
    neighbours: int,
    resolution: float,
    passes: int,
    across_sections: bool,
) -> Found:
    seed, progress = problem.seed, problem.progress
    positions = problem.positions * np.array([1 if across_sections else _SECTION_GAP, 1, 1], float)
    data = banksy_matrix(
        problem.spectra, positions, surroundings, nearby_pixels, share_of(progress, 0, 0.2)
    )
    scores, _ = principal_components(
        data, components, seed=seed, progress=share_of(progress, 0.2, 0.3)
    )
    del data
    graph = shared_neighbour_graph(scores, neighbours, seed, share_of(progress, 0.3, 0.4))
    partition, searching = leiden(graph, seed, passes), share_of(progress, 0.4, 1)
    return find_communities(partition, scores, problem.k, resolution=resolution, progress=searching)
