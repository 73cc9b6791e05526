"""Ions whose images look like a given one."""

from typing import TYPE_CHECKING

import numpy as np

from ionscape.core import Dataset, InputError, Progress, Region, silent

from ._correlation import correlations, sums_of

if TYPE_CHECKING:
    import pandas as pd


def colocalised_ions(
    dataset: Dataset, values: np.ndarray, *, progress: Progress = silent
) -> "pd.DataFrame":
    """``mz``, Pearson ``r`` and ``cosine`` of every ion with `values`, over non-empty pixels.

    `values` has one number for each pixel, as from `ion_intensity`. The most alike come first.
    """
    import pandas as pd

    values = np.asarray(values, np.float64)
    if values.shape != (dataset.n_pixels,) or not np.isfinite(values).all():
        raise InputError(f"One number is needed for each of the {dataset.n_pixels:,} pixels.")
    low, span = values.min(), np.ptp(values)
    if span == 0:
        raise InputError("This ion is the same everywhere, so no other can be like it.")
    sums = sums_of(dataset, [Region("ion", (values - low) / span)], progress)
    mean = low + span * sums.region_mean[0]
    product = span * sums.products[0] + sums.count * mean * sums.ion_mean
    own = span**2 * sums.region_squares[0] + sums.count * mean**2
    norms = np.sqrt(own * (sums.ion_squares + sums.count * sums.ion_mean**2))
    cosine = np.clip(np.divide(product, norms, out=np.zeros_like(norms), where=norms > 0), -1, 1)
    table = pd.DataFrame({"mz": dataset.mz, "r": correlations(sums)[0], "cosine": cosine})
    return table.sort_values("r", ascending=False, kind="stable", ignore_index=True)
