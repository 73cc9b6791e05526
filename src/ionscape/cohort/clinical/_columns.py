"""Which column of a clinical table is which."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ionscape.core import InputError
from ionscape.io import Cell, Sheet

from .._words import listed
from ._cells import ALIVE, DEAD, Column, code_of, is_missing, looks_like_date, looks_like_number
from ._matching import match_names, plain_name

_ID = r"\b(id|pid|patient|pat|patid|patientid|sample|sampleid|case|subject|name|core|file)\b"
_TIME = r"\b(time|futime|days?|weeks?|months?|years?|surv\w*|os|follow\w*|fu|duration)\b"
_NOT_TIME = r"\b(age|birth|date|status|event|measure\w*|acquisition|pack|old)\b"
_OVERALL = r"\b(os|overall|surv\w*|death)\b"
_OTHER_ENDPOINT = r"\b(pfs|dfs|rfs|dss|progression|recurrence|relapse|free|specific)\b"
_EVENT = r"\b(event|dead|death|died|deceased|cens\w*|alive|vital|fustat|mortality)\b"
_PLAIN_STATUS = r"((os|overall|surv\w*|patient|follow|up|last|[pdr]fs|status|outcome) ?)+"
_OUTCOME = r"\b(outcome|metasta\w*|relapse|recurrence|respon\w*)\b"
_START = r"\b(surgery|diagnos\w*|start|operation|op|entry|resection|enrol\w*|biopsy)\b"
_END = r"\b(death|last|follow\w*|end|contact|seen|exit)\b"
_BATCH = r"\b(batch|measure\w*|acquisition|acquired|run|slide)\b"
_ROLES = ("id", "time", "start", "end", "event", "outcome", "batch")


@dataclass(frozen=True)
class Columns:
    """Headings by role, and how to read the cells. None is not said, or not found."""

    id: str | None = None
    time: str | None = None
    start: str | None = None
    end: str | None = None
    event: str | None = None
    outcome: str | None = None
    batch: str | None = None
    event_values: tuple[str, ...] = ()
    date_order: str | None = None
    decimal: str | None = None


def words_of(heading: str) -> str:
    """``OS_timeDays`` is ``os time days``."""
    return " ".join(re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", heading).casefold()))


def column_of(sheet: Sheet, heading: str) -> Column:
    """The column with this heading, in any case and spacing."""
    for spelling in (str, plain_name, words_of):
        wanted = spelling(heading)
        if places := [n for n, name in enumerate(sheet.header) if spelling(name) == wanted]:
            break
    if len(places) != 1:
        raise InputError(
            f"{sheet.name} has {len(places) or 'no'} columns called {heading!r}. "
            f"Its headings are {listed(map(repr, sheet.header), 30)}."
        )
    return _column_at(sheet, places[0])


def _column_at(sheet: Sheet, place: int) -> Column:
    rows, cells = [number for number, _ in sheet.rows], [cells[place] for _, cells in sheet.rows]
    return Column(sheet.name, sheet.header[place], rows, cells)


def _has(pattern: str, column: Column) -> bool:
    return bool(re.search(pattern, words_of(column.heading)))


def _mostly(test: Callable[[Cell], bool], column: Column) -> bool:
    filled = [cell for cell in column.cells[:200] if not is_missing(cell)]
    return 2 * sum(map(test, filled)) > len(filled)


def _codes(column: Column) -> set[str]:
    return {code_of(text) for text in column.texts[:200] if not is_missing(text)}


def _id_score(column: Column, patients: Sequence[str]) -> float:
    found = (match_names(patients, column.texts) >= 0).mean() if len(patients) else 0.0
    if _has(_ID, column) and not (_has(_TIME, column) or _has(r"\b(status|sex)\b", column)):
        return 2 + found + 0.01 * _has(r"id\b", column) + 0.005 * _has(r"\bpat", column)
    # Row numbers would match any numbered samples, so only a named column can match by content.
    return found if found >= 0.5 and column.heading and not _has("^unnamed|^index", column) else 0


def _time_score(column: Column) -> float:
    if not _has(_TIME, column) or _has(_NOT_TIME, column) or _codes(column) <= {"0", "1"}:
        return 0
    if not _mostly(looks_like_number, column) or _mostly(looks_like_date, column):
        return 0
    return 1 if _has(_OTHER_ENDPOINT, column) else 2 + _has(_OVERALL, column)


def _event_score(column: Column, time: str | None) -> float:
    codes = _codes(column)
    endpoints = [
        re.findall(_OTHER_ENDPOINT, words_of(name or "")) for name in (column.heading, time)
    ]
    if not 0 < len(codes) <= 4 or endpoints[0] != endpoints[1] or _has(r"\bcause\b", column):
        return 0
    is_plain = re.fullmatch(_PLAIN_STATUS, words_of(re.sub(r"\(.*", "", column.heading)))
    return 2 * bool(codes & (DEAD | ALIVE)) + bool(_has(_EVENT, column) or is_plain)


def guess_columns(sheet: Sheet, given: Columns, patients: Sequence[str] = ()) -> Columns:
    """Fill in what `given` leaves open. Where two columns fit equally, neither is chosen."""
    found = {
        role: column_of(sheet, heading).heading
        for role in _ROLES
        if (heading := getattr(given, role)) is not None
    }
    columns = [_column_at(sheet, place) for place in range(len(sheet.header))]

    def guess(role: str, score: Callable[[Column], float]) -> None:
        if role not in found:
            scores = {each.heading: score(each) for each in columns}
            scores = {name: value for name, value in scores.items() if name not in found.values()}
            best = [name for name, value in scores.items() if 0 < value == max(scores.values())]
            found.update({role: best[0]} if len(best) == 1 else {})

    def is_date(pattern: str) -> Callable[[Column], float]:
        return lambda column: _has(pattern, column) and _mostly(looks_like_date, column)

    guess("id", lambda column: _id_score(column, patients))
    guess("batch", lambda column: _has(_BATCH, column))
    if "outcome" not in found:
        if not {"start", "end"} & set(found):
            guess("time", _time_score)
        if "time" not in found:
            guess("start", is_date(_START))
            guess("end", is_date(_END))
        guess("event", lambda column: _event_score(column, found.get("time")))
        has_no_time = not {"time", "start", "end"} & set(found)
        if has_no_time and given.event is None and not any(map(_time_score, columns)):
            if "event" in found and words_of(found["event"]) == "outcome":
                found["outcome"] = found.pop("event")
            elif "event" not in found:
                guess("outcome", lambda column: _has(_OUTCOME, column) and len(_codes(column)) <= 2)
    return replace(given, **found)  # type: ignore[arg-type]
