"""The data set: spectra, their m/z axis and where each was measured."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ._errors import InputError
from ._spectra import RaggedSpectra, Spectra, row_blocks, take_rows

PixelSize = tuple[float | None, float | None, float | None]


@dataclass(frozen=True)
class Step:
    """One thing that was done to the data, with its settings."""

    name: str
    settings: Mapping[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        settings = ", ".join(f"{key} {value}" for key, value in self.settings.items())
        return f"{self.name} ({settings})" if settings else self.name


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Dataset:
    """Mass spectra on a grid. Make one with `ionscape.read` or `ionscape.from_arrays`.

    Every triple is (z, y, x); a single section is a volume one section deep.

    Attributes
    ----------
    spectra : (pixels, features) float32
        Measured pixels only, in the order of the input. Index it to get an array.
    mz : (features,) float64
        Ascending.
    positions : (pixels, 3) int32
        Each pixel's cell in the bounding box, from 0.
    origin, stride
        The input's own coordinates are ``origin + stride * positions``.
    pixel_size_um
        None along an axis whose size is unknown.
    samples : (pixels,) or None
        The sample or patient of each pixel.
    spectrum_type : {"profile", "centroid"} or None
        None if the file does not say.
    name, sources
        What to call the data, and the files that they came from.
    steps, warnings
        What was done to the data, and what the user should know about them.
    """

    spectra: Spectra
    mz: np.ndarray
    positions: np.ndarray
    origin: tuple[int, int, int] = (0, 0, 0)
    stride: tuple[int, int, int] = (1, 1, 1)
    pixel_size_um: PixelSize = (None, None, None)
    samples: np.ndarray | None = None
    spectrum_type: str | None = None
    name: str = "data"
    sources: tuple[str, ...] = ()
    steps: tuple[Step, ...] = ()
    warnings: tuple[str, ...] = ()
    # Where `spectra` were binned onto one axis, the values as they were measured.
    _unbinned: RaggedSpectra | None = None

    def __repr__(self) -> str:
        return f"<Dataset {self.name!r}: {self.n_pixels} pixels x {self.n_features} features>"

    @property
    def n_pixels(self) -> int:
        return len(self.positions)

    @property
    def n_features(self) -> int:
        return len(self.mz)

    @cached_property
    def shape(self) -> tuple[int, int, int]:
        """The bounding box of the measured pixels."""
        depth, height, width = (int(size) + 1 for size in self.positions.max(axis=0))
        return depth, height, width

    @property
    def coordinates(self) -> np.ndarray:
        """(pixels, 3) coordinates as the input had them."""
        return np.array(self.origin) + np.array(self.stride) * self.positions

    @cached_property
    def cells(self) -> np.ndarray:
        """Each pixel's index in the flattened bounding box."""
        return np.ravel_multi_index(tuple(self.positions.T), self.shape)

    def to_image(self, values: np.ndarray, fill: float = np.nan) -> np.ndarray:
        """Place one value per pixel on the (z, y, x) grid; unmeasured cells get `fill`."""
        values = np.asarray(values)
        dtype = np.result_type(values.dtype, np.float32) if np.isnan(fill) else values.dtype
        image = np.full(np.prod(self.shape), fill, dtype)
        image[self.cells] = values
        return image.reshape(self.shape)

    def row_blocks(self) -> list[slice]:
        """Runs of pixels that are small enough to read at once."""
        return row_blocks(self.n_pixels, self.n_features)

    def select(self, pixels: np.ndarray) -> "Dataset":
        """The pixels of this boolean mask alone, at their old coordinates."""
        pixels = np.asarray(pixels)
        if pixels.dtype != bool or pixels.shape != (self.n_pixels,):
            raise InputError(
                f"A mask needs True or False for each of the {self.n_pixels:,} pixels."
            )
        kept = np.flatnonzero(pixels)
        if len(kept) == 0:
            raise InputError("That would leave no pixels.")
        if len(kept) == self.n_pixels:
            return self
        corner = self.positions[kept].min(axis=0)
        z, y, x = (np.array(self.origin) + np.array(self.stride) * corner).tolist()
        return replace(
            self,
            spectra=take_rows(self.spectra, kept),
            positions=self.positions[kept] - corner,
            origin=(z, y, x),
            samples=None if self.samples is None else self.samples[kept],
            _unbinned=self._unbinned and self._unbinned.take(kept),
        )

    def _as_measured(self) -> RaggedSpectra:
        """Each spectrum with the m/z values at which it was measured."""
        return self._unbinned or RaggedSpectra(
            np.full(self.n_pixels, self.n_features),
            lambda rows: (np.tile(self.mz, len(rows)), self.spectra[rows].ravel()),
        )
