"""Normalising again: without a left-out patient, or for a new one."""

from dataclasses import dataclass, replace

import numpy as np

from ionscape.core import Dataset, InputError, Progress, ScaledSpectra, silent
from ionscape.io import spectrum_type_of
from ionscape.prepare import NORMALISATIONS, describe_normalisation, normalise


@dataclass(frozen=True)
class Normalisation:
    """What had been done to the spectra when a map was made."""

    method: str = "none"
    reference_mz: float | None = None
    is_profile: bool = False  # a reference peak is then several points wide

    @classmethod
    def of(cls, dataset: Dataset) -> "Normalisation":
        steps = [step for step in dataset.steps if step.name == "normalise"]
        reference_mz = steps[-1].settings.get("mz") if steps else None
        if reference_mz is None:
            return cls(describe_normalisation(dataset))
        return cls("reference", float(reference_mz), spectrum_type_of(dataset) == "profile")

    @property
    def is_by_pixel(self) -> bool:
        return self.method in NORMALISATIONS and self.method != "none"

    def apply(self, dataset: Dataset, progress: Progress = silent) -> Dataset:
        """The data set in this state, whatever it was divided by since."""
        if Normalisation.of(dataset) == self:
            return dataset
        dataset = unscaled(dataset)
        if self.is_by_pixel:
            dataset = normalise(
                dataset, self.method, reference_mz=self.reference_mz, progress=progress
            )
        if Normalisation.of(dataset) != self:
            raise InputError(
                f"The map was made with the normalisation {self.method!r}, but these data now "
                f"have {describe_normalisation(dataset)!r}. Change it back, or map them again."
            )
        return dataset


def unscaled(dataset: Dataset) -> Dataset:
    """Undo `normalise`, whose common level depends on every patient, if that can be done."""
    last = dataset.steps[-1].name if dataset.steps else ""
    scaled = dataset.spectra
    by_pixel = last == "normalise" and Normalisation.of(dataset).is_by_pixel
    if by_pixel and isinstance(scaled, ScaledSpectra):
        return replace(dataset, spectra=scaled.raw, steps=dataset.steps[:-1])
    return dataset


def like(
    spectra: np.ndarray, example: np.ndarray, mz: np.ndarray, how: Normalisation
) -> np.ndarray:
    """Scale each spectrum to the level of the `example` spectrum."""
    if not how.is_by_pixel:
        return spectra
    both = np.vstack([example, spectra])
    nowhere = np.zeros((len(both), 3), np.int32)
    kind = "profile" if how.is_profile else "centroid"
    block = Dataset(spectra=both, mz=mz, positions=nowhere, spectrum_type=kind)
    scaled = normalise(block, how.method, reference_mz=how.reference_mz).spectra
    if not isinstance(scaled, ScaledSpectra):
        raise InputError("These data have negative values, unlike those of the classifier.")
    return spectra * (scaled.gain[1:] / scaled.gain[0])[:, np.newaxis]
