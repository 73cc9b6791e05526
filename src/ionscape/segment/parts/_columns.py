"""Sums over pixels, and products with the matrix, by blocks and in little memory."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from ionscape.core import Progress, iter_blocks, map_blocks, row_blocks, silent
from ionscape.core._jit import kernel


@kernel
def _add_rows(
    block: np.ndarray, labels: np.ndarray, shift: np.ndarray, sums: np.ndarray, squares: np.ndarray
) -> None:
    for i in range(len(block)):
        row, total = block[i], sums[labels[i]]
        for j in range(len(row)):
            value = np.float64(row[j]) - shift[j]
            total[j] += value
            squares[j] += value * value


def read_only(array: np.ndarray) -> np.ndarray:
    """One kind of array for the kernels, which would be compiled again for a writable one."""
    view = np.ascontiguousarray(array, np.float32).view()
    view.flags.writeable = False
    return view


@dataclass(frozen=True, eq=False)
class Moments:
    """Of each column, in float64. `total` is the sum of squares about `mean`."""

    sizes: np.ndarray
    class_means: np.ndarray
    mean: np.ndarray
    total: np.ndarray

    @property
    def between(self) -> np.ndarray:
        return self.sizes @ np.square(self.class_means - self.mean)

    @property
    def deviation(self) -> np.ndarray:
        return np.sqrt(self.total / self.sizes.sum())


def moments(matrix: np.ndarray, labels: np.ndarray | None = None) -> Moments:
    """Means and sums of squares, with the means of the classes in `labels`, from 0."""
    matrix = read_only(matrix)
    classes = np.zeros(len(matrix), np.int64) if labels is None else labels.astype(np.int64)
    sizes, shift = np.bincount(classes), matrix[0].astype(np.float64)

    def add(rows: slice) -> np.ndarray:
        part = np.zeros((len(sizes) + 1, matrix.shape[1]))
        _add_rows(matrix[rows], classes[rows], shift, part[:-1], part[-1])
        return part

    whole = reduce(np.add, iter_blocks(add, row_blocks(*matrix.shape)))
    sums, squares = whole[:-1], whole[-1]
    mean = sums.sum(axis=0) / len(matrix)
    total = np.maximum(squares - len(matrix) * mean**2, 0)
    return Moments(sizes, shift + sums / np.maximum(sizes, 1)[:, np.newaxis], shift + mean, total)


def inverse(values: np.ndarray) -> np.ndarray:
    """1 / values, and 0 for 0."""
    return np.divide(1, values, out=np.zeros(np.shape(values)), where=values > 0)


@kernel
def _standardise(block: np.ndarray, mean: np.ndarray, factor: np.ndarray) -> np.ndarray:
    out = np.empty(block.shape, np.float32)
    for i in range(len(block)):
        for j in range(len(mean)):
            out[i, j] = (block[i, j] - mean[j]) * factor[j]
    return out


@dataclass(frozen=True, eq=False)
class Standardised:
    """``(matrix - mean) * factor``, worked out a block at a time."""

    matrix: np.ndarray
    mean: np.ndarray
    factor: np.ndarray
    progress: Progress = silent
    stage: str = ""

    @property
    def blocks(self) -> list[slice]:
        return row_blocks(*self.matrix.shape)

    def __getitem__(self, rows: slice | np.ndarray) -> np.ndarray:
        return _standardise(read_only(self.matrix[rows]), self.mean, self.factor)

    def times(self, right: np.ndarray) -> np.ndarray:
        right = np.asarray(right, np.float32)
        out = np.empty((len(self.matrix), right.shape[1]), np.float32)

        def multiply(rows: slice) -> None:
            np.matmul(self[rows], right, out=out[rows])

        map_blocks(multiply, self.blocks, self.progress, self.stage)
        return out

    def transposed_times(self, right: np.ndarray | None = None) -> np.ndarray:
        """In float64. Without `right`, the product with itself."""

        def multiply(rows: slice) -> np.ndarray:
            block = self[rows]
            return block.T @ (block if right is None else right[rows].astype(np.float32))

        width = self.matrix.shape[1]
        total = np.zeros((width, width if right is None else right.shape[1]))
        for part in iter_blocks(multiply, self.blocks, self.progress, self.stage):
            total += part
        return total

    def squared_norms(self) -> np.ndarray:
        def measure(rows: slice) -> np.ndarray:
            block = self[rows]
            return np.einsum("ij,ij->i", block, block)

        return np.concatenate(map_blocks(measure, self.blocks, self.progress, self.stage))


def standardised(matrix: np.ndarray, *, each: bool = True) -> Standardised:
    """Centred, with unit variance in `each` column, or else in the average one."""
    found = moments(matrix)
    spread = found.deviation
    if not each:
        spread = np.full(len(spread), np.sqrt(np.mean(spread**2)))
    return Standardised(matrix, found.mean, inverse(spread))
