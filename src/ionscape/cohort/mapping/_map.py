"""Spatially mapped t-SNE (Abdelmoula et al. 2016)."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from ionscape.core import (
    Dataset,
    InputError,
    Progress,
    Region,
    Stored,
    check_memory,
    region_colour,
    share_of,
    silent,
)
from ionscape.io import Within

from .._levels import Normalisation
from .._patients import drop_absent, patients_of_pixels, pixel_counts
from ..statistics._batches import patient_warnings
from ._choice import MOST_CLUSTERS, RULES, CoherenceScore, Cuts, cut_map, doubts
from ._embedding import OnFrame, embed_pixels, map_bytes, rgb_colours

VERSION = 1
_MOST_PIXELS = 3_000_000


@dataclass(frozen=True)
class MapSettings:
    """`k` is None where the rule chooses."""

    k: int | None = None
    rule: str = "coherence"
    perplexity: float = 30.0
    second_run: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        if self.rule not in RULES:
            raise InputError(f"There is no rule called {self.rule!r}. Choose {', '.join(RULES)}.")
        if self.k is not None and self.rule == "density":
            raise InputError("Density clusters find their own number, so k cannot be set.")
        if self.k == 1:
            raise InputError("A single cluster leaves nothing to compare: k must be 2 or more.")
        if self.k is not None and self.k not in range(2, MOST_CLUSTERS + 1):
            raise InputError(f"k must be a whole number from 2 to {MOST_CLUSTERS}, not {self.k}.")
        object.__setattr__(self, "k", self.k and int(self.k))
        if not 2 <= self.perplexity <= 200:
            raise InputError(f"The perplexity must be from 2 to 200, not {self.perplexity}.")


@dataclass(frozen=True, eq=False, repr=False)
class SpatialMap:
    """A 3D map of pixels, cut into clusters. Make one with `spatial_tsne`.

    Attributes
    ----------
    pixels : (mapped,) int
        The data set's rows that are in the map: those of the chosen tissue that have a spectrum.
    embedding : (mapped, 3) float32
    patients
        Their names.
    """

    _ENGINE: ClassVar[str] = "cohort"

    dataset: Dataset
    pixels: np.ndarray
    embedding: np.ndarray
    patients: list[str]
    _owner: np.ndarray
    _cuts: Cuts
    _settings: MapSettings
    _normalisation: Normalisation
    _notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<SpatialMap: {len(self.pixels)} pixels in {self.k} clusters>"

    @property
    def k(self) -> int:
        return self._settings.k or self._cuts.ranking[0]

    @property
    def scores(self) -> dict[int, float]:
        """The score of each number of clusters, the best first."""
        return {k: self._cuts.scores[k] for k in self._cuts.ranking}

    @property
    def labels(self) -> np.ndarray:
        """For each of the data set's pixels, its cluster from 1, or 0 if it is not in the map."""
        labels = np.zeros(self.dataset.n_pixels, np.int32)
        labels[self.pixels] = self._clusters + 1
        return labels

    @cached_property
    def colours(self) -> np.ndarray:
        """(mapped, 3) sRGB from 0 to 1: the map's axes read as L*a*b*."""
        return rgb_colours(self.embedding)

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self._notes, *patient_warnings(self._counts(), self.patients))

    @property
    def _clusters(self) -> np.ndarray:
        return self._cuts.labels[self.k]

    def _counts(self, k: int | None = None) -> np.ndarray:
        return pixel_counts(self._owner, self._cuts.labels[k or self.k], len(self.patients))

    def with_k(self, k: int | None) -> "SpatialMap":
        """The same map in `k` clusters; None lets the rule choose."""
        settings, cuts = replace(self._settings, k=k), self._cuts
        if settings.k is not None and settings.k not in cuts.labels:
            where = self.embedding, self.dataset.positions[self.pixels], self._owner
            more = cut_map(*where, settings.rule, [settings.k], settings.seed, silent)
            cuts = Cuts(cuts.labels | more.labels, cuts.scores)
        return replace(self, _settings=settings, _cuts=cuts)

    def regions(self) -> list[Region]:
        labels, made_by = self.labels, f"Spatially mapped t-SNE in {self.k} clusters"
        return [
            Region(f"Cluster {n + 1}", labels == n + 1, region_colour(n), made_by=made_by)
            for n in range(self.k)
        ]

    def _stored(self) -> Stored:
        facts = {
            "version": VERSION,
            "settings": asdict(self._settings),
            "normalisation": asdict(self._normalisation),
            "patients": self.patients,
            "scores": [list(entry) for entry in self._cuts.scores.items()],
            "notes": list(self._notes),
        }
        arrays = {
            "pixels": self.pixels,
            "embedding": self.embedding,
            "owner": self._owner,
            "cuts": np.stack(list(self._cuts.labels.values())),
        }
        return Stored(facts, arrays)


def restore_map(dataset: Dataset, stored: Stored) -> SpatialMap:
    facts, arrays = stored.facts, stored.arrays
    if facts["version"] > VERSION:
        raise InputError("These cohort results are from a newer ionscape. Update it to see them.")
    if arrays["pixels"].max() >= dataset.n_pixels:
        raise InputError("These cohort results were made on other data.")
    return SpatialMap(
        dataset,
        arrays["pixels"],
        arrays["embedding"],
        list(facts["patients"]),
        arrays["owner"],
        Cuts({int(cut.max()) + 1: cut for cut in arrays["cuts"]}, dict(facts["scores"])),
        MapSettings(**facts["settings"]),
        Normalisation(**facts["normalisation"]),
        tuple(facts["notes"]),
    )


def make_map(
    dataset: Dataset,
    names: list[str],
    owner: np.ndarray,
    settings: MapSettings,
    progress: Progress,
    on_frame: OnFrame | None = None,
) -> SpatialMap:
    """Map the pixels whose `owner` is not -1."""
    chosen = np.flatnonzero(owner >= 0)
    if len(chosen) > _MOST_PIXELS:
        raise InputError(
            f"A map takes at most {_MOST_PIXELS:,} pixels, not {len(chosen):,}. "
            "Limit it to the tumour regions, or use Explore (HSNE), which is made for this size."
        )
    is_copied = isinstance(dataset.spectra, np.ndarray) and len(chosen) < dataset.n_pixels
    check_memory(
        map_bytes(len(chosen), dataset.n_features, settings.perplexity)
        + 4 * len(chosen) * dataset.n_features * is_copied,
        f"A map of {len(chosen):,} pixels",
        "Limit it to the tumour regions, or close other programs.",
    )
    filled, embedding = embed_pixels(
        dataset.select(owner >= 0),
        settings.perplexity,
        settings.second_run,
        settings.seed,
        share_of(progress, 0, 0.9),
        on_frame and (lambda rows, frame: on_frame(chosen[rows], frame)),
    )
    pixels = chosen[filled]
    names, owner, notes = drop_absent(names, owner[pixels])
    positions, rule = dataset.positions[pixels], settings.rule
    cuts = cut_map(
        embedding, positions, owner, rule, None, settings.seed, share_of(progress, 0.9, 1)
    )
    if settings.k is None:
        notes += doubts(cuts, CoherenceScore(positions, embedding, owner), rule)
    state = settings, Normalisation.of(dataset), tuple(notes)
    return SpatialMap(dataset, pixels, embedding, names, owner, cuts, *state).with_k(settings.k)


def spatial_tsne(
    dataset: Dataset,
    k: int | None = None,
    *,
    rule: str = "coherence",
    patients: Sequence[Region] | None = None,
    within: Within = None,
    perplexity: float = 30.0,
    second_run: bool = False,
    seed: int = 0,
    progress: Progress = silent,
) -> SpatialMap:
    """Map every pixel's spectrum into three dimensions, and cut the map into clusters.

    Parameters
    ----------
    dataset
        Used as it is, so normalise it first.
    k
        The number of clusters; by default the `rule` chooses from 2 to 20.
    rule : {"coherence", "edges", "density"}
        "edges" is the paper's, which tends to choose many clusters.
    patients
        Regions named after patients, as on a tissue array. By default, the data's samples.
    within
        Analyse this region, these regions or this mask alone, such as the tumour.
    second_run
        Run t-SNE again from its own result, as the paper does.
    """
    settings = MapSettings(k, rule, float(perplexity), bool(second_run), int(seed))
    return make_map(dataset, *patients_of_pixels(dataset, patients, within), settings, progress)
