"""The pixels around each pixel."""

import itertools

import numpy as np

from ionscape.core import Dataset

from .._settings import Setting

ACROSS_SECTIONS = Setting(
    "across_sections", False, "Neighbours include the next sections; for aligned sections only"
)


def fullest_section(dataset: Dataset) -> int:
    """The section that stands for a volume in a small picture."""
    return int(np.bincount(dataset.positions[:, 0]).argmax())


def window(radius: int = 1, *, across_sections: bool = False) -> np.ndarray:
    """The (z, y, x) steps to all cells of a square or cube, without its centre."""
    steps = range(-radius, radius + 1)
    cells = itertools.product(steps if across_sections else [0], steps, steps)
    return np.array([cell for cell in cells if any(cell)], np.int64).reshape(-1, 3)


def neighbour_table(positions: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """(pixels, steps) int32: the row of the pixel at each step, or -1 where there is none."""
    margin = int(np.abs(steps).max(initial=0))
    _, height, width = positions.max(axis=0).astype(np.int64) + 1 + margin  # so none wraps round
    strides = np.array([height * width, width, 1])
    cells, offsets = positions @ strides, steps @ strides
    reach = int(np.abs(offsets).max(initial=0))
    if cells.max() + 2 * reach < 16 * len(cells):
        row_at = np.full(cells.max() + 2 * reach + 1, -1, np.int32)
        row_at[cells + reach] = np.arange(len(cells))
        return row_at[cells[:, np.newaxis] + (offsets + reach)]
    order = np.argsort(cells).astype(np.int32)
    wanted = cells[:, np.newaxis] + offsets
    found = order[np.minimum(np.searchsorted(cells[order], wanted), len(cells) - 1)]
    return np.where(cells[found] == wanted, found, np.int32(-1))
