"""The table of the formats that ionscape reads, and opening one file by it."""

import math
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ionscape.core import Dataset, InputError, Progress, RaggedSpectra, share_of, silent

from . import arrays, imzml, store, text
from ._settle import settle
from ._vendors import conversion_advice

_STREAMING_BYTES = 300_000_000


@dataclass(frozen=True)
class Format:
    """`read` gets the memory that it may use. `holds_spectra` is for extensions that others use."""

    read: Callable[[Path, int, Progress], Dataset]
    holds_spectra: Callable[[Path], bool] = lambda path: True


FORMATS = {
    **dict.fromkeys((".imzml", ".ibd"), Format(imzml.read_imzml)),
    ".npz": Format(arrays.read_npz, arrays.is_our_npz),
    **dict.fromkeys((".csv", ".tsv", ".txt"), Format(text.read_text, text.holds_spectra)),
    ".h5ad": Format(arrays.read_h5ad),
    **dict.fromkeys((".hdr", ".img", ".t2m"), Format(arrays.read_analyze, arrays.is_analyze)),
    ".mat": Format(arrays.read_mat, arrays.is_cohort_mat),
}
SUFFIXES = (*FORMATS, ".zarr")
PROJECT_SUFFIX = ".ionscape"


def is_project(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() == PROJECT_SUFFIX


def unwrapped(path: str | os.PathLike[str]) -> Path:
    """A file dialog cannot choose a folder, so a store also opens by its zarr.json."""
    return Path(path).absolute().parent if Path(path).name == "zarr.json" else Path(path)


def recognises(path: str | os.PathLike[str]) -> bool:
    """Whether the file looks like imaging spectra, judged quickly from its start."""
    path = unwrapped(path)
    try:
        if path.is_dir() or path.suffix.lower() not in FORMATS:
            return store.is_store(path) or conversion_advice(path) is not None
        return path.stat().st_size == 0 or FORMATS[path.suffix.lower()].holds_spectra(path)
    except (InputError, OSError):
        return False


@contextmanager
def _plain_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path} could not be read: {error.strerror or error}.") from error
    except MemoryError as error:
        raise InputError(f"{path.name} does not fit in this computer's memory.") from error


def _format_of(path: Path) -> Format:
    if not path.exists():
        raise InputError(f"There is no file at {path}.")
    if advice := conversion_advice(path):
        raise InputError(advice)
    if not path.is_file():
        raise InputError(f"{path} is not a file. Choose a data file, or several.")
    if path.stat().st_size == 0:
        raise InputError(f"{path.name} is empty (0 bytes). Copy or export it again.")
    if is_project(path):
        raise InputError(f"{path.name} is a project. This takes a data file.")
    if path.suffix.lower() not in FORMATS:
        raise InputError(
            f"{path.name} is not of a type that ionscape reads: {', '.join(SUFFIXES)}."
        )
    return FORMATS[path.suffix.lower()]


def _reopened(path: Path, lengths: np.ndarray) -> RaggedSpectra:
    """The spectra of a cached file as they were measured. It is opened only if they are needed."""
    lock = threading.Lock()
    opened: list[RaggedSpectra] = []

    def read_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with lock, _plain_errors(path):
            if not opened:
                opened.append(imzml.read_unbinned(path))
        if not np.array_equal(
            opened[0].lengths[rows[rows < len(opened[0].lengths)]], lengths[rows]
        ):
            raise InputError(f"{path.name} has changed since it was opened. Open it again.")
        return opened[0].read(rows)

    return RaggedSpectra(lengths, read_rows)


def open_data(
    path: str | os.PathLike[str], *, stream: bool, among: int = 1, progress: Progress = silent
) -> Dataset:
    """Like `read`, but with `stream` the spectra stay on disk and are not cached.

    That suits work that reads them once or twice. `among` files then share a small allowance
    of memory.
    """
    path = unwrapped(path)
    with _plain_errors(path):
        if path.is_dir() and (path.suffix.lower() == ".zarr" or store.is_store(path)):
            return replace(store.read_store(path), sources=(str(path.resolve()),))
        kind, key = _format_of(path), str(path.resolve())
        if not stream and (ready := store.cached(key)) is not None:
            dataset, lengths = ready
            return replace(dataset, _unbinned=None if lengths is None else _reopened(path, lengths))
        memory_bytes = store.memory_limit()
        if stream:
            memory_bytes = min(memory_bytes, _STREAMING_BYTES) // among
        elif kind.read is arrays.read_npz:  # it loads as it is, faster than it would convert
            memory_bytes = store.memory_limit(math.inf)
        dataset = kind.read(path, memory_bytes, share_of(progress, 0, 0.5))
        dataset = replace(dataset, sources=dataset.sources or (key,))
        return settle(dataset, stream=stream, cache_key=key, progress=share_of(progress, 0.5, 1))
