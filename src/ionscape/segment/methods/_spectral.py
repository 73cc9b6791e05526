"""Spectral clustering of a reduction: the normalised cut of its neighbour graph."""

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.spatial.distance import cdist

from ionscape.core import share_of

from .._columns import moments
from .._graphs import graph_of, similar
from .._heads import kmeans, small_groups
from .._method import Found, Problem
from .._settings import Setting

SETTINGS = (
    Setting("neighbours", 15, "Similar spectra that each is linked to", 2, 200),
    Setting("nodes", 2000, "Above this many pixels, the cut is first found on groups", 200, 10_000),
)
_FAINT = 1e-6
_SMOOTHING_STEPS = 20


def run(problem: Problem, *, neighbours: int, nodes: int) -> Found:
    points, k, seed, progress = problem.points, problem.k, problem.seed, problem.progress
    found = similar(points, neighbours, seed, share_of(progress, 0, 0.3))
    graph = graph_of(found, np.ones(found.indices.shape))
    graph = (graph + graph.T) / 2
    node = small_groups(points, nodes, seed, share_of(progress, 0.3, 0.4))
    member = sparse.csr_array((np.ones(len(node)), node, np.arange(len(node) + 1)))
    links = (member.T @ graph @ member).toarray()

    # A graph in over k pieces has no best cut. Faint links between all let distance decide.
    groups = moments(points, node)
    apart = cdist(groups.class_means, groups.class_means, "sqeuclidean")
    faint = np.outer(groups.sizes, groups.sizes) / (1 + 100 * apart / max(apart.mean(), 1e-300))
    links += faint * (_FAINT * links.sum() / faint.sum())

    progress("Cutting the graph", 0.4)
    scale = 1 / np.sqrt(links.sum(axis=1))
    wanted = max(len(links) - k, 0), len(links) - 1
    _, vectors = scipy.linalg.eigh(scale[:, np.newaxis] * links * scale, subset_by_index=wanted)
    embedding = (vectors * scale[:, np.newaxis])[node]
    if len(links) < len(points):  # give each pixel its own place again
        degree = graph.sum(axis=1)[:, np.newaxis]
        for _ in range(_SMOOTHING_STEPS):
            embedding = (embedding + graph @ embedding / degree) / 2
    embedding /= np.abs(embedding).max()
    return Found(kmeans(embedding, k, seed=seed, progress=share_of(progress, 0.7, 1)))
