"""NumPy archives: ``intensities``, ``mz``, ``coords``, and optionally ``sample``."""

import math
import tokenize
import zipfile
import zlib
from pathlib import Path

import numpy as np

from ionscape.core import Dataset, InputError, Progress, share_of, spans

from ._assemble import assemble, grid_of, numbers, with_pixel_size

_REQUIRED = ("intensities", "mz", "coords")
_OPTIONAL = ("sample", "pixel_size_um")
_VALUES_PER_READ = 1 << 20
_MOST_INFLATION = 1100  # deflate cannot do better
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError, RuntimeError,
    SyntaxError, tokenize.TokenError, TypeError, OverflowError,
)  # fmt: skip


def _members(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    return {entry.filename.removesuffix(".npy"): entry for entry in archive.infolist()}


def holds_spectra(path: Path) -> bool:
    """Whether the archive has the array that makes it ours."""
    try:
        with zipfile.ZipFile(path) as archive:
            return "intensities" in _members(archive)
    except _DAMAGE:
        return True  # so that the user hears what is wrong with it


def _read_array(archive: zipfile.ZipFile, key: str, name: str, progress: Progress) -> np.ndarray:
    """Like `numpy.load`, but it can be cancelled, and intensities narrow to float32 on the way."""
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
        if (
            size != entry.file_size - file.tell()
            or size > _MOST_INFLATION * entry.compress_size + 99
        ):
            raise ValueError(f"the array {key!r} is not of the size that it claims")
        narrow = key == "intensities" and dtype.kind in "fiub"
        values = np.empty(math.prod(shape), np.float32 if narrow else dtype)
        for part in spans(len(values), _VALUES_PER_READ):
            progress("Reading the file", part.start / len(values))
            read = np.frombuffer(file.read((part.stop - part.start) * dtype.itemsize), dtype)
            with np.errstate(over="ignore"):
                values[part] = read
    return values.reshape(shape, order="F" if by_column else "C")


def read_npz(path: Path, progress: Progress) -> Dataset:
    name = path.name
    try:
        with zipfile.ZipFile(path) as archive:
            present = _members(archive)
            if missing := [key for key in _REQUIRED if key not in present]:
                raise InputError(
                    f"{name} has no array called {' or '.join(missing)}. It needs "
                    f"{', '.join(_REQUIRED)}, and holds {', '.join(list(present)[:10]) or 'none'}."
                )
            arrays = {
                key: _read_array(archive, key, name, share_of(progress, 0, 0))
                for key in ("mz", "coords", *_OPTIONAL)
                if key in present
            }
            grid = grid_of(arrays["coords"], name)
            spectra = _read_array(archive, "intensities", name, share_of(progress, 0, 0.9))
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{name} is damaged or is not a NumPy archive ({error}). Copy or export it again."
        ) from error
    if "pixel_size_um" in arrays:
        grid = with_pixel_size(grid, numbers(arrays["pixel_size_um"], "pixel sizes", name), name)
    return assemble(
        numbers(spectra, "intensities", name),
        arrays["mz"],
        grid,
        name,
        samples=arrays.get("sample"),
        progress=share_of(progress, 0.9, 1),
    )
