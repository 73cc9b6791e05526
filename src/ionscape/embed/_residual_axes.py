"""Extra axes for small groups of pixels, which a sample of spectra would miss."""

from collections.abc import Callable

import numpy as np
import scipy.linalg

from ionscape.core import map_blocks, spans

from ._rare_ions import SMALLEST_GROUP, nearest_centre

_MOST_AXES = 16
_MOST_SUSPECTS = 512


def residual_axes(
    points: np.ndarray,
    missed: np.ndarray,
    residuals: Callable[[np.ndarray], np.ndarray],
    rng: np.random.Generator,
) -> np.ndarray:
    """Axes for patterns that several of the worst-fitted points share.

    Only those points get a value on the new axes, which spares a second pass over the data.
    `missed` is each point's squared residual; `residuals` reads the residuals of chosen points.
    """
    # Noise differs between tissues, so each point is judged against the points of its kind.
    kinds = points[rng.choice(len(points), min(32, len(points)), replace=False)]
    blocks = spans(len(points), 8192)
    kind = np.concatenate(map_blocks(lambda rows: nearest_centre(points[rows], kinds), blocks))
    excess = np.zeros(len(points), np.float32)
    for members in (np.flatnonzero(kind == k) for k in np.flatnonzero(np.bincount(kind))):
        usual = missed[members] if len(members) > _MOST_SUSPECTS // 2 else missed
        low, middle = np.quantile(usual, [0.16, 0.5])
        excess[members] = (missed[members] - middle) / max(middle - low, 1e-3 * middle, 1e-12)
    suspects = np.flatnonzero(excess > 3)
    suspects = suspects[np.argsort(-excess[suspects], kind="stable")[:_MOST_SUSPECTS]]
    if len(suspects) < SMALLEST_GROUP:
        return np.empty((len(points), 0), np.float32)

    left = residuals(suspects)
    lengths = np.maximum(np.linalg.norm(left, axis=1), 1e-12)
    left /= lengths[:, np.newaxis]
    shared, mixing = scipy.linalg.eigh((left @ left.T).astype(np.float64))
    noise_edge = (1 + np.sqrt(len(left) / left.shape[1])) ** 2  # Marchenko and Pastur
    kept = np.flatnonzero(shared > 1.5 * noise_edge)[::-1][:_MOST_AXES]
    axes = np.zeros((len(points), len(kept)), np.float32)
    axes[suspects] = mixing[:, kept] * np.sqrt(shared[kept]) * lengths[:, np.newaxis]
    return axes
