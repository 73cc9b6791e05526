"""Rigid alignment of serial sections, and leaving sections out."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ionscape.core import (
    Dataset,
    InputError,
    Progress,
    Step,
    check_memory,
    map_blocks,
    serial_blas,
    share_of,
    silent,
)
from ionscape.io import ALIGN_STEP
from ionscape.prepare import normalise

from ._channels import cell_size, pattern_bytes, pattern_scores, rows_by_section
from ._rigid import Pyramid, match, moved, pyramid_of, turn
from ._shears import turn_cells
from ._stack import Links, solve_stack, wrapped

if TYPE_CHECKING:
    import pandas as pd

_PATTERNS = 5
_SKIPS = (1, 2, 3, 5, 8)
_FEWEST_PIXELS = 30
_IN_LINE_DEG, _IN_LINE_CELLS = 2.0, 2.0
_POOR_MATCH, _POOR_SHARE = 0.25, 0.6
_PIXEL_BYTES, _SECTION_BYTES, _MATCHING_BYTES = 200, 1_000_000, 60_000_000  # at the peak
_DOUBT = "so its place is a guess."


@dataclass(frozen=True, eq=False)
class Alignment:
    """Made by `align_sections`.

    Attributes
    ----------
    dataset
        The same spectra in the same order, at their new places.
    transforms : DataFrame
        ``z, angle_deg, dx, dy, match``. Each section was turned about `centre_xy`, x toward y,
        and then shifted, in the input's coordinates. ``match`` is its correlation with the
        neighbour that it fits best.
    warnings
        A sentence on each section that matches poorly. The data set has them too.
    """

    dataset: Dataset
    transforms: "pd.DataFrame"
    centre_xy: tuple[float, float]
    warnings: tuple[str, ...] = ()


def _links(pyramids: list[Pyramid], progress: Progress) -> Links:
    def neighbours(section: int) -> list[int]:
        return [section - skip for skip in _SKIPS if skip <= section]

    def work(section: int) -> list[tuple[np.ndarray, float]]:
        return match(pyramids[section], [pyramids[other] for other in neighbours(section)])

    sections = range(1, len(pyramids))
    found = [
        link for part in map_blocks(work, sections, progress, "Matching sections") for link in part
    ]
    moving, fixed = np.array([(one, other) for one in sections for other in neighbours(one)]).T
    return Links(
        moving, fixed, np.array([pose for pose, _ in found]), np.array([s for _, s in found])
    )


def _reference(poses: np.ndarray, centres: np.ndarray, trusted: np.ndarray) -> int:
    """The section that keeps its angle: the first of those that most others already agree with."""
    middle = centres.mean(axis=0)
    lands = np.array(
        [moved(middle - centre, pose) for centre, pose in zip(centres, poses, strict=True)]
    )
    agreement = []
    for pose, land in zip(poses, lands, strict=True):
        turned = np.abs(wrapped(poses[:, 0] - pose[0])) / np.radians(_IN_LINE_DEG)
        apart = np.maximum(turned, np.linalg.norm(lands - land, axis=1) / _IN_LINE_CELLS)
        agreement.append(np.maximum(1 - apart, 0).sum())
    return int(np.argmax(np.round(agreement, 6) * trusted))


def _find_poses(
    points: list[np.ndarray], scores: list[np.ndarray], cell: np.ndarray, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """Poses about the origin, and how well each section matches."""
    centres = np.array([own.mean(axis=0) for own in points])
    centred = [own - centre for own, centre in zip(points, centres, strict=True)]
    extent = 2 * max(np.percentile(np.linalg.norm(own, axis=1), 99) for own in centred)
    pyramids = map_blocks(
        lambda section: pyramid_of(centred[section], scores[section], cell, extent),
        range(len(points)),
        share_of(progress, 0, 0.2),
        "Drawing the molecular picture",
    )
    links = _links(pyramids, share_of(progress, 0.2, 1))
    poses = solve_stack(links, np.array([pyramid.radius for pyramid in pyramids]))
    best = np.zeros(len(points))
    for ends in (links.moving, links.fixed):
        np.maximum.at(best, ends, links.score)
    kept = _reference(poses, centres, ~_is_poor(best))
    angles = wrapped(poses[:, 0] - poses[kept, 0])
    goals = (poses[:, 1:] - poses[kept, 1:]) @ turn(-poses[kept, 0]).T + centres[kept]
    shifts = goals - [turn(angle) @ centre for angle, centre in zip(angles, centres, strict=True)]
    return np.column_stack([angles, shifts]), best


def _is_poor(matches: np.ndarray) -> np.ndarray:
    return matches < max(_POOR_MATCH, _POOR_SHARE * np.median(matches))


def section_numbers(dataset: Dataset, places: Iterable[int]) -> list[int]:
    """The input's z of sections given by their place in the bounding box."""
    return [int(dataset.origin[0] + dataset.stride[0] * place) for place in places]


def align_sections(
    dataset: Dataset, *, normalisation: str = "tic", seed: int = 0, progress: Progress = silent
) -> Alignment:
    """Turn and shift each section onto its neighbours, by its molecular picture alone.

    Every spectrum moves whole to a cell of its own. A section that matches poorly is named in
    the warnings, and has no say in where the others go.

    Parameters
    ----------
    normalisation : {"tic", "rms", "median", "none"}
        For comparing the sections alone: the result has the intensities of `dataset`.
    """
    import pandas as pd

    dataset = undo_alignment(dataset)
    rows_of, cell = rows_by_section(dataset), cell_size(dataset)
    if len(rows_of) < 2:
        raise InputError("These data have a single section, so there is nothing to align.")
    check_memory(
        _PIXEL_BYTES * dataset.n_pixels
        + max(
            pattern_bytes(dataset.n_pixels, dataset.n_features),
            _SECTION_BYTES * len(rows_of) + _MATCHING_BYTES,
        ),
        f"Aligning {len(rows_of):,} sections",
        "Leave out sections, remove the slide, or close other programs.",
    )
    with serial_blas():
        # Dividing a few channels by their sum would lose much of what they show.
        method = normalisation if dataset.n_features > 2 * _PATTERNS else "none"
        levelled = normalise(dataset, method, progress=share_of(progress, 0, 0.1))
        scores = pattern_scores(levelled, _PATTERNS, seed, share_of(progress, 0.1, 0.3))
        filled = [rows[~np.isnan(scores[rows, 0])] for rows in rows_of.values()]
        usable = np.array([len(rows) >= _FEWEST_PIXELS for rows in filled])
        if usable.sum() < 2:
            raise InputError(f"Aligning needs two sections of {_FEWEST_PIXELS} spectra or more.")
        filled = [rows for rows, enough in zip(filled, usable, strict=True) if enough]
        poses, matches = np.zeros((len(rows_of), 3)), np.zeros(len(rows_of))
        poses[usable], matches[usable] = _find_poses(
            [dataset.positions[rows, 1:] * cell for rows in filled],
            [scores[rows] for rows in filled],
            cell,
            share_of(progress, 0.3, 1),
        )
    poor = _is_poor(matches)
    if poor.all():
        raise InputError("No two sections look alike, so they cannot be aligned.")

    cells = dataset.positions.astype(np.int64)
    for rows, pose in zip(rows_of.values(), poses, strict=True):
        goal = moved(cells[rows, 1:].mean(axis=0) * cell, pose) / cell
        cells[rows, 1:] = turn_cells(cells[rows, 1:], pose[0], goal, cell)
    back_inside = np.maximum(-cells.min(axis=0), 0)  # some formats have no negative coordinates
    aligned = dataset._at(dataset.origin + dataset.stride * (cells + back_inside))

    centre = (np.array(dataset.shape[1:]) - 1) / 2
    shifts = np.array([moved(centre * cell, pose) / cell - centre for pose in poses])
    dy, dx = ((shifts + back_inside[1:]) * dataset.stride[1:]).T
    numbers = np.array(section_numbers(dataset, rows_of))
    table = {
        "z": numbers,
        "angle_deg": np.degrees(poses[:, 0]),
        "dx": dx,
        "dy": dy,
        "match": matches,
    }
    doubts = [
        f"Section z = {z} matches its neighbours poorly (r = {r:.2f}), {_DOUBT}"
        for z, r in zip(numbers[poor], matches[poor], strict=True)
    ]
    aligned = replace(
        aligned,
        steps=(*dataset.steps, Step(ALIGN_STEP, {"method": "rigid", "seed": seed})),
        warnings=(*dataset.warnings, *doubts),
    )
    y, x = (dataset.origin[1:] + dataset.stride[1:] * centre).tolist()
    return Alignment(aligned, pd.DataFrame(table).round(3) + 0, (x, y), tuple(doubts))


def undo_alignment(dataset: Dataset) -> Dataset:
    """The pixels back where the input had them."""
    if dataset._moved_from is None:
        return dataset
    return replace(
        dataset._at(dataset._moved_from),
        steps=tuple(step for step in dataset.steps if step.name != ALIGN_STEP),
        warnings=tuple(text for text in dataset.warnings if not text.endswith(_DOUBT)),
    )


def leave_out_sections(dataset: Dataset, sections: Iterable[int]) -> Dataset:
    """The data without the sections at these z of the input. The others keep their z."""
    sections, z = sorted({int(section) for section in sections}), dataset.coordinates[:, 0]
    if not sections:
        return dataset
    if absent := np.setdiff1d(sections, z).tolist():
        raise InputError(
            f"There is no section z = {absent[0]}. These data run from {z.min()} to {z.max()}."
        )
    kept = dataset.select(~np.isin(z, sections))
    return replace(kept, steps=(*dataset.steps, Step("leave out sections", {"z": sections})))
