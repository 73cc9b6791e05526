"""Descriptive metadata. Whatever is wrong with it earns a warning, never a refusal."""

import math
import re
from pathlib import Path

from ionscape.core import PixelSize

from ._xml import Index

_UNIT_ACCESSIONS_UM = {
    "UO:0000008": 1e6,
    "UO:0000015": 1e4,
    "UO:0000016": 1e3,
    "UO:0000017": 1.0,
    "UO:0000018": 1e-3,
}
_UNIT_NAMES_UM = {
    "micro": 1.0,
    "um": 1.0,
    "µm": 1.0,
    "milli": 1e3,
    "mm": 1e3,
    "nano": 1e-3,
    "nm": 1e-3,
    "centi": 1e4,
}


def _positive(attributes: dict[str, str]) -> float | None:
    try:
        value = float(attributes.get("value", "").replace(",", "."))
    except ValueError:
        return None
    return value if 0 < value < math.inf else None


def _length_um(attributes: dict[str, str], warnings: list[str]) -> float | None:
    value, unit = _positive(attributes), attributes.get("unitName", "").lower()
    if value is None:
        return None
    named = next((size for start, size in _UNIT_NAMES_UM.items() if unit.startswith(start)), None)
    coded = _UNIT_ACCESSIONS_UM.get(attributes.get("unitAccession", ""))
    if named and coded and named != coded:
        warnings.append(f"The pixel size has two different units; {unit} was used.")
    if not (named or coded) and (unit or attributes.get("unitAccession")):
        warnings.append("The pixel size has an unknown unit, and was not used.")
        return None
    return float(f"{value * (named or coded or 1.0):.9g}")


def pixel_size_um(index: Index, warnings: list[str]) -> PixelSize:
    header = index.header
    x, y = (_length_um(header.get(key, {}), warnings) for key in ("IMS:1000046", "IMS:1000047"))
    width, height = (_length_um(header.get(key, {}), []) for key in ("IMS:1000044", "IMS:1000045"))
    columns, rows = (_positive(header.get(key, {})) for key in ("IMS:1000042", "IMS:1000043"))
    if x and not y and width and columns and math.isclose(x, (width / columns) ** 2, rel_tol=0.01):
        x = width / columns  # under its old name, the term could be a pixel's area
    if not (x or y) and width and height and columns and rows and width != columns:
        x, y = width / columns, height / rows
        warnings.append("The file gives no pixel size, so it was worked out from the image's size.")
    return None, y or x, x or y


def spectrum_type(index: Index) -> str | None:
    """What the terms agree on. A term whose name belies its accession is not trusted."""
    said = set()
    for accession, name in index.spectrum_types:
        meant = "centroid" if accession == "MS:1000127" else "profile"
        if not name or meant in name.lower():
            said.add(meant)
    return said.pop() if len(said) == 1 else None


def doubts(index: Index, ibd: Path) -> list[str]:
    """Signs that the file is not what it was meant to be."""
    found = []
    stated = re.sub("[^0-9a-f]", "", index.header.get("IMS:1000080", {}).get("value", "").lower())
    with ibd.open("rb") as file:
        actual = file.read(16)
    # Windows programs write the first three fields of a UUID backwards.
    swapped = actual[3::-1] + actual[5:3:-1] + actual[7:5:-1] + actual[8:]
    if stated and stated not in (actual.hex(), swapped.hex()):
        found.append(
            f"The identifier (UUID) in {ibd.name} differs from the imzML's. "
            "Check that they belong together."
        )
    count = index.declared_count or ""
    if count.isascii() and count.isdigit() and count.lstrip("0") != str(len(index.table)):
        found.append(f"The file announces {count[:20]} spectra but lists {len(index.table):,}.")
    if index.was_mended:
        found.append("The XML has characters that its encoding forbids, so it was read as Latin-1.")
    return found
