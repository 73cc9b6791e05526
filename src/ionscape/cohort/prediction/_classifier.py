"""The pixel classifier with its patient rule: kept in a file, and applied to new patients."""

import json
import os
import zipfile
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ionscape.core import (
    Dataset,
    InputError,
    Progress,
    Region,
    Stored,
    silent,
    staged_file,
)
from ionscape.io import Within, spectrum_type_of

from .._levels import Normalisation, unscaled
from .._patients import drop_absent, patients_of_pixels
from .._words import RESEARCH_ONLY, listed
from ._pixels import KnownPixels
from ._rule import CLASSES, Rule, vote

CLASS_COLOURS = ("#bbbbbb", "#d55e00", "#56b4e9")
_FORMAT, _VERSION = "ionscape classifier", 1
_MOST_LACKING = 0.1
_MOST_BYTES = 8_000_000_000


@dataclass(frozen=True, eq=False)
class Prediction:
    """`labels` has 1 (medium), 2 (poor), 3 (favourable) or 0 (none) for each pixel."""

    patients: pd.DataFrame
    labels: np.ndarray
    warnings: tuple[str, ...]

    def regions(self) -> list[Region]:
        return [
            Region(f"Predicted {name}", self.labels == label, colour, RESEARCH_ONLY, "Classifier")
            for label, (name, colour) in enumerate(zip(CLASSES, CLASS_COLOURS, strict=True), 1)
        ]


@dataclass(frozen=True, eq=False, repr=False)
class Classifier:
    """Five-nearest-neighbour classes for pixels, and a rule that turns them into a prognosis."""

    _known: KnownPixels
    _rule: Rule
    _normalisation: Normalisation
    _sources: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Classifier on {len(self._known.columns)} ions: {self.rule}>"

    @property
    def rule(self) -> str:
        """The patient rule, in words."""
        rule = self._rule
        poor = f"Poor prognosis: over {rule.t1:.1%} of pixels like cluster {rule.poor + 1}"
        unless = f", and under {rule.t2:.1%} like cluster {rule.favourable + 1}"
        return f"{poor}{unless if rule.t2 < 1 else ''}."

    def _match(self, dataset: Dataset, tolerance_ppm: float) -> tuple[np.ndarray, list[str]]:
        """The data set's column for each of our ions, or -1."""
        mz = self._known.mz
        if np.array_equal(dataset.mz, mz):
            return np.arange(len(mz)), []
        remedy = "Measure the new file on the cohort's peak list."
        if dataset.n_features > 2 * len(mz) and spectrum_type_of(dataset) == "profile":
            raise InputError(f"{dataset.name} holds profile spectra, unlike the cohort. {remedy}")
        nearest = np.searchsorted((dataset.mz[1:] + dataset.mz[:-1]) / 2, mz)
        ours = np.searchsorted((mz[1:] + mz[:-1]) / 2, dataset.mz[nearest])
        is_near = np.abs(dataset.mz[nearest] - mz) <= np.abs(mz) * tolerance_ppm * 1e-6
        lacking = np.flatnonzero(~is_near | (ours != np.arange(len(ours))))
        lacks = (
            f"{dataset.name} lacks {len(lacking)} of the cohort's ions within {tolerance_ppm:g} "
            f"ppm: m/z {listed((f'{each:.4f}' for each in mz[lacking]), 6)}."
        )
        if np.isin(lacking, self._known.columns).any() or len(lacking) > _MOST_LACKING * len(
            nearest
        ):
            raise InputError(f"{lacks} {remedy}")
        nearest[lacking] = -1
        return nearest, [f"{lacks} They count as zero in normalising."] * bool(len(lacking))

    def predict(
        self,
        dataset: Dataset,
        *,
        patients: Sequence[Region] | None = None,
        within: Within = None,
        tolerance_ppm: float = 20.0,
        progress: Progress = silent,
    ) -> Prediction:
        """Classify each pixel, and each patient. The data are normalised as the cohort was.

        `patients` and `within` are as for `spatial_tsne`.
        """
        how, measured = self._normalisation, unscaled(dataset)
        has = Normalisation.of(measured)
        if has != how and not (how.is_by_pixel and (has.is_by_pixel or has.method == "none")):
            raise InputError(
                f"The cohort had the normalisation {how.method!r}, but {dataset.name} has "
                f"{has.method!r}, which cannot be undone."
            )
        columns, warnings = self._match(measured, tolerance_ppm)
        names, owner = patients_of_pixels(dataset, patients, within)
        pixels = np.flatnonzero(owner >= 0)
        pixels, near = self._known.neighbours(measured.spectra, pixels, columns, how, progress)
        if len(pixels) == 0:
            raise InputError(f"Every intensity in {dataset.name} is zero at the cohort's ions.")
        classes = vote(near, self._rule.poor, self._rule.favourable)
        names, owner, absent = drop_absent(names, owner[pixels])
        sizes = np.bincount(owner)
        poor, favourable = (np.bincount(owner, classes == kind) / sizes for kind in (1, 2))
        table = pd.DataFrame({"patient": names, "pixels": sizes})
        table["poor_percent"], table["favourable_percent"] = 100 * poor, 100 * favourable
        table["predicted"] = np.where(self._rule.is_poor(poor, favourable), "poor", "favourable")
        labels = np.zeros(dataset.n_pixels, np.int32)
        labels[pixels] = classes + 1
        return Prediction(table, labels, (*warnings, *absent))

    def _stored(self) -> Stored:
        facts = {"rule": asdict(self._rule), "normalisation": asdict(self._normalisation)}
        return Stored(facts, dict(vars(self._known)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an .npz file for `read_classifier`. It holds no names and no outcomes."""
        stored = self._stored()
        facts = json.dumps({"format": _FORMAT, "version": _VERSION, **stored.facts})
        with staged_file(path, self._sources) as staged, staged.open("wb") as file:
            np.savez(file, facts=facts, allow_pickle=False, **stored.arrays)


def restore_classifier(stored: Stored, sources: tuple[str, ...]) -> Classifier:
    how = Normalisation(**stored.facts["normalisation"])
    rule = Rule(**stored.facts["rule"])
    return Classifier(KnownPixels(**stored.arrays), rule, how, sources)


def read_classifier(path: str | os.PathLike[str]) -> Classifier:
    """Open a file that `Classifier.save` or `ionscape cohort` wrote."""
    path = Path(path)
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(part.file_size for part in archive.infolist()) > _MOST_BYTES:
                raise InputError(f"{path.name} unpacks to more than 8 GB, which is the limit.")
        with np.load(path, allow_pickle=False) as file:
            facts = json.loads(str(file["facts"]))
            if facts["format"] == _FORMAT and facts["version"] > _VERSION:
                raise InputError(f"{path.name} is from a newer ionscape. Update it to use this.")
            arrays = {name: file[name] for name in file.files if name != "facts"}
        made = restore_classifier(Stored(facts, arrays), (str(path.resolve()),))
        known = made._known
        shape = len(known.clusters), len(known.mz[known.columns])
        fits = known.spectra.shape == shape and known.example.shape == known.mz.shape
        if not (fits and all(shape) and made.rule and np.isfinite(known.spectra).all()):
            raise ValueError("its parts do not fit together")
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path} could not be read: {error.strerror or error}.") from error
    except (ValueError, KeyError, TypeError, IndexError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{path.name} is damaged, or not an ionscape classifier.") from error
    return made
