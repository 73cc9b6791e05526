"""Clusters as the hills of the map's density."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ._kmeans import by_size

_MOST_CELLS = 56  # along an axis
_SMOOTHED_POINTS = 30  # with fewer, chance alone would make hills
_SMALLEST_SHARE = 0.005
_MOST_CLUSTERS = 60
_AROUND = np.ones((3, 3, 3))


def _without_specks(labels: np.ndarray, embedding: np.ndarray) -> np.ndarray:
    sizes = np.bincount(labels)
    kept = np.argsort(-sizes, kind="stable")[:_MOST_CLUSTERS]
    kept = kept[sizes[kept] >= min(_SMALLEST_SHARE * len(labels), sizes.max())]
    strays = ~np.isin(labels, kept)
    if strays.any():
        nearest = KDTree(embedding[~strays]).query(embedding[strays])[1]
        labels[strays] = labels[~strays][nearest]
    return by_size(labels)


def density_clusters(embedding: np.ndarray, passes: Sequence[float]) -> list[np.ndarray]:
    """Labels for each of `passes`: two hills are one if their pass reaches that share of a top."""
    from skimage.morphology import local_maxima, reconstruction
    from skimage.segmentation import watershed

    step = np.ptp(embedding, axis=0).max() / min(_MOST_CELLS, 8 + 3 * len(embedding) ** (1 / 3))
    cells = np.round((embedding - embedding.min(axis=0)) / step).astype(int) + 1
    counts = np.zeros(cells.max(axis=0) + 2)
    np.add.at(counts, tuple(cells.T), 1)
    asked = embedding[:: 1 + len(cells) // 500]
    reach = KDTree(embedding).query(asked, [min(_SMOOTHED_POINTS, len(cells))])[0] / step
    density = ndimage.gaussian_filter(counts, max(0.8 * np.median(reach), 1.0), mode="constant")
    found = []
    for share in passes:
        lowered = reconstruction(share * density, density, footprint=_AROUND)
        tops = ndimage.label(local_maxima(lowered), _AROUND)[0]
        hills = watershed(-density, tops, mask=density > 0)
        found.append(_without_specks(hills[tuple(cells.T)], embedding))
    return found
