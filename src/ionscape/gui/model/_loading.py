"""What is worked out in the background before data are shown."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ionscape.core import Dataset, Progress, Stored, share_of
from ionscape.markers import mean_spectrum, total_ion_count
from ionscape.prepare import normalise


@dataclass(frozen=True, eq=False)
class Loaded:
    raw: Dataset
    total: np.ndarray
    normalisation: str
    dataset: Dataset
    mean_spectrum: np.ndarray


def normalised(
    raw: Dataset,
    method: str,
    reference_mz: float | None,
    results: Mapping[str, Stored],
    progress: Progress,
) -> Dataset:
    if method == "rates":
        from ionscape.rates import corrected_dataset

        return corrected_dataset(raw, results["rates"], progress)
    return normalise(raw, method, reference_mz=reference_mz, progress=progress)


def loaded(raw: Dataset, method: str, dataset: Dataset, progress: Progress) -> Loaded:
    total = total_ion_count(raw, share_of(progress, 0, 0.5))
    return Loaded(
        raw, total, method, dataset, mean_spectrum(dataset, progress=share_of(progress, 0.5, 1))
    )
