"""From neighbour distances to transition probabilities."""

import numpy as np
from scipy import sparse

from ionscape.core import Progress, map_blocks, silent, spans
from ionscape.core._jit import kernel

from ._neighbours import Neighbours

_ENTROPY_TOLERANCE = 1e-5
_ROUNDS = 60
_LOWEST_POWER = 60  # a weight stays above 2^-60, so no neighbour's probability is zero


@kernel
def _powers_of_half(exponents: np.ndarray, out: np.ndarray) -> None:
    """``0.5 ** exponents`` by a series, since a call to exp would not be vectorised."""
    bits = out.view(np.int32)
    for j in range(len(out)):
        bits[j] = (127 - np.int32(exponents[j] + np.float32(0.5))) << 23
    for j in range(len(out)):
        whole = np.float32(np.int32(exponents[j] + np.float32(0.5)))
        x = (whole - exponents[j]) * np.float32(np.log(2))
        series = np.float32(1 / 120) + x * np.float32(1 / 720)
        series = np.float32(1 / 6) + x * (np.float32(1 / 24) + x * series)
        out[j] *= np.float32(1) + x * (np.float32(1) + x * (np.float32(0.5) + x * series))


@kernel
def _calibrate(squared_distances: np.ndarray, perplexity: float, out: np.ndarray) -> None:
    """Give each row the entropy ln(perplexity), by Newton's method inside a bracket."""
    k, ln2 = out.shape[1], np.log(2)
    excess, exponents = np.empty(k, np.float32), np.empty(k, np.float32)
    for i in range(len(out)):
        row, weights = squared_distances[i], out[i]
        # Measured from the nearest and in units of a middling one, nothing can underflow.
        unit = row[min(int(perplexity), k - 1)] - row[0]
        unit = unit if unit > 0 else row[k - 1] - row[0]
        for j in range(k):
            excess[j] = (row[j] - row[0]) / unit if unit > 0 else 0
        log_beta, low, high, total = 1.4, -40.0, 20.0, np.float32(1)
        for _ in range(_ROUNDS):
            beta = np.float32(np.exp(log_beta))
            for j in range(k):
                exponents[j] = min(beta * excess[j], np.float32(_LOWEST_POWER))
            _powers_of_half(exponents, weights)
            total = first = second = np.float32(0)
            for j in range(k):
                total += weights[j]
                first += weights[j] * exponents[j]
                second += weights[j] * exponents[j] * exponents[j]
            mean = ln2 * first / total
            error = np.log(total / perplexity) + mean
            if abs(error) < _ENTROPY_TOLERANCE or high - low < 1e-6 or unit <= 0:
                break
            low, high = (log_beta, high) if error > 0 else (low, log_beta)
            step = error / max(ln2 * ln2 * second / total - mean * mean, 1e-9)
            log_beta += min(max(step, -3.0), 3.0)
            if not low < log_beta < high:
                log_beta = (low + high) / 2
        for j in range(k):
            weights[j] /= total


def transition_matrix(
    neighbours: Neighbours, perplexity: float, *, progress: Progress = silent
) -> sparse.csr_array:
    """Gaussian weights on each point's neighbours, nearest first, that sum to 1.

    The matrix shares its column numbers with `neighbours`.
    """
    count, k = neighbours.indices.shape
    weights = np.empty((count, k), np.float32)

    def calibrate(rows: slice) -> None:
        _calibrate(neighbours.squared_distances[rows], float(perplexity), weights[rows])

    map_blocks(calibrate, spans(count, 4096), progress, "Weighing neighbours")
    starts = np.arange(count + 1, dtype=np.int32 if count * k < 2**31 else np.int64) * k
    return sparse.csr_array((weights.ravel(), neighbours.indices.ravel(), starts), (count, count))
