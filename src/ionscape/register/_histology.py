"""A stained picture laid on a section. The picture moves; the spectra never do."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ionscape.core import Dataset, InputError, Progress
from ionscape.io import Picture, open_picture


@dataclass(frozen=True, eq=False)
class Histology:
    """A picture and its place on a section. Made by `fit_histology`.

    Attributes
    ----------
    section
        The z of the input.
    matrix : (3, 3)
        Takes (x, y, 1) in pixels of the full-size picture, where 0 is the centre of the first
        pixel, to (x, y, 1) of the input. None while the picture is yet to be fitted.
    r
        The canonical correlation of the picture's colours with the molecular patterns, away
        from the edge of the tissue.
    summary
        How it was fitted and how well, in words.
    """

    _picture: Picture
    section: int
    matrix: np.ndarray | None = None
    r: float | None = None
    summary: str = "Not fitted yet."

    @property
    def path(self) -> Path:
        return Path(self._picture.path)


def section_rows(dataset: Dataset, section: int) -> np.ndarray:
    return np.flatnonzero(
        dataset.positions[:, 0] * dataset.stride[0] + dataset.origin[0] == section
    )


def applied(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    return points @ matrix[:2, :2].T + matrix[:2, 2]


def least_squares(source: np.ndarray, goal: np.ndarray) -> np.ndarray:
    middle = source.mean(axis=0)
    linear = np.linalg.lstsq(source - middle, goal - goal.mean(axis=0))[0].T
    return np.vstack([np.column_stack([linear, goal.mean(axis=0) - linear @ middle]), [0, 0, 1]])


def input_to_cells(dataset: Dataset, section: int) -> np.ndarray:
    """(3, 3) from the input's (x, y) to (x, y) cells of the bounding box, through any alignment."""
    rows = section_rows(dataset, section)
    if dataset._moved_from is not None and len(rows) > 2:
        return least_squares(dataset._moved_from[rows, :0:-1], dataset.positions[rows, :0:-1])
    (_, top, left), (_, down, right) = dataset.origin, dataset.stride
    return np.array([[1 / right, 0, -left / right], [0, 1 / down, -top / down], [0, 0, 1]])


def open_histology(
    dataset: Dataset, path: str | os.PathLike[str], section: int | None, progress: Progress
) -> Histology:
    z = dataset.origin[0], dataset.origin[0] + dataset.stride[0] * (dataset.shape[0] - 1)
    if section is None and dataset.shape[0] > 1:
        raise InputError(f"Say which section the picture shows, from z = {z[0]} to {z[1]}.")
    section = z[0] if section is None else int(section)
    if len(section_rows(dataset, section)) == 0:
        raise InputError(
            f"There is no section z = {section}. These data run from {z[0]} to {z[1]}."
        )
    return Histology(open_picture(path, progress), section)
