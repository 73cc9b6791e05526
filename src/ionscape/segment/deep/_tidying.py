"""What isegMSI does with its channels after training."""

import numpy as np

from .._method import Problem
from ..parts._columns import moments
from ._labels import merged

_RIM_PIXELS, _EROSIONS = 4, 20
_CLAIMING_SHARE = 0.1  # less of a colour on a cluster is a slip of the brush


def without_rims(labels: np.ndarray, problem: Problem, table: np.ndarray) -> np.ndarray:
    """Wear away the labels that lie mostly beside the largest, but leave k.

    Each of their border pixels joins the adjoining label whose mean is nearest.
    """
    points = problem.points
    table = np.where(table >= 0, table, np.arange(len(table))[:, np.newaxis])
    for _ in range(2):
        labels = np.unique(labels, return_inverse=True)[1]
        groups = moments(points, labels)
        near = labels == groups.sizes.argmax()
        for _ in range(_RIM_PIXELS):
            near = near | near[table].any(axis=1)
        is_rim = np.bincount(labels, near) > groups.sizes / 2
        # A thin layer of other tissue is no rim, so the largest label of each kind stays.
        kinds = merged(labels, problem.spectra, problem.k)
        for kind in np.unique(kinds):
            is_rim[np.bincount(labels[kinds == kind]).argmax()] = False
        for _ in range(_EROSIONS):
            rows = np.flatnonzero(is_rim[labels])
            around = labels[table[rows]]
            gaps = np.square(groups.class_means[around] - points[rows, np.newaxis]).sum(axis=2)
            gaps[is_rim[around]] = np.inf
            border = np.isfinite(gaps).any(axis=1)
            labels[rows[border]] = around[border, gaps[border].argmin(axis=1)]
    return labels


def joined_to_strokes(
    found: np.ndarray,
    channels: np.ndarray,
    strokes: np.ndarray,
    earlier: np.ndarray,
    points: np.ndarray,
) -> np.ndarray:
    """Labels that are the strokes' colours, and above them the clusters that no stroke claims.

    `found` is each pixel's channel, `channels` that of each colour, and `earlier` the clusters
    before the strokes. Any other channel in a claimed cluster joins the claimant most like it.
    """
    colours, painted = len(channels), strokes >= 0
    overlap = np.zeros((colours, earlier.max() + 1))
    np.add.at(overlap, (strokes[painted], earlier[painted]), 1)
    claims = overlap >= _CLAIMING_SHARE * overlap.max(axis=1, keepdims=True)
    labels = earlier + colours
    for cluster in np.flatnonzero(claims.any(axis=0)):
        inside, claimants = earlier == cluster, np.flatnonzero(claims[:, cluster])
        means = np.array([points[inside & (strokes == n)].mean(axis=0) for n in claimants])
        for channel in np.unique(found[inside]):
            rows = inside & (found == channel)
            gaps = np.square(means - points[rows].mean(axis=0)).sum(axis=1)
            labels[rows] = claimants[gaps.argmin()]
    for colour, channel in enumerate(channels):
        labels[(found == channel) & (claims.any(axis=0)[earlier] | (strokes == colour))] = colour
    return labels
