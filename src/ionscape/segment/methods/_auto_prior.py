"""k-means under an edge-aware Potts prior, by mean-field rounds."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from ionscape.core import Progress
from ionscape.core._jit import kernel

from ._auto_features import IN_SECTION, Features

STRENGTHS = np.array([0, 0.1, 0.2, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0])
_ROUNDS = 30
_LEARNING_ROUNDS = 4
_SAMPLE = 2000
_SETTLED = 0.001
_NEGLIGIBLE = 12.0


@kernel
def _sweep(
    order: np.ndarray,
    fits: np.ndarray,
    table: np.ndarray,
    links: np.ndarray,
    strengths: np.ndarray,
    beliefs: np.ndarray,
    labels: np.ndarray,
) -> int:
    """Update each pixel's beliefs from its own fit and its neighbours'. Counts changed labels."""
    scores, changed = np.empty(fits.shape[1], np.float32), 0
    for i in order:
        for c in range(len(scores)):
            scores[c] = fits[i, c]
        for slot in range(table.shape[1]):
            other, pull = max(table[i, slot], 0), strengths[slot] * links[i, slot]
            for c in range(len(scores)):
                scores[c] += pull * beliefs[other, c]
        best = 0
        for c in range(len(scores)):
            best = c if scores[c] > scores[best] else best
        top, total = scores[best], np.float32(0)
        for c in range(len(scores)):
            lag = scores[c] - top
            scores[c] = 1 if c == best else np.exp(lag) if lag > -_NEGLIGIBLE else 0
            total += scores[c]
        for c in range(len(scores)):
            beliefs[i, c] = scores[c] / total
        changed += labels[i] != best
        labels[i] = best
    return changed


def _temperature(points: np.ndarray, labels: np.ndarray, centres: np.ndarray) -> float:
    """The variance within clusters, along the line from each pixel's centre to its rival."""
    gaps = np.square(centres).sum(axis=1) - 2 * points @ centres.T
    gaps[np.arange(len(points)), labels] = np.inf
    line = centres[gaps.argmin(axis=1)] - centres[labels]
    along = np.einsum("ij,ij->i", points - centres[labels], line)
    return max(float(np.mean(along**2 / (np.square(line).sum(axis=1) + 1e-12))), 1e-6)


def _best_strength(fits: np.ndarray, fixed: np.ndarray | float, support: np.ndarray) -> float:
    """The strength at which the neighbours' labels best predict a pixel's own spectrum."""
    prior = fixed + STRENGTHS[:, np.newaxis, np.newaxis].astype(np.float32) * support
    predicted = (logsumexp(prior + fits, axis=2) - logsumexp(prior, axis=2)).sum(axis=1)
    return float(STRENGTHS[np.argmax(predicted)])


@dataclass(frozen=True, eq=False)
class Fit:
    labels: np.ndarray
    beliefs: np.ndarray
    centres: np.ndarray
    strength: float
    strength_across: float


def fit_prior(
    features: Features,
    order: np.ndarray,
    centres: np.ndarray,
    strength: float | None,
    rng: np.random.Generator,
    progress: Progress,
) -> Fit:
    """Without a `strength`, learn it; that between sections is always learned."""
    points, table, links = features.points, features.table, features.links
    labels = (features.smoothed @ centres.T - np.square(centres).sum(axis=1) / 2).argmax(axis=1)
    beliefs = np.eye(len(centres), dtype=np.float32)[labels]
    sample = order[rng.permutation(len(points))[:_SAMPLE]]
    strengths = np.zeros(table.shape[1], np.float32)
    for done in range(_ROUNDS):
        progress("Settling the borders", done / _ROUNDS)
        scaled = centres / np.float32(_temperature(points[sample], labels[sample], centres))
        fits = points @ scaled.T
        fits -= np.einsum("ij,ij->i", centres, scaled) / 2
        if done < _LEARNING_ROUNDS:
            support = links[sample, :, np.newaxis] * beliefs[table[sample]]
            near, far = support[:, :IN_SECTION].sum(axis=1), support[:, IN_SECTION:].sum(axis=1)
            within = _best_strength(fits[sample], 0, near) if strength is None else strength
            strengths[:IN_SECTION] = within
            if far.any():
                strengths[IN_SECTION:] = min(
                    _best_strength(fits[sample], within * near, far), within
                )
        changed = _sweep(order, fits, table, links, strengths, beliefs, labels)
        changed += _sweep(order[::-1].copy(), fits, table, links, strengths, beliefs, labels)
        if done and changed <= _SETTLED * len(points):
            break
        sizes = (np.ones(len(points), np.float32) @ beliefs)[:, np.newaxis]
        centres = np.where(sizes > 0.5, beliefs.T @ points / np.maximum(sizes, 0.5), centres)
    return Fit(labels, beliefs, centres, within, float(strengths[IN_SECTION:].max(initial=0)))
