"""The queue's files: the data that workers read, and the results that are kept."""

import hashlib
import json
import shutil
import time
import uuid
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ionscape.core import InputError, Progress, Stored, row_blocks, staged_file

_ABANDONED_S = 7 * 24 * 3600
_INDEX = "index.json"


def as_json(value: Any) -> str:
    """One spelling for one value, with numpy's numbers as plain ones."""

    def plain(item: Any) -> Any:
        if isinstance(item, np.generic | np.ndarray):
            return item.tolist()
        if hasattr(item, "keys"):
            return dict(item)
        raise TypeError(f"{type(item).__name__} cannot be written as JSON")

    return json.dumps(value, default=plain)


def key_of(value: Any) -> str:
    ordered = json.dumps(json.loads(as_json(value)), sort_keys=True)
    return hashlib.sha256(ordered.encode()).hexdigest()[:32]


def _write_array(array: Any, path: Path, progress: Progress) -> str:
    """Write an array, or spectra that are read in blocks, as .npy. Returns a hash of it."""
    shape = tuple(int(size) for size in array.shape)
    dtype = np.asarray(array[:1] if shape else array).dtype
    if dtype.hasobject:
        raise TypeError("Arrays of objects cannot go to workers.")
    header = {"descr": np.lib.format.dtype_to_descr(dtype), "fortran_order": False, "shape": shape}
    digest = hashlib.sha256(repr(header).encode())
    blocks: list[Any] = row_blocks(shape[0], max(int(np.prod(shape[1:])), 1)) if shape else [()]
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        for rows in blocks:
            progress("Handing the data to the workers", 0.0)
            block = np.asarray(array[rows], dtype).tobytes()
            digest.update(block)
            file.write(block)
    return digest.hexdigest()


@contextmanager
def shared_data(data: Stored, folder: Path, progress: Progress) -> Iterator[tuple[Path, str]]:
    """Yield the path of a passing copy of `data`, and a key of its content."""
    for old in folder.glob(".data-*"):  # left by a run that was killed
        with suppress(OSError):
            if time.time() - old.stat().st_mtime > _ABANDONED_S:
                shutil.rmtree(old)
    path = folder / f".data-{uuid.uuid4().hex[:12]}"
    try:
        try:
            path.mkdir(parents=True)
            hashes = {
                name: _write_array(array, path / f"{number}.npy", progress)
                for number, (name, array) in enumerate(data.arrays.items())
            }
            (path / _INDEX).write_text(as_json([data.facts, list(hashes)]), "ascii")
        except OSError as error:
            raise InputError(
                f"The data for the workers could not be written to {folder}: "
                f"{error.strerror or error}."
            ) from error
        yield path, key_of([data.facts, hashes])
    finally:
        shutil.rmtree(path, ignore_errors=True)


def read_data(path: Path) -> Stored:
    facts, names = json.loads((path / _INDEX).read_text("ascii"))
    arrays = {
        name: np.asarray(np.load(path / f"{number}.npy", mmap_mode="r", allow_pickle=False))
        for number, name in enumerate(names)
    }
    return Stored(facts, arrays)


def write_result(path: Path, result: Stored, seconds: float, peak_mb: float) -> None:
    index = as_json([result.facts, list(result.arrays), seconds, peak_mb]).encode()
    with staged_file(path) as staged, zipfile.ZipFile(staged, "w") as archive:
        archive.writestr(_INDEX, index)
        for number, array in enumerate(result.arrays.values()):
            with archive.open(f"{number}.npy", "w", force_zip64=True) as file:
                np.lib.format.write_array(file, np.asarray(array), allow_pickle=False)


def read_result(path: Path) -> tuple[Stored, float, float] | None:
    """The result with its seconds and megabytes; None if it is absent or damaged."""
    try:
        with zipfile.ZipFile(path) as archive:
            facts, names, seconds, peak_mb = json.loads(archive.read(_INDEX))
            arrays = {}
            for number, name in enumerate(names):
                with archive.open(f"{number}.npy") as file:
                    arrays[name] = np.lib.format.read_array(file, allow_pickle=False)
        return Stored(facts, arrays), float(seconds), float(peak_mb)
    except (OSError, ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile):
        return None
