"""Transitions between landmarks, from the overlap of their areas of influence."""

import numpy as np
from scipy import sparse

from ionscape.core import Progress, map_blocks, spans
from ionscape.core._jit import kernel

from ._scale import rows_of, stack_rows

_LEAST_SHARE = 0.001
_MOST_LINKS = 1000


@kernel
def _overlap_rows(
    first: int,
    last: int,
    area_starts: np.ndarray,
    area_points: np.ndarray,
    area_shares: np.ndarray,
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    lengths = np.empty(last - first, np.int32)
    linked = np.empty((last - first) * _MOST_LINKS, np.int32)
    shares = np.empty((last - first) * _MOST_LINKS, np.float32)
    overlap = np.zeros(len(area_starts) - 1, np.float32)
    touched = np.empty(len(area_starts), np.uint32)
    filled = 0
    for landmark in range(first, last):
        count = np.uint64(0)
        for entry in range(area_starts[landmark], area_starts[landmark + 1]):
            point = area_points[entry]
            own = area_shares[entry] * max(weights[point], np.float32(1e-6))
            row = columns[starts[point] : starts[point + 1]]
            row_shares = values[starts[point] : starts[point + 1]]
            for j in range(len(row)):
                other, before = row[j], overlap[row[j]]
                touched[count] = other
                count += np.uint64(before == 0)
                overlap[other] = before + own * row_shares[j]
        overlap[landmark] = 0
        total = largest = np.float32(0)
        for other in touched[:count]:
            total, largest = total + overlap[other], max(largest, overlap[other])
        cut, row_start, kept = min(_LEAST_SHARE * total, largest / 2), filled, 0.0
        for other in touched[:count]:
            if overlap[other] > cut and filled - row_start < _MOST_LINKS:
                linked[filled], shares[filled] = other, overlap[other]
                kept += overlap[other]
                filled += 1
            overlap[other] = 0
        if filled == row_start:
            linked[filled], shares[filled], kept = landmark, 1, 1.0
            filled += 1
        for entry in range(row_start, filled):
            shares[entry] /= kept
        lengths[landmark - first] = filled - row_start
    return lengths, linked[:filled].copy(), shares[:filled].copy()


def overlap_transitions(
    influence: sparse.csr_array, weights_below: np.ndarray, progress: Progress
) -> sparse.csr_array:
    """Iᵀ diag(w) I without its diagonal, rows scaled to 1 and pruned of tiny entries."""
    arrays = *rows_of(influence.tocsc()), *rows_of(influence), weights_below
    size = influence.shape[1]
    parts = map_blocks(
        lambda rows: _overlap_rows(rows.start, rows.stop, *arrays),
        spans(size, 256),
        progress,
        "Linking landmarks",
    )
    return stack_rows(parts, size)
