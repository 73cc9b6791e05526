"""Waters HDI: header rows that start with three empty cells; then number, x, y and intensities."""

import numpy as np

from ionscape.core import Dataset, Progress

from .._assemble import assemble, grid_of
from ._headers import decimal_mark_of, mz_of
from ._lines import Reader, TextFile, split_cells
from ._numbers import Body
from ._plain_table import read_pixel_rows

_MILLIMETRE_UM = 1000.0
_BOOKKEEPING_COLUMNS = 2


def _axis(rows: list[list[float | None]]) -> tuple[list[float | None], tuple[str, ...]]:
    """A full scan has one row of m/z. MRM has precursors, then products."""
    if len(rows) == 1:
        return rows[0], ()
    precursors, products = rows[-2:]
    by_product = len(set(products)) > len(set(precursors))
    transitions = ", ".join(
        f"{a:g} > {b:g}" for a, b in zip(precursors[:12], products, strict=False)
    )
    which = "product m/z, as precursors repeat" if by_product else "precursor m/z"
    note = f"These are MRM transitions ({transitions}), each listed under its {which}."
    return products if by_product else precursors, (note,)


def detect_waters(file: TextFile) -> Reader | None:
    headers = [
        (number, separator, cells[3:])
        for number, separator, cells in file.head_rows()
        if len(cells) > 3 and not any(cells[:3]) and all(mz_of(cell) for cell in cells[3:])
    ]
    if not headers:
        return None
    number, separator, headings = headers[-1]
    first = next((split_cells(text, separator) for n, text in file.head if n > number), [])
    if len(first) < 3 + len(headings) or not all(first[:3]):
        return None
    rows = [
        [mz_of(cell) for cell in cells] for _, _, cells in headers if len(cells) == len(headings)
    ]
    channel_numbers = list(range(1, len(headings) + 1))
    mz, warnings = _axis([row for row in rows if row != channel_numbers] or rows)

    def read(memory_bytes: int, progress: Progress) -> Dataset:
        extra = min(len(first) - 3 - len(headings), _BOOKKEEPING_COLUMNS)
        names = ["pixel", "x", "y", *headings, *["bookkeeping"] * extra]
        body = Body(file, number, separator, names, range(1, 3 + len(headings)))
        coords, spool = read_pixel_rows(body, 2, decimal_mark_of(headings), memory_bytes, progress)
        grid = grid_of(coords, file.name, _MILLIMETRE_UM)
        return assemble(spool.finish(), np.array(mz), grid, file.name, warnings=warnings)

    return read
