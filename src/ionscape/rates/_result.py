"""Recovered rates, and their stored form."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ionscape.core import Dataset, InputError, LazySpectra, Progress, Spectra, Step, Stored, silent

from ._by_ion import each_ion, spectra_of
from ._grid import Grid
from ._images import Corrector
from ._survey import in_grid_order, unnormalised

if TYPE_CHECKING:
    import pandas as pd

VERSION = 1
STEP = "recover rates"
WEAK_SUPPORT = 0.5
_TO_CORRECT = ("scale", "totals", "counting", "limit_shift")
BY_PIXEL = ("support", "pieces", *_TO_CORRECT)
IN_TABLE = ("false_contrast", "error", "detected")
BY_ION = ("steady", "means", *IN_TABLE)
_MATCH_PPM = 10
_CHECKED_PIXELS = 8
_LARGEST = float(np.finfo(np.float32).max)


class IonImages(NamedTuple):
    """One ion by pixel, NaN where nothing was solved. The first three have a mean of 1."""

    raw: np.ndarray
    tic: np.ndarray
    recovered: np.ndarray
    interval_width: np.ndarray

    @property
    def top(self) -> float:
        """One upper end for their colour scales, so that the images can be compared."""
        tops = (np.nanquantile(values, 0.99) for values in (self.tic, self.recovered))
        return float(max(*tops, 2.0))


def with_mean_one(values: np.ndarray) -> np.ndarray:
    return values / (values.mean(dtype=np.float64) or 1.0)


class Rates:
    """What `recover_rates` found. Pixels outside the mask, and empty ones, are not solved.

    Attributes
    ----------
    dataset
        The corrected intensities, in the units of the input; empty where not solved.
    relative
        The same, with each ion scaled to a mean of 1: the relative rates.
    scale : (pixels,)
        What each spectrum was divided by. Its median is 1; NaN where not solved.
    support : (pixels,)
        The share of ions that do not change around a pixel. Under 0.5 the scale is in doubt.
    pieces : (pixels,)
        From 1, or 0 where not solved. Levels in different pieces are not comparable.
    distortion
        A row for each ion, those that TIC normalisation distorts most first.
    warnings
        What the user should know about this result.
    """

    _ENGINE = "rates"

    def __init__(self, raw: Dataset, facts: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
        self._raw, self._facts, self._arrays = raw, facts, arrays
        self._spectra: Spectra | None = None

    def __repr__(self) -> str:
        return f"<Rates of {self._raw!r}>"

    def _stored(self) -> Stored:
        return Stored(self._facts, self._arrays)

    @property
    def scale(self) -> np.ndarray:
        return self._arrays["scale"]

    @property
    def support(self) -> np.ndarray:
        return self._arrays["support"]

    @property
    def pieces(self) -> np.ndarray:
        return self._arrays["pieces"]

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._facts["warnings"])

    @property
    def distortion(self) -> "pd.DataFrame":
        import pandas as pd

        table = pd.DataFrame({"mz": self._raw.mz} | {name: self._arrays[name] for name in IN_TABLE})
        return table.sort_values(
            "false_contrast", ascending=False, kind="stable", ignore_index=True
        )

    @property
    def dataset(self) -> Dataset:
        return self._corrected(silent)

    @property
    def relative(self) -> Dataset:
        corrected, means = self.dataset, self._means
        spectra = corrected.spectra
        scaled = LazySpectra(
            (corrected.n_pixels, corrected.n_features),
            lambda rows: (spectra[rows] / means).astype(np.float32),
            lambda columns: (spectra[:, columns] / means[columns]).astype(np.float32),
        )
        return replace(corrected, spectra=scaled)

    def interval(self, mz: float, level: float = 0.9) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper bound on one ion's relative rate in each pixel; NaN if not solved.

        It says what that pixel's own measurement allows, before denoising. It leaves out any
        failure of the method's assumption, so read it with `support`.
        """
        if not 0 < level < 1:
            raise InputError(f"The level must lie between 0 and 1, such as 0.9, not {level}.")
        ion = int(np.argmin(np.abs(self._raw.mz - mz)))
        nearest = self._raw.mz[ion]
        if not abs(nearest - mz) <= abs(nearest) * _MATCH_PPM * 1e-6:
            raise InputError(
                f"Nothing was measured at m/z {mz:.10g}. The nearest ion is {nearest:.4f}."
            )
        low, high = self._bounds(ion, self._raw.spectra[:, ion][self._order], level)
        return self._by_pixel(low), self._by_pixel(high)

    @cached_property
    def _examples(self) -> np.ndarray:
        """The ions in the order in which to show them: common and distorted ones first."""
        return np.lexsort([-self._arrays["false_contrast"], self._arrays["detected"] < 0.5])

    @cached_property
    def _order(self) -> np.ndarray:
        return in_grid_order(self._raw, self.pieces > 0)

    @cached_property
    def _means(self) -> np.ndarray:
        return np.where(self._arrays["means"] > 0, self._arrays["means"], 1)

    @cached_property
    def _corrector(self) -> Corrector:
        _, rows, columns = self._raw.positions[self._order].T
        own = (self._arrays[name][self._order] for name in _TO_CORRECT)
        return Corrector(Grid(self.pieces[self._order], rows, columns), *own)

    def _by_pixel(self, values: np.ndarray) -> np.ndarray:
        spread = np.full(self._raw.n_pixels, np.nan, np.float32)
        spread[self._order] = np.minimum(values, _LARGEST)
        return spread

    def _recover(self, ion: int, values: np.ndarray) -> np.ndarray:
        if self._facts["denoise"]:
            return self._corrector.denoise(values, self._arrays["steady"][ion])
        return np.minimum(values / self.scale[self._order], _LARGEST).astype(np.float32)

    def _bounds(self, ion: int, values: np.ndarray, level: float) -> np.ndarray:
        bounds = self._corrector.interval(values, self._arrays["steady"][ion], level)
        return bounds / self._means[ion]

    def _images(self, ion: int) -> IonImages:
        values = self._raw.spectra[:, ion][self._order]
        low, high = self._bounds(ion, values, 0.9)
        shown = values, values / self._arrays["totals"][self._order], self._recover(ion, values)
        return IonImages(*map(self._by_pixel, (*map(with_mean_one, shown), high - low)))

    def _assemble(self, images: Iterator[np.ndarray]) -> Spectra:
        return spectra_of(images, self._order, (self._raw.n_pixels, self._raw.n_features))

    def _with_spectra(self, spectra: Spectra) -> Dataset:
        step = Step(STEP, {"denoise": self._facts["denoise"], "seed": self._facts["seed"]})
        return replace(
            self._raw,
            spectra=spectra,
            spectrum_type="centroid",
            steps=(*self._raw.steps, step),
            warnings=tuple(dict.fromkeys((*self._raw.warnings, *self.warnings))),
            _unbinned=None,
        )

    def _corrected(self, progress: Progress) -> Dataset:
        if self._spectra is None:
            images = each_ion(
                self._raw, self._order, self._recover, progress, "Correcting the ions"
            )
            self._spectra = self._assemble(images)
        return self._with_spectra(self._spectra)

    def _bound_of_all(self, side: int, progress: Progress) -> Dataset:
        """The lower (0) or upper (1) end of every 90% interval."""

        def bound(ion: int, values: np.ndarray) -> np.ndarray:
            return np.minimum(self._bounds(ion, values, 0.9)[side], _LARGEST)

        images = each_ion(self._raw, self._order, bound, progress, "Working out intervals")
        return self._with_spectra(self._assemble(images))


def restore(dataset: Dataset, stored: Stored) -> Rates:
    """The result that was stored for these data, as they were measured."""
    if stored.facts.get("version") != VERSION:
        raise InputError("These rates were saved by a newer version of ionscape. Update it.")
    sizes = dict.fromkeys(BY_PIXEL, dataset.n_pixels) | dict.fromkeys(BY_ION, dataset.n_features)
    fitting = all(np.shape(stored.arrays.get(name, 0)) == (size,) for name, size in sizes.items())
    if not (fitting and {"denoise", "seed", "area", "voters", "warnings"} <= set(stored.facts)):
        raise InputError("The saved rates do not fit these data. Recover them again.")
    dataset, totals = unnormalised(dataset), stored.arrays["totals"]
    some = np.flatnonzero(totals)[:_CHECKED_PIXELS]
    if not np.allclose(dataset.spectra[some].sum(axis=1, dtype=float), totals[some], atol=0):
        raise InputError(
            "These rates were recovered from other intensities. Keep them with the data as "
            "measured, not with the corrected data."
        )
    return Rates(dataset, dict(stored.facts), dict(stored.arrays))


def corrected_dataset(raw: Dataset, stored: Stored, progress: Progress = silent) -> Dataset:
    """The pixels and ions of `raw`, divided by the stored scale field and denoised."""
    return restore(raw, stored)._corrected(progress)
