"""Principal axes of a sample of spectra, and how many of them neighbours need."""

import numpy as np
import scipy.linalg

from ionscape.core import Progress, map_blocks, spans

_WIDTHS = (32, 64, 128)
_RESIDUAL_WEIGHTS = (0.0, 0.5, 1.0)
_POWER_ROUNDS = 2
_TRIAL_QUERIES = 192
_TRIAL_NEIGHBOURS = 8
_GOOD_RECALL = 0.85
_WORTHWHILE_RECALL = 0.04
_STAGE = "Learning the main spectral patterns"


def _product(left: np.ndarray, right: np.ndarray, progress: Progress) -> np.ndarray:
    def multiply(rows: slice) -> np.ndarray:
        return left[rows] @ right

    blocks = spans(len(left), 512)
    return np.concatenate(map_blocks(multiply, blocks, lambda stage, _: progress(_STAGE, 0.5)))


def _orthonormal(columns: np.ndarray) -> np.ndarray:
    """An orthonormal basis of these columns, strongest direction first."""
    wide = columns.astype(np.float64)
    energy, mixing = scipy.linalg.eigh(wide.T @ wide)
    kept = np.flatnonzero(energy > max(energy[-1] * 1e-13, 0))[::-1]
    return (wide @ (mixing[:, kept] / np.sqrt(energy[kept]))).astype(np.float32)


def principal_axes(centred: np.ndarray, rng: np.random.Generator, progress: Progress) -> np.ndarray:
    """Return (features, axes) by subspace iteration, strongest first."""
    scores = rng.standard_normal((len(centred), _WIDTHS[-1]), np.float32)
    axes = _orthonormal(_product(centred.T, scores, progress))
    for _ in range(_POWER_ROUNDS - 1):
        if axes.shape[1]:
            scores = _orthonormal(_product(centred, axes, progress))
            axes = _orthonormal(_product(centred.T, scores, progress))
    return axes if axes.shape[1] else np.eye(centred.shape[1], 1, dtype=np.float32)


def _nearest(products: np.ndarray, squared_norms: np.ndarray) -> np.ndarray:
    distances = squared_norms - 2 * products
    np.fill_diagonal(distances, np.inf)
    cut = np.partition(distances, _TRIAL_NEIGHBOURS, axis=1)[:, [_TRIAL_NEIGHBOURS]]
    return distances < cut


def choose_width(held_out: np.ndarray, axes: np.ndarray, progress: Progress) -> tuple[int, float]:
    """Try the axes on spectra that they were not fitted to.

    What the axes miss of two spectra is mostly unrelated noise, so it adds to their distance:
    d² = |z₁ - z₂|² + r₁² + r₂². Returns the fewest axes, and the least weight on the r² terms,
    that find the true neighbours about as well as any.
    """
    if len(held_out) <= 4 * _TRIAL_NEIGHBOURS:
        return axes.shape[1], 0.0
    norms = np.einsum("ij,ij->i", held_out, held_out)
    truth = _nearest(_product(held_out, held_out[:_TRIAL_QUERIES].T, progress).T, norms)
    scores = _product(held_out, axes, progress)
    recall = {}
    for width in _WIDTHS:
        kept = scores[:, :width]
        kept_norms = np.einsum("ij,ij->i", kept, kept)
        products = kept[:_TRIAL_QUERIES] @ kept.T
        for weight in _RESIDUAL_WEIGHTS:
            found = _nearest(products, kept_norms + weight * (norms - kept_norms))
            recall[kept.shape[1], weight] = (found & truth).sum() / max(truth.sum(), 1)
    enough = min(_GOOD_RECALL, max(recall.values()) - _WORTHWHILE_RECALL)
    return next(choice for choice, value in recall.items() if value >= enough)
