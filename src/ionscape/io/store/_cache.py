"""Large data are converted once, into stores that are dropped when stale or least used."""

import hashlib
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ionscape import __version__
from ionscape.core import Dataset, InputError, Spectra, staged_file

from ._limits import cache_folder, cache_limit
from ._zarr import attributes_of, read_store, write_store

_LENGTHS = "unbinned-lengths"
_PROBE_BYTES = 1 << 16
_ABANDONED_S = 24 * 3600
_in_use: WeakKeyDictionary[Any, Path] = WeakKeyDictionary()


def _entry(key: str) -> Path:
    return cache_folder() / f"{hashlib.sha256(os.fsencode(key)).hexdigest()[:24]}.zarr"


def _stamp(source: str) -> str:
    """Size, times, and some content, since copying can keep a file's modification time."""
    path = Path(source)
    facts = path.stat()
    digest = hashlib.sha256(
        f"{__version__} {facts.st_size} {facts.st_mtime_ns} {facts.st_ctime_ns}".encode()
    )
    with path.open("rb") as file:
        for offset in (0, facts.st_size // 2, max(facts.st_size - _PROBE_BYTES, 0)):
            file.seek(offset)
            digest.update(file.read(_PROBE_BYTES))
    return digest.hexdigest()


def _use(entry: Path) -> Dataset:
    dataset = read_store(entry)
    os.utime(entry)
    _in_use[dataset.spectra] = entry
    return dataset


def cached(key: str) -> tuple[Dataset, np.ndarray | None] | None:
    """The data that were cached under this key, if their files have not changed since.

    With them come the lengths of the spectra as measured, if they were binned.
    """
    try:
        entry = _entry(key)
        ours = attributes_of(entry)
        stamps = ours.get("stamps")
        if stamps and all(_stamp(source) == stamp for source, stamp in stamps.items()):
            lengths = np.fromfile(entry / _LENGTHS, "<i8") if (entry / _LENGTHS).exists() else None
            return replace(_use(entry), name=ours["name"], sources=tuple(stamps)), lengths
    except (OSError, InputError):
        pass  # a lost source or a damaged entry: read the file again
    return None


def _make_room(size_bytes: int) -> None:
    folder, limit = cache_folder(), cache_limit()
    if size_bytes > limit:
        raise InputError(
            f"These data need {size_bytes / 1e9:,.1f} GB, and the cache may hold "
            f"{limit / 1e9:,.1f} GB. Raise IONSCAPE_CACHE_GB, or convert them to a .zarr."
        )
    with suppress(FileNotFoundError):  # another ionscape may be clearing up too
        for scratch in folder.glob(".ionscape-*"):  # left by a process that was killed
            if time.time() - scratch.stat().st_mtime > _ABANDONED_S:
                shutil.rmtree(scratch, ignore_errors=True)
        entries = sorted(folder.glob("*.zarr"), key=lambda entry: entry.stat().st_mtime_ns)
        sizes = {
            entry: sum(file.stat().st_size for file in entry.glob("intensities/c.*"))
            for entry in entries
        }
        for entry in entries:
            fits = (
                sum(sizes.values()) + size_bytes <= limit
                and size_bytes < shutil.disk_usage(folder).free
            )
            if not fits and entry not in _in_use.values():
                shutil.rmtree(entry, ignore_errors=True)
                del sizes[entry]


def cache_data(
    dataset: Dataset,
    blocks: Iterator[np.ndarray],
    final_warnings: Callable[[], tuple[str, ...]],
    key: str | None,
) -> Spectra:
    """Store the blocks. Without a `key`, as for prepared data, they cannot be found again."""
    entry = _entry(key or uuid.uuid4().hex)
    if entry in _in_use.values():  # open data must not change under their user
        entry = _entry(uuid.uuid4().hex)
    shutil.rmtree(entry, ignore_errors=True)
    stamps = {source: _stamp(source) for source in dataset.sources} if key else {}
    _make_room(4 * dataset.n_pixels * dataset.n_features)

    def attributes() -> dict[str, Any]:
        return {"warnings": list(final_warnings()), "stamps": stamps, "name": dataset.name}

    with staged_file(entry) as staged:
        write_store(dataset, staged, blocks, attributes)
        if dataset._unbinned is not None:
            dataset._unbinned.lengths.astype("<i8").tofile(staged / _LENGTHS)
    return _use(entry).spectra
