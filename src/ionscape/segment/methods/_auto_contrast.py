"""For tissue that changes gradually: of the many ways to slice it, one that many ions show."""

from dataclasses import replace

import numpy as np

from ionscape.core import Progress

from ..parts._columns import inverse, moments
from ._auto_features import Features, smoothed
from ._auto_start import Starts

_TRIES = 6


def _eta2(spectra: np.ndarray, labels: np.ndarray) -> np.ndarray:
    found = moments(spectra, labels)
    return found.between * inverse(found.total)


def _fair_weights(eta2: np.ndarray) -> np.ndarray:
    """Less for the ions that the clusters explain already: k-means then climbs sum(log eta²)."""
    return 1 / np.sqrt(eta2 + np.median(eta2) + 1e-6)


def _metric(loadings: np.ndarray, weights: np.ndarray) -> np.ndarray:
    weighted = loadings * weights[:, np.newaxis]
    energy, axes = np.linalg.eigh(weighted.T @ weighted)
    return (axes * np.sqrt(np.maximum(energy, 0) / energy.sum())).astype(np.float32)


def contrast_start(
    features: Features, k: int, rng: np.random.Generator, progress: Progress
) -> np.ndarray:
    """The labels with the highest median eta squared among several k-means of blurred spectra."""
    blurred = smoothed(features.points, features.table, (features.table >= 0).astype(np.float32))
    starts = Starts(blurred, features.order, k, rng)
    spectra = features.z_scores.matrix[starts.rows]
    even, found = _metric(features.loadings, np.ones(spectra.shape[1])), []
    for done in range(_TRIES):
        progress("Looking for contrast", done / _TRIES)
        labels = starts.random(even, k) if done else starts.merged(even, k)
        eta2 = _eta2(spectra, labels)
        found.append((labels.max(), np.median(eta2), even, labels))
        fair = _metric(features.loadings, _fair_weights(eta2))
        labels = starts.refined(fair, labels)
        found.append((labels.max(), np.median(_eta2(spectra, labels)), fair, labels))
    return starts.spread(blurred, *max(found, key=lambda start: start[:2])[2:])


def contrast_points(features: Features, labels: np.ndarray) -> np.ndarray:
    """The fairly weighted ions, all of them, along the directions between these clusters."""
    z_scores, found = features.z_scores, moments(features.z_scores.matrix, labels)
    factor = z_scores.factor * _fair_weights(found.between * inverse(found.total))
    directions = np.linalg.qr(((found.class_means - found.mean) * factor).T)[0]
    return replace(z_scores, factor=factor).times(directions)
