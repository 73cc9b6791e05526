"""The user's list of compounds: a formula, a neutral mass or an m/z for each."""

import os
import re
import unicodedata
from dataclasses import dataclass

from ionscape.core import InputError
from ionscape.io import Cell, Sheet, find_decimal_mark, parse_number, read_sheet

_HEADINGS = {
    "name": r"(compound|molecule|metabolite|lipid|analyte|common)?names?"
    r"|compounds?|molecule|metabolite|lipid|analyte|species|annotation",
    "formula": r"(molecular|chemical|sum|elemental|neutral|mol)?formula|(elemental)?composition",
    "mass": r"(neutral|exact|monoisotopic|mono|accurate)*mass(da|u|amu)?"
    r"|monoisotopic(molecular)?weight",
    "mz": r"(theoretical|theo|calculated|calc|exact|precursor)?mz",
    "adduct": r"adducts?|ion|iontype|adducttype",
}
_WANTED = "a heading Formula, Mass (neutral, monoisotopic) or m/z"


@dataclass(frozen=True)
class Compound:
    """`mass` is neutral and monoisotopic. Without it, `mz` is that of the ion itself."""

    name: str
    formula: str = ""
    mass: float | None = None
    mz: float | None = None
    adduct: str = ""


def formula_mass(formula: str) -> float | None:
    """The monoisotopic mass, less any charge that is written after it; None if it is no formula."""
    import molmass

    plain = re.sub(r"\s|[+-]$", "", unicodedata.normalize("NFKC", formula))
    if not re.fullmatch(r"[A-Z\[(][A-Za-z0-9()\[\]]{0,200}", plain):
        return None
    try:
        parsed = molmass.Formula(plain, parse_groups=False, parse_oligos=False)
        return float(parsed.monoisotopic_mass) or None
    except ValueError:
        return None


def _kind_of(heading: str) -> str | None:
    plain = re.sub("[^a-z]", "", re.sub(r"\(.*?\)|\[.*?\]", "", heading.lower()))
    return next((kind for kind, form in _HEADINGS.items() if re.fullmatch(form, plain)), None)


def _columns(sheet: Sheet) -> dict[str, int]:
    columns: dict[str, int] = {}
    for place, heading in enumerate(sheet.header):
        kind = _kind_of(heading)
        if kind in columns and kind != "name":
            raise InputError(
                f"{sheet.name} has both {sheet.header[columns[kind]]!r} and {heading!r}. "
                "Rename or delete the one that should not be used."
            )
        if kind:
            columns.setdefault(kind, place)
    return columns


def _decimal_mark(sheet: Sheet, columns: list[int]) -> str:
    """Where no cell tells, a point is one, and so is a comma between semicolons."""
    cells = ((number, row[column]) for number, row in sheet.rows for column in columns)
    mark, unclear = find_decimal_mark((n, cell) for n, cell in cells if isinstance(cell, str))
    if mark:
        return mark
    doubtful = next((found for found in unclear if "," in found[1]), None)
    if doubtful and sheet.separator != ";":
        raise InputError(
            f"In row {doubtful[0]:,} of {sheet.name}, {doubtful[1]!r} could have a decimal mark "
            "or a thousands mark. Save the list with decimal points."
        )
    return "," if doubtful else "."


def read_compounds(path: str | os.PathLike[str]) -> list[Compound]:
    sheet = read_sheet(
        path, lambda cells: bool({"formula", "mass", "mz"} & set(map(_kind_of, cells))), _WANTED
    )
    columns = _columns(sheet)
    decimal = _decimal_mark(sheet, [columns[kind] for kind in ("mass", "mz") if kind in columns])

    def compound(number: int, cells: list[Cell]) -> Compound:
        row = {kind: cells[place] for kind, place in columns.items()}
        where = f"Row {number:,} of {sheet.name}"

        def text(kind: str) -> str:
            cell = row.get(kind, "")
            shown = f"{cell:.12g}" if isinstance(cell, float) else str(cell)
            return "" if kind != "name" and shown in ("NA", "N/A", "-", "nan", "NaN") else shown

        def amount(kind: str) -> float | None:
            cell = row.get(kind, "")
            value = cell if isinstance(cell, float) else parse_number(str(cell), decimal)
            if value is None or value <= 0 or value > 1e7:
                raise InputError(f"{where} has {text(kind)[:40]!r}, which is not a mass.")
            return value if value > 0 else None  # NaN is an empty cell

        formula = text("formula")
        mass = formula_mass(formula) if formula else amount("mass")
        if formula and mass is None:
            raise InputError(f"{where} has {formula[:40]!r}, which is not a chemical formula.")
        mz = None if mass else amount("mz")
        if not (mass or mz):
            raise InputError(f"{where} has no formula, mass or m/z.")
        return Compound(
            text("name") or formula or f"{mass or mz}", formula, mass, mz, text("adduct")
        )

    return [compound(*row) for row in sheet.rows]
