"""Finding the cell at an offset from another."""

import numpy as np

SIDES = ((0, 1), (1, 0))
AROUND = ((0, 1), (1, -1), (1, 0), (1, 1))  # with their opposites, the eight neighbours


class Grid:
    """Cells given as (group, row, column). Cells of different groups are never paired."""

    def __init__(self, groups: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> None:
        self.groups, self.rows, self.columns = groups, rows, columns
        self._height, self._width = int(rows.max()) + 1, int(columns.max()) + 1
        self._keys = (groups.astype(np.int64) * self._height + rows) * self._width + columns
        self._order = np.argsort(self._keys, kind="stable").astype(np.int32)
        self._sorted = self._keys[self._order]

    def __len__(self) -> int:
        return len(self._keys)

    def neighbour(self, down: int, right: int) -> np.ndarray:
        """For each cell, the number of the one at this offset, or -1."""
        rows, columns = self.rows + down, self.columns + right
        wanted = self._keys + down * self._width + right
        found = np.minimum(np.searchsorted(self._sorted, wanted), len(self) - 1)
        inside = (rows >= 0) & (rows < self._height) & (columns >= 0) & (columns < self._width)
        return np.where(inside & (self._sorted[found] == wanted), self._order[found], -1)

    def pairs(self, reach: int = 1, offsets: tuple[tuple[int, int], ...] = AROUND) -> np.ndarray:
        """(2, pairs) numbers of the cells that lie `reach` times an offset apart."""
        others = np.stack([self.neighbour(reach * y, reach * x) for y, x in offsets], axis=1)
        first, direction = np.nonzero(others >= 0)
        return np.stack([first, others[first, direction]]).astype(np.int32)


def some_of(pairs: np.ndarray, most: int, rng: np.random.Generator) -> np.ndarray:
    """At most so many of the pairs, in their order."""
    if pairs.shape[1] <= most:
        return pairs
    return pairs[:, np.sort(rng.choice(pairs.shape[1], most, replace=False))]
