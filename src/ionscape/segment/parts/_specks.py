"""Specks: tiny groups of odd spectra, which would use up k in a method that cuts a graph.

A few dozen pixels with one hot ion are each other's neighbours and nobody else's. Cutting them
off costs nothing, so it comes before any border between tissues. As PhenoGraph's minimum cluster
size does, this leaves the method as it is and changes only what counts as a cluster.
"""

from dataclasses import replace

import numpy as np

from ionscape.core import counted

from .._method import Found
from .._settings import Setting
from ._columns import moments
from ._heads import nearest_centre

JOIN_SPECKS = Setting(
    "join_specks", True, "Where tiny groups would be half of the regions, they join the nearest"
)
_SPECK_SHARE = 0.1  # of the pixels that a cluster would have if all k were equal


def _is_speck(labels: np.ndarray, k: int) -> np.ndarray:
    return np.bincount(labels) < _SPECK_SHARE * len(labels) / k


def is_spoilt(labels: np.ndarray, k: int) -> bool:
    """Whether specks are half of the clusters. Fewer, or a single one, may be what is sought."""
    specks = int(np.count_nonzero(_is_speck(labels, k) & (np.bincount(labels) > 0)))
    return specks >= max(k / 2, 2)


def without_specks(labels: np.ndarray, points: np.ndarray, k: int) -> np.ndarray:
    """Labels from 0, in which each pixel of a speck has joined the nearest larger cluster."""
    is_speck = _is_speck(labels, k)
    if is_speck.all() or not is_speck.any():
        return labels
    strays, joined = is_speck[labels], (np.cumsum(~is_speck) - 1)[labels]
    centres = moments(points, labels).class_means[~is_speck]
    joined[strays] = nearest_centre(points[strays], centres) if strays.any() else 0
    return joined


def mended(spoilt: np.ndarray, better: Found, k: int) -> Found:
    """The `better` result, with a note on what the plain one would have been."""
    is_speck = _is_speck(spoilt, k)
    note = (
        f"Tiny groups of odd spectra ({counted(int(is_speck[spoilt].sum()), 'pixel')}) would have "
        f"been {int(is_speck.sum())} of the regions, so they joined the nearest. To see them, "
        "turn off the setting join_specks."
    )
    return replace(better, notes=(note, *better.notes))
