"""The clinical table: who the patients are and what became of them."""

import datetime
import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ionscape.core import InputError, counted
from ionscape.io import Cell, Sheet, read_sheet

from .._words import listed, rows_named
from . import _cells
from ._columns import Columns, column_of, guess_columns, words_of
from ._matching import match_names, plain_name

FEWEST_PATIENTS = 6
_MOST_PATIENTS = 20_000
_UNITS = {"d": "days", "w": "weeks", "m": "months", "y": "years"}

Table = str | os.PathLike[str] | Mapping[str, Sequence[Any]]


@dataclass(frozen=True, eq=False, repr=False)
class Clinical:
    """A clinical table, checked and understood. Make one with `read_clinical`.

    Attributes
    ----------
    ids, time, event
        For each row. `time` is None for a yes-or-no outcome, which `event` then holds.
    description
        How the table was read, in words.
    """

    ids: list[str]
    time: np.ndarray | None
    event: np.ndarray
    description: str
    _name: str
    _rows: list[int]
    _columns: Columns
    _time_unit: str
    _texts: dict[str, list[str]]
    _sources: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Clinical: {self.description}>"

    def _cells(self, heading: str, places: np.ndarray) -> list[str]:
        return [self._texts[heading][place] if place >= 0 else "" for place in places]

    def _facts(self) -> dict[str, Any]:
        time = None if self.time is None else self.time.tolist()
        return asdict(self) | {"time": time, "event": self.event.tolist()}


def restore_clinical(facts: Mapping[str, Any]) -> Clinical:
    columns = facts["_columns"] | {"event_values": tuple(facts["_columns"]["event_values"])}
    rebuilt = {
        "time": None if facts["time"] is None else np.array(facts["time"], float),
        "event": np.array(facts["event"], bool),
        "_columns": Columns(**columns),
        "_sources": tuple(facts["_sources"]),
    }
    return Clinical(**{**facts, **rebuilt})


def _as_cell(value: Any) -> Cell:
    if isinstance(value, bool | np.bool_) or str(value) in ("None", "NaT", "<NA>", "nan"):
        return str(value) if isinstance(value, bool | np.bool_) else ""
    if isinstance(value, float | np.floating):
        return float(value)
    return value if isinstance(value, datetime.datetime) else str(value).strip()


def sheet_of(table: Table) -> Sheet:
    if isinstance(table, str | os.PathLike):
        sheet = read_sheet(table)
    else:
        if len({len(table[heading]) for heading in table}) != 1:
            raise InputError("The clinical table needs columns of one length.")
        rows = zip(*(map(_as_cell, table[heading]) for heading in table), strict=True)
        numbered = [(number, list(cells)) for number, cells in enumerate(rows, 1)]
        sheet = Sheet("the clinical table", [str(heading) for heading in table], numbered, None)
    if not 0 < len(sheet.rows) <= _MOST_PATIENTS:
        raise InputError(
            f"{sheet.name} has {len(sheet.rows):,} rows, but a clinical table has one for each "
            f"patient, and at most {_MOST_PATIENTS:,}."
        )
    return sheet


def required(sheet: Sheet, heading: str | None, what: str, flags: str) -> _cells.Column:
    if heading is None:
        raise InputError(
            f"It is not clear which column of {sheet.name} holds {what}. Choose it ({flags}) "
            f"from {listed(map(repr, sheet.header), 30)}."
        )
    return column_of(sheet, heading)


def identifiers(sheet: Sheet, columns: Columns) -> list[str]:
    column = required(sheet, columns.id, "the patients' identifiers", "--id")
    column.refuse([not text for text in column.texts], "is missing", "Every row needs one.")
    counts = Counter(map(plain_name, column.texts))
    repeated = [counts[plain_name(text)] > 1 for text in column.texts]
    column.refuse(repeated, "has duplicates", "Each patient needs exactly one row.")
    return [_cells.text_of(cell) for cell in column.cells]


def _times(sheet: Sheet, columns: Columns) -> tuple[np.ndarray, str, str]:
    """The times, their unit, and where they came from."""
    if columns.time is None and (columns.start or columns.end):
        start = required(sheet, columns.start, "the date on which follow-up began", "--start")
        end = required(sheet, columns.end, "the date of death or last contact", "--end")
        days = _cells.days_between(start, end, columns.date_order)
        return days, "days", f"days from {start.heading!r} to {end.heading!r}"
    flags = "--time; --start and --end for dates; --outcome for a yes-or-no outcome"
    column = required(sheet, columns.time, "the survival time", flags)
    times, unit = _cells.numbers(column, columns.decimal)
    column.refuse(times < 0, "is negative")
    named = re.search(r"\b(day|week|month|year)s?\b", words_of(column.heading))
    return times, _UNITS.get((named[1] if named else unit)[:1], ""), f"time {column.heading!r}"


def _check_choices(columns: Columns) -> None:
    if columns.outcome and (columns.time or columns.start or columns.end or columns.event):
        raise InputError("Give a yes-or-no outcome, or a time and an event, but not both.")
    if columns.time and (columns.start or columns.end):
        raise InputError("Give a time, or two dates, but not both.")
    for value, allowed in (
        (columns.date_order, _cells.DATE_ORDERS),
        (columns.decimal, _cells.DECIMAL_MARKS),
    ):
        if value not in (None, *allowed):
            raise InputError(f"{value!r} is not one of {listed(allowed)}.")


def interpret(sheet: Sheet, columns: Columns, source: Table | None = None) -> Clinical:
    """Read the columns as they are named, with no more guessing."""
    _check_choices(columns)
    ids, time, unit, parts = identifiers(sheet, columns), None, "", [f"patient {columns.id!r}"]
    if columns.outcome is None:
        time, unit, origin = _times(sheet, columns)
        parts.append(origin)
    column = required(sheet, columns.outcome or columns.event, "who died", "--event")
    event = _cells.events(column, columns.event_values)
    yes, no = (
        listed(sorted({text for text, had in zip(column.texts, event, strict=True) if had == side}))
        for side in (True, False)
    )
    kind = "outcome" if time is None else "event"
    parts.append(f"{kind} where {column.heading!r} is {yes or 'nothing'}, not {no or 'otherwise'}")
    texts = {
        heading: [_cells.text_of(cells[place]) for _, cells in sheet.rows]
        for place, heading in enumerate(sheet.header)
    }
    description = f"{counted(len(ids), 'row')}: {'; '.join(parts)}."
    sources = (str(Path(source).resolve()),) if isinstance(source, str | os.PathLike) else ()
    rows = [number for number, _ in sheet.rows]
    return Clinical(ids, time, event, description, sheet.name, rows, columns, unit, texts, sources)


def read_clinical(
    table: Table,
    *,
    id: str | None = None,
    time: str | None = None,
    event: str | None = None,
    start: str | None = None,
    end: str | None = None,
    outcome: str | None = None,
    batch: str | None = None,
    event_values: Sequence[str] = (),
    date_order: str | None = None,
    decimal: str | None = None,
) -> Clinical:
    """Read a CSV or XLSX file, a DataFrame or a dict of columns, with a row for each patient.

    Columns that are not named are guessed from their headings. An unclear coding, date order or
    decimal mark is never guessed: it raises `InputError`.

    Parameters
    ----------
    id, time, event
        Headings. In place of `time`, `start` and `end` name two dates.
    outcome
        The heading of a yes-or-no outcome, in place of survival.
    batch
        The heading of the measurement date or batch, for the batch check.
    event_values
        What the cells hold where the event happened.
    date_order : {"day-first", "month-first"}, optional
    decimal : {"point", "comma"}, optional
    """
    is_one = isinstance(event_values, str | int)
    values = tuple(map(str, [event_values] if is_one else event_values))
    given = Columns(id, time, start, end, event, outcome, batch, values, date_order, decimal)
    sheet = sheet_of(table)
    return interpret(sheet, guess_columns(sheet, given), table)


def mismatches(patients: Sequence[str], ids: Sequence[str], rows: Sequence[int]) -> list[str]:
    """Name everyone who is on one side only."""
    places = match_names(patients, ids)
    no_row = [name for name, place in zip(patients, places, strict=True) if place < 0]
    no_pixels = [f"{ids[n]} (row {rows[n]})" for n in np.setdiff1d(range(len(ids)), places)]
    return [
        f"{what}, so left out of the statistics: {listed(names, None)}."
        for what, names in (
            ("In the images but not in the table", no_row),
            ("In the table but not in the images", no_pixels),
        )
        if names
    ]


def match_outcomes(patients: Sequence[str], clinical: Clinical) -> np.ndarray:
    """For each patient, their place in the table or -1. Refuses what allows no comparison."""
    places = match_names(patients, clinical.ids)
    matched = np.sort(places[places >= 0])
    if len(patients) == 1:
        raise InputError(
            "These data are one sample, so there are too few patients. Open one file for each "
            "patient, or draw a region for each and name it after the patient."
        )
    rows = rows_named(clinical._rows[place] for place in matched)
    if len(matched) < FEWEST_PATIENTS:
        raise InputError(
            f"Too few patients: {len(matched)}{f' ({rows})' if len(matched) else ''} are both in "
            f"the images and in {clinical._name}, and {FEWEST_PATIENTS} are needed. The images "
            f"have {listed(patients, 6)}; {clinical._columns.id!r} has {listed(clinical.ids, 6)}."
        )
    heading, event = clinical._columns.outcome or clinical._columns.event, clinical.event[matched]
    if not event.any():
        raise InputError(
            f"There are no events: {heading!r} in {clinical._name} records none in {rows}, "
            "so there is nothing to compare."
        )
    if clinical.time is None and event.all():
        raise InputError(f"{heading!r} in {clinical._name} is the same in {rows}, so for everyone.")
    return places


def batches_of(table: Table, given: Columns, patients: Sequence[str]) -> tuple[str, list[str]]:
    """The heading of the batches and each patient's batch, from a table that needs no outcome."""
    sheet = sheet_of(table)
    columns = guess_columns(sheet, given, patients)
    places = match_names(patients, identifiers(sheet, columns))
    column = required(sheet, columns.batch, "the measurement date or batch", "--batch")
    if not (places >= 0).any():
        raise InputError(f"None of the samples {listed(patients, 6)} is in {sheet.name}.")
    return column.heading, [_cells.text_of(column.cells[n]) if n >= 0 else "" for n in places]
