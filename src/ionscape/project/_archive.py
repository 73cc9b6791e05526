"""The project file: a zip archive of one JSON text and plain arrays."""

import json
import math
import os
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from ionscape import __version__, io
from ionscape.core import (
    Dataset,
    InputError,
    Progress,
    Spectra,
    Stored,
    iter_blocks,
    row_blocks,
    staged_file,
)

FORMAT_VERSION = 1
_FORMAT, _CONTENTS, _SPECTRA = "ionscape project", "project.json", "spectra.f32"
_MOST_JSON_BYTES = 200_000_000
_PACKED_BYTES = 20_000_000  # larger arrays are stored as they are, which is many times faster
_STAGE = "Saving the project"


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} cannot go into a project")


def _add(archive: zipfile.ZipFile, name: str, packed: bool) -> IO[bytes]:
    archive.compression = zipfile.ZIP_DEFLATED if packed else zipfile.ZIP_STORED
    return archive.open(name, "w", force_zip64=True)


def write_archive(
    path: Path,
    parts: Mapping[str, Stored],
    spectra_of: Dataset | None,
    inputs: Iterable[str],
    progress: Progress,
) -> None:
    """The old file is replaced only once the new one is whole and on the disk."""
    contents: dict[str, Any] = {
        "format": _FORMAT,
        "version": FORMAT_VERSION,
        "saved_by": __version__,
    }
    contents["parts"] = {
        name: {"facts": dict(part.facts), "arrays": list(part.arrays)}
        for name, part in parts.items()
    }
    with staged_file(path, inputs) as staged, staged.open("wb") as file:
        with zipfile.ZipFile(file, "w", compresslevel=1) as archive:
            with _add(archive, _CONTENTS, True) as member:
                member.write(json.dumps(contents, indent=1, default=_plain).encode("ascii"))
            for name, part in parts.items():
                for key, array in part.arrays.items():
                    progress(_STAGE, 0.0)
                    with _add(archive, f"{name}/{key}.npy", array.nbytes < _PACKED_BYTES) as member:
                        npy.write_array(member, array, allow_pickle=False)
            if spectra_of is not None:
                with _add(archive, _SPECTRA, False) as member:
                    read, blocks = spectra_of.spectra.__getitem__, spectra_of.row_blocks()
                    for block in iter_blocks(read, blocks, progress, _STAGE):
                        member.write(np.ascontiguousarray(block, "<f4").data)
        file.flush()
        os.fsync(file.fileno())


class Archive:
    """An open project file."""

    def __init__(self, path: Path, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        if _CONTENTS not in archive.namelist():
            raise InputError(f"{path.name} is not an ionscape project.")
        if archive.getinfo(_CONTENTS).file_size > _MOST_JSON_BYTES:
            raise ValueError("the list of contents is too long")
        contents = json.loads(archive.read(_CONTENTS))
        if contents["format"] != _FORMAT:
            raise InputError(f"{path.name} is not an ionscape project.")
        if contents["version"] > FORMAT_VERSION:
            raise InputError(
                f"{path.name} was saved by a newer ionscape ({contents.get('saved_by')}) than "
                f"this one ({__version__}). Update ionscape to open it."
            )
        self._parts: dict[str, Any] = contents["parts"]

    def names(self, prefix: str) -> list[str]:
        return [name for name in self._parts if name.startswith(prefix)]

    def _array(self, name: str) -> np.ndarray:
        with self._archive.open(name) as member:
            is_first = npy.read_magic(member) == (1, 0)
            shape, _, dtype = (
                npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
            )(member)
            if (
                math.prod(shape) * dtype.itemsize
                != self._archive.getinfo(name).file_size - member.tell()
            ):
                raise ValueError("an array is not as long as it says")
            member.seek(0)
            return npy.read_array(member, allow_pickle=False)

    def part(self, name: str) -> Stored:
        entry = self._parts[name]
        return Stored(
            entry["facts"], {key: self._array(f"{name}/{key}.npy") for key in entry["arrays"]}
        )

    def spectra(self, pixels: int, features: int, progress: Progress) -> Spectra:
        if self._archive.getinfo(_SPECTRA).file_size != 4 * pixels * features:
            raise ValueError("the spectra are not of the pixels")
        spool = io.Spool(features, io.memory_limit(), pixels)
        with self._archive.open(_SPECTRA) as member:
            for rows in row_blocks(pixels, features):
                progress("Opening the project", rows.start / pixels)
                values = np.frombuffer(member.read(4 * features * (rows.stop - rows.start)), "<f4")
                spool.add(values.reshape(-1, features))
        return spool.finish()


@contextmanager
def open_archive(path: Path) -> Iterator[Archive]:
    """Whatever does not fit together inside the block is reported as a damaged project."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"{path} could not be read: {error.strerror or error}.") from error
    try:
        with file, zipfile.ZipFile(file) as archive:
            yield Archive(path, archive)
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        OSError,
        EOFError,
        LookupError,
        ValueError,
        TypeError,
        AttributeError,
        RuntimeError,
    ) as error:
        raise InputError(f"{path.name} is damaged, or not an ionscape project.") from error
