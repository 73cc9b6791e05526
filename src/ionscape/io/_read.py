"""Open a file of any format that ionscape reads."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from ionscape.core import Dataset, InputError, Progress, silent

from . import _npz, _text_formats


@dataclass(frozen=True)
class _Format:
    read: Callable[[Path, Progress], Dataset]
    holds_spectra: Callable[[Path], bool]


_TEXT = _Format(_text_formats.read_text, _text_formats.holds_spectra)
_FORMATS = {
    ".npz": _Format(_npz.read_npz, _npz.holds_spectra),
    ".csv": _TEXT,
    ".tsv": _TEXT,
    ".txt": _TEXT,
}
SUFFIXES = tuple(_FORMATS)


def recognises(path: str | os.PathLike[str]) -> bool:
    """Whether the file looks like imaging spectra, judged quickly from its start."""
    path = Path(path)
    try:
        return path.suffix.lower() in _FORMATS and _FORMATS[path.suffix.lower()].holds_spectra(path)
    except (InputError, OSError):
        return False


def read(path: str | os.PathLike[str], *, progress: Progress = silent) -> Dataset:
    """Open a data file; docs/formats.md lists the formats.

    Raises
    ------
    InputError
        If the file cannot be used. Anything that was mended or guessed is in the data set's
        ``warnings``.
    """
    path = Path(path)
    try:
        if not path.exists():
            raise InputError(f"There is no file at {path}.")
        if not path.is_file():
            raise InputError(f"{path} is not a file. Choose a data file.")
        if path.stat().st_size == 0:
            raise InputError(f"{path.name} is empty (0 bytes). Copy or export it again.")
        if path.suffix.lower() not in _FORMATS:
            raise InputError(
                f"{path.name} is not of a type that ionscape reads: {', '.join(SUFFIXES)}."
            )
        dataset = _FORMATS[path.suffix.lower()].read(path, progress)
    except OSError as error:
        raise InputError(f"{path} could not be read: {error.strerror or error}.") from error
    except MemoryError as error:
        raise InputError(f"{path.name} does not fit in this computer's memory.") from error
    return replace(dataset, sources=(str(path.resolve()), *dataset.sources))
