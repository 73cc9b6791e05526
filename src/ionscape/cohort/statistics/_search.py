"""Compare the clusters' patients, and adjust for having picked the best of many comparisons."""

from collections.abc import Callable, Mapping
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import special

from ionscape.core import InputError, Progress, map_blocks, random_stream, silent, spans

from ._survival import Z_95, Outcomes, hazard_ratio, log_rank_p

FEWEST_MEMBERS = 3  # in a smaller group, one early death makes any p-value
OTHERS = 0  # in place of a second cluster: all patients that are not in the first
_TIE = 1 + 1e-9
_SHUFFLES_PER_BLOCK = 250


def fisher_table(size: int, patients: int, events: int) -> np.ndarray:
    """Fisher's two-sided p for each number of events, from 0, in a group of this size."""

    def log_ways(n: int, r: np.ndarray) -> np.ndarray:
        return -special.gammaln(r + 1.0) - special.gammaln(np.maximum(n - r + 1.0, 0))

    inside = np.arange(size + 1)
    chance = special.softmax(log_ways(events, inside) + log_ways(patients - events, size - inside))
    ordered = np.sort(chance)
    as_rare = np.searchsorted(ordered, chance * (1 + 1e-7), "right")
    return np.minimum(np.cumsum(ordered)[as_rare - 1], 1)


def odds_ratio(one: np.ndarray, other: np.ndarray, event: np.ndarray) -> tuple[float, float, float]:
    """The sample odds ratio of two groups (masks), and Woolf's 95% interval."""
    cells = np.array([np.sum(group & side) for group in (one, other) for side in (event, ~event)])
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = float(cells[0] * cells[3] / (cells[1] * cells[2]))
    spread = np.exp(Z_95 * np.sqrt((1 / cells).sum())) if cells.all() else np.nan
    return ratio, float(ratio / spread), float(ratio * spread)


def ratio_of(one: np.ndarray, other: np.ndarray, outcomes: Outcomes) -> tuple[float, float, float]:
    if outcomes.time is None:
        return odds_ratio(one, other, outcomes.event)
    return hazard_ratio(one, other, outcomes.time, outcomes.event)


def _tester(
    groups: np.ndarray, pairs: np.ndarray, outcomes: Outcomes
) -> Callable[[np.ndarray], np.ndarray]:
    """A function from (shuffles, patients) holders of the outcomes to (shuffles, pairs) p."""
    time, event = outcomes.time, outcomes.event
    if time is not None:
        return lambda holders: log_rank_p(groups, pairs, holders, time, event)
    firsts = groups[:, pairs[:, 0]]
    tables = [fisher_table(size, len(event), event.sum()) for size in firsts.sum(axis=0)]

    def test(holders: np.ndarray) -> np.ndarray:
        inside = firsts[holders[:, event]].sum(axis=1).T
        return np.stack([table[count] for table, count in zip(tables, inside, strict=True)], axis=1)

    return test


def p_of_two(one: np.ndarray, outcomes: Outcomes) -> float:
    """The log-rank or Fisher's p of these patients against the rest."""
    test = _tester(np.stack([one, ~one], axis=1), np.array([[0, 1]]), outcomes)
    return float(test(np.arange(len(one))[np.newaxis])[0, 0])


def shuffled(patients: int, block: slice, seed: int, use: int) -> np.ndarray:
    rows = np.tile(np.arange(patients), (block.stop - block.start, 1))
    return random_stream(seed, use, block.start).permuted(rows, axis=1)


def comparisons(members: np.ndarray, is_survival: bool) -> list[tuple[int, int]]:
    """Pairs of clusters from 1, or for a yes-or-no outcome each cluster and `OTHERS`."""
    sizes = members.sum(axis=0)
    usable = (np.flatnonzero(sizes >= FEWEST_MEMBERS) + 1).tolist()
    if len(usable) < 2:
        return []
    if is_survival:
        return list(combinations(usable, 2))
    return [(cluster, OTHERS) for cluster in usable if sizes[cluster - 1] < len(members)]


def smallest_by_chance(
    test: Callable[[np.ndarray], np.ndarray],
    patients: int,
    permutations: int,
    seed: int,
    progress: Progress,
) -> np.ndarray:
    """The smallest p of the whole search in each shuffle, in ascending order."""

    def smallest(block: slice) -> np.ndarray:
        return test(shuffled(patients, block, seed, 320)).min(axis=1)

    blocks = spans(permutations, _SHUFFLES_PER_BLOCK)
    return np.sort(np.concatenate(map_blocks(smallest, blocks, progress, "Shuffling outcomes")))


def search(
    members: Mapping[int, np.ndarray],
    outcomes: Outcomes,
    permutations: int,
    seed: int,
    progress: Progress = silent,
) -> pd.DataFrame:
    """Test every comparison of every k, whose (patients, k) `members` are given.

    `p_adjusted` is the share of shuffles whose best comparison of all has a p as small
    (the single-step method of Westfall and Young).
    """
    rows, groups = [], []
    for k, member in members.items():
        for first, second in comparisons(member, outcomes.time is not None):
            one = member[:, first - 1]
            other = ~one if second == OTHERS else member[:, second - 1]
            ratio, clusters = ratio_of(one, other, outcomes), (first, second)
            if second != OTHERS and ratio[0] < 1:  # the one that does worse comes first
                one, other, clusters = other, one, (second, first)
                ratio = ratio_of(one, other, outcomes)
            rows.append((k, *clusters, one.sum(), other.sum(), np.sum(one & other), *ratio))
            groups += [one, other]
    if not rows:
        raise InputError("No two clusters have enough patients to compare.")
    distinct, pairs = np.unique(np.stack(groups), axis=0, return_inverse=True)
    test, patients = _tester(distinct.T, pairs.reshape(-1, 2), outcomes), len(outcomes.event)
    p = test(np.arange(patients)[np.newaxis])[0]
    by_chance = smallest_by_chance(test, patients, permutations, seed, progress)
    kind = "odds_ratio" if outcomes.time is None else "hazard_ratio"
    names = ["k", "first", "second", "n_first", "n_second", "n_both", kind, "low", "high"]
    table = pd.DataFrame(rows, columns=names).assign(p=p)
    reached = np.searchsorted(by_chance, p * _TIE, "right")
    table.insert(3, "p_adjusted", (1 + reached) / (1 + permutations))
    table.insert(4, "p", table.pop("p"))
    return table.sort_values("p", kind="stable", ignore_index=True)
