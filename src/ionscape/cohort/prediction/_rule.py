"""The patient rule: all of the classifier that depends on outcomes.

A patient is "poor" with over t1 of their pixels in the poor cluster and under t2 in the
favourable one. Validation refits this for every fold and shuffle, so it is a kernel.
"""

from dataclasses import dataclass

import numpy as np

from ionscape.core import InputError
from ionscape.core._jit import kernel

from .._patients import members_of, shares_of
from ..statistics._search import FEWEST_MEMBERS
from ..statistics._survival import Outcomes

CLASSES = ("medium", "poor", "favourable")
_MOST_CUTS = 64
_NO_LIMIT = 2.0


@dataclass(frozen=True)
class Rule:
    """Clusters count from 0, and thresholds are shares."""

    poor: int
    favourable: int
    t1: float
    t2: float

    def is_poor(self, poor_share: np.ndarray, favourable_share: np.ndarray) -> np.ndarray:
        return (poor_share > self.t1) & (favourable_share < self.t2)


@dataclass(frozen=True)
class Thresholds:
    """As the user gave them; None is for Youden's index to choose."""

    t1_percent: float | None = None
    t2_percent: float | None = None

    def __post_init__(self) -> None:
        for name, value in (("t1", self.t1_percent), ("t2", self.t2_percent)):
            if value is not None and not 0 <= value <= 100:
                raise InputError(f"{name} is a percentage, from 0 to 100, so not {value}.")


def vote(neighbours: np.ndarray, poor: int, favourable: int) -> np.ndarray:
    """Each row's class, by the majority of its neighbours' clusters; a tie goes to the nearest."""
    classes = (neighbours == poor) + 2 * (neighbours == favourable)
    support = (classes[:, :, np.newaxis] == classes[:, np.newaxis]).sum(axis=2)
    return classes[np.arange(len(classes)), support.argmax(axis=1)]


def targets(outcomes: Outcomes) -> tuple[np.ndarray, np.ndarray]:
    """Each patient's excess of events, and whether they did badly: 1, 0, or -1 for unknown.

    For survival, badly is an event by the median follow-up, and well is to be seen after it.
    """
    badly = outcomes.event.astype(np.int64)
    if outcomes.time is not None:
        early = outcomes.time <= np.median(outcomes.time)
        if (early & outcomes.event).any() and not early.all():
            badly = np.where(early, np.where(outcomes.event, 1, -1), 0)
    return outcomes.excess(), badly


def _cuts(shares: np.ndarray, given: float | None, last: float | None) -> np.ndarray:
    if given is not None:
        return np.array([given / 100])
    values = np.unique(shares)
    cuts = (values[1:] + values[:-1]) / 2
    cuts = cuts[np.unique(np.linspace(0, len(cuts) - 1, min(len(cuts), _MOST_CUTS)).astype(int))]
    return np.append(cuts, [last] if last else [] if len(cuts) else values)


@kernel
def _fit(
    members: np.ndarray,
    above: np.ndarray,
    below: np.ndarray,
    sizes: np.ndarray,
    excess: np.ndarray,
    badly: np.ndarray,
) -> np.ndarray:
    """For each row of `excess` and `badly`: the two clusters and the places of t1 and t2.

    `above` counts the t1 that a patient's share exceeds; `below`, the t2 that it is not under.
    """
    patients, k = members.shape
    fitted = np.zeros((len(excess), 4), np.int64)
    gain = np.zeros((_MOST_CUTS + 3, _MOST_CUTS + 3), np.int64)
    for row in range(len(excess)):
        poor, favourable, worst, best = -1, -1, -np.inf, np.inf
        for cluster in range(k):
            size = total = 0.0
            for patient in range(patients):
                size += members[patient, cluster]
                total += members[patient, cluster] * excess[row, patient]
            if size >= FEWEST_MEMBERS:
                z = total / np.sqrt(size * (patients - size)) if size < patients else 0.0
                if z > worst + 1e-12:
                    poor, worst = cluster, z
                if z < best + 1e-12:
                    favourable, best = cluster, z
        bad = well = 0
        for patient in range(patients):
            bad, well = bad + (badly[row, patient] == 1), well + (badly[row, patient] == 0)
        ones, twos = sizes[0, poor], sizes[1, favourable]
        gain[: ones + 1, : twos + 1] = 0
        for patient in range(patients):  # Youden's index, times bad x well to keep it whole
            worth = well * (badly[row, patient] == 1) - bad * (badly[row, patient] == 0)
            gain[above[patient, poor], below[patient, favourable]] += worth
        most, chosen_1, chosen_2 = -(1 << 62), 0, 0
        for one in range(ones, 0, -1):
            index = 0
            for two in range(twos):
                index += gain[one, two]
                gain[one - 1, two] += gain[one, two]
                if index > most or (index == most and two >= chosen_2):  # the least strict of ties
                    most, chosen_1, chosen_2 = index, one - 1, two
        fitted[row, 0], fitted[row, 1] = poor, favourable
        fitted[row, 2], fitted[row, 3] = chosen_1, chosen_2
    return fitted


class RuleFitter:
    """Fits the rule to the (patients, clusters) pixel counts of one training set."""

    def __init__(self, counts: np.ndarray, given: Thresholds) -> None:
        members, shares = members_of(counts), shares_of(counts).T
        self.is_possible = np.sum(members.sum(axis=0) >= FEWEST_MEMBERS) >= 2
        ones = [_cuts(share, given.t1_percent, None) for share in shares]
        twos = [_cuts(share, given.t2_percent, _NO_LIMIT) for share in shares]
        self._cuts = [
            np.stack([np.resize(cuts, _MOST_CUTS + 1) for cuts in side]) for side in (ones, twos)
        ]
        above = [np.searchsorted(*each) for each in zip(ones, shares, strict=True)]
        below = [np.searchsorted(*each, "right") for each in zip(twos, shares, strict=True)]
        self._tables = [
            np.ascontiguousarray(table, np.int64)
            for table in (members, np.transpose(above), np.transpose(below))
        ]
        self._tables.append(np.array([list(map(len, side)) for side in (ones, twos)], np.int64))

    def fit_many(self, excess: np.ndarray, badly: np.ndarray) -> tuple[np.ndarray, ...]:
        """The poor and favourable clusters, t1 and t2, for each row of `targets`."""
        fitted = _fit(*self._tables, np.ascontiguousarray(excess), np.ascontiguousarray(badly))
        poor, favourable, one, two = fitted.T
        t2 = np.minimum(self._cuts[1][favourable, two], 1.0)
        return poor, favourable, self._cuts[0][poor, one], t2

    def fit(self, outcomes: Outcomes) -> Rule:
        excess, badly = targets(outcomes)
        return Rule(*(part.item() for part in self.fit_many(excess[None], badly[None])))
