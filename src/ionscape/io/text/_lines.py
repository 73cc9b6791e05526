"""Lines and cells of a text table, in whatever encoding and with whatever separator."""

import codecs
import csv
import io
import unicodedata
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

from ionscape.core import Dataset, InputError, Progress, silent

SEPARATORS = ("\t", ";", ",", "|", " ")
_HEAD_LINES = 60
_CHUNK_CHARACTERS = 1 << 21
_LONGEST_LINE = 1 << 27
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_PADDING = " \t\r\n\"';,|\x1a\ufeff\u200b\xa0"

#: A line's number, from 1, and its text.
Line = tuple[int, str]


def encoding_of(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(1 << 18)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for zeros, others, encoding in (
        (start[1::2], start[::2], "utf-16-le"),
        (start[::2], start[1::2], "utf-16-be"),
    ):
        if zeros.count(0) > 0.8 * len(zeros) and others.count(0) < 0.05 * len(others):
            return encoding
    if b"\0" in start:
        what = "an Excel workbook or an archive" if start[:2] in (b"PK", b"\xd0\xcf") else "binary"
        raise InputError(f"{path.name} is not a text table: it is {what}. Save it as CSV.")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"  # numbers read the same in every code page
    return "utf-8"


def split_cells(line: str, separator: str) -> list[str]:
    """The cells of a line, without quotes or padding."""
    if not line.isascii():
        line = unicodedata.normalize("NFKC", line).replace("\ufeff", "").replace("\u200b", "")
    line = line.strip() if separator == " " else line.rstrip("\r\n\x1a")
    if '"' not in line:
        cells = line.split(None if separator == " " else separator)
    else:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:  # an unclosed quote
            cells = [line]
    return [cell.strip().strip("'") for cell in cells]


class TextFile:
    """A text file whose empty rows are passed over."""

    def __init__(self, path: Path) -> None:
        self.path, self.name = path, path.name
        self._encoding = encoding_of(path)
        self.head: list[Line] = []
        for line in islice(self.lines(), _HEAD_LINES):
            self.head.append(line)
            if len(self.head) > 6 and sum(len(text) for _, text in self.head) > _CHUNK_CHARACTERS:
                break
        if not self.head:
            raise InputError(f"{self.name} is empty.")

    def head_rows(self) -> Iterator[tuple[int, str, list[str]]]:
        """The first lines, as (number, separator, cells), split at each separator in them."""
        for number, text in self.head:
            for separator in (mark for mark in SEPARATORS[:-1] if mark in text):
                cells = split_cells(text, separator)
                while cells and not cells[-1]:
                    cells.pop()
                yield number, separator, cells

    def lines(self, progress: Progress = silent) -> Iterator[Line]:
        size = max(self.path.stat().st_size, 1)
        with self.path.open("rb") as raw, io.TextIOWrapper(raw, self._encoding, "replace") as text:
            unreported = 0
            for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1):
                if len(line) == _LONGEST_LINE:
                    raise InputError(f"Line {number:,} of {self.name} is too long for a table.")
                if line.strip(_PADDING):
                    yield number, line.rstrip("\n\x1a")
                unreported += len(line)
                if unreported > _CHUNK_CHARACTERS:
                    progress("Reading the table", raw.tell() / size)
                    unreported = 0

    def chunks(self, after: int, progress: Progress = silent) -> Iterator[list[Line]]:
        """Runs of the lines below line `after`, without comment lines."""
        chunk: list[Line] = []
        characters = 0
        for number, line in self.lines(progress):
            if number > after and not line.startswith(("# ", "##")) and line != "#":
                chunk.append((number, line))
                characters += len(line)
            if characters > _CHUNK_CHARACTERS:
                yield chunk
                chunk, characters = [], 0
        if chunk:
            yield chunk


#: Reads a table that was recognised, given the memory that it may use.
Reader = Callable[[int, Progress], Dataset]


def as_text(cell: object) -> object:
    """Keep a spreadsheet from running a user's text as a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
