"""The one t-SNE optimiser. It takes a graph, so it needs no distances or perplexity."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from ionscape.core import Progress, check_memory, map_blocks, random_stream, serial_blas, silent
from ionscape.core._jit import kernel

from ._tsne_forces import BOX_COLUMNS, LINK_COLUMNS, attract, build_tree, fit_boxes, repel
from ._undirected import undirected

_ANGLE = 0.7  # a box's diagonal over its distance; 0.5 in terms of a square's side
_EXAGGERATION = 6.0
_EXAGGERATED_SHARE, _EASING_SHARE = 0.15, 0.15
_LONGEST_STEP = 5.0
_SLOW_POINTS = 200_000  # then every iteration is a frame
_STAGE = "Arranging the map"
_ITERATIONS_PER_FRAME = 5
_ITERATIONS_PER_TREE = 4  # in between, its boxes only stretch to fit their points


class Forces:
    """The gradient of the Kullback-Leibler divergence for one graph."""

    def __init__(
        self, graph: sparse.csr_array, angle: float = _ANGLE, progress: Progress = silent
    ) -> None:
        self.size = size = graph.shape[0]
        self.joint = undirected(graph, progress)
        self.joint.data /= np.float32(max(self.joint.data.sum(dtype=np.float64), 1e-30))
        self._rows = (
            self.joint.indptr.astype(np.int64),
            self.joint.indices.astype(np.uint32),
            self.joint.data.astype(np.float32, copy=False),
        )
        self._angle = angle
        self._tree = (
            np.arange(size, dtype=np.int32),
            np.empty((3, size), np.float32),
            np.empty((2 * size, LINK_COLUMNS), np.int32),
            np.empty((2 * size, BOX_COLUMNS), np.float32),
        )
        self._groups = np.empty(size, np.int32)
        self._updates = self._box_count = self._group_count = 0
        self._packed = np.ones(4 * size, np.float32)
        self._parts = 1 if size < 1000 else 2 * (1 + size // 8000)
        self.attraction = np.zeros((3, size), np.float32)
        self.repulsion = np.zeros((3, size), np.float32)

    def update(self, positions: np.ndarray, progress: Progress = silent) -> float:
        """Work out both forces and return Z: gradient = 4 (attraction - repulsion / Z)."""
        if self._updates % _ITERATIONS_PER_TREE == 0:
            self._box_count, self._group_count = build_tree(positions, *self._tree, self._groups)
        self._updates += 1
        fit_boxes(self._box_count, positions, *self._tree)
        for axis in range(3):
            self._packed[axis::4] = positions[axis]

        def part(index: int) -> float:
            first, last = (self.size * i // self._parts for i in (index, index + 1))
            attract(first, last, *self._rows, self._packed, self.attraction)
            own = self._groups[index : self._group_count : self._parts].copy()
            return repel(own, *self._tree, self._angle, self.repulsion)

        return max(sum(map_blocks(part, range(self._parts), progress)), 1e-12)


@kernel
def _descend(
    positions: np.ndarray,
    velocity: np.ndarray,
    gains: np.ndarray,
    attraction: np.ndarray,
    repulsion: np.ndarray,
    pull: float,
    push: float,
    momentum: float,
) -> None:
    for axis in range(len(velocity)):
        total = 0.0
        for i in range(positions.shape[1]):
            slope = pull * attraction[axis, i] - push * repulsion[axis, i]
            steady = (slope > 0) != (velocity[axis, i] > 0)
            gains[axis, i] = gains[axis, i] + 0.2 if steady else max(gains[axis, i] * 0.8, 0.05)
            move = momentum * velocity[axis, i] - gains[axis, i] * slope
            velocity[axis, i] = min(max(move, -_LONGEST_STEP), _LONGEST_STEP)
            positions[axis, i] += velocity[axis, i]
            total += positions[axis, i]
        for i in range(positions.shape[1]):
            positions[axis, i] -= total / positions.shape[1]


def _smoothed_noise(
    joint: sparse.csr_array, dimensions: int, rng: np.random.Generator
) -> np.ndarray:
    """Noise diffused over the graph, so that linked points start near each other."""
    degree = np.maximum(joint.sum(axis=1), 1e-30)[:, np.newaxis]
    start = rng.standard_normal((joint.shape[0], dimensions)).astype(np.float32)
    for _ in range(30):
        start = (start + joint @ start / degree) / 2
    return start


def tsne_layout(
    graph: sparse.csr_array,
    *,
    dimensions: int = 2,
    start: np.ndarray | None = None,
    iterations: int = 500,
    seed: int = 0,
    progress: Progress = silent,
    on_frame: Callable[[np.ndarray], None] | None = None,
) -> np.ndarray:
    """Lay out a graph of similarities, which need not be symmetric, as (points, dimensions).

    `start` gives the arrangement to begin from, in any unit. `on_frame` receives a copy of
    the positions every few iterations.
    """
    size = graph.shape[0]
    if size < 2:
        return np.zeros((size, dimensions), np.float32)
    check_memory(40 * graph.nnz + 400 * size, f"A map of {size:,} points", "Select fewer.")
    rng = random_stream(seed, 4)
    forces = Forces(graph, progress=lambda *_: progress(_STAGE, 0.0))
    if start is None:
        start = _smoothed_noise(forces.joint, dimensions, rng)
    start = start - start.mean(axis=0)
    start = start / max(float(start.std()), 1e-30) + 0.01 * rng.standard_normal(start.shape)
    positions = np.zeros((3, size), np.float32)
    positions[:dimensions] = start.T
    velocity = np.zeros((dimensions, size), np.float32)
    gains = np.ones_like(velocity)
    # Small graphs collapse to a point under strong exaggeration.
    strongest = float(np.clip(size / 100, 1.5, _EXAGGERATION))
    with serial_blas():
        for iteration in range(iterations):
            done = iteration / iterations
            progress(_STAGE, done)
            if on_frame and (size > _SLOW_POINTS or iteration % _ITERATIONS_PER_FRAME == 0):
                on_frame(positions[:dimensions].T.copy())
            eased = min(max((done - _EXAGGERATED_SHARE) / _EASING_SHARE, 0.0), 1.0)
            exaggeration = strongest + (1 - strongest) * eased
            rate = size / exaggeration  # the longest stable step (Belkina et al. 2019)
            normaliser = forces.update(positions, lambda *_, done=done: progress(_STAGE, done))
            state = positions, velocity, gains, forces.attraction, forces.repulsion
            _descend(*state, rate * exaggeration, rate / normaliser, 0.8)
    return positions[:dimensions].T.copy()
