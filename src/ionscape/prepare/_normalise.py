"""Per-pixel normalisation."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ionscape.core import (
    Dataset,
    InputError,
    Progress,
    ScaledSpectra,
    Spectra,
    Step,
    counted,
    iter_pass,
    silent,
    split_gain,
)
from ionscape.io import spectrum_type_of

#: Method, and what it divides by.
NORMALISATIONS = {
    "tic": "total ion count",
    "rms": "root mean square",
    "median": "median of the non-zero values",
    "reference": "a reference ion",
    "none": "nothing",
}
_REFERENCE_PPM = 20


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


def _reference_level(dataset: Dataset, mz: float | None) -> Callable[[np.ndarray], np.ndarray]:
    if mz is None:
        raise InputError("Normalising by a reference ion needs its m/z.")
    nearest = int(np.argmin(np.abs(dataset.mz - mz)))
    # A typed m/z is rounded, and a profile peak is several points wide.
    reach = max(abs(mz) * _REFERENCE_PPM * 1e-6, 0.005)
    if not abs(dataset.mz[nearest] - mz) <= max(reach, _half_step(dataset)):
        raise InputError(
            f"Nothing was measured at the reference m/z {mz:g}. "
            f"The nearest ion is {dataset.mz[nearest]:.4f}."
        )
    columns = np.array([nearest])
    if spectrum_type_of(dataset) == "profile":
        columns = np.union1d(columns, np.flatnonzero(np.abs(dataset.mz - mz) <= reach))
    return lambda block: block[:, columns].sum(axis=1, dtype=np.float64)


def _half_step(dataset: Dataset) -> float:
    is_profile = dataset.n_features > 1 and spectrum_type_of(dataset) == "profile"
    return float(np.median(np.diff(dataset.mz))) if is_profile else 0.0


def _measure(
    spectra: Spectra, level_of: Callable[[np.ndarray], np.ndarray], blocks: list[slice]
) -> list[tuple[np.ndarray, float, int]]:
    """For each block: the levels, the lowest value, and how many spectra lack a level."""
    found = []
    for block in (spectra[rows] for rows in blocks):
        with np.errstate(over="ignore"):
            levels = level_of(block)
        found.append((levels, block.min(), int(block[levels == 0].any(axis=1).sum())))
    return found


def normalise(
    dataset: Dataset,
    method: str = "tic",
    *,
    reference_mz: float | None = None,
    progress: Progress = silent,
) -> Dataset:
    """Scale every spectrum to one level, the median level of the non-empty pixels.

    The spectra are neither changed nor copied. Data that are already normalised or
    rate-corrected, that have negative values or that have a single ion are left as they are,
    with a warning.

    Parameters
    ----------
    method : {"tic", "rms", "median", "reference", "none"}
    reference_mz
        The ion to divide by, for "reference". Pixels that lack it become empty.
    """
    method = method.lower()
    if method not in NORMALISATIONS:
        raise InputError(
            f"There is no normalisation called {method!r}. Choose {', '.join(NORMALISATIONS)}."
        )
    if method == "none":
        return dataset
    if applied := _applied(dataset):
        done = "rate-corrected" if applied == "rates" else "normalised"
        return _left_alone(dataset, f"they are already {done}")
    if dataset.n_features == 1:
        return _left_alone(dataset, "a single ion would become the same in every pixel")

    level_of = _LEVELS.get(method) or _reference_level(dataset, reference_mz)

    if method == "tic" and (noted := getattr(dataset.spectra, "totals", None)) is not None:
        blocks = [(noted.of_pixels, 0.0, 0)]
    else:
        measure = partial(_measure, dataset.spectra, level_of)
        stretches = iter_pass(measure, dataset.spectra, progress, "Normalising")
        blocks = [block for stretch in stretches for block in stretch]
    block_levels, lowest, lacking = zip(*blocks, strict=True)
    if min(lowest) < 0:
        return _left_alone(dataset, "they have negative values")
    levels = np.concatenate(block_levels).astype(np.float64)
    filled = levels > 0
    if not filled.any() and method == "reference":
        raise InputError(f"No pixel has the reference ion at m/z {reference_mz:g}.")
    raw, gain = split_gain(dataset.spectra)
    gain = gain * filled.astype(np.float64)
    if filled.any():
        gain[filled] *= np.median(levels[filled]) / levels[filled]
    settings = {"method": method} | ({"mz": reference_mz} if method == "reference" else {})
    emptied = f"The reference ion is missing from {counted(sum(lacking), 'pixel')}, now empty."
    return replace(
        dataset,
        spectra=ScaledSpectra(raw, np.minimum(gain, np.finfo(np.float32).max).astype(np.float32)),
        steps=(*dataset.steps, Step("normalise", settings)),
        warnings=(*dataset.warnings, *[emptied] * any(lacking)),
        _unbinned=None,
    )


def describe_normalisation(dataset: Dataset) -> str:
    """The method that was really applied, ``"rates"`` or ``"none"``."""
    return _applied(dataset) or "none"


def _applied(dataset: Dataset) -> str | None:
    methods = [
        str(step.settings.get("method", "unknown")) if step.name == "normalise" else "rates"
        for step in dataset.steps
        if step.name in ("normalise", "recover rates")
    ]
    return methods[-1] if methods else None


def _left_alone(dataset: Dataset, reason: str) -> Dataset:
    warning = f"The intensities were left as they are, not normalised: {reason}."
    return replace(dataset, warnings=tuple(dict.fromkeys((*dataset.warnings, warning))))
