"""The data set: spectra, their m/z axis and where each was measured."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ._spectra import Spectra
from ._threads import spans

PixelSize = tuple[float | None, float | None, float | None]

_BLOCK_VALUES = 1 << 20  # 4 MB stays in the processor's cache
_BLOCK_ROWS = 1 << 15


@dataclass(frozen=True)
class Step:
    """One thing that was done to the data, with its settings."""

    name: str
    settings: Mapping[str, Any] = field(default_factory=dict)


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
    name: str = "data"
    sources: tuple[str, ...] = ()
    steps: tuple[Step, ...] = ()
    warnings: tuple[str, ...] = ()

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
        return spans(self.n_pixels, min(max(_BLOCK_VALUES // self.n_features, 16), _BLOCK_ROWS))
