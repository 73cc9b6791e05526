"""The nearest of one set of points to each of another, exactly."""

import numpy as np

from ionscape.core import Progress, map_blocks, silent, spans
from ionscape.core._jit import kernel

_QUERIES_PER_BLOCK = 128
_TILE = 1024


@kernel
def _search(queries: np.ndarray, points: np.ndarray, found: np.ndarray) -> None:
    """`points` is (axes, points), so that a tile's distances are one vector loop an axis."""
    k = found.shape[1]
    nearest = np.full(found.shape, np.inf, np.float32)
    distances = np.empty(_TILE, np.float32)
    for start in range(0, points.shape[1], _TILE):
        count = min(_TILE, points.shape[1] - start)
        for q in range(len(queries)):
            for j in range(count):
                distances[j] = 0
            for axis in range(len(points)):
                row, own = points[axis, start : start + count], queries[q, axis]
                for j in range(count):
                    distances[j] += (row[j] - own) * (row[j] - own)
            limit = nearest[q, k - 1]
            for j in range(count):
                if distances[j] < limit:
                    rank = k - 1
                    while rank and nearest[q, rank - 1] > distances[j]:
                        nearest[q, rank], found[q, rank] = nearest[q, rank - 1], found[q, rank - 1]
                        rank -= 1
                    nearest[q, rank], found[q, rank] = distances[j], start + j
                    limit = nearest[q, k - 1]


def nearest_among(
    queries: np.ndarray, points: np.ndarray, k: int, *, progress: Progress = silent
) -> np.ndarray:
    """(queries, k) rows of `points`, nearest first. Of equally near ones, the earlier wins."""
    # A power of two brings any unit near 1, exactly, so that squares cannot overflow.
    unit = np.float32(2.0 ** -np.frexp(max(float(np.abs(points).max()), 1e-30))[1])
    by_axis = np.ascontiguousarray(points.T * unit, np.float32)
    queries = np.ascontiguousarray(queries * unit, np.float32)
    found = np.zeros((len(queries), min(k, len(points))), np.int32)
    blocks = spans(len(queries), _QUERIES_PER_BLOCK)
    stage = "Finding similar spectra"
    map_blocks(lambda rows: _search(queries[rows], by_axis, found[rows]), blocks, progress, stage)
    return found
