"""Where `auto` starts: many small clusters, merged, so that small regions are not overlooked."""

import numpy as np

from ionscape.core._jit import kernel

from .._columns import moments
from .._linkage import cut, ward_merges

_SAMPLE = 12_000
_FINE_CLUSTERS = 48
_MOST_SUGGESTED = 16
_APART = 4.5  # in standard deviations; the halves of an even spread are 3.5 apart


@kernel
def _lloyd(points: np.ndarray, centres: np.ndarray, rounds: int) -> tuple[np.ndarray, float]:
    """Move the centres in place. Returns labels, and the scatter less a constant."""
    labels, scatter = np.full(len(points), -1, np.int64), 0.0
    for _ in range(rounds):
        products, halves = np.dot(points, centres.T), (centres * centres).sum(axis=1) / 2
        sums, sizes = np.zeros(centres.shape), np.zeros(len(centres))
        moved, scatter = 0, 0.0
        for i in range(len(points)):
            best, least = 0, halves[0] - products[i, 0]
            for c in range(1, len(centres)):
                if halves[c] - products[i, c] < least:
                    best, least = c, halves[c] - products[i, c]
            moved += best != labels[i]
            labels[i], scatter = best, scatter + 2 * least
            sizes[best] += 1
            for j in range(points.shape[1]):
                sums[best, j] += points[i, j]
        for c in range(len(centres)):
            for j in range(points.shape[1] if sizes[c] else 0):
                centres[c, j] = sums[c, j] / sizes[c]
        if moved <= len(points) // 1000:
            break
    return labels, scatter


def _spread_out(points: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """k-means++ centres; fewer if the points run out."""
    norms = np.einsum("ij,ij->i", points, points)
    chosen, gaps = [int(rng.integers(len(points)))], np.full(len(points), np.inf)
    while len(chosen) < count:
        last = chosen[-1]
        gaps = np.minimum(gaps, norms + norms[last] - 2 * points @ points[last])
        reach = np.cumsum(np.where(gaps > 1e-6 * (norms + 1e-3), gaps, 0))
        if reach[-1] == 0:
            break
        chosen.append(int(np.searchsorted(reach, rng.uniform(0, reach[-1]), "right")))
    return points[chosen]


class Starts:
    """k-means solutions of a sample of the points, for any k."""

    def __init__(self, points: np.ndarray, most: int, rng: np.random.Generator) -> None:
        self._rng, self._sample = rng, points
        if len(points) > _SAMPLE:
            self._sample = points[rng.choice(len(points), _SAMPLE, replace=False)]
        centres = _spread_out(self._sample, max(_FINE_CLUSTERS, 3 * most), rng)
        self._fine = np.unique(_lloyd(self._sample, centres, 5)[0], return_inverse=True)[1]
        fine = moments(self._sample, self._fine)
        self._merges = ward_merges(fine.class_means, fine.sizes)

    def _merged(self, k: int) -> np.ndarray:
        return moments(self._sample, cut(self._merges, k)[self._fine]).class_means.astype("f4")

    def best(self, k: int, tries: int) -> np.ndarray:
        starts = [self._merged(k), *(_spread_out(self._sample, k, self._rng) for _ in range(tries))]
        return starts[int(np.argmin([_lloyd(self._sample, start, 30)[1] for start in starts]))]

    def suggested_k(self) -> int:
        """The most clusters that all stand apart, or the knee of the scatter if that is later."""
        apart, scatters = 2, [float(moments(self._sample).total.sum())]
        for k in range(2, min(_MOST_SUGGESTED, len(self._merges) + 1) + 1):
            centres = self._merged(k)
            labels, _ = _lloyd(self._sample, centres, 10)
            residuals = self._sample - centres[labels]
            scatters.append(float(np.square(residuals).sum()))
            if _least_separation(residuals, labels, centres) > _APART:
                apart = k
        chord = np.linspace(scatters[0], scatters[-1], len(scatters))
        return max(apart, int(np.argmax(chord - scatters)) + 1)


def _least_separation(residuals: np.ndarray, labels: np.ndarray, centres: np.ndarray) -> float:
    """Over all pairs, the gap between centres in standard deviations along the line of them."""
    sizes = np.bincount(labels, minlength=len(centres))
    if sizes.min() < min(5, len(labels) // (2 * len(centres)) + 1):
        return 0.0
    along = residuals @ centres.T
    along -= along[np.arange(len(labels)), labels][:, np.newaxis]
    variances = moments(np.square(along), labels).class_means
    gaps = np.square(centres[:, np.newaxis] - centres).sum(axis=2)
    separations = gaps / np.sqrt((variances + variances.T) / 2 + 1e-30)
    return float(separations[np.triu_indices(len(centres), 1)].min())
