"""Tell which kind of table a text file holds."""

from pathlib import Path

from ionscape.core import Dataset, InputError, Progress

from ._plain_table import find_header, read_plain_table
from ._text import TextFile


def holds_spectra(path: Path) -> bool:
    """Whether the table is ours, and not one of napari's points or shapes."""
    header = find_header(TextFile(path))
    return header is not None and bool(header.ions)


def read_text(path: Path, progress: Progress) -> Dataset:
    file = TextFile(path)
    header = find_header(file)
    if header is None:
        raise InputError(
            f"{file.name} has no coordinates: no line names an X and a Y column. The header must "
            f"read X, Y, optionally Z, and then the m/z values, but the file starts "
            f"{file.head[0][1][:60]!r}."
        )
    return read_plain_table(file, header, progress)
