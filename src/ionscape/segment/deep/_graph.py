"""Graphs of neighbouring pixels, and sparse products with them that torch can differentiate."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np
import torch
from scipy import sparse
from torch import Tensor
from torch.nn import functional

from ..parts._columns import inverse
from ..parts._grid import neighbour_table, window
from ._trainer import Trainer

#: The squared radius that holds so many pixels of a section. Whole rings favour no direction.
_SQUARED_RADIUS = {4: 1, 8: 2, 12: 4, 20: 5, 28: 9}
RINGS = ("4", "8", "12", "20")


def ring_steps(trainer: Trainer, neighbours: int) -> np.ndarray:
    steps = window(3, across_sections=trainer.across_sections)
    return steps[np.square(steps).sum(axis=1) <= _SQUARED_RADIUS[neighbours]]


def ring_table(trainer: Trainer, neighbours: int) -> np.ndarray:
    return neighbour_table(trainer.problem.positions, ring_steps(trainer, neighbours))


def matrix_of(table: np.ndarray, weights: np.ndarray | float = 1.0) -> sparse.csr_array:
    """From each pixel's row of neighbours, in which -1 is none."""
    present = table >= 0
    values = np.broadcast_to(weights, table.shape)[present].astype(np.float32)
    starts = np.concatenate([[0], np.cumsum(present.sum(axis=1))])
    return sparse.csr_array((values, table[present], starts), (len(table), len(table)))


def ring(trainer: Trainer, neighbours: int) -> sparse.csr_array:
    return matrix_of(ring_table(trainer, neighbours))


def alpha_complex(trainer: Trainer) -> sparse.csr_array:
    """On a grid: the pixels that touch, and those that face each other across a gap of one."""
    axes = ring_steps(trainer, 4)
    near, far = (neighbour_table(trainer.problem.positions, axes * n) for n in (1, 2))
    return matrix_of(np.hstack([ring_table(trainer, 8), np.where(near < 0, far, -1)]))


def with_loops(matrix: sparse.csr_array, weight: float = 1.0) -> sparse.csr_array:
    return sparse.csr_array(matrix + weight * sparse.eye_array(matrix.shape[0], dtype=np.float32))


def normalised(matrix: sparse.csr_array) -> sparse.csr_array:
    """D^-1/2 A D^-1/2. The row of a pixel with no link stays empty."""
    scale = sparse.diags_array(np.sqrt(inverse(matrix.sum(axis=1))))
    return sparse.csr_array(scale @ matrix @ scale)


class Graph:
    """A matrix whose pattern is symmetric. ``graph @ values`` mixes the rows of `values`."""

    def __init__(self, trainer: Trainer, matrix: sparse.csr_array) -> None:
        matrix = matrix.sorted_indices()
        self._trainer, self._matrix, self.size = trainer, matrix, matrix.shape[0]
        self.starts = trainer.tensor(matrix.indptr.astype(np.int64))
        self.columns = trainer.tensor(matrix.indices.astype(np.int64))
        self.weights = trainer.tensor(matrix.data)
        #: For each link, the place of the one that runs the other way.
        self.reverse = trainer.tensor(np.argsort(matrix.indices, kind="stable"))

    @cached_property
    def rows(self) -> Tensor:
        return self._trainer.tensor(np.repeat(np.arange(self.size), np.diff(self._matrix.indptr)))

    def __matmul__(self, values: Tensor) -> Tensor:
        return self.mix(self.weights, values)

    def mix(self, weights: Tensor, values: Tensor) -> Tensor:
        """The product, with these weights on the links."""
        return _Mix.apply(self, weights, values)

    def link_products(self, values: Tensor) -> Tensor:
        """For each link, the dot product of its two ends."""
        return _LinkProducts.apply(self, values)

    def softmax(self, scores: Tensor) -> Tensor:
        """Over each pixel's links."""
        empty = scores.new_zeros(self.size)
        top = empty.scatter_reduce(0, self.rows, scores.detach(), "amax", include_self=False)
        raised = (scores - top.index_select(0, self.rows)).exp()
        return raised / empty.scatter_add(0, self.rows, raised).index_select(0, self.rows)

    def _product(self, weights: Tensor, values: Tensor) -> Tensor:
        # Two to five times faster on a CPU than torch's product of a CSR matrix.
        return functional.embedding_bag(
            self.columns,
            values.detach().contiguous(),
            self.starts,
            mode="sum",
            per_sample_weights=weights.detach(),
            include_last_offset=True,
        )

    def _dots(self, left: Tensor, right: Tensor) -> Tensor:
        if left.device.type == "mps":  # it has no CSR matrices
            return torch.linalg.vecdot(left[self.rows], right[self.columns])
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sparse")  # that CSR is in beta
            pattern = torch.sparse_csr_tensor(
                self.starts, self.columns, self.weights, (self.size,) * 2, check_invariants=False
            )
            return torch.sparse.sampled_addmm(pattern, left, right.T, beta=0).values()


class _Mix(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, graph: Graph, weights: Tensor, values: Tensor) -> Tensor:
        context.graph = graph
        context.save_for_backward(weights, values if context.needs_input_grad[1] else None)
        return graph._product(weights, values)

    @staticmethod
    def backward(context: Any, slope: Tensor) -> tuple[Tensor | None, ...]:
        graph, (weights, values) = context.graph, context.saved_tensors
        _, of_weights, of_values = context.needs_input_grad
        return (
            None,
            graph._dots(slope, values) if of_weights else None,
            graph._product(weights.index_select(0, graph.reverse), slope) if of_values else None,
        )


class _LinkProducts(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, graph: Graph, values: Tensor) -> Tensor:
        context.graph = graph
        context.save_for_backward(values)
        return graph._dots(values, values).clone()

    @staticmethod
    def backward(context: Any, slope: Tensor) -> tuple[Tensor | None, ...]:
        both_ways = slope + slope.index_select(0, context.graph.reverse)
        return None, context.graph._product(both_ways, *context.saved_tensors)


def smoother(trainer: Trainer, matrix: sparse.csr_array) -> Graph:
    """The operator of a graph convolution."""
    return Graph(trainer, normalised(with_loops(matrix)))
