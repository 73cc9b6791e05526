"""Turning pixels on their own grid, so that each gets a cell and no two get the same."""

import numpy as np

from ._rigid import turn


def turn_cells(cells: np.ndarray, angle: float, goal: np.ndarray, cell: np.ndarray) -> np.ndarray:
    """Turn whole (y, x) cells by `angle`, and bring their mean as near to `goal` as cells allow.

    A turn is three shears (Paeth 1986), and a shear slides whole rows, which loses nothing.
    """
    unit = np.pi / 2 if cell[0] == cell[1] else np.pi  # what the grid can do exactly
    whole = round(angle / unit) * unit
    y, x = (cells @ np.rint(turn(whole)).astype(np.int64).T).T
    along_x, along_y = -np.tan((angle - whole) / 2) * cell[0], np.sin(angle - whole) / cell[0]
    x = x + np.rint(along_x * (y - y.mean())).astype(np.int64)
    y = y + np.rint(along_y * (x - x.mean()) + goal[0] - y.mean()).astype(np.int64)
    x = x + np.rint(along_x * (y - y.mean()) + goal[1] - x.mean()).astype(np.int64)
    return np.column_stack([y, x])
