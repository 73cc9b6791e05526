"""The paper's score for k: how alike the edges of the t-SNE image and the k-means image are."""

import numpy as np
from scipy import ndimage

from ._embedding import lab_colours

_SIGMA = 2**0.5
# Of Canny's gradient, which is about 2.2 times the step in L*a*b* units.
_STRONG, _WEAK = 90.0, 54.0
_PAINT_STEP = 60.0


def edge_image(positions: np.ndarray, colours: np.ndarray) -> np.ndarray:
    """At each pixel, the share of its 3 x 3 surroundings that is an edge in any channel."""
    from skimage.feature import canny

    smoothed = np.empty(len(positions), np.float32)
    for section in np.unique(positions[:, 0]):
        rows = np.flatnonzero(positions[:, 0] == section)
        y, x = (positions[rows, 1:] - positions[rows, 1:].min(axis=0)).T
        measured = np.zeros((y.max() + 1, x.max() + 1), bool)
        measured[y, x] = True
        image, edges = np.zeros(measured.shape, np.float32), np.zeros_like(measured)
        for channel in colours[rows].T:
            image[y, x] = channel
            edges |= canny(image, _SIGMA, _WEAK, _STRONG, measured)
        smoothed[rows] = ndimage.uniform_filter(edges.astype(np.float32), 3)[y, x]
    return smoothed


class EdgeScore:
    """Call it with labels. Clusters are painted so unalike that every border can be an edge."""

    def __init__(self, positions: np.ndarray, embedding: np.ndarray) -> None:
        self._positions = positions
        self._edges = edge_image(positions, lab_colours(embedding)).astype(np.float64)
        self._edges -= self._edges.mean()

    def __call__(self, labels: np.ndarray) -> float:
        painted = _PAINT_STEP * np.stack(np.unravel_index(labels % 27, (3, 3, 3)), axis=1)
        edges = edge_image(self._positions, painted).astype(np.float64)
        edges -= edges.mean()
        scale = np.sqrt(np.square(edges).sum() * np.square(self._edges).sum())
        return float((edges * self._edges).sum() / scale) if scale > 0 else 0.0
