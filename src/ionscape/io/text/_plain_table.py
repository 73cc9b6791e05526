"""The plain table: columns X, Y and optionally Z, and a column per m/z."""

import csv
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ionscape.core import Dataset, InputError, Progress

from .._assemble import assemble, grid_of
from .._record import with_sidecar, write_sidecar, xyz_of
from .._spool import Spool
from ._headers import axis_of, decimal_mark_of, is_row_number, is_sample, mz_of
from ._lines import SEPARATORS, Line, TextFile, as_text, split_cells
from ._numbers import Body


@dataclass(frozen=True)
class Header:
    """A header line with coordinates. `axes` are the columns of x, y and maybe z."""

    line: int
    separator: str
    names: list[str]
    axes: list[int]
    units_um: list[float | None]  # of x and y, then of z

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
    return Header(number, separator, names, axes, units[1:])


def read_pixel_rows(
    body: Body,
    axes: int,
    header_mark: str | None,
    memory_bytes: int,
    progress: Progress,
    each_line: Callable[[Line], None] | None = None,
) -> tuple[np.ndarray, Spool]:
    """Read rows whose numeric columns are `axes` coordinates and then the intensities."""
    coords, spool = [], Spool(len(body.numeric) - axes, memory_bytes)
    for lines, values in body.blocks(header_mark, progress):
        coords.append(values[:, :axes].copy())
        if not (placed := np.isfinite(coords[-1]).all(axis=1)).all():
            number = lines[int(np.argmin(placed))][0]
            raise InputError(f"Line {number:,} of {body.file.name} lacks a coordinate.")
        spool.add(values[:, axes:])
        if each_line:
            for line in lines:
                each_line(line)
    return np.concatenate(coords), spool


def read_plain_table(
    file: TextFile, header: Header, memory_bytes: int, progress: Progress
) -> Dataset:
    ions, names = header.ions, header.names
    sample_column = next((column for column, name in enumerate(names) if is_sample(name)), None)
    used, first_ion = {*header.axes, *ions, sample_column}, min(ions)
    ignored = [
        name or f"column {column + 1}"
        for column, name in enumerate(names)
        if column not in used and (not is_row_number(name) or (not name and column > first_ion))
    ]
    body = Body(file, header.line, header.separator, names, [*header.axes, *ions])
    samples: list[str] = []

    def note_sample(line: Line) -> None:
        samples.append(body.cells(line)[sample_column or 0])

    mark = decimal_mark_of([names[column] for column in ions])
    noting = None if sample_column is None else note_sample
    coords, spool = read_pixel_rows(body, len(header.axes), mark, memory_bytes, progress, noting)
    left_out = (
        f"{len(ignored):,} columns have no m/z in their heading and were left out: "
        f"{', '.join(ignored[:8])[:200]}{', ...' if len(ignored) > 8 else '.'}"
    )
    dataset = assemble(
        spool.finish(),
        list(ions.values()),
        grid_of(coords, file.name, *header.units_um),
        file.name,
        samples=samples or None,
        warnings=(left_out,) if ignored else (),
    )
    return with_sidecar(dataset, file.path)


def write_plain_table(dataset: Dataset, path: Path, blocks: Iterator[np.ndarray]) -> None:
    coords = xyz_of(dataset)
    headings = [*"XYZ"[: coords.shape[1]], *map(repr, dataset.mz.tolist())]
    samples = None if dataset.samples is None else dataset.samples.tolist()
    plain = samples is None or all(str(sample).isascii() for sample in set(samples))
    figures = ",".join(["%d"] * coords.shape[1] + ["%.9g"] * dataset.n_features)  # 9 keep float32
    with path.open("w", encoding="ascii" if plain else "utf-8-sig", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(headings + ["sample"] * (samples is not None))
        rows = (row for block in blocks for row in block)
        for pixel, row in enumerate(rows):
            file.write(figures % (*coords[pixel].tolist(), *row.tolist()))
            if samples is None:
                file.write("\n")
            else:  # a row of a table is one line
                writer.writerow(["", as_text(" ".join(str(samples[pixel]).splitlines()))])
    write_sidecar(dataset, path)
