"""What the heading of a column means."""

import re

from ionscape.core import InputError

_UNITS_UM = {"um": 1.0, "μm": 1.0, "micron": 1.0, "microns": 1.0, "mm": 1e3, "nm": 1e-3}
_FILLER = r"(?:coord(?:inate)?s?|pos(?:ition)?|pixels?|px|index|spot|axis)"
_AXIS = re.compile(rf"(?:{_FILLER} ?)?([xyz])(?: ?{_FILLER})?(?: (\S{{1,2}}m|microns?|px|m))?")
_MZ = re.compile(
    r"(?:(?:m[/._ ]?z|x|m|mass|ion|peak|feature)[\s_.:=-]*)?(\d+(?:[.,_]\d*)?(?:e[+-]?\d+)?)"
    r"(?:[\s_.]*(?:m[/._]?z|da|u))?(?:\s*(?:±|\+/?-)\s*[\d.,]+\s*(?:m?da|ppm)?)?"
)
# What pandas and R call a column of row numbers that they read back.
_ROW_NUMBERS = re.compile(r"|unnamed: \d+(\.\d+)?|x\.\d|\.\.\.\d|#|index|row|id|no\.?|nr\.?")
_SAMPLE = re.compile(r"(sample|patient)([ _.]?(id|name))?")


def axis_of(heading: str) -> tuple[str, float | None] | None:
    """The axis (x, y or z) that a heading names, and its unit in micrometres if it has one."""
    found = _AXIS.fullmatch(re.sub(r"[\s_.()\[\]/#-]+", " ", heading.lower()).strip())
    if not found:
        return None
    # A micro sign comes out as anything when the file's code page is not known.
    unit = found[2] or "px"
    return found[1], None if unit == "px" else _UNITS_UM.get(unit, 1e4 if unit == "cm" else 1.0)


def mz_of(heading: str) -> float | None:
    """The m/z in headings such as ``885.55``, ``m/z 885,55`` or R's ``X885.55``."""
    found = None if is_row_number(heading) else _MZ.fullmatch(heading.lower())
    return float(re.sub("[,_]", ".", found[1])) if found else None


def check_mz_headings(headings: list[str], name: str) -> None:
    """For layouts in which each of these columns must be an ion."""
    for heading in headings:
        if not mz_of(heading):
            raise InputError(
                f"{name} has the heading {heading[:40]!r} where an m/z value should be."
            )


def decimal_mark_of(headings: list[str]) -> str | None:
    """The decimal mark of these m/z headings, if any has one."""
    marks = {mark for heading in headings for mark in re.findall(r"\d([.,])\d", heading)}
    return marks.pop() if len(marks) == 1 else None


def is_row_number(heading: str) -> bool:
    return bool(_ROW_NUMBERS.fullmatch(heading.lower()))


def is_sample(heading: str) -> bool:
    return bool(_SAMPLE.fullmatch(heading.lower()))
