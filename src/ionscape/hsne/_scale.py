"""One level of the hierarchy."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ionscape.core import Progress, map_blocks, spans
from ionscape.core._jit import kernel


@dataclass(frozen=True, eq=False)
class Scale:
    """The landmarks of one scale. At scale 0 they are the distinct non-empty spectra.

    Attributes
    ----------
    transitions : (landmarks, landmarks)
        Rows sum to 1. Only a landmark with no other link has a diagonal entry.
    weights : (landmarks,)
        How many pixels each landmark stands for.
    pixels : (landmarks,)
        The pixel that each landmark is.
    below : (landmarks,)
        Each landmark's number in the scale below. Empty at scale 0.
    influence : (landmarks below, landmarks)
        Rows sum to 1. Empty at scale 0.
    """

    transitions: sparse.csr_array
    weights: np.ndarray
    pixels: np.ndarray
    below: np.ndarray
    influence: sparse.csr_array

    def __len__(self) -> int:
        return len(self.weights)


def rows_of(matrix: sparse.csr_array | sparse.csc_array) -> tuple[np.ndarray, ...]:
    """Starts, columns and values, in the types that the kernels are compiled for.

    Unsigned columns spare numba its check for negative indices.
    """
    columns = matrix.indices.astype(np.int32, copy=False).view(np.uint32)
    return matrix.indptr.astype(np.int64), columns, matrix.data


@kernel
def _multiply_rows(
    first: int,
    last: int,
    starts: np.ndarray,
    columns: np.ndarray,
    shares: np.ndarray,
    values: np.ndarray,
    out: np.ndarray,
) -> None:
    for i in range(first, last):
        row, own, total = (
            columns[starts[i] : starts[i + 1]],
            shares[starts[i] : starts[i + 1]],
            np.float32(0),
        )
        for j in range(len(row)):
            total += own[j] * values[row[j]]
        out[i] = total


def multiply(matrix: sparse.csr_array, values: np.ndarray) -> np.ndarray:
    """``matrix @ values`` in float32, on all threads."""
    if values.ndim > 1:
        return np.stack([multiply(matrix, column) for column in values.T], axis=1)
    out, arrays = np.empty(matrix.shape[0], np.float32), rows_of(matrix)
    values = np.ascontiguousarray(values, np.float32)
    map_blocks(
        lambda rows: _multiply_rows(rows.start, rows.stop, *arrays, values, out),
        spans(len(out), 1 << 16),
    )
    return out


def stack_rows(parts: list[tuple[np.ndarray, ...]], width: int) -> sparse.csr_array:
    """Join blocks of (row lengths, columns, values) into one matrix."""
    lengths, columns, values = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    starts = np.zeros(len(lengths) + 1, np.int32 if len(values) < 2**31 else np.int64)
    np.cumsum(lengths, out=starts[1:])
    return sparse.csr_array((values, columns, starts), (len(lengths), width))


@kernel
def _strongest_columns(
    first: int, starts: np.ndarray, columns: np.ndarray, shares: np.ndarray, out: np.ndarray
) -> None:
    for i in range(len(out)):
        start = starts[first + i]
        out[i] = columns[start + np.argmax(shares[start : starts[first + i + 1]])]


def strongest_columns(matrix: sparse.csr_array) -> np.ndarray:
    """The column of each row's largest entry. No row may be empty."""
    out, arrays = np.empty(matrix.shape[0], np.int32), rows_of(matrix)
    map_blocks(
        lambda rows: _strongest_columns(rows.start, *arrays, out[rows]), spans(len(out), 1 << 16)
    )
    return out


def strongest_links(
    matrix: sparse.csr_array, among: np.ndarray, count: int, progress: Progress
) -> sparse.csr_array:
    """The links among some nodes: the `count` largest of each, scaled up to the sum of all."""
    renumbered = np.full(matrix.shape[1], -1, np.int32)
    renumbered[among] = np.arange(len(among))

    def prune(rows: slice) -> tuple[np.ndarray, ...]:
        block = matrix[among[rows]]
        lengths, goals = np.diff(block.indptr), renumbered[block.indices]
        present = np.arange(max(lengths.max(), 1)) < lengths[:, np.newaxis]
        values, columns = np.zeros(present.shape, np.float32), np.zeros(present.shape, np.int32)
        values[present], columns[present] = block.data * (goals >= 0), goals
        best = np.argpartition(-values, min(count, values.shape[1]) - 1, axis=1)[:, :count]
        kept = np.take_along_axis(values, best, axis=1)
        kept *= (values.sum(axis=1) / np.maximum(kept.sum(axis=1), 1e-30))[:, np.newaxis]
        linked = kept > 0
        return linked.sum(axis=1), np.take_along_axis(columns, best, axis=1)[linked], kept[linked]

    parts = map_blocks(prune, spans(len(among), 4096), progress, "Linking landmarks")
    return stack_rows(parts, len(among))
