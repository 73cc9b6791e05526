"""Do the clusters merely follow the patient, or the day of measurement?"""

import re
from collections.abc import Sequence

import numpy as np

from ionscape.core import random_stream

from .._patients import shares_of
from .._words import listed, p_text
from ..clinical._cells import is_missing

_ONE_PATIENT_SHARE = 0.8
_ONE_CLUSTER_SHARE = 0.95
_SHUFFLES = 1999
_BATCH_P, _BATCH_SHARE = 0.01, 0.2


def patient_warnings(counts: np.ndarray, names: Sequence[str]) -> list[str]:
    """`counts` is (patients, clusters)."""
    if len(counts) < 2 or counts.shape[1] < 2:
        return []
    of_cluster = shares_of(counts.T)
    # Beyond what the patient's size explains: one large section may fill most of every cluster.
    expected = counts.sum(axis=1) / counts.sum()
    is_own = of_cluster > expected + _ONE_PATIENT_SHARE * (1 - expected)
    own = [f"cluster {cluster + 1} ({names[patient]})" for cluster, patient in np.argwhere(is_own)]
    warnings = []
    if own:
        warnings.append(
            f"Batch check: nearly all pixels are one patient's in {listed(own)}. "
            "Such a cluster follows the patient, and is no shared subpopulation."
        )
    largest = counts.sum(axis=0).max() / counts.sum()
    if shares_of(counts).max(axis=1).mean() > largest + _ONE_CLUSTER_SHARE * (1 - largest):
        warnings.append(
            "Batch check: nearly every patient lies in one cluster alone. The clusters follow "
            "the patient, so they may reflect how samples were handled."
        )
    return warnings


def batch_effect(counts: np.ndarray, batches: Sequence[str], seed: int) -> tuple[float, float]:
    """How much of the patients' differences in make-up their batch explains beyond chance, and p.

    Patients are the units, and are shuffled among batches: pixels are not independent.
    """
    batch = np.unique(batches, return_inverse=True)[1]
    shares = shares_of(counts)
    shares -= shares.mean(axis=0)
    sizes, total = np.bincount(batch), np.square(shares).sum()
    if total < 1e-12:
        return 0.0, 1.0

    def explained(batch: np.ndarray) -> float:
        sums = np.zeros((len(sizes), shares.shape[1]))
        np.add.at(sums, batch, shares)
        return float((np.square(sums).sum(axis=1) / sizes).sum() / total)

    rng, found = random_stream(seed, 310), explained(batch)
    reached = sum(explained(rng.permutation(batch)) >= found - 1e-12 for _ in range(_SHUFFLES))
    chance = (len(sizes) - 1) / (len(batch) - 1)
    return max((found - chance) / (1 - chance), 0.0), (1 + reached) / (1 + _SHUFFLES)


def check_batches(
    counts: np.ndarray, batches: Sequence[str], heading: str, seed: int
) -> tuple[str, bool]:
    """A sentence, and whether it is a warning. Patients with no batch take no part."""
    known = [place for place, batch in enumerate(batches) if not is_missing(batch)]
    names = [re.sub(r"[ T]\d\d?:\d\d.*", "", batches[place]) for place in known]  # by the day
    if not 1 < len(set(names)) < len(names):
        return f"No batch check: {heading!r} does not sort the patients into batches.", False
    share, p = batch_effect(counts[known], names, seed)
    figures = f"{share:.0%} of the differences between patients (p = {p_text(p)})"
    if p <= _BATCH_P and share >= _BATCH_SHARE:
        return (
            f"Batch check: the clusters follow {heading!r}, which explains {figures}. "
            "They may come from the measurement rather than the tissue."
        ), True
    return f"Batch check: no clear effect of {heading!r}, which explains {figures}.", False
