"""Several files as one data set: a stack of sections, or a cohort laid side by side."""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ionscape.core import (
    Dataset,
    InputError,
    LazySpectra,
    PixelSize,
    Progress,
    RaggedSpectra,
    Reading,
    share_of,
    silent,
)

from ._binning import bin_spectra
from ._grid import check_box, side_by_side
from ._mz_survey import spectrum_type_of
from ._read import open_data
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


def _runs(parts: Sequence[Dataset], rows: np.ndarray) -> list[tuple[Dataset, np.ndarray]]:
    """Cut rows of the whole into runs that lie in one part, as rows of that part."""
    starts = np.cumsum([0, *(part.n_pixels for part in parts)])
    owner = np.searchsorted(starts, rows, "right") - 1
    cuts = np.flatnonzero(np.diff(owner)) + 1
    owners = owner[np.append(0, cuts)]
    return [
        (parts[own], run - starts[own])
        for own, run in zip(owners, np.split(rows, cuts), strict=True)
    ]


def _joined_ragged(parts: Sequence[Dataset]) -> RaggedSpectra:
    measured = {part: part._as_measured() for part in parts}

    def read(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mz, values = zip(
            *(measured[part].read(run) for part, run in _runs(parts, rows)), strict=True
        )
        return np.concatenate(mz), np.concatenate(values)

    return RaggedSpectra(np.concatenate([measured[part].lengths for part in parts]), read)


def _on_one_axis(parts: Sequence[Dataset], whole: Dataset, progress: Progress) -> Dataset:
    if all(np.array_equal(part.mz, parts[0].mz) and not part._unbinned for part in parts):

        def read_rows(rows: np.ndarray) -> np.ndarray:
            return np.concatenate([part.spectra[run] for part, run in _runs(parts, rows)])

        return replace(whole, spectra=LazySpectra((whole.n_pixels, whole.n_features), read_rows))
    types = {spectrum_type_of(part): part.name for part in parts}
    if len(types) > 1:
        raise InputError(
            f"{types['profile']} holds profile spectra and {types['centroid']} holds peaks. "
            "Pick the peaks of the first (`ionscape prepare`), then put them together."
        )
    ragged = _joined_ragged(parts)
    binned = bin_spectra(ragged, next(iter(types)), whole.name, progress)
    note = (
        binned.note or "The files have different m/z values. An ion is zero where a file lacks it."
    )
    return replace(
        whole,
        spectra=binned.spectra,
        mz=binned.mz,
        spectrum_type=binned.spectrum_type,
        warnings=(*whole.warnings, note),
        _unbinned=ragged if binned.note else None,
    )


def _pixel_size(parts: Sequence[Dataset], are_sections: bool, warnings: list[str]) -> PixelSize:
    known = [part for part in parts if all(part.pixel_size_um[1:])]
    for part in known[1:]:
        first, other = (np.array(p.pixel_size_um[1:], float) for p in (known[0], part))
        if not np.allclose(first, other, rtol=0.01):
            differ = f"{known[0].name} and {part.name} have pixels of different sizes"
            if are_sections:
                raise InputError(f"{differ}, so they cannot be sections of one volume.")
            warnings.append(f"{differ}, so the cohort has no one scale.")
            return None, None, None
    return known[0].pixel_size_um if known else (None, None, None)


def _sample_names(parts: Sequence[Dataset]) -> list[str]:
    """Each file's name, with as many of its folders as tell the files apart."""
    paths = [Path(part.sources[0]) for part in parts]
    for depth in range(1, max(len(path.parts) for path in paths)):
        for ends in ([path.with_suffix("") for path in paths], paths):
            names = ["/".join(end.parts[-depth:]) for end in ends]
            if len(set(names)) == len(names):
                return names
    return [str(path) for path in paths]


def _place(
    parts: Sequence[Dataset], are_sections: bool, name: str
) -> tuple[np.ndarray, np.ndarray | None]:
    """The positions and the samples of all pixels."""
    part_of = np.repeat(np.arange(len(parts)), [part.n_pixels for part in parts])
    positions = np.concatenate([part.positions for part in parts])
    if not are_sections:
        samples = [
            np.full(part.n_pixels, file)
            if part.samples is None
            else np.char.add(f"{file}/", part.samples.astype(str))
            for part, file in zip(parts, _sample_names(parts), strict=True)
        ]
        return side_by_side(positions, part_of, name), np.concatenate(samples)
    shapes = np.array([part.shape for part in parts])
    corners = (shapes.max(axis=0) - shapes) // 2  # where each lay on its slide means nothing
    corners[:, 0] = np.cumsum(shapes[:, 0]) - shapes[:, 0]
    check_box([int(shapes[:, 0].sum()), *shapes[:, 1:].max(axis=0).tolist()], name)
    own = [part.samples.astype(str) for part in parts if part.samples is not None]
    return (positions + corners[part_of]).astype(np.int32), np.concatenate(own) if len(own) == len(
        parts
    ) else None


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
    if not paths or isinstance(paths, str):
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
        else _join(parts, arrangement == "sections", share_of(progress, 0.6, 0.7))
    )
    if thickness_um:
        whole = replace(whole, pixel_size_um=(thickness_um, *whole.pixel_size_um[1:]))
    if not stream and len(paths) > 1:
        whole = replace(settle(whole, progress=share_of(progress, 0.7, 1)), warnings=whole.warnings)
    pixels = tuple(part.n_pixels for part in parts)
    reading = Reading(tuple(files), whole.spectra, arrangement, whole._unbinned, pixels)
    return replace(whole, _reading=reading)


def _join(parts: list[Dataset], are_sections: bool, progress: Progress) -> Dataset:
    name = f"{len(parts)} {'sections' if are_sections else 'samples'} from {parts[0].name}"
    warnings = [f"{part.name}: {warning}" for part in parts for warning in part.warnings]
    positions, samples = _place(parts, are_sections, name)
    alike = all(part.steps == parts[0].steps for part in parts)
    if not alike:
        warnings.append("The files were prepared in different ways.")
    whole = Dataset(
        spectra=parts[0].spectra,
        mz=parts[0].mz,
        positions=positions,
        pixel_size_um=_pixel_size(parts, are_sections, warnings),
        samples=samples,
        spectrum_type=parts[0].spectrum_type,
        name=name,
        sources=tuple(source for part in parts for source in part.sources),
        # Each file was normalised to a level of its own, so the whole is not.
        steps=tuple(step for step in parts[0].steps if alike and step.name != "normalise"),
        warnings=tuple(warnings),
    )
    return _on_one_axis(parts, whole, progress)


def read_several(
    paths: Sequence[str | os.PathLike[str]],
    arrangement: str,
    *,
    thickness_um: float | None = None,
    progress: Progress = silent,
) -> Dataset:
    """Open files, in the natural order of their names, as one data set on one m/z axis.

    Parameters
    ----------
    arrangement : {"cohort", "sections"}
        A sample for each file, laid side by side; or a stack, each file centred.
    thickness_um
        From one section to the next.
    """
    return open_several(paths, arrangement, thickness_um, stream=False, progress=progress)


def read_again(reading: Reading, progress: Progress) -> Dataset:
    """Data as they were first opened."""
    return read_several(reading.files, reading.arrangement, progress=progress)
