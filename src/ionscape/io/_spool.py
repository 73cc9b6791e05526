"""Collect a matrix that arrives line by line: in memory while it is small, then on disk."""

import tempfile
import threading
import weakref
from itertools import pairwise
from typing import IO

import numpy as np

from ionscape.core import InputError, LazySpectra, Spectra

from .store import cache_folder, check_size

_BAND_BYTES = 1 << 26


class Spool:
    """Lines of `width` values, kept as float32."""

    def __init__(self, width: int, memory_bytes: int, expected_lines: int | None = None) -> None:
        self._width, self._memory_bytes = width, memory_bytes
        self._lines = 0
        self._blocks: list[np.ndarray] = []
        self._whole: np.ndarray | None = None
        self._file: IO[bytes] | None = None
        if expected_lines is not None and 4 * width * expected_lines <= memory_bytes:
            self._whole = np.empty((expected_lines, width), np.float32)
        elif expected_lines is not None:
            check_size(4 * width * expected_lines, cache_folder())
            self._memory_bytes = 0

    def add(self, block: np.ndarray) -> None:
        start, self._lines = self._lines, self._lines + len(block)
        with np.errstate(over="ignore"):
            if self._whole is not None:
                self._whole[start : self._lines] = block
                return
            self._blocks.append(np.array(block, np.float32, order="C"))
        if 4 * self._width * self._lines > self._memory_bytes:
            self._spill()

    def _spill(self) -> None:
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile(dir=cache_folder())  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            while self._blocks:
                self._file.write(self._blocks.pop(0).data)
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"The cache in {cache_folder()} could not be written: {error.strerror}."
            ) from error

    def finish(self, *, lines_are_ions: bool = False) -> Spectra:
        """The (pixels, features) matrix."""
        if self._file is not None:
            return _OnDisk(self, self._file, (self._lines, self._width), lines_are_ions).spectra
        whole = self._whole
        if whole is None:
            whole, stop = np.empty((self._lines, self._width), np.float32), self._lines
            while self._blocks:  # each block is freed as it goes, so that memory does not double
                block = self._blocks.pop()
                whole[stop - len(block) : stop] = block
                stop -= len(block)
        return whole.T if lines_are_ions else whole


class _OnDisk:
    def __init__(self, owner: Spool, file: IO[bytes], shape: tuple[int, int], by_ion: bool) -> None:
        self._owner = owner  # the file closes with it
        self._file, self._shape, self._lock = file, shape, threading.Lock()
        self._band = (-1, np.empty((0, 0), np.float32))
        self.spectra = (
            LazySpectra(shape[::-1], self._read_across)
            if by_ion
            else LazySpectra(shape, self._read_lines)
        )

    def _fill(self, out: np.ndarray, first_value: int) -> None:
        self._file.seek(4 * first_value)
        self._file.readinto(out.data)  # type: ignore[attr-defined]

    def _read_lines(self, lines: np.ndarray) -> np.ndarray:
        out = np.empty((len(lines), self._shape[1]), np.float32)
        cuts = [0, *(np.flatnonzero(np.diff(lines) != 1) + 1), len(lines)]
        with self._lock:
            for start, stop in pairwise(cuts):
                self._fill(out[start:stop], int(lines[start]) * self._shape[1])
        return out

    def _read_across(self, pixels: np.ndarray) -> np.ndarray:
        """A pixel has one value in every line, so a wide band of pixels is read and kept."""
        ions, total = self._shape
        width = max(_BAND_BYTES // (4 * ions), 1)
        out = np.empty((len(pixels), ions), np.float32)
        with self._lock:
            for number in np.unique(pixels // width).tolist():
                if self._band[0] != number:
                    band = np.empty((ions, min(width, total - number * width)), np.float32)
                    for ion in range(ions):
                        self._fill(band[ion], ion * total + number * width)
                    self._band = number, band
                inside = pixels // width == number
                out[inside] = self._band[1][:, pixels[inside] % width].T
        return out
