"""The plain table: columns X, Y and optionally Z, and a column per m/z."""

from dataclasses import dataclass

import numpy as np

from ionscape.core import Dataset, InputError, Progress, share_of

from ._assemble import assemble, grid_of
from ._headers import axis_of, decimal_mark_of, is_row_number, is_sample, mz_of
from ._numbers import Body, stack_blocks
from ._text import SEPARATORS, TextFile, split_cells


@dataclass(frozen=True)
class Header:
    """A header line with coordinates. `axes` are the columns of x, y and maybe z."""

    line: int
    separator: str
    names: list[str]
    axes: list[int]
    unit_um: float | None

    @property
    def ions(self) -> dict[int, float]:
        """The m/z of each column that has one."""
        found = {column: mz_of(name) for column, name in enumerate(self.names)}
        return {column: mz for column, mz in found.items() if mz is not None}


def find_header(file: TextFile) -> Header | None:
    """The first line that names an X and a Y column, passing over titles if it can."""
    headers = []
    for place, (number, text) in enumerate(file.head):
        for separator in (s for s in SEPARATORS if s in text and "y" in text.lower()):
            names = split_cells(text.removeprefix("# "), separator)
            while names and not names[-1]:
                names.pop()
            if not {"x", "y"} <= {axis[0] for name in names if (axis := axis_of(name))}:
                continue
            below = [split_cells(row, separator) for _, row in file.head[place + 1 :]]
            # R's write.table gives its row names no heading.
            if below and all(len(row) == len(names) + 1 and row[-1] for row in below):
                row_names = [row[0] for row in below]
                if all(row.startswith('"') for _, row in file.head[place + 1 :]) or row_names == [
                    str(n + 1) for n in range(len(below))
                ]:
                    names.insert(0, "")
            headers.append((number, separator, names))
            break
    if not headers:
        return None
    with_ions = [header for header in headers if any(mz_of(name) for name in header[2])]
    number, separator, names = (with_ions or headers)[0]
    axes, units = [], []
    for letter in "xyz":
        found = [
            (c, axis[1])
            for c, name in enumerate(names)
            if (axis := axis_of(name)) and axis[0] == letter
        ]
        # R calls a column of row numbers X, and then the coordinates are x and y.
        if letter == "x" and [names[column] for column, _ in found] == ["X", "x"] and "y" in names:
            names[found.pop(0)[0]] = ""
        if len(found) > 1:
            raise InputError(
                f"{file.name} has {len(found)} columns for {letter.upper()} "
                f"({', '.join(names[column] for column, _ in found)}). Keep one of them."
            )
        axes += [column for column, _ in found]
        units += [unit for _, unit in found]
    if units[0] != units[1]:
        raise InputError(f"The X and Y columns of {file.name} have different units.")
    return Header(number, separator, names, axes, units[0])


def read_plain_table(file: TextFile, header: Header, progress: Progress) -> Dataset:
    ions, names = header.ions, header.names
    if not ions:
        raise InputError(
            f"{file.name} has coordinates, but no column is headed by an m/z value such as "
            f"885.55. Its headings start with: {', '.join(names[:8])[:200]}."
        )
    sample_column = next((column for column, name in enumerate(names) if is_sample(name)), None)
    used = {*header.axes, *ions, sample_column}
    ignored = [
        name or f"column {column + 1}"
        for column, name in enumerate(names)
        if column not in used and (not is_row_number(name) or (not name and column > min(ions)))
    ]
    body = Body(file, header.line, header.separator, names, [*header.axes, *ions])
    decimal = body.decimal_mark(decimal_mark_of([names[column] for column in ions]), progress)
    coords, spectra, samples = [], [], []
    for lines, values in body.blocks(decimal, share_of(progress, 0, 0.9)):
        coords.append(values[:, : len(header.axes)].copy())
        if not (placed := np.isfinite(coords[-1]).all(axis=1)).all():
            number = lines[int(np.argmin(placed))][0]
            raise InputError(f"Line {number:,} of {file.name} lacks a coordinate.")
        with np.errstate(over="ignore"):
            spectra.append(values[:, len(header.axes) :].astype(np.float32))
        if sample_column is not None:
            samples += [body.cells(line)[sample_column] for line in lines]
    if not coords:
        raise InputError(f"{file.name} has a header but no rows of pixels.")
    left_out = (
        f"{len(ignored):,} columns have no m/z in their heading and were left out: "
        f"{', '.join(ignored[:8])[:200]}{', ...' if len(ignored) > 8 else '.'}"
    )
    return assemble(
        stack_blocks(spectra),
        list(ions.values()),
        grid_of(np.concatenate(coords), file.name, header.unit_um),
        file.name,
        samples=samples or None,
        warnings=(left_out,) if ignored else (),
        progress=share_of(progress, 0.9, 1),
    )
