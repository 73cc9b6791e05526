"""The ends of an ion's colour scale, the same in the window and in figures."""

import numpy as np

_HOT_SPOT_PERCENTILE = 99.0
_SAMPLED_PIXELS = 200_000


def contrast_limits(values: np.ndarray, clip_hot_spots: bool = True) -> tuple[float, float]:
    """From zero to the top, or to the 99th percentile of the pixels that have signal."""
    low, high = min(float(values.min()), 0.0), float(values.max())
    detected = values[values > low]
    if clip_hot_spots and len(detected):
        sample = detected[:: 1 + len(detected) // _SAMPLED_PIXELS]
        high = float(np.percentile(sample, _HOT_SPOT_PERCENTILE))
    return low, high if high > low else low + 1
