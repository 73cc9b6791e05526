"""Open one file or several."""

import math
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from ionscape.core import (
    Dataset,
    InputError,
    Progress,
    Reading,
    share_of,
    silent,
)

from ._formats import open_data, unwrapped
from ._join import join
from ._settle import settle
from .text import is_spots_file

ARRANGEMENTS = ("cohort", "sections")
_COMPANIONS = {".ibd": ".imzml", ".img": ".hdr", ".t2m": ".hdr"}


def natural_order(path: str | os.PathLike[str]) -> list[str | int]:
    """A sort key that puts ``s2`` before ``s10``."""
    parts = re.split("([0-9]+)", str(path).casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]


def main_files(paths: Sequence[str | os.PathLike[str]]) -> list[Path]:
    """The paths in natural order, less those that only accompany another, such as an .ibd."""
    files = sorted(dict.fromkeys(map(Path, paths)), key=natural_order)
    chosen = {str(file).lower() for file in files}

    def accompanies(file: Path) -> bool:
        main = _COMPANIONS.get(file.suffix.lower())
        return str(file.with_suffix(main)).lower() in chosen if main else is_spots_file(file)

    return [file for file in files if not accompanies(file)] or files


def open_several(
    paths: Sequence[str | os.PathLike[str]],
    arrangement: str,
    thickness_um: float | None,
    *,
    stream: bool,
    progress: Progress,
) -> Dataset:
    """Like `read_several`; `stream` is as for `open_data`."""
    if arrangement not in ARRANGEMENTS:
        raise InputError(f"Several files are a cohort or sections, not {arrangement!r}.")
    if thickness_um is not None and not 0 < thickness_um < math.inf:
        raise InputError("The thickness of a section must be above zero.")
    if not paths:
        raise InputError("Give a list of at least one file.")
    parts: list[Dataset] = []
    paths, files = main_files(paths), []
    for place, path in enumerate(paths):
        # Two paths may lead to the same data.
        if not any(str(Path(path).resolve()) in own.sources for own in parts):
            files.append(str(path.absolute()))
            part = share_of(progress, 0.6 * place / len(paths), 0.6 * (place + 1) / len(paths))
            parts.append(
                open_data(path, stream=stream or len(paths) > 1, among=len(paths), progress=part)
            )
    whole = (
        parts[0]
        if len(parts) == 1
        else join(parts, arrangement == "sections", share_of(progress, 0.6, 0.7))
    )
    if thickness_um:
        whole = replace(whole, pixel_size_um=(thickness_um, *whole.pixel_size_um[1:]))
    if not stream and len(paths) > 1:
        whole = replace(settle(whole, progress=share_of(progress, 0.7, 1)), warnings=whole.warnings)
    pixels = tuple(part.n_pixels for part in parts)
    reading = Reading(tuple(files), whole.spectra, arrangement, whole._unbinned, pixels)
    return replace(whole, _reading=reading)


def read_several(
    paths: Sequence[str | os.PathLike[str]],
    arrangement: str,
    *,
    thickness_um: float | None = None,
    progress: Progress = silent,
) -> Dataset:
    """As one of the `ARRANGEMENTS`, with the spectra where they are quick to use."""
    return open_several(paths, arrangement, thickness_um, stream=False, progress=progress)


def read(
    path: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    sections: bool = False,
    thickness_um: float | None = None,
    progress: Progress = silent,
) -> Dataset:
    """Open a data file, or several as one data set; docs/formats.md lists the formats.

    Several files are taken in the natural order of their names and put on one m/z axis. They
    become a cohort, with a sample for each file. Large data go through the cache.

    Parameters
    ----------
    sections
        Stack the files instead, each centred.
    thickness_um
        From one section to the next. It implies `sections`.

    Raises
    ------
    InputError
        If a file cannot be used. What was mended or guessed is in the data set's ``warnings``.
    """
    is_stack = sections or thickness_um is not None
    if is_stack or not isinstance(path, str | os.PathLike):
        paths = [path] if isinstance(path, str | os.PathLike) else list(path)
        arrangement = "sections" if is_stack else "cohort"
        return read_several(paths, arrangement, thickness_um=thickness_um, progress=progress)
    dataset = open_data(path, stream=False, progress=progress)
    files = (str(unwrapped(path).resolve()),)
    reading = Reading(files, dataset.spectra, "cohort", dataset._unbinned, (dataset.n_pixels,))
    return replace(dataset, _reading=reading)


def read_again(reading: Reading, progress: Progress) -> Dataset:
    """Data as they were first opened."""
    return read_several(reading.files, reading.arrangement, progress=progress)
