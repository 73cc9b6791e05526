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
def _alias_tables(
    first: int, last: int, starts: np.ndarray, values: np.ndarray, tables: np.ndarray
) -> None:
    """Walker's alias method: each entry packs a 16-bit threshold and the slot to take above it."""
    level = np.empty(1024, np.float32)  # pruning keeps rows shorter than this
    poor, rich = np.empty(1025, np.uint32), np.empty(1025, np.uint32)
    for i in range(first, last):
        shares, table = values[starts[i] : starts[i + 1]], tables[starts[i] : starts[i + 1]]
        poor_count = rich_count = 0
        for j in range(len(shares)):
            level[j], table[j] = shares[j] * len(shares), j
            poor[poor_count] = rich[rich_count] = j
            poor_count += level[j] < 1
            rich_count += level[j] >= 1
        while poor_count and rich_count:
            poor_count -= 1
            taker, giver = poor[poor_count], rich[rich_count - 1]
            threshold = np.uint32(max(level[taker], np.float32(0)) * np.float32(65535))
            table[taker] = (threshold << 16) | giver
            level[giver] -= np.float32(1) - level[taker]
            if level[giver] < 1:
                rich_count -= 1
                poor[poor_count] = giver
                poor_count += 1


@kernel
def _mix(state: np.uint64) -> np.uint64:
    """The output function of SplitMix64."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@kernel
def _walk(
    first: int,
    last: int,
    starts: np.ndarray,
    columns: np.ndarray,
    tables: np.ndarray,
    landmark_of: np.ndarray,
    landmarks: int,
    key: np.uint64,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows `first` to `last` of the influence matrix, as lengths, columns and values.

    A point's walks advance together, so that the processor waits for their memory at once.
    """
    lengths = np.empty(last - first, np.int32)
    reached = np.empty((last - first) * WALKS + 1, np.int32)
    shares = np.empty((last - first) * WALKS + 1, np.float32)
    hits = np.zeros(landmarks, np.uint8)
    walkers, ended = np.empty(WALKS, np.uint32), np.empty(WALKS + 1, np.uint32)
    filled = 0
    for point in range(first, last):
        state = _mix(key + np.uint64(point))
        for w in range(WALKS):
            walkers[w] = point
        walking, arrived = np.int64(WALKS), np.uint64(0)
        for _ in range(_MOST_STEPS):
            for w in range(walking):
                state += np.uint64(0x9E3779B97F4A7C15)
                draw = _mix(state)
                start = np.uint64(starts[walkers[w]])
                length = np.uint64(starts[walkers[w] + np.uint64(1)]) - start
                slot = ((draw >> np.uint64(32)) * length) >> np.uint64(32)
                entry = np.uint64(tables[start + slot])
                # All ones below the threshold: a branch here would be mispredicted half the time.
                keep = np.uint64(-np.int64((draw & np.uint64(0xFFFF)) < (entry >> np.uint64(16))))
                slot = (slot & keep) | (entry & np.uint64(0xFFFF) & ~keep)
                walkers[w] = columns[start + slot]
            remaining = np.uint64(0)
            for w in range(walking):
                place = walkers[w]
                walkers[remaining], ended[arrived] = place, landmark_of[place]
                remaining += np.uint64(landmark_of[place] < 0)
                arrived += np.uint64(landmark_of[place] >= 0)
            walking = np.int64(remaining)
            if walking == 0:
                break
        row_start = filled
        for landmark in ended[:arrived]:
            reached[filled] = landmark
            filled += hits[landmark] == 0
            hits[landmark] += 1
        for entry_index in range(row_start, filled):
            shares[entry_index] = hits[reached[entry_index]] / arrived
            hits[reached[entry_index]] = 0
        lengths[point - first] = filled - row_start
    return lengths, reached[:filled].copy(), shares[:filled].copy()


def influence_matrix(
    transitions: sparse.csr_array,
    landmarks: np.ndarray,
    rng: np.random.Generator,
    progress: Progress,
) -> sparse.csr_array:
    """The share of each point's walks that end at each landmark, after at least one step."""
    size = transitions.shape[0]
    starts, columns, values = rows_of(transitions)
    blocks = spans(size, 2048)
    tables = np.empty(len(values), np.uint32)
    map_blocks(
        lambda rows: _alias_tables(rows.start, rows.stop, starts, values, tables),
        blocks,
        share_of(progress, 0, 0.2),
        _STAGE,
    )
    landmark_of = np.full(size, -1, np.int32)
    landmark_of[landmarks] = np.arange(len(landmarks))
    key = rng.integers(2**64, dtype=np.uint64)

    def walk(rows: slice) -> tuple[np.ndarray, ...]:
        graph = starts, columns, tables
        return _walk(rows.start, rows.stop, *graph, landmark_of, len(landmarks), key)

    return stack_rows(map_blocks(walk, blocks, share_of(progress, 0.2, 1), _STAGE), len(landmarks))
