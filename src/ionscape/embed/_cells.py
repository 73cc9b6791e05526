"""Cut points into small compact cells, by k-means from the top down."""

import numpy as np

from ionscape.core import Progress, map_blocks, random_stream, spans
from ionscape.core._jit import kernel

CELL_SIZE = 96
_BRANCHES = 48
_FIT_POINTS_PER_BRANCH = 96
_ROUNDS = 5


@kernel
def _assign(points: np.ndarray, centres: np.ndarray, branch: np.ndarray) -> None:
    """Write each point's nearest centre into `branch`."""
    scores = np.dot(centres, points.T)
    best = np.full(len(points), np.inf, np.float32)
    for c in range(len(centres)):
        half_norm, row = np.float32(0), scores[c]
        for value in centres[c]:
            half_norm += np.float32(0.5) * value * value
        for i in range(len(points)):
            distance = half_norm - row[i]
            branch[i] = c if distance < best[i] else branch[i]
            best[i] = min(best[i], distance)


@kernel
def move_centres(points: np.ndarray, branch: np.ndarray, centres: np.ndarray) -> None:
    """Move each centre that has points to their mean."""
    sums = np.zeros(centres.shape, np.float64)
    counts = np.zeros(len(centres), np.int64)
    for i in range(len(points)):
        total, point = sums[branch[i]], points[i]
        for j in range(len(point)):
            total[j] += point[j]
        counts[branch[i]] += 1
    for c in range(len(centres)):
        for j in range(centres.shape[1] if counts[c] else 0):
            centres[c, j] = sums[c, j] / counts[c]


def _split(points: np.ndarray, members: np.ndarray, seed: int) -> list[np.ndarray]:
    if len(members) <= 2 * CELL_SIZE:
        return [members]
    rng = random_stream(seed, len(members), int(members[0]))
    count = min(_BRANCHES, round(len(members) / CELL_SIZE))
    sample = points[rng.choice(members, min(len(members), count * _FIT_POINTS_PER_BRANCH), False)]
    mean = sample.mean(axis=0)  # float32 distances are only precise near the origin
    sample -= mean
    centres = sample[:count].copy()
    branch = np.zeros(len(members), np.int32)
    for _ in range(_ROUNDS):
        _assign(sample, centres, branch[: len(sample)])
        move_centres(sample, branch[: len(sample)], centres)
    for rows in spans(len(members), 4096):
        _assign(points[members[rows]] - mean, centres, branch[rows])
    sizes = np.bincount(branch)
    if sizes.max() > 0.95 * len(members):  # points too alike for k-means to part
        widest = np.argmax(sample.var(axis=0))
        return np.array_split(members[np.argsort(points[members, widest], kind="stable")], 2)
    parts = np.split(members[np.argsort(branch.astype(np.uint8), kind="stable")], np.cumsum(sizes))
    return [part for part in parts if len(part)]


def cut_into_cells(
    points: np.ndarray, seed: int, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """Return an order of the points, and the bounds of the cells within that order.

    Cells that are near each other in the order are near each other in space.
    """
    cells = [np.arange(len(points))]
    while large := [cell for cell in cells if len(cell) > 2 * CELL_SIZE]:
        parts = iter(
            map_blocks(
                lambda members: _split(points, members, seed),
                large,
                lambda stage, _: progress("Sorting spectra", 0.5),
            )
        )
        cells = [
            part
            for cell in cells
            for part in (next(parts) if len(cell) > 2 * CELL_SIZE else [cell])
        ]
    return np.concatenate(cells), np.cumsum([0, *map(len, cells)])
