"""From a network's codes to labels."""

from dataclasses import replace

import numpy as np
from torch import Tensor

from ionscape.core import Progress, share_of

from .._method import Found
from ..parts._columns import inverse, moments
from ..parts._graphs import Partition, find_communities, graph_of, leiden, louvain, similar
from ..parts._heads import gaussian_mixture
from ..parts._linkage import cut, ward_merges
from ._graph import ring_table
from ._trainer import Trainer, read_out


def tied_mixture(trainer: Trainer, points: np.ndarray) -> Found:
    k, seed, progress = trainer.problem.k, trainer.problem.seed, trainer.during(0.9, 1)
    shares = gaussian_mixture(points, k, covariance="tied", seed=seed, progress=progress)
    return Found(shares.argmax(axis=1), shares)


def partition_of(
    trainer: Trainer, points: np.ndarray, neighbours: int, progress: Progress, *, by_leiden: bool
) -> Partition:
    """Of the graph that links each point to its nearest."""
    seed = trainer.problem.seed
    count = min(neighbours, max(len(points) // (2 * trainer.problem.k), 2))  # for small images
    found = similar(points, count, seed, progress)
    graph = graph_of(found, np.ones(found.indices.shape))
    return (leiden if by_leiden else louvain)(graph.maximum(graph.T), seed)


def communities(
    trainer: Trainer,
    points: np.ndarray,
    neighbours: int,
    progress: Progress,
    *,
    by_leiden: bool = True,
) -> Found:
    """At the resolution that gives k of them."""
    linking, searching = share_of(progress, 0, 0.2), share_of(progress, 0.2, 1)
    partition = partition_of(trainer, points, neighbours, linking, by_leiden=by_leiden)
    return find_communities(partition, points, trainer.problem.k, progress=searching)


def class_means(points: np.ndarray, labels: np.ndarray) -> np.ndarray:
    return moments(points, np.unique(labels, return_inverse=True)[1]).class_means


def strongest(scores: Tensor) -> np.ndarray:
    return read_out(scores).argmax(axis=1)


def merged(labels: np.ndarray, spectra: np.ndarray, k: int) -> np.ndarray:
    """At most `k` labels from 0, by Ward's rule on the z-scores of their mean spectra."""
    labels = np.unique(labels, return_inverse=True)[1]
    if labels.max() < k:
        return labels
    groups = moments(spectra, labels)
    means = (groups.class_means - groups.mean) * inverse(groups.deviation)
    return cut(ward_merges(means, groups.sizes), k)[labels]


def voted(trainer: Trainer, found: Found, neighbours: int) -> Found:
    """A pixel that is outvoted by most of its neighbours takes their label."""
    table, labels = ring_table(trainer, neighbours), found.labels
    ballots = np.column_stack([labels, np.where(table >= 0, labels[table], -1)])
    votes = np.stack([(ballots == ballot[:, np.newaxis]).sum(axis=1) for ballot in ballots.T], 1)
    votes[ballots < 0] = 0
    half = (table >= 0).sum(axis=1) / 2
    outvoted = (votes.max(axis=1) > half) & (votes[:, 0] < half)
    commonest = ballots[np.arange(len(labels)), votes.argmax(axis=1)]
    return replace(found, labels=np.where(outvoted, commonest, labels), probabilities=None)
