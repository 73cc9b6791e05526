"""What the cells of a clinical table mean: numbers, dates and yes or no."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ionscape.core import InputError
from ionscape.io import Cell, find_decimal_mark

from .._patients import name_of
from .._words import listed, rows_named
from ._matching import bare_number, plain_name

_MISSING = {"", "na", "n/a", "n.a.", "nan", "nat", "null", "#n/a", "-", "?", ".", "unknown"}
_NUMBER = re.compile(r"([-+]?[.,]?\d[\d.,]*(?:e[-+]?\d+)?)\s*((?:d|w|m|y)[a-z]*\.?)?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(r"[ t,]+\d{1,2}:\d\d(:\d\d(\.\d+)?)?\s*(am|pm|z|utc|[-+]\d\d:?\d\d)?$")
_CENTURY_PIVOT = 69
DATE_ORDERS = ("day-first", "month-first")
DECIMAL_MARKS = ("point", "comma")

DEAD = {"dead", "deceased", "died", "death", "event"}
ALIVE = {"alive", "living", "survived", "censored", "no event"}
_YES = {"1", "yes", "y", "true", "positive", "pos", "ja", "oui", "wahr", "vrai"}
_NO = {"0", "no", "n", "false", "negative", "neg", "nein", "non", "falsch", "faux"}
# Under such a heading, 1 or "yes" may well mean that there was no event.
_MAY_BE_REVERSED = re.compile(r"cens|alive|living|survive|survivor|vital|free|^\W*survival\W*$")


def text_of(cell: Cell) -> str:
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return " ".join(
        unicodedata.normalize("NFKC", name_of(cell)).replace("−", "-").strip("'").split()
    )


def is_missing(cell: Cell) -> bool:
    return text_of(cell).casefold() in _MISSING


@dataclass(frozen=True)
class Column:
    """`rows` are the cells' numbers in the file."""

    table: str
    heading: str
    rows: Sequence[int]
    cells: Sequence[Cell]

    @property
    def texts(self) -> list[str]:
        return [text_of(cell).casefold() for cell in self.cells]

    def refuse(self, faulty: Sequence[bool] | np.ndarray, fault: str, remedy: str = "") -> None:
        """Raise an error that names the faulty rows, if there are any."""
        places = np.flatnonzero(faulty).tolist()
        if places:
            example = text_of(self.cells[places[0]])
            raise InputError(
                f"In {self.table}, {self.heading!r} {fault} in "
                f"{rows_named(self.rows[place] for place in places)}"
                f"{f' ({example!r})' if example else ''}. {remedy}".strip()
            )

    def refuse_missing(self) -> None:
        remedy = "Fill that in, or remove those patients from the table."
        self.refuse([is_missing(cell) for cell in self.cells], "is missing", remedy)


def _squeezed(text: str) -> str:
    """Without the spaces and apostrophes that group digits."""
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(\D|$))", "", text)


def looks_like_number(cell: Cell) -> bool:
    return bool(_NUMBER.fullmatch(_squeezed(text_of(cell).casefold())))


def _decimal_mark(column: Column, digits: list[str], wanted: str | None) -> str:
    if wanted:
        return "," if wanted == "comma" else "."
    mark, unclear = find_decimal_mark(enumerate(digits))
    if mark:
        return mark
    marked = [text for _, text in unclear]
    # Three decimals throughout are a fixed format; thousands would leave small numbers bare.
    if marked and len(marked) == len(digits) and len({text[-4] for text in marked}) == 1:
        return marked[0][-4]
    remedy = "Say whether the decimal mark is a point or a comma (--decimal)."
    column.refuse([text in marked for text in digits], "may have decimals or thousands", remedy)
    return "."


def numbers(column: Column, decimal: str | None) -> tuple[np.ndarray, str]:
    """The values, and the unit that all cells name, if they do."""
    column.refuse_missing()
    found = [_NUMBER.fullmatch(_squeezed(text)) for text in column.texts]
    column.refuse([match is None for match in found], "is not a number")
    units = [match[2] or "" for match in found if match]
    column.refuse([unit[:1] != units[0][:1] for unit in units], "changes its unit")
    typed = [isinstance(cell, str) for cell in column.cells]
    digits = [match[1] if match and text else "" for match, text in zip(found, typed, strict=True)]
    mark = _decimal_mark(column, digits, decimal)
    other = "." if mark == "," else ","
    form = re.compile(rf"[-+]?(\d*|[1-9]\d{{0,2}}([{other}]\d{{3}})+)([{mark}]\d*)?(e[-+]?\d+)?")
    column.refuse([not form.fullmatch(text) for text in digits], "has another decimal mark")
    values = np.array(
        [
            text.replace(other, "").replace(mark, ".") if text else cell
            for text, cell in zip(digits, column.cells, strict=True)
        ],
        float,
    )
    column.refuse(~np.isfinite(values), "is not a number")
    return values, units[0]


def _date_parts(cell: Cell) -> tuple[int, int, int, bool] | None:
    """The year, two more numbers, and whether those are sure to be the month and the day."""
    text = _CLOCK.sub("", text_of(cell).casefold())
    parts = re.findall(r"\d+|[a-z]{3,}", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text))
    months = [_MONTHS.index(part[:3]) + 1 for part in parts if part[:3] in _MONTHS]
    digits = [part for part in parts if part.isdigit()]
    if len(parts) != 3 or len(digits) + len(months) != 3 or len(months) > 1:
        return None
    year_first = len(digits[0]) == 4
    year = digits.pop(0 if year_first else -1)
    if len(year) not in (2, 4) or max(map(len, digits)) > 2:
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= _CENTURY_PIVOT else 2000
    first, second = *months, *map(int, digits)
    return century + int(year), first, second, year_first or bool(months)


def looks_like_date(cell: Cell) -> bool:
    return _date_parts(cell) is not None


def _date_order(columns: Sequence[Column]) -> str:
    parts = [[_date_parts(cell) or (0, 0, 0, True) for cell in each.cells] for each in columns]
    for _, first, second, sure in (date for dates in parts for date in dates):
        if not sure and max(first, second) > 12:
            return DATE_ORDERS[second > 12]
    for column, dates in zip(columns, parts, strict=True):
        remedy = "Say which: day-first or month-first (--date-order)."
        unsure = [not sure and first != second for _, first, second, sure in dates]
        column.refuse(unsure, "may begin with the day or with the month", remedy)
    return DATE_ORDERS[0]


def days_between(start: Column, end: Column, order: str | None) -> np.ndarray:
    for column in (start, end):
        column.refuse_missing()
        remedy = "Write dates like 2021-03-25."
        column.refuse([not looks_like_date(cell) for cell in column.cells], "is no date", remedy)
    order = order or _date_order([start, end])

    def day_number(cell: Cell) -> float:
        year, first, second, sure = _date_parts(cell) or (0, 0, 0, True)
        month, day = (first, second) if sure or order == "month-first" else (second, first)
        try:
            return datetime.date(year, month, day).toordinal()
        except ValueError:
            return np.nan

    days = [np.array([day_number(cell) for cell in column.cells], float) for column in (start, end)]
    for column, numbered in zip((start, end), days, strict=True):
        column.refuse(np.isnan(numbered), f"is no {order} date")
    end.refuse(days[1] < days[0], f"is before {start.heading!r}, so the time is negative,")
    return days[1] - days[0]


def code_of(text: str) -> str:
    """One spelling for ``1``, ``1.0`` and ``1,00``, and for ``1:DECEASED`` and ``deceased``."""
    text = bare_number(plain_name(text)).removesuffix(".")
    return re.sub(r"^\d\s*[:=]\s*(?=[a-z])", "", text)


def _known_codes(heading: str, codes: set[str]) -> dict[str, bool]:
    known = dict.fromkeys(DEAD, True) | dict.fromkeys(ALIVE, False)
    legend = re.findall(r"(\w+)\s*[=:]\s*(no event|\w+)", heading.casefold())
    legend += [pair[::-1] for pair in legend]
    if explained := {code: known[word] for code, word in legend if word in known and code in codes}:
        other = {code: not any(explained.values()) for code in codes if len(codes) == 2}
        return known | other | explained
    if _MAY_BE_REVERSED.search(heading.casefold()):
        return known
    return known | dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)


def events(column: Column, event_values: Sequence[str]) -> np.ndarray:
    """True where the event happened. `event_values` settles a coding that is not plain."""
    column.refuse_missing()
    codes = [code_of(text) for text in column.texts]
    distinct = sorted(set(codes))
    if event_values:
        wanted = {code_of(value) for value in event_values}
        if absent := wanted - set(codes):
            raise InputError(
                f"{column.heading!r} in {column.table} is never {listed(map(repr, absent))}. "
                f"It holds {listed(map(repr, distinct))}."
            )
        return np.array([code in wanted for code in codes])
    known = _known_codes(column.heading, set(codes))
    remedy = (
        f"It holds {listed(map(repr, distinct))}. Say which means that the event, such as "
        "death, happened (--event-value)."
    )
    column.refuse([code not in known for code in codes], "has an unclear coding", remedy)
    return np.array([known[code] for code in codes])
