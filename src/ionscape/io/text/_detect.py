"""Tell which kind of table a text file holds."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from ionscape.core import Dataset, InputError, Progress

from ._lines import TextFile
from ._massvision import detect_massvision
from ._metaspace import detect_metaspace
from ._plain_table import find_header, read_plain_table
from ._scils import detect_scils
from ._waters import detect_waters


def _reader_of(file: TextFile) -> Callable[[int, Progress], Dataset] | None:
    header = find_header(file)
    if header is not None and header.ions:
        return partial(read_plain_table, file, header)
    found = (
        detect(file)
        for detect in (detect_scils, detect_metaspace, detect_waters, detect_massvision)
    )
    return next(filter(None, found), None)


def holds_spectra(path: Path) -> bool:
    """Whether the table is ours, and not one of napari's points or shapes."""
    return _reader_of(TextFile(path)) is not None


def read_text(path: Path, memory_bytes: int, progress: Progress) -> Dataset:
    file = TextFile(path)
    if reader := _reader_of(file):
        return reader(memory_bytes, progress)
    if header := find_header(file):
        raise InputError(
            f"{file.name} has coordinates, but no column is headed by an m/z value such as "
            f"885.55. Its headings start with: {', '.join(header.names[:8])[:200]}."
        )
    raise InputError(
        f"{file.name} has no coordinates: no line names an X and a Y column. The header must "
        f"read X, Y, optionally Z, and then the m/z values, but the file starts "
        f"{file.head[0][1][:60]!r}."
    )
