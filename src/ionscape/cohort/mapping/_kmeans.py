"""k-means on the 3D map. scikit-learn's would depend on the number of threads."""

import numpy as np

from ionscape.core import random_stream
from ionscape.core._jit import kernel

_SAMPLE_POINTS = 4000
_STARTS = 8
_MOST_ROUNDS = 100
_SETTLED = 1e-5  # of the sum of squares


@kernel
def _lloyd(points: np.ndarray, centres: np.ndarray, labels: np.ndarray) -> float:
    """Settle the centres on (3, points); return the sum of squared distances."""
    xs, ys, zs = points[0], points[1], points[2]
    nearest, before, total = np.empty(len(xs), np.float32), np.inf, 0.0
    for _ in range(_MOST_ROUNDS):
        nearest[:] = np.inf
        for c in range(len(centres)):
            x, y, z = centres[c, 0], centres[c, 1], centres[c, 2]
            for i in range(len(xs)):
                dx, dy, dz = xs[i] - x, ys[i] - y, zs[i] - z
                distance = dx * dx + dy * dy + dz * dz
                labels[i] = c if distance < nearest[i] else labels[i]
                nearest[i] = min(nearest[i], distance)
        sums, total = np.zeros((len(centres), 4)), 0.0
        for i in range(len(xs)):
            own = np.uint32(labels[i])
            sums[own, 0] += xs[i]
            sums[own, 1] += ys[i]
            sums[own, 2] += zs[i]
            sums[own, 3] += 1
            total += nearest[i]
        if before - total <= _SETTLED * total:
            break
        before = total
        for c in range(len(centres)):
            for axis in range(3 if sums[c, 3] else 0):
                centres[c, axis] = sums[c, axis] / sums[c, 3]
    return total


def _spread_out(points: np.ndarray, k: int, rng: np.random.Generator) -> np.ndarray:
    """Greedy k-means++ centres."""
    chosen, nearest = [], np.full(points.shape[1], np.inf, np.float32)
    weights = np.ones(points.shape[1])
    for _ in range(k):
        tried = np.searchsorted(np.cumsum(weights), rng.random(4) * weights.sum() * (1 - 1e-9))
        options = np.square(points[:, tried, np.newaxis] - points[:, np.newaxis]).sum(axis=0)
        options = np.minimum(options, nearest)
        best = options.sum(axis=1).argmin()
        chosen.append(tried[best])
        nearest = options[best]
        weights = nearest.astype(np.float64)
    return np.ascontiguousarray(points[:, chosen].T)


def by_size(labels: np.ndarray) -> np.ndarray:
    """Renumber from 0, the largest first, with no number unused."""
    order = np.argsort(-np.bincount(labels), kind="stable")
    return np.argsort(order)[labels].astype(np.uint8)


def cluster_means(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    sums = np.stack([np.bincount(labels, column) for column in values.T], axis=1)
    return sums / np.bincount(labels)[:, np.newaxis]


def k_means(embedding: np.ndarray, k: int, seed: int) -> np.ndarray:
    """The best of several starts on a sample, settled on all points."""
    rng = random_stream(seed, 300, k)
    points = np.ascontiguousarray(embedding.T, np.float32)
    sample = np.ascontiguousarray(points[:, rng.permutation(len(embedding))[:_SAMPLE_POINTS]])
    labels = np.zeros(len(embedding), np.int32)
    starts = [_spread_out(sample, k, rng) for _ in range(_STARTS)]
    centres = min(starts, key=lambda centres: _lloyd(sample, centres, labels))
    _lloyd(points, centres, labels)
    return by_size(labels)
