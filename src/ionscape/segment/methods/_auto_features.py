"""What `auto` clusters: the patterned part of the spectra, and where it has edges."""

from dataclasses import dataclass, replace

import numpy as np

from ionscape.core import iter_blocks, map_blocks, row_blocks, share_of, spans
from ionscape.core._jit import kernel

from .._method import Problem
from ..parts._columns import Standardised, read_only, standardised
from ..parts._grid import neighbour_table, window
from ..parts._pca import principal_components

IN_SECTION = 8  # the first columns of a table; any others lead to the next sections
RIGHT, BELOW = 4, 6
_AXES = 24
_LEAST_PATTERN = 0.02
_SOME_PATTERN = 0.15
_EDGE_WIDTH = 2.0


@dataclass(frozen=True, eq=False)
class Features:
    """The spectra as short vectors, and the grid that they lie on.

    Attributes
    ----------
    points, loadings
        Principal components, and what leads from them back to the `z_scores` of the ions.
    links
        A weight for each entry of `table`, from 1 within a region to 0 across an edge.
    order
        The pixels line by line.
    """

    z_scores: Standardised
    points: np.ndarray
    loadings: np.ndarray
    smoothed: np.ndarray
    table: np.ndarray
    links: np.ndarray
    order: np.ndarray


@kernel
def _squared_steps(
    first: int, last: int, matrix: np.ndarray, table: np.ndarray, factor: np.ndarray
) -> np.ndarray:
    total = np.zeros(len(factor), np.float32)
    for i in range(first, last):
        for other in (table[i, RIGHT], table[i, BELOW]):
            if other >= 0:
                own, theirs = matrix[i], matrix[other]
                for j in range(len(factor)):
                    step = (own[j] - theirs[j]) * factor[j]
                    total[j] += step * step
    return total


def patterned_share(data: Standardised, table: np.ndarray) -> np.ndarray:
    """Of each column of z-scores, the share of variance that touching pixels have in common."""
    matrix, factor = read_only(data.matrix), data.factor.astype(np.float32)
    steps = np.zeros(len(factor))
    for part in iter_blocks(
        lambda rows: _squared_steps(rows.start, rows.stop, matrix, table, factor),
        row_blocks(*matrix.shape),
    ):
        steps += part
    pairs = max(int((table[:, [RIGHT, BELOW]] >= 0).sum()), 1)
    return np.clip(1 - steps / (2 * pairs), _LEAST_PATTERN, 1)


@kernel
def _gaps(first: int, last: int, points: np.ndarray, table: np.ndarray, out: np.ndarray) -> None:
    for i in range(first, last):
        own = points[i]
        for slot in range(table.shape[1]):
            theirs, total = points[max(table[i, slot], 0)], np.float32(0)
            for j in range(len(own)):
                total += (own[j] - theirs[j]) * (own[j] - theirs[j])
            out[i, slot] = total if table[i, slot] >= 0 else np.inf


def _links(points: np.ndarray, table: np.ndarray) -> np.ndarray:
    """1 up to the usual gap between neighbours, which is noise, and falling beyond it."""
    gaps = np.empty(table.shape, np.float32)
    map_blocks(lambda r: _gaps(r.start, r.stop, points, table, gaps), spans(len(points), 16384))
    sample = gaps[:: len(gaps) // 4000 + 1, :IN_SECTION]
    sample = sample[np.isfinite(sample)]
    low, usual = np.quantile(sample, [0.1, 0.5]) if len(sample) else (0, 0)
    width = max(_EDGE_WIDTH * (usual - low), 1e-6)
    return np.exp(np.minimum(np.float32(usual) - gaps, 0) / np.float32(width))


@kernel
def _average(
    first: int, last: int, points: np.ndarray, table: np.ndarray, links: np.ndarray, out: np.ndarray
) -> None:
    for i in range(first, last):
        row, total = out[i], np.float32(1)
        for j in range(len(row)):
            row[j] = points[i, j]
        for slot in range(IN_SECTION):
            theirs, link = points[max(table[i, slot], 0)], links[i, slot]
            total += link
            for j in range(len(row)):
                row[j] += link * theirs[j]
        for j in range(len(row)):
            row[j] /= total


def smoothed(points: np.ndarray, table: np.ndarray, links: np.ndarray) -> np.ndarray:
    """Averaged over the linked pixels around each, twice."""

    def once(given: np.ndarray) -> np.ndarray:
        out, blocks = np.empty_like(given), spans(len(given), 16384)
        map_blocks(lambda rows: _average(rows.start, rows.stop, given, table, links, out), blocks)
        return out

    return once(once(points))


def features_of(problem: Problem) -> Features:
    steps = window()
    if np.ptp(problem.positions[:, 0]):
        steps = np.vstack([steps, [[-1, 0, 0], [1, 0, 0]]])
    table = neighbour_table(problem.positions, steps)
    z_scores = standardised(problem.spectra)
    weights = np.sqrt(patterned_share(z_scores, table))
    points, axes = principal_components(
        replace(z_scores, factor=z_scores.factor * weights),
        max(_AXES, problem.k),
        seed=problem.seed,
        progress=share_of(problem.progress, 0, 0.3),
    )
    unit = np.sqrt(np.einsum("ij,ij->i", points, points).mean(dtype=np.float64))
    points /= unit
    problem.progress("Finding edges", 0.3)
    links, order = _links(points, table), np.lexsort(problem.positions.T[::-1])
    loadings = axes * unit / weights[:, np.newaxis]
    # Where neighbours have nothing in common, as with scattered cells, averages would mislead.
    has_pattern = patterned_share(standardised(points), table).max() > _SOME_PATTERN
    averaged = smoothed(points, table, links) if has_pattern else points
    return Features(z_scores, points, loadings, averaged, table, links, order)
