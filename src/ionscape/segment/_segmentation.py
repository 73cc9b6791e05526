"""The result of one method."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ionscape.core import Region, Stored, region_colour

from ._settings import Value

if TYPE_CHECKING:
    import pandas as pd

STORED_VERSION = 1
_ARRAYS = ("labels", "ions_mz", "probabilities", "_ion_scores")
_STATE = "state."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Segmentation:
    """Clusters of pixels, with their scores.

    Attributes
    ----------
    method, k, seed, keep_percent, settings
        How they were made. `k` was asked for or suggested; a method may find fewer.
    labels : (pixels,) uint16
        From 1, largest cluster first; 0 for an empty pixel.
    pas
        The share of pixels unlike most of their neighbours. Low is coherent.
    eta2
        The median, over `ions_mz`, of the share of variance between clusters. High is distinct.
    probabilities : (pixels, clusters) float32 or None
        From the methods that have them.
    details, warnings
        What the method chose by itself, and what the user should know.
    """

    _ENGINE: ClassVar[str] = "segment"

    method: str
    k: int
    seed: int
    keep_percent: float
    settings: Mapping[str, Value]
    labels: np.ndarray
    pas: float
    eta2: float
    ions_mz: np.ndarray
    probabilities: np.ndarray | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    _ion_scores: np.ndarray | None = None
    _state: Mapping[str, np.ndarray] = field(default_factory=dict)

    def __repr__(self) -> str:
        scores = f"PAS {self.pas:.3f}, eta² {self.eta2:.3f}"
        return f"<Segmentation by {self.method}: {self.labels.max()} regions, {scores}>"

    def regions(self) -> list[Region]:
        """A region for each cluster, in the order of the labels."""
        made_by = f"{self.method} with k = {self.k}, seed {self.seed}"
        return [
            Region(f"Region {n}", self.labels == n, region_colour(n - 1), made_by=made_by)
            for n in range(1, int(self.labels.max()) + 1)
        ]

    def selected_ions(self) -> "pd.DataFrame | None":
        """``label, mz, statistic`` of the ions that SSC kept, the most raised first; else None."""
        import pandas as pd

        if self._ion_scores is None:
            return None
        cluster, ion = np.nonzero(self._ion_scores)
        scores = self._ion_scores[cluster, ion]
        table = pd.DataFrame({"label": cluster + 1, "mz": self.ions_mz[ion], "statistic": scores})
        return table.iloc[np.lexsort((-scores, cluster))].reset_index(drop=True)

    def _stored(self) -> Stored:
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        arrays = {_STATE + name: array for name, array in values.pop("_state").items()}
        arrays |= {n.lstrip("_"): array for n in _ARRAYS if (array := values.pop(n)) is not None}
        return Stored({"version": STORED_VERSION, "kind": "segmentation", "result": values}, arrays)

    @classmethod
    def _restore(cls, stored: Stored) -> "Segmentation":
        values: dict[str, Any] = {name: stored.arrays.get(name.lstrip("_")) for name in _ARRAYS}
        values |= stored.facts["result"]
        values["warnings"] = tuple(values["warnings"])
        return cls(**values, _state=under(_STATE, stored.arrays))


def under(prefix: str, arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The arrays whose names start with `prefix`, without it."""
    return {name[len(prefix) :]: array for name, array in arrays.items() if name.startswith(prefix)}
