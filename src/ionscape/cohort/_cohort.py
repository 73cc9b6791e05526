"""The result of comparing subpopulations by outcome, and its stored form."""

import os
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ionscape.core import Dataset, Progress, Region, Stored, share_of, silent

from ._patients import members_of, shares_of
from .clinical._clinical import Clinical, match_outcomes, restore_clinical
from .mapping._map import SpatialMap, restore_map
from .prediction._classifier import Classifier, restore_classifier
from .prediction._rule import Thresholds
from .prediction._validation import Validation, judge
from .statistics._survival import Outcomes


@dataclass(frozen=True, eq=False, repr=False)
class Cohort:
    """A map's clusters, compared by their patients' outcomes. Make one with `analyse_cohort`.

    Attributes
    ----------
    comparisons
        Every test of the search, the best first. `second` is 0 for "all other patients".
    ions
        SAM's statistic `d` and false discovery rate `q` for every ion, the best first.
    validation
        None until `validate`.
    """

    _ENGINE: ClassVar[str] = "cohort"

    map: SpatialMap
    clinical: Clinical
    comparisons: pd.DataFrame
    ions: pd.DataFrame
    classifier: Classifier
    validation: Validation | None
    _thresholds: Thresholds
    _permutations: int
    _seed: int
    _batch_check: str
    _notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Cohort: {len(self._matched)} patients, adjusted p {self.p_adjusted:.2g}>"

    @property
    def _best(self) -> dict[str, Any]:
        return self.comparisons[self.comparisons["k"] == self.map.k].head(1).to_dict("records")[0]

    @property
    def p_adjusted(self) -> float:
        """The p-value to report: that of the best comparison, allowing for the whole search."""
        return float(self._best["p_adjusted"])

    @property
    def p_best_pair(self) -> float:
        """The paper's p-value: the smallest at this k, as if it were the only test."""
        return float(self._best["p"])

    @property
    def warnings(self) -> tuple[str, ...]:
        later = self.validation.warnings if self.validation else ()
        return (*self._notes, *self.map.warnings, *later)

    @cached_property
    def _places(self) -> np.ndarray:
        return match_outcomes(self.map.patients, self.clinical)

    @property
    def _matched(self) -> np.ndarray:
        return np.flatnonzero(self._places >= 0)

    @property
    def _outcomes(self) -> Outcomes:
        return Outcomes(self.clinical.time, self.clinical.event).take(self._places[self._matched])

    @property
    def _searched(self) -> list[int]:
        return sorted(set(self.comparisons["k"].tolist()))

    def _members(self, k: int | None = None) -> np.ndarray:
        return members_of(self.map._counts(k))[self._matched]

    def _cells(self, heading: str) -> list[str]:
        """A column of the clinical table, in the order of the map's patients."""
        return self.clinical._cells(heading, self._places)

    @property
    def patients(self) -> pd.DataFrame:
        """Every patient of the map: outcome, clusters, share of each, and validated prediction."""
        counts, outcomes, matched = self.map._counts(), self._outcomes, self._matched
        table = pd.DataFrame({"patient": self.map.patients, "pixels": counts.sum(axis=1)})
        table["matched"] = self._places >= 0
        if outcomes.time is not None:
            table["time"] = pd.Series(outcomes.time, matched)
        had = "outcome" if outcomes.time is None else "event"
        table[had] = pd.Series(outcomes.event.astype(int), matched, "Int64")
        table["clusters"] = [" ".join(map(str, np.flatnonzero(m) + 1)) for m in members_of(counts)]
        for cluster, shares in enumerate(shares_of(counts).T, 1):
            table[f"share_{cluster}"] = shares
        if self.validation is not None:
            table["predicted"] = pd.Series(self.validation.folds["predicted"].to_numpy(), matched)
        return table

    def regions(self) -> list[Region]:
        return self.map.regions()

    def validate(
        self,
        *,
        folder: str | os.PathLike[str] | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: Progress = silent,
    ) -> "Cohort":
        """Repeat everything without each patient in turn; return a copy that has `validation`.

        Finished folds are kept in `folder`, and a later call resumes from them. `scheduler` is
        the address of a dask.distributed scheduler whose workers share that folder.
        """
        from .prediction._folds import run_folds

        made, matched = self.map, self._matched
        folds = run_folds(made, matched, folder, workers, scheduler, share_of(progress, 0, 0.98))
        patients = [made.patients[number] for number in matched], matched, self._outcomes
        settings = self._thresholds, self._permutations, self._seed
        judged = judge(folds, *patients, made.dataset.mz, *settings, share_of(progress, 0.98, 1))
        return replace(self, validation=judged)

    def _stored(self) -> Stored:
        made, classifier = self.map._stored(), self.classifier._stored()
        tables = {"comparisons": self.comparisons, "ions": self.ions.reset_index()}
        facts = {
            "clinical": self.clinical._facts(),
            "classifier": classifier.facts,
            "thresholds": asdict(self._thresholds),
            "permutations": self._permutations,
            "seed": self._seed,
            "batch_check": self._batch_check,
            "notes": list(self._notes),
        }
        arrays = {f"classifier_{name}": array for name, array in classifier.arrays.items()}
        if (judged := self.validation) is not None:
            tables |= {"folds": judged.folds, "stable": judged.ions}
            facts["validation_warnings"] = list(judged.warnings)
            arrays["validation"] = np.array([judged.p_adjusted, judged.p, *judged.ratio])
        facts["tables"] = {name: list(table) for name, table in tables.items()}
        for name, table in tables.items():
            for heading, column in table.items():
                is_number = pd.api.types.is_numeric_dtype(column)
                arrays[f"{name}_{heading}"] = np.array(column, None if is_number else str)
        return Stored({**made.facts, "cohort": facts}, {**made.arrays, **arrays})


def restore(dataset: Dataset, stored: Stored) -> SpatialMap | Cohort:
    """The result that a project kept."""
    made, facts, arrays = restore_map(dataset, stored), stored.facts.get("cohort"), stored.arrays
    if facts is None:
        return made
    tables = {
        name: pd.DataFrame({heading: arrays[f"{name}_{heading}"] for heading in headings})
        for name, headings in facts["tables"].items()
    }
    judged = None
    if "validation" in arrays:
        p_adjusted, p, *ratio = arrays["validation"].tolist()
        found = tables["folds"], tables["stable"], tuple(facts["validation_warnings"])
        judged = Validation(p_adjusted, p, tuple(ratio), *found)  # type: ignore[arg-type]
    clinical, prefix = restore_clinical(facts["clinical"]), "classifier_"
    own = {name.removeprefix(prefix): arrays[name] for name in arrays if name.startswith(prefix)}
    return Cohort(
        made,
        clinical,
        tables["comparisons"],
        tables["ions"].set_index("index").rename_axis(None),
        restore_classifier(Stored(facts["classifier"], own), dataset.sources + clinical._sources),
        judged,
        Thresholds(**facts["thresholds"]),
        facts["permutations"],
        facts["seed"],
        facts["batch_check"],
        tuple(facts["notes"]),
    )
