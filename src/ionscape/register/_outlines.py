"""Regions as outlines in a fitted picture's pixels, and back."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ionscape import io
from ionscape.core import Dataset, InputError, Region, counted, pixels_of, region_colour

from ._histology import Histology, applied, section_rows

_MOST_REGIONS = 200


def _to_picture(histology: Histology) -> np.ndarray:
    """From the input's (x, y) to QuPath's, whose 0 is the edge of the first pixel."""
    if histology.matrix is None:
        raise InputError(f"Fit {histology.path.name} to the section first.")
    return np.array([[1, 0, 0.5], [0, 1, 0.5], [0, 0, 1]]) @ np.linalg.inv(histology.matrix)


def _squares(cells: np.ndarray) -> Any:
    """The union of the unit squares at these (y, x), as runs along x."""
    import shapely

    y, x = cells[np.lexsort(cells.T[::-1])].T
    starts = np.flatnonzero(np.append(True, (np.diff(y) != 0) | (np.diff(x) != 1)))
    ends = np.append(starts[1:], len(x)) - 1
    runs = shapely.box(x[starts] - 0.5, y[starts] - 0.5, x[ends] + 0.5, y[ends] + 0.5)
    return shapely.union_all(runs).simplify(0)


def write_geojson(
    dataset: Dataset, regions: Sequence[Region], histology: Histology, path: str | os.PathLike[str]
) -> None:
    """Write the regions on the picture's section as QuPath annotations, each its own class."""
    import shapely

    matrix, rows = _to_picture(histology), section_rows(dataset, histology.section)
    coordinates, stride = dataset._input_coordinates[rows, 1:], np.array(dataset.stride[1:])
    corner = coordinates.min(axis=0)

    def placed(cells: np.ndarray) -> np.ndarray:
        return applied(matrix, cells * stride[::-1] + corner[::-1]).round(3)

    outlines = []
    for region, pixels in zip(regions, pixels_of(regions, dataset.n_pixels), strict=True):
        if pixels[rows].any():
            shape = shapely.transform(
                _squares((coordinates[pixels[rows]] - corner) // stride), placed
            )
            outlines.append(io.Outline(shape, region.name, region.colour, region.note))
    if not outlines:
        raise InputError("No region has pixels in the section of this picture.")
    io.write_outlines(outlines, path, (*dataset.sources, str(histology.path)))


def import_outlines(
    dataset: Dataset, histology: Histology, path: str | os.PathLike[str]
) -> tuple[list[Region], list[str]]:
    """The regions, and notes on what was left out."""
    import shapely

    name, rows = Path(path).name, section_rows(dataset, histology.section)
    points = applied(_to_picture(histology), dataset._input_coordinates[rows, :0:-1])
    outlines, without_area = io.read_outlines(path)
    shapes = np.array([outline.shape for outline in outlines], object)
    height, width = histology._picture.shape
    if (shapely.area(shapely.clip_by_rect(shapes, 0, 0, width, height)).sum()) < 0.7 * shapely.area(
        shapes
    ).sum():
        raise InputError(
            f"The outlines of {name} lie outside {histology.path.name}. They were drawn on "
            "another picture, or on another size of it."
        )
    shape_of, inside = shapely.STRtree(shapely.points(points)).query(shapes, "covers")
    hits = np.split(inside, np.searchsorted(shape_of, np.arange(1, len(shapes))))
    groups: dict[str, list[int]] = {}
    for place, outline in enumerate(outlines):
        if len(hits[place]):
            groups.setdefault(outline.name or "Unclassified", []).append(place)
    if not groups:
        raise InputError(f"No outline of {name} covers a measured pixel.")
    if len(groups) > _MOST_REGIONS:
        raise InputError(f"{name} has {len(groups):,} names, over the limit of {_MOST_REGIONS}.")
    regions = []
    for index, (title, places) in enumerate(groups.items()):
        membership = np.zeros(dataset.n_pixels, np.float32)
        membership[rows[np.concatenate([hits[place] for place in places])]] = 1
        note = "\n".join(dict.fromkeys(outlines[p].note for p in places if outlines[p].note))
        colour = outlines[places[0]].colour or region_colour(index)
        regions.append(Region(title, membership, colour, note, f"Imported from {name}"))
    missed = len(outlines) - sum(map(len, groups.values()))
    left_out = {
        f"Left out: {counted(without_area, 'point or line', 'points and lines')}.": without_area,
        f"Left out: {counted(missed, 'outline')} with no measured pixel.": missed,
    }
    return regions, [text for text, count in left_out.items() if count]
