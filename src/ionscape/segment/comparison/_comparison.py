"""The results of several methods on one matrix: the leaderboard."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ionscape.core import Dataset, InputError, Stored, region_colour

from .._scores import MAX_PAS, MIN_ETA2, nmi, overlaps
from .._segmentation import STORED_VERSION, Segmentation, under
from .._settings import Value

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Run:
    """A method with a k and its `changed` settings, and how that went.

    `seconds` and `peak_mb` include the reductions that it shares with other runs.
    """

    method: str
    k: int | None
    changed: Mapping[str, Value] = field(default_factory=dict)
    status: str = "waiting"
    message: str = ""
    seconds: float | None = None
    peak_mb: float | None = None
    result: Segmentation | None = None

    @property
    def recipe(self) -> tuple[object, ...]:
        return self.method, self.k, *sorted(self.changed.items())


def run_names(runs: Sequence[Run]) -> list[str]:
    """The method's name, with k and settings only where runs differ in them. Fit for a folder."""
    several_k = len({run.k for run in runs}) > 1
    names = []
    for run in runs:
        parts = [run.method, *([f"k{run.k}"] if several_k and run.k else [])]
        if any(other.method == run.method and other.changed != run.changed for other in runs):
            parts += [
                f"{key}={str(value).removesuffix('.0')}" for key, value in run.changed.items()
            ]
        names.append("_".join(parts))
    return names


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison:
    """Segmentations of the same pixels, all scored on the same ions.

    Attributes
    ----------
    max_pas, min_eta2
        A result passes with PAS under the first and eta squared over the second.
    """

    _ENGINE: ClassVar[str] = "segment"

    max_pas: float = MAX_PAS
    min_eta2: float = MIN_ETA2
    warnings: tuple[str, ...] = ()
    _runs: tuple[Run, ...] = ()
    _basis: str = ""  # the preparation, filter and seed, in words
    _reference: np.ndarray | None = None
    _reference_name: str = ""
    _shown: int | None = None  # the run that the window shows

    def __post_init__(self) -> None:
        if not (0 <= self.max_pas <= 1 and 0 <= self.min_eta2 <= 1):
            raise InputError("The thresholds for PAS and eta squared must lie from 0 to 1.")

    def __repr__(self) -> str:
        return f"<Comparison: {len(self.results)} of {len(self._runs)} runs finished>"

    @cached_property
    def _names(self) -> list[str]:
        return run_names(self._runs)

    @property
    def results(self) -> dict[str, Segmentation]:
        """The runs that finished, by their name in `scores`."""
        pairs = zip(self._names, self._runs, strict=True)
        return {name: run.result for name, run in pairs if run.result}

    def scores(self) -> "pd.DataFrame":
        """``method, k, pas, eta2, passes, rank, seconds, peak_mb, status``: a row for each run.

        `rank` is the mean of the places by PAS and by eta squared, so low is good. With a
        reference, ``nmi_truth`` follows.
        """
        import pandas as pd

        results = [run.result for run in self._runs]
        pas = pd.Series([result.pas if result else math.nan for result in results], dtype=float)
        eta2 = pd.Series([result.eta2 if result else math.nan for result in results], dtype=float)
        table = pd.DataFrame(
            {
                "method": self._names,
                "k": pd.array([run.k for run in self._runs], "Int64"),
                "pas": pas,
                "eta2": eta2,
                "passes": (pas < self.max_pas) & (eta2 > self.min_eta2),
                "rank": (pas.rank() + eta2.round(12).rank(ascending=False)) / 2,
                "seconds": np.array([run.seconds for run in self._runs], float).round(3),
                "peak_mb": np.array([run.peak_mb for run in self._runs], float).round(1),
                "status": [run.status for run in self._runs],
            }
        )
        if (truth := self._reference) is not None:
            table["nmi_truth"] = [nmi(r.labels, truth) if r else math.nan for r in results]
        return table

    def nmi(self) -> "pd.DataFrame":
        """The normalised mutual information of every pair of results: 1 is the same partition."""
        import pandas as pd

        labels = [result.labels for result in self.results.values()]
        values = np.eye(len(labels))
        for row, column in zip(*np.triu_indices(len(labels), 1), strict=True):
            values[row, column] = values[column, row] = nmi(labels[row], labels[column])
        names = list(self.results)
        return pd.DataFrame(values, pd.Index(names, name="method"), names)

    def _notes(self) -> list[str]:
        """The warnings of the whole, then those of each run, and why any did not finish."""
        notes = list(self.warnings)
        for name, run in zip(self._names, self._runs, strict=True):
            own = run.result.warnings if run.result else [f"{run.status}. {run.message}"]
            notes += [f"{name}: {note}" for note in own]
        return notes

    def _colours(self, result: Segmentation) -> list[str]:
        """For labels from 1: the colour of the cluster of the first result that each overlaps."""
        from scipy.optimize import linear_sum_assignment

        shared = overlaps(result.labels, next(iter(self.results.values())).labels)
        shared = np.pad(shared, ((0, 0), (0, max(shared.shape[0] - shared.shape[1], 0))))
        return [region_colour(index) for index in linear_sum_assignment(shared, maximize=True)[1]]

    def _stored(self) -> Stored:
        arrays = {} if self._reference is None else {"reference": self._reference}
        runs = []
        for place, run in enumerate(self._runs):
            facts = {item.name: getattr(run, item.name) for item in fields(run)}
            if run.result:
                stored = run.result._stored()
                facts["result"] = stored.facts["result"]
                arrays |= {f"run{place}.{name}": array for name, array in stored.arrays.items()}
            runs.append(facts)
        facts = {name.lstrip("_"): getattr(self, name) for name in _PLAIN_FIELDS}
        return Stored(
            {"version": STORED_VERSION, "kind": "comparison", "runs": runs} | facts, arrays
        )


_PLAIN_FIELDS = ("max_pas", "min_eta2", "warnings", "_basis", "_reference_name", "_shown")


def basis_of(dataset: Dataset, keep_percent: float, seed: int) -> str:
    """What must be the same for two results to stand on one leaderboard."""
    steps = "; ".join(map(str, dataset.steps)) or "intensities as they were read"
    return f"{steps}; {keep_percent:g}% of the ions; seed {seed}"


def restore(dataset: Dataset, stored: Stored) -> Segmentation | Comparison:
    """The result that `stored` was made from."""
    if stored.facts.get("version") != STORED_VERSION:
        raise InputError("This segmentation was saved by a newer ionscape. Update to open it.")
    for name, array in stored.arrays.items():
        if (
            name.split(".")[-1] == "labels"
            and "state." not in name
            and len(array) != dataset.n_pixels
        ):
            raise InputError("This segmentation was made on other data.")
    if stored.facts["kind"] == "segmentation":
        return Segmentation._restore(stored)
    runs = []
    for place, facts in enumerate(stored.facts["runs"]):
        own = Stored(facts, under(f"run{place}.", stored.arrays))
        runs.append(Run(**facts | {"result": facts["result"] and Segmentation._restore(own)}))
    plain = {name: stored.facts[name.lstrip("_")] for name in _PLAIN_FIELDS}
    comparison = Comparison(**plain, _runs=tuple(runs), _reference=stored.arrays.get("reference"))
    return replace(comparison, warnings=tuple(comparison.warnings))


def restore_as_comparison(dataset: Dataset, stored: Stored) -> Comparison:
    """A single segmentation becomes a leaderboard of one."""
    found = restore(dataset, stored)
    if isinstance(found, Comparison):
        return found
    run = Run(found.method, found.k, status="ok", result=found)
    basis = basis_of(dataset, found.keep_percent, found.seed)
    return Comparison(_runs=(run,), _basis=basis, _shown=0)
