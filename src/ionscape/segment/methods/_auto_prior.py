"""k-means under an edge-aware Potts prior, by mean-field rounds."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from ionscape.core import Progress
from ionscape.core._jit import kernel

from ..parts._columns import moments
from ._auto_features import BELOW, IN_SECTION, RIGHT, Features

STRENGTHS = np.array([0, 0.1, 0.2, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 3.0, 4.5])
_LEAST_LINK = 0.4  # even across an edge, or a lone odd pixel would answer to nobody
_ROUNDS = 8
_LEARNING_ROUNDS = 3
_SAMPLE = 2000
_SETTLED = 0.002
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


def _rival_lines(points: np.ndarray, labels: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """From each pixel's centre to the nearest other one."""
    gaps = np.square(centres).sum(axis=1) - 2 * points @ centres.T
    gaps[np.arange(len(points)), labels] = np.inf
    return centres[gaps.argmin(axis=1)] - centres[labels]


def _along(residuals: np.ndarray, lines: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", residuals, lines) / np.sqrt(np.square(lines).sum(axis=1) + 1e-12)


def _best_strength(fits: np.ndarray, fixed: np.ndarray | float, support: np.ndarray) -> float:
    """The strength at which the neighbours' labels best predict a pixel's own spectrum."""
    prior = fixed + STRENGTHS[:, np.newaxis, np.newaxis].astype(np.float32) * support
    predicted = (logsumexp(prior + fits, axis=2) - logsumexp(prior, axis=2)).sum(axis=1)
    return float(STRENGTHS[np.argmax(predicted)])


@dataclass(frozen=True, eq=False)
class Fit:
    """`separation` is the gap between rival centres over the gradual variation within regions.

    It is about 4 where clusters only slice a gradient, and far more for distinct tissues.
    """

    labels: np.ndarray
    strength: float
    strength_across: float
    separation: float


def _separation(
    points: np.ndarray, labels: np.ndarray, centres: np.ndarray, pairs: np.ndarray
) -> float:
    """Touching pixels share gradual variation but not noise, so it is their covariance."""
    first, second = pairs[:, (pairs[1] >= 0) & (labels[pairs[0]] == labels[pairs[1]])]
    if len(first) == 0:
        return np.inf
    own = centres[labels[first]]
    lines = _rival_lines(points[first], labels[first], centres)
    shared = _along(points[first] - own, lines) * _along(points[second] - own, lines)
    return float(np.mean(shared / (np.square(lines).sum(axis=1) + 1e-12)).clip(1e-6) ** -0.5)


def _fit(
    features: Features,
    points: np.ndarray,
    labels: np.ndarray,
    strength: float | None,
    rng: np.random.Generator,
    progress: Progress,
) -> Fit:
    table, order, backwards = features.table, features.order, features.order[::-1].copy()
    links = features.links * np.float32(1 - _LEAST_LINK) + np.float32(_LEAST_LINK) * (table >= 0)
    labels, centres = labels.copy(), moments(points, labels).class_means.astype(np.float32)
    beliefs = np.eye(len(centres), dtype=np.float32)[labels]
    sample = order[rng.permutation(len(points))[:_SAMPLE]]
    strengths = np.zeros(table.shape[1], np.float32)
    for done in range(_ROUNDS):
        progress("Settling the borders", done / _ROUNDS)
        own, lines = centres[labels[sample]], _rival_lines(points[sample], labels[sample], centres)
        variance = np.mean(np.square(_along(points[sample] - own, lines)))
        scaled = centres / np.maximum(variance, np.float32(1e-6) * np.square(centres).max() + 1e-30)
        fits = points @ scaled.T
        fits -= np.einsum("ij,ij->i", centres, scaled) / 2
        if done < _LEARNING_ROUNDS:
            support = links[sample, :, np.newaxis] * beliefs[table[sample]]
            near, far = support[:, :IN_SECTION].sum(axis=1), support[:, IN_SECTION:].sum(axis=1)
            within = _best_strength(fits[sample], 0, near) if strength is None else strength
            strengths[:IN_SECTION] = within
            if far.any():
                across = _best_strength(fits[sample], within * near, far)
                strengths[IN_SECTION:] = min(across, within)
        changed = _sweep(order, fits, table, links, strengths, beliefs, labels)
        changed += _sweep(backwards, fits, table, links, strengths, beliefs, labels)
        if done and changed <= _SETTLED * len(points):
            break
        sizes = (np.ones(len(points), np.float32) @ beliefs)[:, np.newaxis]
        centres = np.where(sizes > 0.5, beliefs.T @ points / np.maximum(sizes, 0.5), centres)
    pairs = np.hstack([[sample, table[sample, slot]] for slot in (RIGHT, BELOW)])
    across = round(float(strengths[IN_SECTION:].max(initial=0)), 3)
    return Fit(labels, within, across, _separation(points, labels, centres, pairs))


def fit_prior(
    features: Features,
    points: np.ndarray,
    labels: np.ndarray,
    strength: float | None,
    rng: np.random.Generator,
    progress: Progress,
) -> Fit:
    """Without a `strength`, learn it. It is lowered for as long as it wipes out a cluster."""
    fit = _fit(features, points, labels, strength, rng, progress)
    while fit.strength > 0 and np.count_nonzero(np.bincount(fit.labels)) <= labels.max():
        weaker = float(STRENGTHS[fit.strength / 2 >= STRENGTHS][-1])
        fit = _fit(features, points, labels, weaker, rng, progress)
    return fit
