"""Choose the landmarks of the next scale."""

import numpy as np
from scipy import sparse

from ionscape.core import Progress, map_blocks, spans
from ionscape.core._jit import kernel

from ._scale import rows_of

_WALK_STEPS = 16
_WALKS_PER_POINT = 15
_PARTS = 4
_LEAST_REACH = 0.02


@kernel
def _spread_rows(
    first: int,
    last: int,
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    mass: np.ndarray,
) -> np.ndarray:
    arrived = np.zeros(len(mass), np.float32)
    for i in range(first, last):
        row, shares = columns[starts[i] : starts[i + 1]], values[starts[i] : starts[i + 1]]
        leaving = mass[i] if mass[i] > 1e-12 else np.float32(0)  # subnormal products are slow
        for j in range(len(row)):
            arrived[row[j]] += leaving * shares[j]
    return arrived


def _spread(rows: tuple[np.ndarray, ...], mass: np.ndarray) -> np.ndarray:
    """Where `mass` is after one step of the walk."""
    parts = spans(len(mass), max(-(-len(mass) // _PARTS), 2048))
    arrived = map_blocks(lambda part: _spread_rows(part.start, part.stop, *rows, mass), parts)
    return np.sum(arrived, axis=0)


@kernel
def _cover(
    starts: np.ndarray, columns: np.ndarray, values: np.ndarray, is_landmark: np.ndarray
) -> None:
    """Promote neighbours until every point can step straight onto two landmarks.

    So no walk is lost, and a closed group keeps three landmarks at every scale: with fewer,
    their areas of influence would not overlap and the group would fall apart.
    """
    for i in range(len(is_landmark)):
        row, shares = columns[starts[i] : starts[i + 1]], values[starts[i] : starts[i + 1]]
        while True:
            reach = largest = np.float32(0)
            for j in range(len(row)):
                share = shares[j] * is_landmark[row[j]]
                reach, largest = reach + share, max(largest, share)
                if reach - largest >= _LEAST_REACH:
                    break
            if reach - largest >= _LEAST_REACH:
                break
            best, best_share = -1, np.float32(0)
            for j in range(len(row)):
                if shares[j] > best_share and not is_landmark[row[j]]:
                    best, best_share = j, shares[j]
            if best < 0 or (reach > 0.5 and reach - largest >= best_share):
                break
            is_landmark[row[best]] = 1


def choose_landmarks(
    transitions: sparse.csr_array, share: float, rng: np.random.Generator, progress: Progress
) -> np.ndarray:
    """Take the `share` of points at which most walks end, and enough others to cover the rest."""
    size, rows = transitions.shape[0], rows_of(transitions)
    arrivals = np.full(size, _WALKS_PER_POINT, np.float32)
    for step in range(_WALK_STEPS):
        progress("Choosing landmarks", step / _WALK_STEPS)
        arrivals = _spread(rows, arrivals)
    # The luck of real walks, which keeps landmarks from all crowding into the densest spots.
    arrivals += np.sqrt(arrivals) * rng.standard_normal(size, np.float32)
    count = max(round(share * size), 1)
    # Noisy spectra have hubs that draw all walks, and a point that none reaches is of no use.
    is_landmark = (arrivals >= max(np.partition(arrivals, -count)[-count], 1)).astype(np.uint8)
    _cover(*rows, is_landmark)
    return np.flatnonzero(is_landmark)
