"""Spectral clustering of a reduction: the normalised cut of its neighbour graph."""

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.spatial.distance import cdist

from ionscape.core import Progress, check_memory, share_of

from .._method import Found, Problem
from .._settings import Setting
from ..parts._columns import moments
from ..parts._graphs import graph_of, merged_to, similar
from ..parts._heads import kmeans, small_groups
from ..parts._specks import JOIN_SPECKS, is_spoilt, mended, without_specks

SETTINGS = (
    Setting("neighbours", 15, "Similar spectra that each is linked to", 2, 200),
    Setting("nodes", 2000, "Above this many pixels, the cut is first found on groups", 200, 10_000),
    JOIN_SPECKS,
)
_FAINT = 1e-6
_SMOOTHING_STEPS = 20
_NODE_PAIR_BYTES = 40
_MOST_SPECKS, _SEARCH_STARTS = 60, 3


class _Cut:
    """The neighbour graph, gathered into at most so many nodes that its matrix can be dense."""

    def __init__(self, problem: Problem, neighbours: int, nodes: int) -> None:
        points, seed, progress = problem.points, problem.seed, problem.progress
        pairs = min(nodes, len(points)) ** 2
        check_memory(_NODE_PAIR_BYTES * pairs, "Spectral clustering", "Lower the setting nodes.")
        found = similar(points, neighbours, seed, share_of(progress, 0, 0.3))
        graph = graph_of(found, np.ones(found.indices.shape))
        self._graph = (graph + graph.T) / 2
        self._node = node = small_groups(points, nodes, seed, share_of(progress, 0.3, 0.4))
        member = sparse.csr_array((np.ones(len(node)), node, np.arange(len(node) + 1)))
        links = (member.T @ self._graph @ member).toarray()

        # A graph in over k pieces has no best cut. Faint links between all let distance decide.
        groups = moments(points, node)
        apart = cdist(groups.class_means, groups.class_means, "sqeuclidean")
        faint = np.outer(groups.sizes, groups.sizes) / (1 + 100 * apart / max(apart.mean(), 1e-300))
        self._links = links + faint * (_FAINT * links.sum() / faint.sum())

    def embedding(self, count: int) -> np.ndarray:
        """The pixels on the `count` leading eigenvectors, of which the very first comes last."""
        links, scale = self._links, 1 / np.sqrt(self._links.sum(axis=1))
        wanted = max(len(links) - count, 0), len(links) - 1
        _, vectors = scipy.linalg.eigh(scale[:, np.newaxis] * links * scale, subset_by_index=wanted)
        embedding = (vectors * scale[:, np.newaxis])[self._node]
        if len(links) < len(embedding):  # give each pixel its own place again
            degree = self._graph.sum(axis=1)[:, np.newaxis]
            for _ in range(_SMOOTHING_STEPS):
                embedding = (embedding + self._graph @ embedding / degree) / 2
        return embedding / np.abs(embedding).max()


def _sizeable(cut: _Cut, problem: Problem, progress: Progress) -> np.ndarray | None:
    """Cut into ever more parts, until k of them are no specks."""
    k, points = problem.k, problem.points
    embedding, count, lacking = cut.embedding(k + _MOST_SPECKS), k, k // 2
    while (count := count + lacking) <= embedding.shape[1]:
        share = (count - k) / _MOST_SPECKS
        step = share_of(progress, share, share)
        parts = kmeans(
            embedding[:, -count:], count, starts=_SEARCH_STARTS, seed=problem.seed, progress=step
        )
        labels = without_specks(parts, points, k)
        if (lacking := k - 1 - int(labels.max())) <= 0:
            return merged_to(k, labels, points)
    return None


def run(problem: Problem, *, neighbours: int, nodes: int, join_specks: bool) -> Found:
    k, progress, cut = problem.k, problem.progress, _Cut(problem, neighbours, nodes)
    progress("Cutting the graph", 0.4)
    labels = kmeans(cut.embedding(k), k, seed=problem.seed, progress=share_of(progress, 0.6, 0.8))
    if join_specks and is_spoilt(labels, k):
        better = _sizeable(cut, problem, share_of(progress, 0.8, 1))
        if better is not None:
            return mended(labels, Found(better), k)
    return Found(labels)
