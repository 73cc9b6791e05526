"""The numbers of a text table, with decimal points or commas and thousands marks."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ionscape.core import InputError, Progress

from ._lines import Line, TextFile, split_cells

_MISSING = {"", "na", "nan", "n/a", "#n/a", "null", "none", "-", "<na>", "nd", "n.d."}
_INFINITE = {"inf", "+inf", "-inf", "infinity", "-infinity"}
SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "average"}
_OTHER_MARK = {".": ",", ",": "."}
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?"
    )
    for mark, other in _OTHER_MARK.items()
}
_FIGURES = {
    mark: str.maketrans({mark: ".", "−": "-", **dict.fromkeys(f"{other} '’")})
    for mark, other in _OTHER_MARK.items()
}


def parse_number(cell: str, decimal: str) -> float | None:
    """The value of a cell; NaN if it is marked as missing, None if it is no number."""
    if _NUMBER[decimal].fullmatch(cell.replace("−", "-")):
        return float(cell.translate(_FIGURES[decimal]))
    if cell.lower() in _INFINITE:
        return float(cell)
    return np.nan if cell.lower() in _MISSING else None


def find_decimal_mark(cells: Iterable[Line]) -> tuple[str | None, list[Line]]:
    """The mark of the first number that can be read only one way, and those before it.

    They are the doubtful ones, such as ``1,234``. Each cell comes with the number of its row.
    """
    doubtful: list[Line] = []
    for number, cell in cells:
        if "." in cell or "," in cell:
            fitting = [mark for mark in ".," if _NUMBER[mark].fullmatch(cell.replace("−", "-"))]
            if len(fitting) == 2 and "e" in cell.lower():  # nobody groups before an exponent
                return "." if "." in cell else ",", doubtful
            if len(fitting) == 1:
                return fitting[0], doubtful
            doubtful += [(number, cell)] * bool(fitting)
    return None, doubtful


@dataclass(frozen=True)
class Body:
    """The rows below a table's header.

    Attributes
    ----------
    after
        The number of the header's last line.
    names
        What to call each column in a message; every row must have this many cells.
    numeric
        The columns to read as numbers.
    free_text
        A column that may hold unquoted separators.
    """

    file: TextFile
    after: int
    separator: str
    names: Sequence[str]
    numeric: Sequence[int]
    free_text: int | None = None

    def cells(self, line: Line) -> list[str]:
        cells, width = split_cells(line[1], self.separator), len(self.names)
        if self.free_text is not None and len(cells) > width:
            while len(cells) > width and not cells[-1] and line[1].endswith(self.separator):
                cells.pop()
            del cells[self.free_text : self.free_text + len(cells) - width]
        if len(cells) < width or any(cells[width:]):
            cause = (
                "The file may have been cut short."
                if len(cells) < width
                else "A cell may hold the separator, as with decimal commas between commas."
            )
            raise InputError(
                f"Line {line[0]:,} of {self.file.name} has {len(cells):,} cells where the header "
                f"has {width:,}. {cause}"
            )
        return cells

    def _marked_cells(self, chunk: list[Line]) -> Iterator[Line]:
        for number, text in chunk:
            if "." in text or "," in text.replace(self.separator, " ") or '"' in text:
                cells = self.cells((number, text))
                yield from ((number, cells[column]) for column in self.numeric)

    def _decimal_mark(self, header_mark: str | None, progress: Progress) -> str:
        """Where no cell tells, the mark of the headings does."""
        doubtful: Line | None = None
        for chunk in self.file.chunks(self.after, lambda stage, _: progress(stage, 0)):
            mark, unclear = find_decimal_mark(self._marked_cells(chunk))
            if mark:
                return mark
            doubtful = doubtful or next(iter(unclear), None)
            if doubtful and "." in doubtful[1] and self.separator == "," and header_mark != ",":
                break
        if doubtful is None:
            return "."
        number, cell = doubtful
        if (header_mark or ".") in cell:
            return header_mark or "."
        raise InputError(
            f"In line {number:,} of {self.file.name}, {cell!r} could have a decimal mark or a "
            "thousands mark, and no other cell tells which. Save the table with decimal points "
            "and no thousands marks."
        )

    def blocks(
        self, header_mark: str | None, progress: Progress
    ) -> Iterator[tuple[list[Line], np.ndarray]]:
        """Runs of lines, each with its (lines, numeric columns) values.

        `header_mark` is the decimal mark of the headings, which settles doubtful cells.
        """
        decimal = self._decimal_mark(header_mark, progress)
        if not any(self.file.chunks(self.after)):
            raise InputError(f"{self.file.name} has a header but no rows below it.")
        for chunk in self.file.chunks(self.after, progress):
            self._refuse_summary(chunk[-1])
            values = self._parse_clean(chunk, decimal)
            yield chunk, self._parse_each_cell(chunk, decimal) if values is None else values

    def _refuse_summary(self, line: Line) -> None:
        """A spreadsheet's last row of totals would otherwise pass for a pixel or an ion."""
        first = next(filter(None, split_cells(line[1][:200], self.separator)), "")
        if first.lower().rstrip(":") in SUMMARIES:
            raise InputError(
                f"Line {line[0]:,} of {self.file.name} is a row of {first!r}. Delete it."
            )

    def _parse_clean(self, chunk: list[Line], decimal: str) -> np.ndarray | None:
        """The quick way, for rows of nothing but well-formed numbers."""
        lines = [text.strip() if self.separator == " " else text for _, text in chunk]
        if self.separator != " ":
            ending = self.separator * (lines[0].count(self.separator) + 1 - len(self.names))
            separators = len(self.names) - 1 + len(ending)
            if any(t.count(self.separator) != separators or not t.endswith(ending) for t in lines):
                return None
        elif any(len(text.split()) != len(self.names) for text in lines):
            return None
        if decimal == ",":
            if self.separator == "," or any("." in text for text in lines):
                return None
            lines = [text.replace(",", ".") for text in lines]
        try:
            values = np.loadtxt(
                lines,
                delimiter=None if self.separator == " " else self.separator,
                usecols=self.numeric,
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return None
        return values if len(values) == len(lines) else None

    def _parse_each_cell(self, chunk: list[Line], decimal: str) -> np.ndarray:
        values = np.empty((len(chunk), len(self.numeric)))
        for row, line in zip(values, chunk, strict=True):
            cells = self.cells(line)
            parsed = [parse_number(cells[column], decimal) for column in self.numeric]
            if None in parsed:
                column = self.numeric[parsed.index(None)]
                mixed = parse_number(cells[column], _OTHER_MARK[decimal]) is not None
                fault = f"but other cells have {decimal!r} as their decimal mark"
                raise InputError(
                    f"Line {line[0]:,} of {self.file.name} has {cells[column][:40]!r} under "
                    f"{self.names[column]!r}, {fault if mixed else 'which is not a number'}."
                )
            row[:] = parsed
        return values
