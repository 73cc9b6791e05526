"""The intensities of a store: an uncompressed, sharded Zarr array, read by memory maps.

A shard holds a run of pixels, as tiles of 64 features each. So one copy of the data serves
both ways: a spectrum lies in one file, and an ion image reads one tile of each file. zarr's own
reader decodes whole tiles, which is too slow for single spectra.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ionscape.core import InputError, LazySpectra

_TILE_FEATURES = 64
_SHARD_VALUES = 1 << 24
_MOST_SHARD_PIXELS = 1 << 16


@dataclass(frozen=True)
class Shards:
    """The layout of the array in `folder`; `tile` is (pixels, features)."""

    folder: Path
    shape: tuple[int, int]
    tile: tuple[int, int]

    @classmethod
    def plan(cls, folder: Path, pixels: int, features: int) -> "Shards":
        count = -(-pixels // min(max(_SHARD_VALUES // features, 1), _MOST_SHARD_PIXELS))
        return cls(folder, (pixels, features), (-(-pixels // count), min(features, _TILE_FEATURES)))

    @property
    def _tiles(self) -> int:
        return -(-self.shape[1] // self.tile[1])

    @property
    def shard(self) -> tuple[int, int]:
        return self.tile[0], self._tiles * self.tile[1]

    def _path(self, number: int) -> Path:
        return self.folder / f"c.{number}.0"

    def _index(self) -> bytes:
        """What ends every shard: the offset and size of each tile."""
        size = 4 * self.tile[0] * self.tile[1]
        return np.array([(tile * size, size) for tile in range(self._tiles)], "<u8").tobytes()

    def write(self, blocks: Iterator[np.ndarray]) -> None:
        held, filled, number = np.zeros(self.shard, "<f4"), 0, 0

        def flush() -> None:
            held[filled:] = 0
            with self._path(number).open("wb") as file:
                for start in range(0, self.shard[1], self.tile[1]):
                    file.write(held[:, start : start + self.tile[1]].tobytes())
                file.write(self._index())

        for block in blocks:
            while len(block):
                count = min(len(block), len(held) - filled)
                held[filled : filled + count, : self.shape[1]] = block[:count]
                block, filled = block[count:], filled + count
                if filled == len(held):
                    flush()
                    filled, number = 0, number + 1
        if filled:
            flush()

    def check(self) -> None:
        """Raise ValueError unless every shard is there and laid out as we write it."""
        index = self._index()
        for number in range(-(-self.shape[0] // self.tile[0])):
            with self._path(number).open("rb") as file:
                file.seek(4 * self.shard[0] * self.shard[1])
                if file.read(len(index) + 1) != index:
                    raise ValueError(f"{self._path(number).name} is cut short or was rewritten")

    def _map(self, number: int) -> np.ndarray:
        """(tiles, pixels, features of a tile). Mapped anew each time, so that memory is let go."""
        try:
            return np.asarray(
                np.memmap(self._path(number), "<f4", "r", shape=(self._tiles, *self.tile))
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"{self.folder.parent} has gone or changed since it was opened. Open it again."
            ) from error

    def _read_rows(self, rows: np.ndarray) -> np.ndarray:
        out = np.empty((len(rows), self.shape[1]), np.float32)
        whole, rest = divmod(self.shape[1], self.tile[1])
        tiled = out[:, : whole * self.tile[1]].reshape(len(rows), whole, self.tile[1])
        numbers, inner = np.divmod(rows, self.tile[0])
        for number in np.unique(numbers).tolist():
            places = np.flatnonzero(numbers == number)
            source, target = _as_slice(inner[places]), _as_slice(places)
            tiles = self._map(number)
            tiled[target] = tiles[:whole, source].transpose(1, 0, 2)
            if rest:
                out[target, -rest:] = tiles[whole, source, :rest]
        return out

    def _read_columns(self, columns: np.ndarray) -> np.ndarray:
        out = np.empty((self.shape[0], len(columns)), np.float32)
        tile, inner = np.divmod(columns, self.tile[1])
        for number, start in enumerate(range(0, self.shape[0], self.tile[0])):
            part = out[start : start + self.tile[0]]
            part[:] = self._map(number)[tile, : len(part), inner].T
        return out

    def spectra(self) -> LazySpectra:
        return LazySpectra(self.shape, self._read_rows, self._read_columns)


def _as_slice(numbers: np.ndarray) -> slice | np.ndarray:
    """A slice where the numbers are a run, which spares numpy a copy."""
    return slice(numbers[0], numbers[-1] + 1) if (np.diff(numbers) == 1).all() else numbers
