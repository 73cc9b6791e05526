"""From steps between pairs to a level for each."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from ionscape.core import Progress, silent

_LEAST_WEIGHT = 1e-4  # of the median: weaker links would stall the solver
_LEAST_TRUST = 1e-6
_MOST_ITERATIONS = 1000


def _trust(misses: np.ndarray, weights: np.ndarray, ends: np.ndarray, count: int) -> np.ndarray:
    """Cauchy's weights. Where all pairs of a level miss, only those that miss most lose trust."""
    sd = weights**-0.5
    allowed = sd * max(6 * np.median(misses / sd), 1.0)
    log_sums = np.bincount(ends, np.repeat(np.log(misses + sd), 2), count)
    usual = np.exp(log_sums / np.maximum(np.bincount(ends, minlength=count), 1))
    allowed = np.maximum(allowed, np.maximum(usual[ends[::2]], usual[ends[1::2]]))
    return np.maximum(1 / (1 + (misses / allowed) ** 2), _LEAST_TRUST)


def integrate(
    pairs: np.ndarray,
    steps: np.ndarray,
    weights: np.ndarray,
    start: np.ndarray,
    *,
    anchor: float = 0.0,
    rounds: int = 1,
    progress: Progress = silent,
) -> np.ndarray:
    """The levels whose differences fit `steps` best, by weighted least squares.

    Each round after the first gives less weight to the pairs that fitted badly. `anchor` ties
    every level to `start`, as firmly as that many typical pairs would. Conjugate gradients
    need no more memory than the pairs do.
    """
    count, (first, second) = len(start), pairs
    if len(steps) == 0:
        return start
    typical = np.median(weights)
    ends = np.ascontiguousarray(pairs.T).ravel()
    difference = sparse.csr_array(
        (np.tile([1.0, -1.0], len(steps)), ends, np.arange(0, len(ends) + 1, 2)),
        shape=(len(steps), count),
    )
    wanted = steps - (start[first] - start[second])
    change, trust = np.zeros(count), np.ones(len(steps))
    for done in range(rounds):
        progress("Finding the scale field", done / rounds)
        used = np.maximum(weights / typical, _LEAST_WEIGHT) * trust
        links = sparse.csr_array((-used, (first, second)), shape=(count, count))
        degree = np.bincount(ends, np.repeat(used, 2), count) + anchor + 1e-10
        change, _ = cg(
            (links + links.T + sparse.diags_array(degree)).tocsr(),
            difference.T @ (used * wanted),
            change,
            rtol=1e-4 if anchor else 1e-6,
            maxiter=_MOST_ITERATIONS,
            M=sparse.diags_array(1 / degree),
        )
        if done + 1 < rounds:
            trust = _trust(np.abs(difference @ change - wanted), weights, ends, count)
    return start + change
