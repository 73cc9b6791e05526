"""SCiLS Lab's pair: spectra by spot, either way round, and a file of the spots' positions."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from ionscape.core import Dataset, InputError, Progress, Spectra

from .._assemble import assemble, grid_of
from .._spool import Spool
from ._headers import check_mz_headings, decimal_mark_of, mz_of
from ._lines import Reader, TextFile, split_cells
from ._numbers import Body
from ._plain_table import find_header, read_pixel_rows

_SPOT = re.compile(r"spot[ ._]?(\d{1,15})", re.IGNORECASE)
_SPOT_INDEX = re.compile(r"spot[ ._]?(index|id|number)?", re.IGNORECASE)
_LABEL = re.compile(r"|m.?z.{0,6}|mass|x|unnamed: \d|spots?(.?name)?", re.IGNORECASE)
_SUFFIXES = (".csv", ".tsv", ".txt")
_MOST_NEIGHBOURS = 500


def _spot_number(cell: str) -> int | None:
    found = _SPOT.fullmatch(cell)
    return int(found[1]) if found else None


@dataclass(frozen=True, eq=False)
class _SpectraFile:
    """`label` is the column of the spots' names, or of the m/z where spots are columns."""

    body: Body
    label: int
    spots_are_columns: bool

    @classmethod
    def find(cls, file: TextFile) -> "_SpectraFile | None":
        for number, separator, names in file.head_rows():
            spots = [column for column, name in enumerate(names) if _spot_number(name) is not None]
            labels = [column for column, name in enumerate(names) if _LABEL.fullmatch(name)]
            if not labels:
                continue
            if spots:
                label = next((column for column in labels if names[column]), labels[-1])
                return cls(Body(file, number, separator, names, [label, *spots]), label, True)
            rows = (split_cells(text[:200], separator) for n, text in file.head if n > number)
            named = {
                c for cells in rows for c in labels if c < len(cells) and _SPOT.fullmatch(cells[c])
            }
            ions = range(min(named, default=len(names)) + 1, len(names))
            if any(mz_of(names[column]) for column in ions):
                check_mz_headings([names[column] for column in ions], file.name)
                return cls(Body(file, number, separator, names, ions), min(named), False)
        return None

    def spots(self, progress: Progress) -> np.ndarray:
        body = self.body
        if self.spots_are_columns:
            return np.array([_spot_number(body.names[column]) for column in body.numeric[1:]])
        numbers = []
        for chunk in body.file.chunks(body.after, lambda stage, _: progress(stage, 0)):
            for line, text in chunk:
                cell = [*split_cells(text[:200], body.separator), "", ""][self.label]
                numbers.append(_spot_number(cell))
                if numbers[-1] is None:
                    raise InputError(
                        f"Line {line:,} of {body.file.name} has {cell[:40]!r} "
                        "where a spot's name should be."
                    )
        return np.array(numbers)

    def read(self, memory_bytes: int, progress: Progress) -> tuple[Spectra, np.ndarray]:
        body, skipped = self.body, int(self.spots_are_columns)
        headings = [body.names[column] for column in body.numeric]
        spool, first = Spool(len(headings) - skipped, memory_bytes), []
        for _, values in body.blocks(decimal_mark_of(headings), progress):
            first.append(values[:, 0].copy())
            spool.add(values[:, skipped:])
        mz = np.concatenate(first) if skipped else np.array([mz_of(name) for name in headings])
        return spool.finish(lines_are_ions=self.spots_are_columns), mz


@dataclass(frozen=True, eq=False)
class _SpotsFile:
    body: Body

    @classmethod
    def find(cls, file: TextFile) -> "_SpotsFile | None":
        header = find_header(file)
        if header is None or header.ions:
            return None
        index = [column for column, name in enumerate(header.names) if _SPOT_INDEX.fullmatch(name)]
        body = Body(file, header.line, header.separator, header.names, [*index[:1], *header.axes])
        return cls(body) if index else None

    def read(self, progress: Progress) -> np.ndarray:
        """Rows of index, x, y and maybe z, sorted by index."""
        columns = len(self.body.numeric)
        table = read_pixel_rows(self.body, columns, None, 0, lambda stage, _: progress(stage, 0))[0]
        table = table[np.argsort(table[:, 0], kind="stable")]
        if (np.diff(table[:, 0]) == 0).any():
            raise InputError(f"{self.body.file.name} lists a spot index more than once.")
        return table


def _neighbours(path: Path) -> Iterator[TextFile]:
    """The folder's other tables, those of the most similar name first."""
    others = [
        other
        for other in path.parent.iterdir()
        if other.suffix.lower() in _SUFFIXES and other != path
    ]
    for other in sorted(others, key=lambda other: (-_likeness(path, other), other.name))[
        :_MOST_NEIGHBOURS
    ]:
        with suppress(InputError, OSError):
            if other.is_file():
                yield TextFile(other)


def _likeness(first: Path, second: Path) -> int:
    """How much of the start and of the end of two names is the same."""
    names = first.stem.lower(), second.stem.lower()
    pairs = zip(*names, strict=False), zip(*map(reversed, names), strict=False)
    return sum(len(list(takewhile(lambda pair: pair[0] == pair[1], letters))) for letters in pairs)


def _pairs(own: "_SpectraFile | _SpotsFile") -> Iterator[tuple[_SpectraFile, _SpotsFile, Path]]:
    for file in _neighbours(own.body.file.path):
        with suppress(InputError):
            if isinstance(own, _SpectraFile) and (spots := _SpotsFile.find(file)):
                yield own, spots, file.path
            elif isinstance(own, _SpotsFile) and (spectra := _SpectraFile.find(file)):
                yield spectra, own, file.path


def _best_pair(
    own: "_SpectraFile | _SpotsFile", progress: Progress
) -> tuple[_SpectraFile, _SpotsFile, np.ndarray, list[str]]:
    """The partner that has the same spots, or failing that more; of several, the like-named."""
    path, tried = own.body.file.path, []
    fitting: list[tuple[tuple[bool, int], str, Any]] = []
    for spectra, spots, other in _pairs(own):
        if fitting and fitting[0][0][0] and _likeness(path, other) < fitting[0][0][1]:
            break
        tried.append(other.name)
        numbers, table = spectra.spots(progress), spots.read(progress)
        # SCiLS Lab counts spot names from 1 and indices from 0; an edited pair may not.
        offsets = [offset for offset in (1, 0) if np.isin(numbers - offset, table[:, 0]).all()]
        if offsets:
            coords = table[np.searchsorted(table[:, 0], numbers - offsets[0]), 1:]
            notes = [
                f"The spectra of {spectra.body.file.name} were placed by {spots.body.file.name}."
            ]
            notes += ["Spot N was taken for index N, since N - 1 does not fit."] * (offsets[0] == 0)
            notes += [f"{len(table) - len(numbers):,} spots have no spectrum."] * (
                len(table) > len(numbers)
            )
            rank = len(table) == len(numbers), _likeness(path, other)
            fitting.append((rank, other.name, (spectra, spots, coords, notes)))
            fitting.sort(key=lambda found: found[0], reverse=True)
    if len(fitting) > 1 and fitting[0][0] == fitting[1][0]:
        raise InputError(
            f"{path.name} fits both {fitting[0][1]} and {fitting[1][1]}. "
            "Put the pair in a folder of its own."
        )
    if fitting:
        return fitting[0][2]
    unfit = f" The spots of {', '.join(tried[:3])} do not match." if tried else ""
    if isinstance(own, _SpectraFile):
        raise InputError(
            f"{path.name} has spots but no coordinates. In SCiLS Lab, export the region's spots as "
            f"well (Spot index, x, y), and put that file in the same folder.{unfit}"
        )
    raise InputError(
        f"{path.name} has the positions of spots but no spectra. In SCiLS Lab, export the "
        f"region's spectra as well, and put that file in the same folder.{unfit}"
    )


def is_spots_file(path: Path) -> bool:
    with suppress(InputError, OSError):
        return path.suffix.lower() in _SUFFIXES and _SpotsFile.find(TextFile(path)) is not None
    return False


def detect_scils(file: TextFile) -> Reader | None:
    own = _SpotsFile.find(file) or _SpectraFile.find(file)
    if own is None:
        return None

    def read(memory_bytes: int, progress: Progress) -> Dataset:
        spectra, spots, coords, notes = _best_pair(own, progress)
        files = spectra.body.file, spots.body.file
        return assemble(
            *spectra.read(memory_bytes, progress),
            grid_of(coords, files[1].name),
            files[0].name,
            warnings=tuple(notes),
            sources=tuple(str(part.path.resolve()) for part in files),
        )

    return read
