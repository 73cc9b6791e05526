"""Predict each patient from the fold that never saw them, and judge the predictions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ionscape.core import InputError, Progress, Stored, map_blocks, spans

from .._words import listed
from ..statistics._search import p_of_two, ratio_of, shuffled
from ..statistics._survival import Outcomes
from ._rule import RuleFitter, Thresholds, targets, vote

STABLE_SHARE = 0.8
MOST_SHUFFLES = 2000
_SHUFFLES_PER_BLOCK = 250


@dataclass(frozen=True, eq=False)
class Validation:
    """The result of leaving out each patient in turn.

    Attributes
    ----------
    p_adjusted
        How often shuffled outcomes, with every fold's rule refitted, were predicted as well.
    p
        The paper's: the log-rank or Fisher's test of the two predicted groups.
    ratio
        The hazard or odds ratio of poor to favourable, and its 95% interval.
    folds
        A row for each patient: their fold's model, and its prediction.
    ions
        Each ion that SAM ever found, its share of the folds, and whether it is stable.
    """

    p_adjusted: float
    p: float
    ratio: tuple[float, float, float]
    folds: pd.DataFrame
    ions: pd.DataFrame
    warnings: tuple[str, ...] = ()


class _Fold:
    def __init__(self, fold: Stored, matched: np.ndarray, place: int, given: Thresholds) -> None:
        self.place, self.others = place, np.delete(np.arange(len(matched)), place)
        counts = fold.arrays["counts"][matched[self.others]]
        self.k, self.fitter = counts.shape[1], RuleFitter(counts, given)
        self._neighbours, self._pixels = fold.arrays["neighbours"], fold.arrays["pixels"]
        self._shares = np.full((self.k, self.k, 2), np.nan)

    def predict(self, held: np.ndarray, excess: np.ndarray, badly: np.ndarray) -> list[np.ndarray]:
        """The rule, the two shares and the verdict, where patient i has outcome ``held[:, i]``."""
        training = held[:, [self.place]], held[:, self.others]
        poor, favourable, t1, t2 = self.fitter.fit_many(excess[training], badly[training])
        unknown = np.isnan(self._shares[poor, favourable]).any(axis=1)
        for pair in set(zip(poor[unknown], favourable[unknown], strict=True)):
            pixels = np.bincount(vote(self._neighbours, *pair), self._pixels, 3)
            self._shares[pair] = pixels[1:] / pixels.sum()
        one, two = self._shares[poor, favourable].T
        return [poor, favourable, t1, t2, one, two, (one > t1) & (two < t2)]


def _targets_without_each(outcomes: Outcomes) -> tuple[np.ndarray, np.ndarray]:
    """Row j holds the `targets` of all outcomes but j."""
    count = len(outcomes.event)
    excess, badly = np.zeros((count, count)), np.zeros((count, count), np.int64)
    for left_out in range(count):
        others = np.arange(count) != left_out
        excess[left_out, others], badly[left_out, others] = targets(outcomes.take(others))
    return excess, badly


def _separation(is_poor: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """For each row, the standardised excess of events among those called poor."""
    centred = excess - excess.mean(axis=1, keepdims=True)
    share = is_poor.mean(axis=1)
    return (is_poor * centred).sum(axis=1) / np.sqrt(np.maximum(share * (1 - share), 1e-9))


def _ion_table(folds: Sequence[Stored], mz: np.ndarray) -> pd.DataFrame:
    found = np.concatenate([fold.arrays["significant"] for fold in folds]).astype(int)
    share = np.bincount(found, minlength=len(mz)) / len(folds)
    d = np.mean([fold.arrays["d"] for fold in folds], axis=0)
    table = pd.DataFrame({"mz": mz, "share": share, "stable": share >= STABLE_SHARE, "mean_d": d})
    return table[share > 0].sort_values(["share", "mean_d"], ascending=False, ignore_index=True)


def judge(
    folds: Sequence[Stored],
    names: Sequence[str],
    matched: np.ndarray,
    outcomes: Outcomes,
    mz: np.ndarray,
    given: Thresholds,
    permutations: int,
    seed: int,
    progress: Progress,
) -> Validation:
    """`folds`, `names` and `outcomes` are those of the patients whose numbers are `matched`."""
    models = [_Fold(fold, matched, place, given) for place, fold in enumerate(folds)]
    usable = np.array([model.fitter.is_possible for model in models])
    unusable = [name for name, can in zip(names, usable, strict=True) if not can]
    if usable.sum() < 2:
        raise InputError(
            f"Too few patients to validate: without {listed(unusable)}, no two clusters have "
            "three patients each."
        )
    training, excess = _targets_without_each(outcomes), outcomes.excess()
    working = [model for model, can in zip(models, usable, strict=True) if can]

    def separation(held: np.ndarray) -> np.ndarray:
        is_poor = np.stack([model.predict(held, *training)[-1] for model in working], axis=1)
        return _separation(is_poor, excess[held[:, usable]])

    as_it_is, shuffles = np.arange(len(folds))[np.newaxis], min(permutations, MOST_SHUFFLES)
    by_chance = map_blocks(
        lambda block: separation(shuffled(len(folds), block, seed, 340)),
        spans(shuffles, _SHUFFLES_PER_BLOCK),
        progress,
        "Shuffling outcomes",
    )
    reached = np.sum(np.concatenate(by_chance) >= separation(as_it_is)[0] - 1e-9)

    found = np.full((len(folds), 7), np.nan)
    found[usable] = [np.concatenate(model.predict(as_it_is, *training)) for model in working]
    table = pd.DataFrame({"patient": names, "k": [model.k for model in models]})
    table["ions"] = [len(fold.arrays["significant"]) for fold in folds]
    table[["poor_cluster", "favourable_cluster"]] = np.nan_to_num(found[:, :2] + 1).astype(int)
    table[["t1_percent", "t2_percent", "poor_percent", "favourable_percent"]] = 100 * found[:, 2:6]
    is_poor = found[:, 6] == 1
    table["predicted"] = np.where(usable, np.where(is_poor, "poor", "favourable"), "none")
    is_poor, judged = is_poor[usable], outcomes.take(usable)
    warnings = []
    if unusable:
        warnings.append(f"Not predicted, as their folds had one cluster: {listed(unusable, None)}.")
    if is_poor.all() or not is_poor.any():
        warnings.append("The validation gave every patient the same prediction.")
    return Validation(
        float((1 + reached) / (1 + shuffles)),
        p_of_two(is_poor, judged),
        ratio_of(is_poor, ~is_poor, judged),
        table,
        _ion_table(folds, mz),
        tuple(warnings),
    )
