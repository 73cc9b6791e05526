"""Which pixels are analysed, and whose they are."""

from collections.abc import Sequence

import numpy as np

from ionscape.core import Dataset, InputError, Region, counted
from ionscape.io import Within, mask_of

from ._words import listed


def name_of(value: object) -> str:
    """A number that a spreadsheet or a file keeps as 7.0 is patient 7."""
    is_whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return str(int(value)) if is_whole else str(value).strip()  # type: ignore[call-overload]


def _from_regions(dataset: Dataset, regions: Sequence[Region]) -> tuple[list[str], np.ndarray]:
    names = list(dict.fromkeys(region.name.strip() for region in regions))
    owner = np.full(dataset.n_pixels, -1, np.int32)
    for region in regions:
        region.check_fits(dataset.n_pixels)
        held, number = region.membership > 0.5, names.index(region.name.strip())
        others = owner[held & (owner >= 0) & (owner != number)]
        if len(others):
            raise InputError(
                f"The regions {names[others[0]]!r} and {region.name!r} overlap, but a pixel "
                "can belong to one patient only."
            )
        owner[held] = number
    return names, owner


def patients_of_pixels(
    dataset: Dataset, patients: Sequence[Region] | None, within: Within
) -> tuple[list[str], np.ndarray]:
    """The patients' names, and each pixel's number among them; -1 is not analysed.

    Regions of one name are one patient. Data with no samples are a single patient.
    """
    if patients:
        names, owner = _from_regions(dataset, patients)
    elif dataset.samples is None:
        names, owner = [dataset.name], np.zeros(dataset.n_pixels, np.int32)
    else:
        values, owner = np.unique(dataset.samples, return_inverse=True)
        numbers = {name: n for n, name in enumerate(dict.fromkeys(map(name_of, values)))}
        names = list(numbers)
        owner = np.array([numbers[name_of(value)] for value in values], np.int32)[owner]
    if not (isinstance(within, Sequence) and len(within) == 0):  # no regions is no limit
        owner[~mask_of(within, dataset.n_pixels)] = -1
    if not (owner >= 0).any():
        raise InputError("The chosen regions hold no pixels to analyse.")
    return names, owner


def drop_absent(names: list[str], owner: np.ndarray) -> tuple[list[str], np.ndarray, list[str]]:
    """Renumber without the patients that have no pixel, and warn of those."""
    present = np.bincount(owner, minlength=len(names)) > 0
    absent = [name for name, has in zip(names, present, strict=True) if not has]
    warning = (
        f"Left out for having no spectrum in the chosen tissue, "
        f"{counted(len(absent), 'patient')}: {listed(absent, None)}."
    )
    kept = [name for name, has in zip(names, present, strict=True) if has]
    return kept, (np.cumsum(present) - 1)[owner].astype(np.int32), [warning] * bool(absent)


def pixel_counts(owner: np.ndarray, labels: np.ndarray, patients: int) -> np.ndarray:
    """(patients, clusters) numbers of pixels."""
    k = int(labels.max()) + 1
    return np.bincount(owner.astype(np.int64) * k + labels, minlength=patients * k).reshape(-1, k)


def members_of(counts: np.ndarray) -> np.ndarray:
    """The paper's rule: a patient belongs to a cluster that holds over 1/k of their pixels."""
    return counts * counts.shape[1] > counts.sum(axis=1, keepdims=True)


def shares_of(counts: np.ndarray) -> np.ndarray:
    return counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
