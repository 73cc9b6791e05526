"""Where `auto` starts: many small clusters, merged, so that small regions are not overlooked."""

import numpy as np

from ionscape.core._jit import kernel

from ..parts._columns import moments
from ..parts._linkage import cut, ward_merges

_SAMPLE = 10_000
_ROUNDS = 15
_WHITENINGS = 2
_RIDGE = 0.1
_FINE_CLUSTERS = 48
_MOST_SUGGESTED = 16
_APART = 5.0  # in standard deviations; the halves of an even spread are 3.5 apart


@kernel
def _lloyd(points: np.ndarray, centres: np.ndarray, rounds: int) -> np.ndarray:
    labels = np.full(len(points), -1, np.int64)
    for _ in range(rounds):
        products, halves = np.dot(points, centres.T), (centres * centres).sum(axis=1) / 2
        sums, sizes = np.zeros(centres.shape), np.zeros(len(centres))
        moved = 0
        for i in range(len(points)):
            best, least = 0, halves[0] - products[i, 0]
            for c in range(1, len(centres)):
                if halves[c] - products[i, c] < least:
                    best, least = c, halves[c] - products[i, c]
            moved += best != labels[i]
            labels[i] = best
            sizes[best] += 1
            for j in range(points.shape[1]):
                sums[best, j] += points[i, j]
        for c in range(len(centres)):
            for j in range(points.shape[1] if sizes[c] else 0):
                centres[c, j] = sums[c, j] / sizes[c]
        if moved <= len(points) // 1000:
            break
    return labels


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


def nearest(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    return (points @ centres.T - np.square(centres).sum(axis=1) / 2).argmax(axis=1)


class Starts:
    """k-means solutions of a sample of the pixels.

    A `metric` is a matrix that the points are multiplied by before distances are taken.
    """

    def __init__(
        self, points: np.ndarray, order: np.ndarray, k: int, rng: np.random.Generator
    ) -> None:
        self.rows = order[rng.permutation(len(points))[:_SAMPLE]]
        self.sample, self._rng = points[self.rows], rng
        self.plain = np.eye(points.shape[1], dtype=np.float32)
        centres = _spread_out(self.sample, max(_FINE_CLUSTERS, 3 * k), rng)
        self._fine = np.unique(_lloyd(self.sample, centres, 5), return_inverse=True)[1]
        self._groups = moments(self.sample, self._fine)

    def merged(self, metric: np.ndarray, k: int) -> np.ndarray:
        merges = ward_merges(self._groups.class_means @ metric, self._groups.sizes)
        return self.refined(metric, cut(merges, k)[self._fine])

    def random(self, metric: np.ndarray, k: int) -> np.ndarray:
        points = self.sample @ metric
        return self.refined(metric, nearest(points, _spread_out(points, k, self._rng)))

    def refined(self, metric: np.ndarray, labels: np.ndarray) -> np.ndarray:
        points = self.sample @ metric
        labels = _lloyd(points, moments(points, labels).class_means.astype(np.float32), _ROUNDS)
        return np.unique(labels, return_inverse=True)[1]

    def spread(self, points: np.ndarray, metric: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """Labels for all the points, from those of the sample."""
        centres = moments(self.sample, labels).class_means.astype(np.float32) @ metric
        everywhere = nearest(points @ metric, centres)
        return np.unique(everywhere, return_inverse=True)[1]

    def _within(self, labels: np.ndarray) -> np.ndarray:
        residuals = (
            self.sample - moments(self.sample, labels).class_means.astype(np.float32)[labels]
        )
        return residuals.T @ residuals / len(residuals) + 1e-6 * self.plain

    def whitening(self, labels: np.ndarray) -> np.ndarray:
        """The metric in which what varies within these clusters, such as drift, counts least."""
        variances, axes = np.linalg.eigh(self._within(labels))
        metric = axes / np.sqrt(np.abs(variances) + _RIDGE * variances.mean())
        return (metric / np.linalg.norm(metric)).astype(np.float32)

    def likelihood(self, labels: np.ndarray) -> float:
        """Per pixel, as classes of one shape. Unlike scatter, it gains nothing by halving one."""
        shares = np.bincount(labels) / len(labels)
        return float(shares @ np.log(shares) - np.linalg.slogdet(self._within(labels))[1] / 2)

    def most_likely(self, k: int) -> tuple[np.ndarray, np.ndarray]:
        """A metric and the sample's labels."""
        found = [(self.plain, self.merged(self.plain, k)), (self.plain, self.random(self.plain, k))]
        for _ in range(_WHITENINGS):
            metric = self.whitening(found[0 if len(found) == 2 else -1][1])
            found.append((metric, self.merged(metric, k)))
        return max(found, key=lambda start: (start[1].max(), self.likelihood(start[1])))

    def suggested_k(self) -> int:
        """The most clusters that all stand apart, or the knee of the scatter if that is later."""
        apart, scatters = 2, [float(moments(self.sample).total.sum())]
        for k in range(2, min(_MOST_SUGGESTED, len(self._groups.sizes)) + 1):
            labels = self.merged(self.plain, k)
            found = moments(self.sample, labels)
            scatters.append(float((found.total - found.between).sum()))
            metric = self.whitening(labels)
            labels = self.merged(metric, k)
            if labels.max() + 1 == k and _least_separation(self.sample @ metric, labels) > _APART:
                apart = k
        chord = np.linspace(scatters[0], scatters[-1], len(scatters))
        return max(apart, int(np.argmax(chord - scatters)) + 1)


def _least_separation(points: np.ndarray, labels: np.ndarray) -> float:
    """Over all pairs, the gap between centres in standard deviations along the line of them."""
    found = moments(points, labels)
    centres = found.class_means
    if found.sizes.min() < min(5, len(labels) // (2 * len(centres)) + 1):
        return 0.0
    along = (points - centres[labels]) @ centres.T
    along -= along[np.arange(len(labels)), labels][:, np.newaxis]
    variances = moments(np.square(along), labels).class_means
    gaps = np.square(centres[:, np.newaxis] - centres).sum(axis=2)
    separations = gaps / np.sqrt(np.abs(variances + variances.T) / 2 + 1e-30)
    return float(separations[np.triu_indices(len(centres), 1)].min())
