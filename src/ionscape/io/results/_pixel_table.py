"""A label for each pixel, as a table of x, y, z and label."""

import os
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ionscape.core import (
    Dataset,
    InputError,
    Region,
    check_memory,
    counted,
    merge_regions,
    region_colour,
)

from ..text import Cell, axis_of, read_sheet
from ._tables import write_table

_LABEL_HEADINGS = ("label", "labels", "truth", "class", "cluster", "region", "annotation", "tissue")
_NO_LABEL = {"", "0", "na", "nan", "n/a", "#n/a", "null", "none", "<na>", "-"}
_WHOLE = re.compile(r"([+-]?\d{1,9})(?:[.,]0{1,2}|\.0{4,}|)")
_MOST_CLASSES = 1000
_WRITING_PIXEL_BYTES = 170


def _whole(cell: object) -> int | None:
    """Not 1.000 or 1,000, which are a thousand in some countries."""
    text = str(cell).strip().replace("−", "-")
    if found := _WHOLE.fullmatch(text):
        return int(found[1])
    if re.fullmatch(r"[+-]?\d(\.\d+)?[eE]\+?0?\d", text) and float(text).is_integer():
        return int(float(text))
    return None


def number_classes(values: np.ndarray, name: str) -> np.ndarray:
    """Classes from 1, and 0 for none. Letter case and the spelling of a number do not matter."""
    distinct, place = np.unique(values.astype(str), return_inverse=True)
    plain = [
        " ".join(text.casefold().split()) if (whole := _whole(text)) is None else str(whole)
        for text in distinct
    ]
    ordered = sorted(set(plain) - _NO_LABEL, key=lambda text: (_whole(text) or 0, text))
    classes = {text: n for n, text in enumerate(ordered, 1)}
    if len(classes) > _MOST_CLASSES:
        raise InputError(f"{name} has {len(classes):,} different labels, so they are not classes.")
    return np.array([classes.get(text, 0) for text in plain], np.uint16)[place]


def _columns(header: list[str], name: str) -> tuple[dict[str, int], int]:
    axes: dict[str, int] = {}
    # R calls a column of row numbers X, and then the coordinates are x and y.
    for column, heading in enumerate(header):
        if (axis := axis_of(heading)) and not (heading == "X" and {"x", "y"} <= set(header)):
            if axis[0] in axes:
                raise InputError(f"{name} has two columns for {axis[0]}. Keep one of them.")
            axes[axis[0]] = column
    headings = [heading.lower() for heading in header]
    for known in _LABEL_HEADINGS:
        if headings.count(known) > 1:
            raise InputError(f"{name} has two columns called {known}. Keep one of them.")
        if known in headings:
            return axes, headings.index(known)
    raise InputError(f"{name} needs a column called label, beside x and y.")


def _text(cell: Cell) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it."""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell).removeprefix("'")


def _read_table(path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's coordinates, label and name."""

    def is_header(cells: list[str]) -> bool:
        return {"x", "y"} <= {axis[0] for cell in cells if (axis := axis_of(cell))}

    sheet = read_sheet(path, is_header, "the headings x, y and label")
    axes, label = _columns(sheet.header, sheet.name)
    columns = [axes[axis] for axis in "xyz" if axis in axes]
    coords = []
    for number, cells in sheet.rows:
        place = [_whole(cells[column]) for column in columns]
        if None in place:
            column = columns[place.index(None)]
            raise InputError(
                f"Line {number:,} of {sheet.name} has {str(cells[column])[:40]!r} under "
                f"{sheet.header[column]!r}. Give whole pixel coordinates, as in labels.csv."
            )
        coords.append(place)
    headings = [heading.lower() for heading in sheet.header]
    name = headings.index("region") if "region" in headings else label
    labels = [_text(cells[label]) for _, cells in sheet.rows]
    names = [_text(cells[name] or cells[label]) for _, cells in sheet.rows]
    return np.array(coords), np.array(labels), np.array(names)


def _read_npz(path: Path) -> tuple[np.ndarray, np.ndarray]:
    try:
        with np.load(path, allow_pickle=False) as file:
            coords, labels = file["coords"], file["labels"]
        whole = coords.astype(np.int64)
    except (OSError, ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{path.name} could not be read as `coords` and `labels`.") from error
    if labels.ndim != 1 or coords.shape not in ((len(labels), 2), (len(labels), 3)):
        raise InputError(f"{path.name} needs one of its `labels` for each row of `coords`.")
    if not len(labels) or (whole != coords).any():
        raise InputError(f"The `coords` of {path.name} are not whole pixel coordinates.")
    return whole, labels


def _on_pixels(dataset: Dataset, coords: np.ndarray, labels: np.ndarray, name: str) -> np.ndarray:
    """Join by the input's own coordinates, refusing whatever looks like another grid."""
    own = dataset._input_coordinates[:, ::-1]
    if coords.shape[1] == 2 and dataset.shape[0] > 1:
        raise InputError(f"{name} has no z column, but the data have several sections.")
    if dataset.shape[0] == 1 and (coords.shape[1] == 2 or np.ptp(coords[:, 2]) == 0):
        own, coords = own[:, :2], coords[:, :2]
    _, cell = np.unique(np.concatenate([own, coords]), axis=0, return_inverse=True)
    ours, theirs = np.split(cell.ravel(), [len(own)])
    label_at = np.zeros(cell.max() + 1, np.uint16)
    label_at[theirs] = labels
    if (twice := label_at[theirs] != labels).any():
        place = ", ".join(map(str, coords[np.argmax(twice)]))
        raise InputError(f"{name} gives two different labels to the pixel at {place}.")
    covered, outside = np.isin(ours, theirs), ~np.isin(theirs, ours)
    same_corner = (coords.min(axis=0) == own.min(axis=0)).all()
    same_box = same_corner and (coords.max(axis=0) == own.max(axis=0)).all()
    is_full_box = len(np.unique(theirs)) == np.prod(np.ptp(coords, axis=0) + 1.0)
    astray = outside.any() and not (covered.all() and (same_box or not labels[outside].any()))
    if astray or (same_corner and is_full_box and not same_box and not covered.all()):

        def span(points: np.ndarray) -> str:
            ends = zip("xyz", points.min(axis=0), points.max(axis=0), strict=False)
            return ", ".join(f"{axis} {low} to {high}" for axis, low, high in ends)

        raise InputError(
            f"{name} is on another grid: it spans {span(coords)}, and the data {span(own)}. "
            f"It has {counted(int(outside.sum()), 'pixel')} that the data lack, and lacks "
            f"{int((~covered).sum()):,} of theirs."
        )
    return label_at[ours]


def read_pixel_labels(
    dataset: Dataset, path: str | os.PathLike[str]
) -> tuple[np.ndarray, list[str]]:
    """From a table or an .npz: each pixel's class from 1, or 0; and the names of the classes."""
    path = Path(path)
    if path.suffix.lower() == ".npz":
        coords, given = _read_npz(path)
        names = given
    else:
        coords, given, names = _read_table(path)
    labels = number_classes(given, path.name)
    classes, first = np.unique(labels, return_index=True)
    named = [str(name) for name in names[first[classes > 0]]]
    return _on_pixels(dataset, coords, labels, path.name), named


def read_pixel_table(dataset: Dataset, path: str | os.PathLike[str]) -> list[Region]:
    """A region for each label. Label 0, and a pixel that is not listed, is in none."""
    labels, names = read_pixel_labels(dataset, path)
    check_memory(4 * len(labels) * len(names), f"Importing {len(names):,} regions", "Keep fewer.")
    made_by = f"Imported from {Path(path).name}"
    return [
        Region(name, labels == index + 1, region_colour(index), made_by=made_by)
        for index, name in enumerate(names)
    ]


def write_pixel_table(
    dataset: Dataset, regions: Sequence[Region], path: str | os.PathLike[str], *, names: bool = True
) -> None:
    """Write ``x,y,z,label`` for every pixel, in the order and coordinates of the input.

    Label 0 is no region. With `names`, a column ``region`` follows.
    """
    import pandas as pd

    check_memory(
        _WRITING_PIXEL_BYTES * dataset.n_pixels,
        "The table of pixels",
        "Save a label image instead.",
    )
    z, y, x = dataset._input_coordinates.T
    labels = merge_regions(regions, dataset.n_pixels)
    table = pd.DataFrame({"x": x, "y": y, "z": z, "label": labels})
    if names:
        table["region"] = np.array(["", *(region.name for region in regions)], object)[labels]
    write_table(table, path, dataset=dataset)
