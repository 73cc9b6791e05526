"""The intensities of a store: an uncompressed, sharded Zarr array, read by memory maps.

A shard holds a run of pixels, as tiles of 64 features each. So one copy of the data serves
both ways: a spectrum lies in one file, and an ion image reads one tile of each file. zarr's own
reader decodes whole tiles, which is too slow for single spectra.
"""

import mmap
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ionscape.core import InputError, LazySpectra, Totals, spans

_TILE_FEATURES = 64
_SHARD_VALUES = 1 << 24
_MOST_SHARD_PIXELS = 1 << 16
_PIXELS_PER_PAGE, _MANY_PAGES = 16, 8
_SHARDS_AHEAD = 32
_CAN_ADVISE = hasattr(mmap, "MADV_WILLNEED")  # not on Windows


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

    def _map(self, number: int, scattered: bool) -> tuple[np.ndarray, mmap.mmap]:
        """(tiles, pixels, features of a tile). Mapped anew each time, so that memory is let go."""
        try:
            with self._path(number).open("rb", buffering=0) as file:
                mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            tiles = np.frombuffer(mapped, "<f4", self.shard[0] * self.shard[1])
        except (OSError, ValueError) as error:
            raise InputError(
                f"{self.folder.parent} has gone or changed since it was opened. Open it again."
            ) from error
        # Unadvised, the system reads megabytes around a scattered value, and too little in a pass.
        with suppress(AttributeError, OSError):  # not every system takes advice
            mapped.madvise(mmap.MADV_RANDOM if scattered else mmap.MADV_HUGEPAGE)
        return tiles.reshape(self._tiles, *self.tile), mapped

    def _read_rows(self, rows: np.ndarray) -> np.ndarray:
        out = np.empty((len(rows), self.shape[1]), np.float32)
        whole, rest = divmod(self.shape[1], self.tile[1])
        tiled = out[:, : whole * self.tile[1]].reshape(len(rows), whole, self.tile[1])
        numbers, inner = np.divmod(rows, self.tile[0])
        order = np.argsort(numbers, kind="stable")
        parts = np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)
        # The disk fetches the next shards' pages while these are copied.
        for batch in (parts[some] for some in spans(len(parts), _SHARDS_AHEAD)):
            maps = [self._with_rows(int(numbers[places[0]]), inner[places]) for places in batch]
            for places in batch:
                source, target, tiles = _as_slice(inner[places]), _as_slice(places), maps.pop(0)
                tiled[target] = tiles[:whole, source].transpose(1, 0, 2)
                if rest:
                    out[target, -rest:] = tiles[whole, source, :rest]
        return out

    def _with_rows(self, number: int, rows: np.ndarray) -> np.ndarray:
        """A shard's tiles. A few short runs of rows cost less page by page than all of it."""
        pages = np.unique(rows // _PIXELS_PER_PAGE)
        scattered = len(pages) < _MANY_PAGES and len(rows) < 2 * _MANY_PAGES
        tiles, mapped = self._map(number, scattered)
        if scattered and _CAN_ADVISE:
            starts = np.add.outer(np.arange(self._tiles) * self.tile[0], rows) * 4 * self.tile[1]
            for page in np.unique(starts // mmap.PAGESIZE).tolist():
                mapped.madvise(mmap.MADV_WILLNEED, page * mmap.PAGESIZE, mmap.PAGESIZE)
        return tiles

    def _read_columns(self, columns: np.ndarray) -> np.ndarray:
        out = np.empty((self.shape[0], len(columns)), np.float32)
        tile, inner = np.divmod(columns, self.tile[1])
        tile_bytes, starts = 4 * self.tile[0] * self.tile[1], range(0, self.shape[0], self.tile[0])

        def asked_for(number: int) -> np.ndarray:
            tiles, mapped = self._map(number, True)
            for first in (np.unique(tile) * tile_bytes).tolist() if _CAN_ADVISE else ():
                spare = first % mmap.PAGESIZE
                mapped.madvise(mmap.MADV_WILLNEED, first - spare, tile_bytes + spare)
            return tiles

        # The disk fetches the next shards' tiles while these are copied.
        for batch in spans(len(starts), _SHARDS_AHEAD):
            for start, tiles in zip(
                starts[batch], list(map(asked_for, range(len(starts))[batch])), strict=True
            ):
                part = out[start : start + self.tile[0]]
                part[:] = tiles[tile, : len(part), inner].T
        return out

    def spectra(self, totals: Totals | None) -> LazySpectra:
        return LazySpectra(
            self.shape, self._read_rows, self._read_columns, str(self.folder.parent), totals
        )


def _as_slice(numbers: np.ndarray) -> slice | np.ndarray:
    """A slice where the numbers are a run, which spares numpy a copy."""
    return slice(numbers[0], numbers[-1] + 1) if (np.diff(numbers) == 1).all() else numbers
