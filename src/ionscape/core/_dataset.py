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


@dataclass(frozen=True, eq=False)
class Reading:
    """How data were opened, so that a project can open them again instead of holding a copy.

    `spectra` and `unbinned` are the data set's own while those are unchanged rows of the files.
    """

    files: tuple[str, ...]
    spectra: Spectra | None
    arrangement: str = "cohort"
    unbinned: RaggedSpectra | None = None
    pixels: tuple[int, ...] = ()  # of each file
    rows: np.ndarray | None = None  # which of all those are kept, unless all are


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
    # Where sections were aligned, the coordinates from before.
    _moved_from: np.ndarray | None = None
    _reading: Reading | None = None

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
        depth, height, width = (int(axis.max()) + 1 for axis in self.positions.T)
        return depth, height, width

    @property
    def coordinates(self) -> np.ndarray:
        """(pixels, 3) coordinates as the input had them."""
        return np.array(self.origin) + np.array(self.stride) * self.positions

    @property
    def _input_coordinates(self) -> np.ndarray:
        """The coordinates that the pixels have in the user's file, also after alignment."""
        return self.coordinates if self._moved_from is None else self._moved_from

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
        spectra, reading = take_rows(self.spectra, kept), self._reading
        unbinned = self._unbinned and self._unbinned.take(kept)
        if reading is not None:
            as_read = spectra if reading.spectra is self.spectra else None
            rows = kept if reading.rows is None else reading.rows[kept]
            reading = replace(reading, spectra=as_read, unbinned=unbinned, rows=rows)
        return replace(
            self,
            spectra=spectra,
            positions=self.positions[kept] - corner,
            origin=(z, y, x),
            samples=None if self.samples is None else self.samples[kept],
            _unbinned=unbinned,
            _moved_from=None if self._moved_from is None else self._moved_from[kept],
            _reading=reading,
        )

    def _at(self, coordinates: np.ndarray) -> "Dataset":
        """The same spectra at other (z, y, x) coordinates, on a grid of the same stride."""
        corner = coordinates.min(axis=0)
        z, y, x = corner.tolist()
        before = self._input_coordinates
        return replace(
            self,
            positions=((coordinates - corner) // self.stride).astype(np.int32),
            origin=(z, y, x),
            _moved_from=None if np.array_equal(coordinates, before) else before,
        )

    def _rows_at(self, input_coordinates: np.ndarray) -> np.ndarray:
        """The row of the pixel at each of these coordinates of the user's file, or -1."""
        own = self._input_coordinates
        if np.array_equal(own, input_coordinates):
            return np.arange(self.n_pixels)
        corner = own.min(axis=0)
        own_cells = (own - corner) // self.stride
        rows = np.full(own_cells.max(axis=0) + 1, -1, np.int32)
        rows[tuple(own_cells.T)] = np.arange(self.n_pixels)
        cells, between = np.divmod(input_coordinates - corner, self.stride)
        known = ((cells >= 0) & (cells < rows.shape) & (between == 0)).all(axis=1)
        found = np.full(len(cells), -1)
        found[known] = rows[tuple(cells[known].T)]
        return found

    def _as_measured(self) -> RaggedSpectra:
        """Each spectrum with the m/z values at which it was measured."""
        return self._unbinned or RaggedSpectra(
            np.full(self.n_pixels, self.n_features),
            lambda rows: (np.tile(self.mz, len(rows)), self.spectra[rows].ravel()),
        )
