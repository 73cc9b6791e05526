"""Which pixels hold anything, and which ions vary among them."""

from dataclasses import dataclass

import numpy as np

from ionscape.core import Dataset, InputError, Progress, iter_blocks, split_gain
from ionscape.core._jit import kernel

from ..parts._columns import read_only

_ROUNDING = 1e-6  # float32 normalisation makes a constant ion vary by less than this


@kernel
def _scan(block: np.ndarray, gain: np.ndarray, filled: np.ndarray) -> np.ndarray:
    limits = np.full((2, block.shape[1]), np.inf, np.float32)
    lowest, highest = limits[0], limits[1]
    highest[:] = -np.inf
    for i in range(len(block)):
        row, factor, filled[i] = block[i], gain[i], False
        for j in range(len(row)):
            if row[j] * factor != 0:
                filled[i] = True
                break
        if filled[i]:
            for j in range(len(row)):
                value = row[j] * factor
                lowest[j] = value if value < lowest[j] else lowest[j]
                highest[j] = value if value > highest[j] else highest[j]
    return limits


@dataclass(frozen=True, eq=False)
class Extent:
    filled: np.ndarray
    varies: np.ndarray
    highest: np.ndarray


def extent_of(dataset: Dataset, progress: Progress) -> Extent:
    raw, gain = split_gain(dataset.spectra)
    filled = np.empty(dataset.n_pixels, bool)
    lowest, highest = np.full(dataset.n_features, np.inf), np.full(dataset.n_features, -np.inf)

    def scan(rows: slice) -> np.ndarray:
        return _scan(read_only(raw[rows]), gain[rows], filled[rows])

    for low, high in iter_blocks(scan, dataset.row_blocks(), progress, "Reading spectra"):
        lowest, highest = np.minimum(lowest, low), np.maximum(highest, high)
    if not filled.any():
        raise InputError(f"Every intensity in {dataset.name} is zero: there is nothing to analyse.")
    varies = highest - lowest > _ROUNDING * np.maximum(np.abs(highest), np.abs(lowest))
    return Extent(filled, varies, highest.astype(np.float32))
