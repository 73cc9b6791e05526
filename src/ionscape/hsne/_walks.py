"""Areas of influence: where random walks from each point first meet a landmark."""

import numpy as np
from scipy import sparse

from ionscape.core import Progress, map_blocks, share_of, spans
from ionscape.core._jit import kernel

from ._scale import rows_of, stack_rows

WALKS = 100
_MOST_STEPS = 200
_STAGE = "Linking pixels to landmarks"


@kernel
def _mix(state: np.uint64) -> np.uint64:
    """The output function of SplitMix64."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@kernel
def _deal_steps(
    first: int,
    last: int,
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    places: np.ndarray,
    key: np.uint64,
    steps: np.ndarray,
) -> None:
    """Share out each point's `WALKS` steps among its links, by systematic sampling.

    A step is then one look-up. Landmarks come first, so that their joint share is kept whole.
    """
    opened, levels = np.empty(WALKS + 1, np.int32), np.empty(2)
    for point in range(first, last):
        row = columns[starts[point] : starts[point + 1]]
        shares = values[starts[point] : starts[point + 1]]
        to_landmarks = total = 0.0
        for j in range(len(row)):
            to_landmarks += shares[j] * (places[row[j]] < 0)
            total += shares[j]
        # Never 0, or rounding could leave the last step to the wrong link.
        offset = ((_mix(key + np.uint64(point)) >> np.uint64(40)) + 0.5) / 2**24
        per_share = WALKS / total
        levels[0], levels[1] = offset, offset + to_landmarks * per_share
        opened[:] = -1
        for j in range(len(row)):
            side = np.uint64(places[row[j]] >= 0)
            low = int(levels[side])
            levels[side] += shares[j] * per_share
            # Without a branch: a link too weak to reach the next step writes past the end.
            opened[min(low, WALKS) if int(levels[side]) > low else WALKS] = j
        link = 0
        for step in range(WALKS):
            link = opened[step] if opened[step] >= 0 else link
            steps[point, step] = places[row[link]]


@kernel
def _walk(
    first: int, last: int, steps: np.ndarray, landmarks: int, key: np.uint64
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows `first` to `last` of the influence matrix, as lengths, columns and values.

    A point's walks advance together, so that the processor waits for their memory at once.
    """
    lengths = np.empty(last - first, np.int32)
    reached = np.empty((last - first) * WALKS + 1, np.int32)
    shares = np.empty((last - first) * WALKS + 1, np.float32)
    hits = np.zeros(landmarks, np.uint8)
    walkers, ended = np.empty(WALKS, np.int32), np.empty(WALKS + 1, np.uint32)
    filled = 0
    for point in range(first, last):
        state = _mix(key + np.uint64(point))
        for w in range(WALKS):
            walkers[w] = steps[point, w]
        walking, arrived = np.int64(WALKS), np.uint64(0)
        for _ in range(_MOST_STEPS):
            remaining = np.uint64(0)
            for w in range(walking):
                place = walkers[w]
                walkers[remaining], ended[arrived] = place, ~place
                remaining += np.uint64(place >= 0)
                arrived += np.uint64(place < 0)
            walking = np.int64(remaining)
            if walking == 0:
                break
            for w in range(walking):
                state += np.uint64(0x9E3779B97F4A7C15)
                step = ((_mix(state) >> np.uint64(32)) * np.uint64(WALKS)) >> np.uint64(32)
                walkers[w] = steps[np.uint32(walkers[w]), step]
        row_start = filled
        for landmark in ended[:arrived]:
            reached[filled] = landmark
            filled += hits[landmark] == 0
            hits[landmark] += 1
        for entry in range(row_start, filled):
            shares[entry] = hits[np.uint32(reached[entry])] / arrived
            hits[np.uint32(reached[entry])] = 0
        lengths[point - first] = filled - row_start
    return lengths, reached[:filled].copy(), shares[:filled].copy()


def influence_matrix(
    transitions: sparse.csr_array,
    landmarks: np.ndarray,
    rng: np.random.Generator,
    progress: Progress,
) -> sparse.csr_array:
    """The share of each point's walks that end at each landmark, after at least one step."""
    size, graph = transitions.shape[0], rows_of(transitions)
    places = np.arange(size, dtype=np.int32)
    places[landmarks] = ~np.arange(len(landmarks))  # negative, which tells a walk to end
    steps, blocks = np.empty((size, WALKS), np.int32), spans(size, 2048)
    dealing_key, walking_key = rng.integers(2**64, size=2, dtype=np.uint64)

    def deal(rows: slice) -> None:
        _deal_steps(rows.start, rows.stop, *graph, places, dealing_key, steps)

    def walk(rows: slice) -> tuple[np.ndarray, ...]:
        return _walk(rows.start, rows.stop, steps, len(landmarks), walking_key)

    map_blocks(deal, blocks, share_of(progress, 0, 0.2), _STAGE)
    return stack_rows(map_blocks(walk, blocks, share_of(progress, 0.2, 1), _STAGE), len(landmarks))
