"""Several files as one data set: a stack of sections, or a cohort laid side by side."""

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
)

from ._grid import check_box, side_by_side
from .axis import bin_spectra, spectrum_type_of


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
            np.char.add(f"{file}/", part.samples.astype(str))
            if part.samples is not None and len(np.unique(part.samples)) > 1
            else np.full(part.n_pixels, file)
            for part, file in zip(parts, _sample_names(parts), strict=True)
        ]
        return side_by_side(positions, part_of, name), np.concatenate(samples)
    shapes = np.array([part.shape for part in parts])
    corners = (shapes.max(axis=0) - shapes) // 2  # where each lay on its slide means nothing
    corners[:, 0] = np.cumsum(shapes[:, 0]) - shapes[:, 0]
    check_box([int(shapes[:, 0].sum()), *shapes[:, 1:].max(axis=0).tolist()], name)
    own = [part.samples.astype(str) for part in parts if part.samples is not None]
    samples_of_all = np.concatenate(own) if len(own) == len(parts) else None
    return (positions + corners[part_of]).astype(np.int32), samples_of_all


def join(parts: list[Dataset], are_sections: bool, progress: Progress) -> Dataset:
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
