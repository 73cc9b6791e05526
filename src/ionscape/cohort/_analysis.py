"""Subpopulations against outcome."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ionscape.core import (
    InputError,
    Progress,
    check_memory,
    counted,
    share_of,
    silent,
)

from ._cohort import Cohort
from ._patients import members_of
from ._words import listed
from .clinical._clinical import Clinical, match_outcomes, mismatches
from .mapping._map import SpatialMap
from .prediction._classifier import Classifier
from .prediction._pixels import FALLBACK_IONS, MOST_IONS, known_pixels
from .prediction._rule import RuleFitter, Thresholds
from .statistics._batches import check_batches
from .statistics._sam import FDR, separating_ions
from .statistics._search import FEWEST_MEMBERS, comparisons, search
from .statistics._survival import Outcomes

_MOST_PERMUTATIONS = 10_000_000


def _left_out(members: np.ndarray, names: Sequence[str], is_survival: bool) -> list[str]:
    """Refuse clusters that allow no comparison, and name what takes part in none."""
    sizes, k = members.sum(axis=0), members.shape[1]
    if not comparisons(members, is_survival):
        raise InputError(
            "There is a single cluster to speak of, and so nothing to compare: two clusters need "
            f"{FEWEST_MEMBERS} patients each, and not the same ones, but the "
            f"{counted(k, 'cluster has', 'clusters have')} {listed(sizes, None)}. Try another k."
        )
    small = np.flatnonzero(sizes < FEWEST_MEMBERS) + 1
    nowhere = np.array(names)[~members[:, sizes >= FEWEST_MEMBERS].any(axis=1)]
    return [
        f"{what} {listed(which, None)}."
        for what, which in (
            (f"Not compared, having under {FEWEST_MEMBERS} patients: cluster", small),
            ("In no cluster that was compared: patient", nowhere),
        )
        if len(which)
    ]


def analyse_cohort(
    spatial_map: SpatialMap,
    clinical: Clinical,
    *,
    also_k: Sequence[int] = (),
    t1_percent: float | None = None,
    t2_percent: float | None = None,
    permutations: int = 10_000,
    seed: int = 0,
    progress: Progress = silent,
) -> Cohort:
    """Compare the outcomes of the clusters' patients, find their ions and build a classifier.

    Parameters
    ----------
    also_k
        Other numbers of clusters to compare. Name every k that you have tried against these
        outcomes: `p_adjusted` allows for these and the map's own, and for no others.
    t1_percent, t2_percent
        The patient rule's thresholds; by default Youden's index chooses them.
    """
    if not 1 <= permutations <= _MOST_PERMUTATIONS:
        raise InputError(f"Choose from 1 to {_MOST_PERMUTATIONS:,} permutations.")
    made, given = spatial_map, Thresholds(t1_percent, t2_percent)
    check_memory(
        (8 * min(MOST_IONS, made.dataset.n_features) + 50) * len(made.pixels),
        f"The classifier of {len(made.pixels):,} pixels",
        "Limit the map to the tumour regions, or close other programs.",
    )
    places = match_outcomes(made.patients, clinical)
    matched = np.flatnonzero(places >= 0)
    outcomes = Outcomes(clinical.time, clinical.event).take(places[matched])
    searched = sorted({made.k, *map(int, also_k)})
    for k in set(searched) - set(made._cuts.labels):
        made = replace(made, _cuts=made.with_k(k)._cuts)
    members = {k: members_of(made._counts(k))[matched] for k in searched}
    notes = mismatches(made.patients, clinical.ids, clinical._rows)
    names = [made.patients[number] for number in matched]
    notes += _left_out(members[made.k], names, outcomes.time is not None)
    tests = search(members, outcomes, permutations, seed, share_of(progress, 0, 0.3))

    dataset = made._normalisation.apply(made.dataset, share_of(progress, 0.3, 0.4))
    where = made.pixels, made._owner, made._clusters
    ions = separating_ions(dataset.spectra, dataset.mz, *where, seed, share_of(progress, 0.4, 0.9))
    if not ions["significant"].any():
        notes.append(
            f"No ion separates the clusters at a false discovery rate of {FDR}, "
            f"so the classifier uses the best {min(FALLBACK_IONS, len(ions))}."
        )
    classifier = Classifier(
        known_pixels(dataset, made, ions),
        RuleFitter(made._counts()[matched], given).fit(outcomes),
        made._normalisation,
        dataset.sources + clinical._sources,
    )
    verdict, heading = "", clinical._columns.batch
    if heading is not None:
        batches = clinical._cells(heading, places)
        verdict, is_warning = check_batches(made._counts(), batches, heading, seed)
        notes += [verdict] * is_warning
    settings = given, int(permutations), int(seed), verdict, tuple(notes)
    return Cohort(made, clinical, tests, ions, classifier, None, *settings)
