"""Wording that messages, the page and the report share."""

import re
from collections.abc import Iterable

RESEARCH_ONLY = "For research only, not for diagnosis."


def listed(things: Iterable[object], most: int | None = 12) -> str:
    """``a, b and c``; past `most`, the rest are counted."""
    names = [str(thing) for thing in things]
    if most is not None and len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def rows_named(numbers: Iterable[int]) -> str:
    numbers = list(numbers)
    return f"{'row' if len(numbers) == 1 else 'rows'} {listed(numbers)}"


def p_text(p: float) -> str:
    """Two digits, or three where two would hide on which side of 0.05 it lies."""
    text = f"{p:.2g}"
    return f"{p:.3g}" if text == "0.05" else text


def without_flags(message: str) -> str:
    """A message for the window, less the command line's options."""
    return re.sub(r" \(--[^)]*\)", "", message)
