"""NumPy archives: ``intensities``, ``mz``, ``coords``, and optionally ``sample``."""

import math
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from ionscape.core import Dataset, InputError, Progress, Spectra, row_blocks

from .._assemble import assemble, grid_of, numbers, with_pixel_size
from .._record import record_of, with_record, xyz_of
from .._spool import Spool

_REQUIRED = ("intensities", "mz", "coords")
_OPTIONAL = ("sample", "pixel_size_um", "ionscape")
_MOST_INFLATION = 1100  # deflate cannot do better
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError, RuntimeError,
    SyntaxError, tokenize.TokenError, TypeError, OverflowError,
)  # fmt: skip


def _members(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    return {entry.filename.removesuffix(".npy"): entry for entry in archive.infolist()}


def is_our_npz(path: Path) -> bool:
    """Whether the archive has the array that makes it ours."""
    try:
        with zipfile.ZipFile(path) as archive:
            return "intensities" in _members(archive)
    except _DAMAGE:
        return True  # so that the user hears what is wrong with it


@contextmanager
def _array_in(
    archive: zipfile.ZipFile, key: str, name: str
) -> Iterator[tuple[IO[bytes], tuple[int, ...], bool, np.dtype]]:
    """The array's bytes, its shape, whether it is stored by column, and its type."""
    entry = _members(archive)[key]
    with archive.open(entry) as file:
        if np.lib.format.read_magic(file) == (1, 0):
            shape, by_column, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, by_column, dtype = np.lib.format.read_array_header_2_0(file)
        if dtype.hasobject:
            raise InputError(
                f"The array {key!r} of {name} holds Python objects, which are unsafe to load. "
                "Save it as numbers or plain strings, for example with .astype(str)."
            )
        size = math.prod(shape) * dtype.itemsize
        if size != entry.file_size - file.tell() or size > _MOST_INFLATION * (
            entry.compress_size + 1
        ):
            raise ValueError(f"the array {key!r} is not of the size that it claims")
        yield file, shape, by_column, dtype


def _read_small(archive: zipfile.ZipFile, key: str, name: str) -> np.ndarray:
    with _array_in(archive, key, name) as (file, shape, by_column, dtype):
        return np.frombuffer(file.read(), dtype).reshape(shape, order="F" if by_column else "C")


def _read_intensities(
    archive: zipfile.ZipFile, name: str, memory_bytes: int, progress: Progress
) -> Spectra:
    """Unlike `numpy.load`, this can be cancelled and never holds more than `memory_bytes`."""
    with _array_in(archive, "intensities", name) as (file, shape, by_column, dtype):
        numbers(np.empty(0, dtype), "intensities", name)
        if len(shape) != 2 or 0 in shape:
            return np.broadcast_to(np.float32(0), shape)  # for `assemble` to explain
        lines, width = shape[::-1] if by_column else shape
        spool = Spool(width, memory_bytes, expected_lines=lines)
        for part in row_blocks(lines, width):
            progress("Reading the file", part.start / lines)
            content = file.read((part.stop - part.start) * width * dtype.itemsize)
            spool.add(np.frombuffer(content, dtype).reshape(-1, width))
    return spool.finish(lines_are_ions=by_column)


def read_npz(path: Path, memory_bytes: int, progress: Progress) -> Dataset:
    name = path.name
    try:
        with zipfile.ZipFile(path) as archive:
            present = _members(archive)
            if missing := [key for key in _REQUIRED if key not in present]:
                raise InputError(
                    f"{name} has no array called {' or '.join(missing)}. It needs "
                    f"{', '.join(_REQUIRED)}, and holds {', '.join(list(present)[:10]) or 'none'}."
                )
            wanted = (key for key in ("mz", "coords", *_OPTIONAL) if key in present)
            arrays = {key: _read_small(archive, key, name) for key in wanted}
            grid = grid_of(arrays["coords"], name)
            spectra = _read_intensities(archive, name, memory_bytes, progress)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{name} is damaged or is not a NumPy archive ({error}). Copy or export it again."
        ) from error
    if "pixel_size_um" in arrays:
        grid = with_pixel_size(grid, numbers(arrays["pixel_size_um"], "pixel sizes", name), name)
    dataset = assemble(spectra, arrays["mz"], grid, name, samples=arrays.get("sample"))
    return with_record(dataset, str(arrays["ionscape"])) if "ionscape" in arrays else dataset


def write_npz(dataset: Dataset, path: Path, blocks: Iterator[np.ndarray]) -> None:
    small = {
        "mz": dataset.mz,
        "coords": xyz_of(dataset),
        "pixel_size_um": np.array(dataset.pixel_size_um, np.float64),
        "ionscape": np.array(record_of(dataset)),
    }
    if dataset.samples is not None:
        small["sample"] = dataset.samples
    header = {
        "descr": "<f4",
        "fortran_order": False,
        "shape": (dataset.n_pixels, dataset.n_features),
    }
    with zipfile.ZipFile(path, "w") as archive:
        with archive.open("intensities.npy", "w", force_zip64=True) as file:
            np.lib.format.write_array_header_1_0(file, header)
            for block in blocks:
                file.write(block.astype("<f4", copy=False).tobytes())
        for key, array in small.items():
            with archive.open(f"{key}.npy", "w", force_zip64=True) as file:
                np.lib.format.write_array(file, array, allow_pickle=False)
