"""The matrix of a data set, wherever it is kept."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ._memory import free_memory_bytes
from ._threads import spans

_BLOCK_VALUES = 1 << 20  # 4 MB stays in the processor's cache
_BLOCK_ROWS = 1 << 15


def row_blocks(pixels: int, features: int) -> list[slice]:
    """Runs of pixels that are small enough to read at once."""
    fitting = _BLOCK_VALUES // features
    return spans(pixels, min(max(fitting, min(4 * fitting, 16), 1), _BLOCK_ROWS))


class Spectra(Protocol):
    """Pixels by features, float32. Indexed as ``[rows]`` or ``[rows, columns]``."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __getitem__(self, key: Any, /) -> Any: ...


@dataclass(frozen=True, eq=False)
class ScaledSpectra:
    """Spectra times one factor per pixel, applied on reading so that nothing is copied."""

    raw: Spectra
    gain: np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        return self.raw.shape

    def __getitem__(self, key: Any) -> np.ndarray:
        values = self.raw[key]
        gain = self.gain[key[0] if isinstance(key, tuple) else key]
        gain = gain[:, np.newaxis] if values.ndim == 2 else gain
        if values.ndim == 2 and values.flags.owndata and values is not self.raw:
            values *= gain  # a copy already, and fresh memory is slow
            return values
        return values * gain

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[:], dtype)


def _numbers(key: Any, size: int) -> np.ndarray:
    if isinstance(key, slice):
        return np.arange(*key.indices(size))
    key = np.atleast_1d(key)
    if key.dtype == bool and key.shape == (size,):
        return np.flatnonzero(key)
    if key.size and (key.dtype.kind not in "iu" or key.min() < -size or key.max() >= size):
        raise IndexError(f"index out of range for size {size}")
    return key.astype(np.intp) % size


@dataclass(frozen=True, eq=False)
class Totals:
    """What a store noted as it was written, which spares a pass each time it is opened.

    Attributes
    ----------
    of_pixels : (pixels,) float32
        The total ion count.
    shares : (features,) float64
        The sum of the spectra, each divided by its total.
    """

    of_pixels: np.ndarray
    shares: np.ndarray


@dataclass(frozen=True, eq=False)
class LazySpectra:
    """Spectra that are read, or worked out, when they are asked for.

    Both functions take an array of numbers, may be called from several threads at once, and
    return a new float32 array. Without `read_columns`, a column costs a pass over all rows.
    """

    shape: tuple[int, int]
    read_rows: Callable[[np.ndarray], np.ndarray]
    read_columns: Callable[[np.ndarray], np.ndarray] | None = None
    store: str | None = None  # the folder, if other computers could read them there too
    totals: Totals | None = None

    def __getitem__(self, key: Any) -> np.ndarray:
        row_key, column_key = key if isinstance(key, tuple) else (key, slice(None))
        rows, columns = _numbers(row_key, self.shape[0]), _numbers(column_key, self.shape[1])
        if len(rows) == 0 or len(columns) == 0:
            values = np.empty((len(rows), len(columns)), np.float32)
        elif isinstance(column_key, slice) and column_key == slice(None):
            values = self.read_rows(rows)
        elif self.read_columns and len(rows) * self.shape[1] > self.shape[0] * len(columns):
            values = self.read_columns(columns)[row_key if isinstance(row_key, slice) else rows]
        else:
            blocks = row_blocks(len(rows), self.shape[1])
            values = np.concatenate([self.read_rows(rows[part])[:, columns] for part in blocks])
        single = [isinstance(part, int | np.integer) for part in (row_key, column_key)]
        return values[tuple(0 if one else slice(None) for one in single)] if any(single) else values

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[:], dtype)


@dataclass(frozen=True, eq=False)
class RaggedSpectra:
    """Spectra that each have their own m/z values.

    `read` takes row numbers, and returns their m/z (float64, ascending within a row) and their
    intensities (float32), one row after another.
    """

    lengths: np.ndarray
    read: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

    def runs(self, rows: np.ndarray) -> list[slice]:
        """Cut a list of rows into parts that are small enough to read at once."""
        return row_blocks(len(rows), max(2 * int(self.lengths[rows].max(initial=0)), 1))

    def each(self, rows: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The m/z and intensities of these rows, one by one."""
        for run in self.runs(rows):
            cuts = np.cumsum(self.lengths[rows[run]])[:-1]
            mz, values = self.read(rows[run])
            yield from zip(np.split(mz, cuts), np.split(values, cuts), strict=True)

    def take(self, kept: np.ndarray) -> "RaggedSpectra":
        return RaggedSpectra(self.lengths[kept], lambda rows: self.read(kept[rows]))


def take_rows(spectra: Spectra, kept: np.ndarray) -> Spectra:
    """These rows alone. Spectra on disk stay there, and no copy is made while memory is short."""
    if (
        isinstance(spectra, np.ndarray)
        and 3 * 4 * len(kept) * spectra.shape[1] < free_memory_bytes()
    ):
        return spectra[kept]
    return LazySpectra(
        (len(kept), spectra.shape[1]),
        lambda rows: spectra[kept[rows]],
        lambda columns: spectra[:, columns][kept],
        getattr(split_gain(spectra)[0], "store", None),
    )


def split_gain(spectra: Spectra) -> tuple[Spectra, np.ndarray]:
    """Return raw spectra and their factors, for kernels that multiply as they read."""
    if isinstance(spectra, ScaledSpectra):
        return spectra.raw, spectra.gain
    return spectra, np.ones(spectra.shape[0], np.float32)
