"""Strokes of a brush as edits of regions."""

from collections.abc import Sequence

import numpy as np

from ionscape.core import Region

DRAWN = "Drawn"
_PARENT_SHARE = 0.9


def painted(regions: Sequence[Region], pixels: np.ndarray, label: int) -> list[Region]:
    """Give the masked pixels to ``regions[label - 1]``, or with label 0 to none.

    The other regions lose them, except one that has the painted region nested in it.
    """
    target = regions[label - 1].membership > 0.5 if label else np.zeros_like(pixels)
    edited = list(regions)
    for index, region in enumerate(regions):
        held = region.membership > 0.5
        is_parent = np.sum(held & target) > _PARENT_SHARE * target.sum() and held.sum() > np.sum(
            target | pixels
        )
        if index + 1 == label or (region.membership[pixels].any() and not is_parent):
            membership = np.where(pixels, index + 1 == label, region.membership)
            how = "" if region.made_by == DRAWN else "edited by drawing"
            edited[index] = region._edited(membership, how)
    return edited
