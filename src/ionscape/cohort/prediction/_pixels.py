"""The pixel classifier: a new pixel's five nearest known ones, on the ions that SAM chose."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ionscape.core import Dataset, Progress, Spectra, map_blocks, row_blocks, share_of
from ionscape.embed import nearest_among

from .._levels import Normalisation, like
from ..mapping._map import SpatialMap

NEIGHBOURS = 5
MOST_IONS, FALLBACK_IONS = 100, 5


@dataclass(frozen=True, eq=False)
class KnownPixels:
    mz: np.ndarray  # of all ions, since they all count in normalising
    columns: np.ndarray
    example: np.ndarray  # one whole spectrum, for its level
    spectra: np.ndarray
    clusters: np.ndarray

    def neighbours(
        self,
        spectra: Spectra,
        pixels: np.ndarray,
        columns: np.ndarray,
        how: Normalisation,
        progress: Progress,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Those of the `pixels` that are not empty, and the clusters of their neighbours.

        `columns` says where `spectra` have each of our ions, or -1.
        """
        queries, filled = [], []
        for rows in row_blocks(len(pixels), spectra.shape[1]):  # normalising uses the pool itself
            progress("Reading spectra", 0.2 * rows.start / len(pixels))
            block = spectra[pixels[rows]][:, columns] * (columns >= 0)
            block = like(block, self.example, self.mz, how)
            has_signal = block.any(axis=1)
            queries.append(block[:, self.columns][has_signal])
            filled.append(pixels[rows][has_signal])
        searching = share_of(progress, 0.2, 1)
        near = nearest_among(np.concatenate(queries), self.spectra, NEIGHBOURS, progress=searching)
        return np.concatenate(filled), self.clusters[near]


def known_pixels(dataset: Dataset, made: SpatialMap, ions: pd.DataFrame) -> KnownPixels:
    """On the ions that SAM found, or else on the best few."""
    count = min(int(ions["significant"].sum()), MOST_IONS) or FALLBACK_IONS
    columns, pixels = np.sort(ions.index.to_numpy()[:count]), made.pixels
    blocks = row_blocks(len(pixels), dataset.n_features)
    parts = map_blocks(lambda rows: dataset.spectra[pixels[rows]][:, columns], blocks)
    example = dataset.spectra[pixels[:1]][0]
    return KnownPixels(dataset.mz, columns, example, np.concatenate(parts), made._clusters)
