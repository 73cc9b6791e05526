"""MassVision: a first row of height, width and m/z values; then row, column and intensities."""

import numpy as np

from ionscape.core import Dataset, InputError, Progress

from .._assemble import assemble
from .._grid import pixel_numbers
from ._headers import check_mz_headings, decimal_mark_of, mz_of
from ._lines import Reader, TextFile, split_cells
from ._numbers import Body
from ._plain_table import read_pixel_rows


def _whole_numbers(cells: list[str]) -> list[int] | None:
    values = [mz_of(cell) if cell[:1].isdigit() else None for cell in cells]
    return (
        [int(v) for v in values if v is not None]
        if all(v is not None and v.is_integer() for v in values)
        else None
    )


def detect_massvision(file: TextFile) -> Reader | None:
    rows = ((*row, _whole_numbers(row[2][:2])) for row in file.head_rows() if len(row[2]) > 2)
    number, separator, names, size = next((row for row in rows if row[3]), (0, "", [], None))
    mz = [mz_of(name) for name in names[2:]]
    if not size or not any(mz) or len(set(filter(None, mz))) < sum(map(bool, mz)):
        return None
    # A table with no header at all starts with numbers too, but its cells do not fit this size.
    below = [
        _whole_numbers(split_cells(text, separator)[:2]) for n, text in file.head if n > number
    ]
    if not below or not all(
        cell and len(cell) == 2 and np.less(cell, size).all() for cell in below
    ):
        return None

    def read(memory_bytes: int, progress: Progress) -> Dataset:
        check_mz_headings(names[2:], file.name)
        body = Body(file, number, separator, names, range(len(names)))
        cells, spool = read_pixel_rows(body, 2, decimal_mark_of(names[2:]), memory_bytes, progress)
        if ((cells < 0) | (cells >= size) | (cells != np.round(cells))).any():
            raise InputError(
                f"{file.name} starts like a MassVision table of {size[0]} × {size[1]} pixels, but "
                "has pixels outside that. If it is a plain table, add the header X, Y, m/z values."
            )
        grid = pixel_numbers(
            np.pad(cells[:, ::-1], [(0, 0), (0, 1)]), file.name, (None, None, None)
        )
        return assemble(spool.finish(), np.array(mz), grid, file.name)

    return read
