"""Spatial shrunken centroids (Bemis et al. 2016)."""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from ionscape.core import map_blocks, random_stream, share_of

from .._method import Found, MethodFailed, Problem
from .._settings import Setting
from ..parts._columns import Standardised, inverse, moments, standardised
from ..parts._grid import ACROSS_SECTIONS, neighbour_table, window
from ..parts._heads import kmeans

SETTINGS = (
    Setting("radius", 1, "How many pixels away neighbours still have a say (r)", 1, 5),
    Setting("shrinkage", 0.0, "Higher keeps fewer ions, and may drop regions (s)", 0, 1000),
    Setting("adaptive", False, "Unlike neighbours count less, which keeps borders sharp"),
    ACROSS_SECTIONS,
)
_ROUNDS = 10
_SETTLED = 0.01
_STARTS = 5


def _window(
    problem: Problem, data: Standardised, radius: int, adaptive: bool, across_sections: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each pixel's window, with itself where a cell is empty; its weights; and the Gaussian."""
    steps = np.vstack([[0, 0, 0], window(radius, across_sections=across_sections)])
    table = neighbour_table(problem.positions, steps)
    gaussian = np.exp(-np.square(steps).sum(axis=1) / (2 * ((2 * radius + 1) / 4) ** 2))
    weights = (gaussian * (table >= 0)).astype(np.float32)
    table = np.where(table >= 0, table, table[:, :1])

    def adapt(rows: slice) -> None:
        own = data[rows]
        apart = np.stack([np.square(data[cell] - own).sum(axis=1) for cell in table[rows].T], 1)
        weights[rows] *= np.exp(-2 * apart * inverse(apart.max(axis=1, keepdims=True)))

    if adaptive:
        map_blocks(adapt, data.blocks, share_of(problem.progress, 0, 0.1), "Weighing neighbours")
    return table, weights / weights.sum(axis=1, keepdims=True), gaussian / gaussian.sum()


def fastmap(
    problem: Problem, data: Standardised, table: np.ndarray, gaussian: np.ndarray
) -> np.ndarray:
    """k coordinates that keep the distances between windows, compared cell by cell."""
    norms, cells = data.squared_norms(), np.arange(table.shape[1])
    placed = np.zeros((len(table), problem.k))
    rng = random_stream(problem.seed, 110)

    def squared_distances(pivot: int) -> np.ndarray:
        products = data.times(data[table[pivot]].T)[table, cells]
        whole = (norms[table] + norms[table[pivot]] - 2 * products) @ gaussian
        return np.maximum(whole - np.square(placed - placed[pivot]).sum(axis=1), 0)

    for axis in range(problem.k):
        problem.progress("Finding a first grouping", 0.1 + 0.4 * axis / problem.k)
        first = int(squared_distances(int(rng.integers(len(table)))).argmax())
        from_first = squared_distances(first)
        second = int(from_first.argmax())
        if (span := from_first[second]) <= 1e-5 * norms.mean():
            break
        placed[:, axis] = (from_first + span - squared_distances(second)) / (2 * np.sqrt(span))
    return placed


def shrunken_centroids(
    spectra: np.ndarray, labels: np.ndarray, shrinkage: float
) -> tuple[Standardised, np.ndarray, np.ndarray]:
    """The data in units of their spread, the centres in those units, and the shrunken t."""
    found = moments(spectra, labels)
    freedom = max(len(labels) - len(found.sizes), 1)
    within = np.sqrt(np.maximum(found.total - found.between, 0) / freedom)
    unit = np.maximum(within + np.median(within), 1e-3 * found.deviation)  # data without noise
    error = np.sqrt(1 / found.sizes - 1 / len(labels))[:, np.newaxis]
    t = (found.class_means - found.mean) / unit * inverse(error)
    t = np.sign(t) * np.maximum(np.abs(t) - shrinkage, 0)
    return Standardised(spectra, found.mean, 1 / unit), error * t, t


def run(
    problem: Problem, *, radius: int, shrinkage: float, adaptive: bool, across_sections: bool
) -> Found:
    data, progress = standardised(problem.spectra, each=False), problem.progress
    table, weights, gaussian = _window(problem, data, radius, adaptive, across_sections)
    start, starting = fastmap(problem, data, table, gaussian), share_of(progress, 0.5, 0.6)
    labels = kmeans(start, problem.k, starts=_STARTS, seed=problem.seed, progress=starting)
    for done in range(_ROUNDS):
        before = np.unique(labels, return_inverse=True)[1]  # drops the empty classes
        scaled, centres, t = shrunken_centroids(problem.spectra, before, shrinkage)
        if not t.any():
            raise MethodFailed("No ion tells SSC's regions apart. Try a lower shrinkage.")
        share = 0.6 + 0.4 * done / _ROUNDS
        scaled = replace(scaled, progress=share_of(progress, share, share), stage="Refining")
        squared = np.square(centres).sum(axis=1) - 2 * scaled.times(centres.T)
        distances = np.sqrt(np.maximum(squared + scaled.squared_norms()[:, np.newaxis], 0))
        scores = np.zeros_like(distances)
        for cell, weight in zip(table.T, weights.T, strict=True):
            scores += weight[:, np.newaxis] * distances[cell]
        labels = scores.argmin(axis=1)
        if np.mean(labels != before) <= _SETTLED:
            break
    facts = {"rounds": done + 1, "ions_selected": int(t.any(axis=0).sum())}
    return Found(labels, softmax(-np.square(scores) / 2, axis=1), t, facts)
