"""Per-pixel normalisation."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ionscape.core import (
    Dataset,
    InputError,
    Progress,
    ScaledSpectra,
    Step,
    map_blocks,
    silent,
    split_gain,
)

#: Method, and what it divides by.
NORMALISATIONS = {
    "tic": "total ion count",
    "rms": "root mean square",
    "median": "median of the non-zero values",
    "none": "nothing",
}


def _total(block: np.ndarray) -> np.ndarray:
    totals = block.sum(axis=1)
    return totals if np.isfinite(totals).all() else block.sum(axis=1, dtype=np.float64)


def _root_mean_square(block: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("ij,ij->i", block, block, dtype=np.float64) / block.shape[1])


def _median_of_detected(block: np.ndarray) -> np.ndarray:
    # Most values of centroided spectra are zero, and so would their plain median be.
    ordered = np.sort(block, axis=1)
    detected = np.maximum(np.count_nonzero(block, axis=1), 1)
    rows, first = np.arange(len(block)), block.shape[1] - detected
    return ordered[rows, first + (detected - 1) // 2] / 2 + ordered[rows, first + detected // 2] / 2


_LEVELS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "tic": _total,
    "rms": _root_mean_square,
    "median": _median_of_detected,
}


def normalise(dataset: Dataset, method: str = "tic", *, progress: Progress = silent) -> Dataset:
    """Scale every spectrum to one level, the median level of the non-empty pixels.

    The spectra are neither changed nor copied. Data that are already normalised, that have
    negative values or that have a single ion are left as they are, with a warning.

    Parameters
    ----------
    method : {"tic", "rms", "median", "none"}
    """
    method = method.lower()
    if method not in NORMALISATIONS:
        raise InputError(
            f"There is no normalisation called {method!r}. Choose {', '.join(NORMALISATIONS)}."
        )
    if method == "none":
        return dataset
    if _applied(dataset):
        return _left_alone(dataset, "they are already normalised")
    if dataset.n_features == 1:
        return _left_alone(dataset, "a single ion would become the same in every pixel")

    def measure(rows: slice) -> tuple[np.ndarray, float]:
        block = dataset.spectra[rows]
        with np.errstate(over="ignore"):
            return _LEVELS[method](block), block.min()

    blocks = map_blocks(measure, dataset.row_blocks(), progress, "Normalising")
    if min(lowest for _, lowest in blocks) < 0:
        return _left_alone(dataset, "they have negative values")
    levels = np.concatenate([block_levels for block_levels, _ in blocks]).astype(np.float64)
    filled = levels > 0
    raw, gain = split_gain(dataset.spectra)
    gain = gain.astype(np.float64)
    if filled.any():
        gain[filled] *= np.median(levels[filled]) / levels[filled]
    return replace(
        dataset,
        spectra=ScaledSpectra(raw, np.minimum(gain, np.finfo(np.float32).max).astype(np.float32)),
        steps=(*dataset.steps, Step("normalise", {"method": method})),
    )


def describe_normalisation(dataset: Dataset) -> str:
    """The method that was really applied, or ``"none"``."""
    return _applied(dataset) or "none"


def _applied(dataset: Dataset) -> str | None:
    methods = [step.settings["method"] for step in dataset.steps if step.name == "normalise"]
    return methods[-1] if methods else None


def _left_alone(dataset: Dataset, reason: str) -> Dataset:
    warning = f"The intensities were left as they are, not normalised: {reason}."
    return replace(dataset, warnings=tuple(dict.fromkeys((*dataset.warnings, warning))))
