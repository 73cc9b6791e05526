"""Cut the map into 2 to 20 clusters, and score each cut."""

from dataclasses import dataclass

import numpy as np

from ionscape.core import InputError, Progress, map_blocks, touching_pairs

from .._patients import pixel_counts
from ._density import density_clusters
from ._edges import EdgeScore
from ._kmeans import cluster_means, k_means

RULES = ("coherence", "edges", "density")
MOST_SCORED = 20
MOST_CLUSTERS = 60
_ISLAND_PASSES, _HILL_PASS = (0.2, 0.5), 0.6
_SCORED_POINTS = 10_000
_LEAST_COHERENCE = 0.05
_CHANCE_PATTERN = 0.03  # or noise in Moran's I would decide between two even cuts
_FEWEST_TO_SHARE = 8  # among fewer samples, a cluster of one sample's own is no surprise
_STAGE = "Choosing the number of clusters"


@dataclass(frozen=True, eq=False)
class Cuts:
    """By number of clusters: labels from 0, the largest cluster first, and the score."""

    labels: dict[int, np.ndarray]
    scores: dict[int, float]

    @property
    def ranking(self) -> list[int]:
        return sorted(self.scores, key=lambda k: (-round(self.scores[k], 9), k))


class CoherenceScore:
    """Good clusters lie apart in the map and together in the tissue, and patients share them."""

    def __init__(self, positions: np.ndarray, embedding: np.ndarray, owner: np.ndarray) -> None:
        self._embedding, self._owner = embedding, owner
        pairs = touching_pairs(positions)
        self._pairs = pairs[:, owner[pairs[0]] == owner[pairs[1]]]

    def coherence(self, labels: np.ndarray) -> float:
        """How often touching pixels share a cluster, beyond chance (Cohen's kappa)."""
        if self._pairs.size == 0:
            return 0.0
        chance = np.square(np.bincount(labels) / len(labels)).sum()
        return float((np.mean(np.equal(*labels[self._pairs])) - chance) / (1 - chance))

    def _silhouette(self, labels: np.ndarray) -> float:
        points = self._embedding[:: 1 + len(labels) // _SCORED_POINTS, np.newaxis]
        distances = np.linalg.norm(points - cluster_means(self._embedding, labels), axis=2)
        nearest, second = np.sort(distances, axis=1)[:, :2].T
        return float(np.mean(1 - nearest / second))

    def _pattern(self, labels: np.ndarray) -> tuple[float, float]:
        """Within the clusters: the variance that touching pixels have in common, and all of it."""
        rest = (self._embedding - cluster_means(self._embedding, labels)[labels])[self._pairs]
        return float(np.multiply(*rest).sum()), float(np.square(rest).sum() / 2)

    def explains_tissue(self, labels: np.ndarray) -> bool:
        """Whether most of the tissue's pattern lies between these clusters, not within them."""
        return self._pattern(labels)[0] <= abs(self._pattern(np.zeros_like(labels))[0]) / 2

    def _evenness(self, labels: np.ndarray) -> float:
        """1 if no pattern is left within the clusters: about 1 - Moran's I of the rest."""
        common, whole = self._pattern(labels)
        return float(np.clip(1 + _CHANCE_PATTERN - common / whole, 0, 1)) if whole > 0 else 1.0

    def _sharing(self, labels: np.ndarray) -> float:
        """The chance that two pixels of a cluster are of different patients, against any two."""
        counts = pixel_counts(self._owner, labels, self._owner.max() + 1) / len(labels)
        if np.count_nonzero(counts.sum(axis=1)) < _FEWEST_TO_SHARE:
            return 1.0
        same = (np.square(counts).sum(axis=0) / counts.sum(axis=0)).sum()
        return float((1 - same) / (1 - np.square(counts.sum(axis=1)).sum()))

    def __call__(self, labels: np.ndarray, are_islands: bool = False) -> float:
        # A silhouette is unfair to islands of unequal size, which need no proof of being apart.
        apart = self._evenness(labels) if are_islands else 0.0
        apart = max(apart, self._silhouette(labels))
        return apart * max(self.coherence(labels), _LEAST_COHERENCE) * self._sharing(labels)


def cut_map(
    embedding: np.ndarray,
    positions: np.ndarray,
    owner: np.ndarray,
    rule: str,
    wanted: list[int] | None,
    seed: int,
    progress: Progress,
) -> Cuts:
    """Cut for each `wanted` number of clusters; None is 2 to 20. Density has its own number."""
    progress(_STAGE, 0.0)
    coherent = CoherenceScore(positions, embedding, owner)
    if rule == "density":
        (hills,) = density_clusters(embedding, [_HILL_PASS])
        count = int(hills.max()) + 1
        return Cuts({count: hills}, {count: coherent(hills, True) if count > 1 else 0.0})
    distinct = len(np.unique(embedding[:, 0]))
    if wanted and max(wanted) > distinct:
        raise InputError(
            f"There are only {distinct} different spectra, so not {max(wanted)} clusters."
        )
    islands = density_clusters(embedding, _ISLAND_PASSES) if rule == "coherence" else []
    islands = list(filter(coherent.explains_tissue, islands))  # not a speck and all the rest
    score = EdgeScore(positions, embedding) if rule == "edges" else coherent

    def cut(k: int) -> tuple[np.ndarray, float]:
        labels = k_means(embedding, k, seed)
        options = [(labels, score(labels))]
        # k-means would rather halve a large island than part two small ones.
        options += [(each, coherent(each, True)) for each in islands if each.max() + 1 == k]
        return max(options, key=lambda option: option[1])

    counts = wanted or list(range(2, min(MOST_SCORED, distinct) + 1))
    found = dict(zip(counts, map_blocks(cut, counts, progress, _STAGE), strict=True))
    found = {k: each for k, each in found.items() if each[0].max() + 1 == k}
    if wanted and len(found) < len(wanted):
        raise InputError(f"These spectra are too alike to make {max(wanted)} clusters.")
    return Cuts(
        {k: each[0] for k, each in found.items()}, {k: each[1] for k, each in found.items()}
    )


def doubts(cuts: Cuts, coherent: CoherenceScore, rule: str) -> list[str]:
    """Reasons not to trust the best number of clusters."""
    best = cuts.ranking[0]
    if best == 1:
        return ["The map has one hill of density, so a single cluster."]
    if coherent.coherence(cuts.labels[best]) < _LEAST_COHERENCE:
        return ["The clusters form no patches in the tissue, so they may be noise."]
    if best == MOST_SCORED and rule != "density":
        return [f"The score is highest at the last k tried, {best}, so it may not have peaked."]
    return []
