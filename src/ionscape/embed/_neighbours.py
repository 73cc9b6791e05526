"""The one nearest-neighbour search: each point is compared with the cells nearest to it."""

from dataclasses import dataclass

import numpy as np

from ionscape.core import Progress, map_blocks, random_stream, share_of, silent, spans
from ionscape.core._jit import kernel

from ._cells import CELL_SIZE, cut_into_cells, move_centres

_EXACT_POINTS = 4000
_TRIAL_QUERIES = 64
_SHORTLIST_FACTOR = 4
# (candidates a point, recall): search further only while recall is below the figure.
_EFFORT = ((400, 0.0), (1600, 0.995), (6400, 0.85))
_STAGE = "Finding similar spectra"


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Neighbour lists, with the points renumbered so that near points are near in memory.

    Attributes
    ----------
    order : (points,)
        The input row of each renumbered point.
    indices : (points, k) int32
        Renumbered neighbours, nearest first, never the point itself.
    squared_distances : (points, k) float32
    """

    order: np.ndarray
    indices: np.ndarray
    squared_distances: np.ndarray


@kernel
def _smallest(values: np.ndarray, k: int, keys: np.ndarray, chosen: np.ndarray) -> None:
    """Write the positions of the k smallest of these non-negative values, in order.

    Counting and ranking have no branches, so they compile to vector instructions and beat
    a heap several times over. The bits of non-negative floats sort like the floats.
    """
    bits = values.view(np.int32)
    smallest, largest = np.int32(0x7F800000), np.int32(0)
    for i in range(len(bits)):
        smallest = min(smallest, bits[i])
        largest = max(largest, bits[i])
    low, high, found = np.int64(smallest) - 1, np.int64(largest), np.int64(len(bits))
    while found > k + 6 + k // 8 and high - low > 1:
        middle = np.int32((low + high) // 2)
        count = np.int32(0)
        for i in range(len(bits)):
            count = np.int32(count + np.int32(bits[i] <= middle))
        if count >= k:
            high, found = np.int64(middle), np.int64(count)
        else:
            low = np.int64(middle)
    kept = np.uint64(0)
    for i in range(len(bits)):
        keys[kept] = (np.int64(bits[i]) << 32) | i
        kept += np.uint64(bits[i] <= high)
    for i in range(found):
        key, rank = keys[i], 0
        for j in range(found):
            rank += keys[j] < key
        if rank < k:
            chosen[rank] = key & 0xFFFFFFFF


@kernel
def _shifted(
    points: np.ndarray, centre: np.ndarray, out: np.ndarray, squared_norms: np.ndarray
) -> None:
    for i in range(len(points)):
        point, row, total = points[i], out[i], np.float32(0)
        for j in range(len(centre)):
            row[j] = point[j] - centre[j]
            total += row[j] * row[j]
        squared_norms[i] = total


@kernel
def _cell_distances(queries: np.ndarray, centres: np.ndarray, origin: np.ndarray) -> np.ndarray:
    left, right = np.empty_like(queries), np.empty_like(centres)
    left_norms, right_norms = np.empty(len(left), np.float32), np.empty(len(right), np.float32)
    _shifted(queries, origin, left, left_norms)
    _shifted(centres, origin, right, right_norms)
    distances = np.dot(left, right.T)
    for i in range(len(left)):
        row = distances[i]
        for j in range(len(row)):
            row[j] = abs(left_norms[i] + right_norms[j] - np.float32(2) * row[j])
    return distances


@kernel
def _choose_probes(
    queries: np.ndarray,
    home: int,
    bounds: np.ndarray,
    centres: np.ndarray,
    candidates: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Shortlist the cells near `home`, and mark those that each query is to be compared with."""
    keys = np.empty(len(centres) + 1, np.int64)
    to_cells = np.empty(len(centres), np.float32)
    _shifted(centres, centres[home], np.empty_like(centres), to_cells)
    # Long enough to hold the candidates even if every cell were a single point.
    nearest = np.empty(min(len(centres), _SHORTLIST_FACTOR * candidates // CELL_SIZE), np.int32)
    while True:
        _smallest(to_cells, len(nearest), keys, nearest)
        held = 0
        for cell in nearest:
            held += bounds[cell + 1] - bounds[cell]
        if held >= candidates or len(nearest) == len(centres):
            break
        nearest = np.empty(min(len(centres), 2 * len(nearest)), np.int32)
    shortlist = np.empty((len(nearest), centres.shape[1]), np.float32)
    for slot in range(len(nearest)):
        for j in range(centres.shape[1]):
            shortlist[slot, j] = centres[nearest[slot], j]
    distances = _cell_distances(queries, shortlist, centres[home])
    probes = np.zeros((len(nearest), len(queries)), np.bool_)
    ranked = np.empty(len(nearest), np.int32)
    for q in range(len(queries)):
        _smallest(distances[q], len(nearest), keys, ranked)
        held = 0
        for probed in ranked:
            if held >= candidates:
                break
            probes[probed, q] = True
            held += bounds[nearest[probed] + 1] - bounds[nearest[probed]]
    return nearest, probes


@kernel
def _search_cells(
    first: int,
    last: int,
    points: np.ndarray,
    local: np.ndarray,
    local_norms: np.ndarray,
    bounds: np.ndarray,
    centres: np.ndarray,
    candidates: int,
    indices: np.ndarray,
    squared_distances: np.ndarray,
) -> None:
    """Fill in the neighbours of the points of cells `first` to `last`.

    `local` is each point less its cell's centre, which keeps float32 distances precise.
    """
    largest, width, k = 2 * CELL_SIZE, points.shape[1], indices.shape[1]
    room = candidates + largest
    distances = np.empty((largest, room), np.float32)
    names = np.empty((largest, room), np.int32)
    asking, asking_norms = np.empty((largest, width), np.float32), np.empty(largest, np.float32)
    askers, products = np.empty(largest, np.int64), np.empty(largest * largest, np.float32)
    keys, chosen = np.empty(room + 1, np.int64), np.empty(k + 1, np.int32)
    for home in range(first, last):
        start = bounds[home]
        queries = points[start : bounds[home + 1]]
        cells, probes = _choose_probes(queries, home, bounds, centres, candidates)
        filled = np.zeros(len(queries), np.int64)
        for slot in range(len(cells)):
            low, high = bounds[cells[slot]], bounds[cells[slot] + 1]
            centre, count = centres[cells[slot]], 0
            for q in range(len(queries)):
                if probes[slot, q]:
                    point, row, total = queries[q], asking[count], np.float32(0)
                    for j in range(width):
                        row[j] = point[j] - centre[j]
                        total += row[j] * row[j]
                    askers[count], asking_norms[count] = q, total
                    count += 1
            if count == 0:
                continue
            block = products[: count * (high - low)].reshape(count, high - low)
            np.dot(asking[:count], local[low:high].T, block)
            norms = local_norms[low:high]
            for a in range(count):
                q, own, row = askers[a], asking_norms[a], block[a]
                out, out_names = distances[q, filled[q] :], names[q, filled[q] :]
                for j in range(len(norms)):
                    out[j] = abs(own + norms[j] - np.float32(2) * row[j])
                for j in range(len(norms)):
                    out_names[j] = low + j
                filled[q] += len(norms)
        for q in range(len(queries)):
            _smallest(distances[q, : filled[q]], k + 1, keys, chosen)
            rank = 0
            for position in chosen:
                if rank < k and names[q, position] != start + q:
                    indices[start + q, rank] = names[q, position]
                    squared_distances[start + q, rank] = distances[q, position]
                    rank += 1


def _choose_effort(
    points: np.ndarray,
    penalty: np.ndarray,
    cell_of: np.ndarray,
    centres: np.ndarray,
    k: int,
    rng: np.random.Generator,
) -> int:
    """How many candidates a point needs, judged by exact searches for a few points."""
    if len(points) <= _EXACT_POINTS:
        return len(points)
    sizes = np.bincount(cell_of)
    norms = np.einsum("ij,ij->i", points, points) + penalty

    def needed(queries: np.ndarray) -> np.ndarray:
        depths = []
        for query, products in zip(points[queries], points[queries] @ points.T, strict=True):
            truth = np.argpartition(norms - 2 * products, k)[: k + 1]
            ranked = np.argsort(np.square(centres - query).sum(axis=1))
            passed = np.empty(len(centres), np.int64)
            passed[ranked] = np.cumsum(sizes[ranked]) - sizes[ranked]
            depths.append(passed[cell_of[truth]])
        return np.concatenate(depths)

    queries = rng.choice(len(points), _TRIAL_QUERIES, replace=False).reshape(-1, 8)
    depths = np.concatenate(map_blocks(needed, list(queries)))
    wanted = max(min(most, int(np.quantile(depths, recall)) + 1) for most, recall in _EFFORT)
    return max(wanted, _EFFORT[0][0], 4 * k)


def nearest_neighbours(
    points: np.ndarray,
    k: int,
    *,
    penalty: np.ndarray | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Neighbours:
    """Find the `k` Euclidean neighbours of every point; exact up to 4,000 points.

    `penalty` is added to every squared distance to its point. `k` must be below the number
    of points.
    """
    points = np.ascontiguousarray(points, np.float32)
    order, bounds = cut_into_cells(points, seed, share_of(progress, 0, 0.1))
    points = points[order]
    penalty = np.zeros(len(points), np.float32) if penalty is None else penalty[order]
    cell_of = np.repeat(np.arange(len(bounds) - 1, dtype=np.int32), np.diff(bounds))
    centres = np.zeros((len(bounds) - 1, points.shape[1]), np.float32)
    move_centres(points, cell_of, centres)
    local = points - centres[cell_of]
    norms = np.einsum("ij,ij->i", local, local) + penalty
    progress(_STAGE, 0.1)
    effort = _choose_effort(points, penalty, cell_of, centres, k, random_stream(seed, 2))
    indices = np.empty((len(points), k), np.int32)
    distances = np.empty((len(points), k), np.float32)

    def search(cells: slice) -> None:
        layout = points, local, norms, bounds, centres
        _search_cells(cells.start, cells.stop, *layout, max(effort, CELL_SIZE), indices, distances)

    map_blocks(search, spans(len(centres), 16), share_of(progress, 0.1, 1), _STAGE)
    return Neighbours(order, indices, distances)
