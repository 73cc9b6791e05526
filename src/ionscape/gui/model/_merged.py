"""The regions as one label per pixel, worked out once for all who show them."""

from functools import lru_cache

import numpy as np

from ionscape.core import Region, merge_regions


@lru_cache(maxsize=1)
def merged_labels(regions: tuple[Region, ...], n_pixels: int) -> np.ndarray:
    labels = merge_regions(regions, n_pixels).astype(np.uint16)
    labels.flags.writeable = False
    return labels
