"""A first look at the markers of large data, from a sample of the pixels."""

from typing import TYPE_CHECKING

import numpy as np

from ionscape.core import Dataset, Region, random_stream, serial_blas

if TYPE_CHECKING:
    import pandas as pd

_WORTHWHILE_VALUES = 400_000_000
_SAMPLE_VALUES, _RUN = 12_000_000, 8  # a store reads a run of pixels as fast as one


def is_worth_previewing(dataset: Dataset) -> bool:
    return dataset.n_pixels * dataset.n_features > _WORTHWHILE_VALUES


def preview_markers(dataset: Dataset, region: Region) -> "pd.DataFrame":
    """``mz`` and an estimate of ``r``; ``p`` and ``p_adjusted`` are NaN.

    Half of the sample is drawn from the region, however small, and weights undo that.
    """
    import pandas as pd

    held = np.add.reduceat(region.membership, np.arange(0, dataset.n_pixels, _RUN), dtype=float)
    chance = 0.5 / len(held) + 0.5 * held / max(held.sum(), 1e-30)
    wanted = int(np.clip(_SAMPLE_VALUES // (_RUN * dataset.n_features), 32, 2000))
    # Evenly spaced draws cover the tissue better than independent ones.
    marks = (np.arange(wanted) + random_stream(0, 12).random()) / wanted * chance.sum()
    runs, times = np.unique(
        np.searchsorted(np.cumsum(chance), marks).clip(0, len(held) - 1), return_counts=True
    )
    rows = (runs[:, np.newaxis] * _RUN + np.arange(_RUN)).ravel()
    weights = np.repeat(times / chance[runs], _RUN)[rows < dataset.n_pixels]
    rows = rows[rows < dataset.n_pixels]
    spectra, members = dataset.spectra[rows], region.membership[rows]
    weights *= spectra.any(axis=1)
    weights = (weights / max(weights.sum(), 1e-30)).astype(np.float32)
    with serial_blas():
        spectra -= weights @ spectra
        spectra /= np.maximum(np.abs(spectra).max(axis=0), 1e-30)
        members = members - weights @ members
        products = (weights * members) @ spectra
        spread = np.sqrt((weights @ np.square(spectra, out=spectra)) * (weights @ members**2))
    r = np.divide(products, spread, out=np.zeros_like(spread), where=spread > 0).clip(-1, 1)
    return pd.DataFrame({"mz": dataset.mz, "r": r.astype(float), "p": np.nan, "p_adjusted": np.nan})
