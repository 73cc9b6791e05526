"""A small table that a person keeps, such as a compound list, as CSV or as an Excel workbook."""

import csv
import datetime
import os
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ionscape.core import InputError

from ._lines import SEPARATORS, encoding_of
from ._numbers import SUMMARIES

#: Text; in a workbook also a number or a date, which need no guessing. An empty cell is "".
Cell = str | float | datetime.datetime
Row = tuple[int, list[Cell]]

_MOST_BYTES = 200_000_000
_MOST_ROWS = 500_000
_MOST_COLUMNS = 2_000
_HEAD_ROWS = 50


@dataclass(frozen=True)
class Sheet:
    """`rows` hold their number in the file and a cell for each heading. Empty rows are left out.

    `separator` is None for a workbook.
    """

    name: str
    header: list[str]
    rows: list[Row]
    separator: str | None


def _cell(value: object) -> Cell:
    if isinstance(value, datetime.datetime):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    text = "" if value is None else str(value)
    return (
        unicodedata.normalize("NFC", text)
        .replace("\xa0", " ")
        .strip()
        .strip("\ufeff\u200b\x1a")
        .strip()
    )


def _filled(rows: Iterable[tuple[int, Sequence[object]]], name: str) -> list[Row]:
    kept: list[Row] = []
    for count, (number, values) in enumerate(rows):
        cells = [_cell(value) for value in values]
        while cells and cells[-1] == "":
            cells.pop()
        if len(kept) > _MOST_ROWS or len(cells) > _MOST_COLUMNS or count > 4 * _MOST_ROWS:
            raise InputError(
                f"{name} is over the limit of {_MOST_ROWS:,} rows and {_MOST_COLUMNS:,} columns."
            )
        if cells:
            kept.append((number, cells))
    return kept


def _header_place(rows: list[Row], is_header: Callable[[list[str]], bool] | None) -> int | None:
    """Without a test, the first row that is about as wide as those below: titles are narrow."""
    widths = [sum(cell != "" for cell in cells) for _, cells in rows[:_HEAD_ROWS]]
    for place, width in enumerate(widths):
        if is_header(list(map(str, rows[place][1]))) if is_header else width > 0.6 * max(widths):
            return place
    return None


def _check_code_page(path: Path) -> None:
    """Western text has letters beyond ASCII here and there; in runs they are another script's."""
    if encoding_of(path) == "cp1252" and re.search(
        rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]", path.read_bytes()
    ):
        raise InputError(
            f"The letters of {path.name} are in an old code page that it does not name. "
            "Save it as CSV UTF-8, or as .xlsx."
        )


def _text_rows(path: Path, separator: str, most: int | None = None) -> list[Row]:
    with path.open(encoding=encoding_of(path), errors="replace", newline="") as file:
        lines = ("\n" if line.lower().startswith("sep=") else line for line in file)
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t")
        try:
            return _filled(((reader.line_num, cells) for cells in islice(reader, most)), path.name)
        except csv.Error as error:
            raise InputError(
                f"Line {reader.line_num:,} of {path.name} cannot be read. Look for an unclosed "
                "quotation mark."
            ) from error


def _separator(path: Path, is_header: Callable[[list[str]], bool] | None) -> str:
    def headings(separator: str) -> int:
        rows = _text_rows(path, separator, 4 * _HEAD_ROWS)
        place = _header_place(rows, is_header)
        if place is None or not (is_header or any(len(row) > 1 for _, row in rows[place + 1 :])):
            return 0
        # Decimal commas split the rows too, but into numbers, which are no headings.
        return sum(any(map(str.isalpha, str(cell))) for cell in rows[place][1])

    return max(SEPARATORS[:-1], key=headings)


def _workbook_rows(path: Path, is_header: Callable[[list[str]], bool] | None) -> list[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(part.file_size for part in archive.infolist()) > 5 * _MOST_BYTES:
                raise InputError(f"{path.name} unpacks to more than 1 GB, which is the limit.")
        with warnings.catch_warnings(), path.open("rb") as file:
            warnings.simplefilter("ignore")  # about styles that it does not know
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            tables = {}
            for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
                sheet.reset_dimensions()  # some programs record the wrong ones
                rows = _filled(enumerate(sheet.iter_rows(values_only=True), 1), path.name)
                if len(rows) > 1 and _header_place(rows, is_header) is not None:
                    tables[sheet.title] = rows
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"{path.name} is damaged, or not an Excel workbook (.xlsx).") from error
    if len(tables) > 1:
        raise InputError(
            f"{path.name} has tables on several sheets ({', '.join(tables)}). "
            "Hide the others, or save the one that you mean as a file of its own."
        )
    return next(iter(tables.values()), [])


def read_sheet(
    path: str | os.PathLike[str],
    is_header: Callable[[list[str]], bool] | None = None,
    wanted: str = "headings",
) -> Sheet:
    """Read the table under the first row that passes `is_header`; `wanted` says what that takes."""
    path = Path(path)
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"{path.name} is over the limit of 200 MB for such a table.")
        with path.open("rb") as file:
            is_workbook = file.read(4) == b"PK\x03\x04"
        if not is_workbook:
            _check_code_page(path)
        separator = None if is_workbook else _separator(path, is_header)
        rows = _text_rows(path, separator) if separator else _workbook_rows(path, is_header)
    except OSError as error:
        raise InputError(f"{path} could not be read: {error.strerror or error}.") from error
    place = _header_place(rows, is_header)
    if place is None:
        raise InputError(f"{path.name} has no row with {wanted}.")
    header, body = [str(cell) for cell in rows[place][1]], rows[place + 1 :]
    if not body:
        raise InputError(f"{path.name} has headings but no rows below them.")
    first = str(next(cell for cell in body[-1][1] if cell != ""))
    if first.lower().rstrip(":") in SUMMARIES:
        raise InputError(f"Row {body[-1][0]:,} of {path.name} is a row of {first!r}. Delete it.")
    if separator and all(len(cells) == len(header) + 1 for _, cells in body):
        firsts = [str(cells[0]) for _, cells in body]
        if firsts == [str(number + 1) for number in range(len(body))]:  # R gives these no heading
            header.insert(0, "")
    for number, cells in body:
        if separator and len(cells) > len(header):
            raise InputError(
                f"Line {number:,} of {path.name} has {len(cells)} cells under {len(header)} "
                f"headings. A cell may hold a {separator!r} without quotes around it."
            )
        if separator and any(
            str(cell).count(separator) > 1 and "\n" in str(cell) for cell in cells
        ):
            raise InputError(f"{path.name} has an unclosed quotation mark before line {number:,}.")
        cells[:] = [*cells, *[""] * len(header)][: len(header)]
    return Sheet(path.name, header, body, separator)
