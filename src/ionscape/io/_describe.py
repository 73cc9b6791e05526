"""The facts about a data set that `ionscape info` and the Data page show."""

from typing import Any

import numpy as np

from ionscape.core import Dataset

from .axis import spectrum_type_of


def describe(dataset: Dataset) -> dict[str, Any]:
    """Plain values, fit for JSON. Triples are (z, y, x)."""
    return {
        "pixels": dataset.n_pixels,
        "features": dataset.n_features,
        "shape": list(dataset.shape),
        "pixel_size_um": list(dataset.pixel_size_um),
        "mz_min": float(dataset.mz[0]),
        "mz_max": float(dataset.mz[-1]),
        "spectrum_type": spectrum_type_of(dataset),
        "samples": None if dataset.samples is None else len(np.unique(dataset.samples)),
        "steps": [{"name": step.name, **step.settings} for step in dataset.steps],
        "warnings": list(dataset.warnings),
    }
