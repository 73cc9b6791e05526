"""Convolutions over measured pixels alone, for the two methods that treat the tissue as an image.

A pixel's window is a row of a table, so the outline may be ragged and nothing is spent outside it.
"""

import numpy as np
import torch
from torch import Tensor

from ..parts._grid import neighbour_table
from ._graph import ring_steps
from ._layers import Linear
from ._trainer import Trainer

_TILE_SIDE = 8
_BLOCK_ROWS = 4096


class Patch:
    """Some pixels, as an image of their own that is reflected at its edges."""

    def __init__(
        self, trainer: Trainer, rows: np.ndarray, table: np.ndarray, steps: np.ndarray
    ) -> None:
        place = np.full(len(table) + 1, -1)  # the last entry answers for -1
        place[rows] = own = np.arange(len(rows))
        near = place[table[rows]]
        opposite = near[:, ::-1]  # the steps are in order, so the reverse is their negative
        filled = np.where(near >= 0, near, np.where(opposite >= 0, opposite, own[:, np.newaxis]))
        self.rows = trainer.tensor(rows)
        self.windows = trainer.tensor(np.column_stack([own, filled]))
        onward = near[:, (steps.sum(axis=1) == 1) & (np.abs(steps).sum(axis=1) == 1)]
        self._next = [trainer.tensor(np.where(axis >= 0, axis, own)) for axis in onward.T]
        self._pairs = np.maximum((onward >= 0).sum(axis=0), 1).tolist()

    def variation(self, scores: Tensor) -> Tensor:
        """The mean absolute step to the next pixel, summed over the axes."""
        steps = ((scores.index_select(0, after) - scores).abs().sum() for after in self._next)
        total = sum(step / pairs for step, pairs in zip(steps, self._pairs, strict=True))
        return total / scores.shape[1]


class Image:
    """The tissue, whole or as random tiles."""

    def __init__(self, trainer: Trainer) -> None:
        self._trainer, self._steps = trainer, ring_steps(trainer, 8)
        positions = trainer.problem.positions
        self._table = neighbour_table(positions, self._steps)
        self.window_size = len(self._steps) + 1
        self.whole = Patch(trainer, np.arange(len(positions)), self._table, self._steps)
        sides = np.array([4 if trainer.across_sections else 1, _TILE_SIDE, _TILE_SIDE])
        self._tilings = []
        for shift in range(0, _TILE_SIDE, 2):  # so that no pixel is always at an edge
            corners = (positions + shift) // sides
            cells = np.ravel_multi_index(tuple(corners.T), corners.max(axis=0) + 1)
            self._tilings.append(np.unique(cells, return_inverse=True)[1])

    def tiles(self, pixels: int, favoured: np.ndarray | None = None) -> Patch:
        """About so many pixels. Up to half of the tiles are chosen for holding `favoured` ones."""
        trainer, rng = self._trainer, self._trainer.rng
        if trainer.published or trainer.n_pixels <= pixels:
            return self.whole
        tile_of = self._tilings[rng.integers(len(self._tilings))]
        sizes = np.bincount(tile_of)
        order = rng.permutation(len(sizes))
        if favoured is not None:
            first = rng.permutation(np.unique(tile_of[favoured]))
            first = first[np.cumsum(sizes[first]) <= pixels / 2]
            order = np.concatenate([first, order[~np.isin(order, first)]])
        chosen = np.zeros(len(sizes), bool)
        chosen[order[np.cumsum(sizes[order]) <= pixels]] = True
        return Patch(trainer, np.flatnonzero(chosen[tile_of]), self._table, self._steps)


class Convolution(Linear):
    """Over the first `window_size` cells of each window; 1 is the pixel alone."""

    def __init__(self, trainer: Trainer, inputs: int, outputs: int, window_size: int) -> None:
        super().__init__(trainer, inputs * window_size, outputs)
        self._window_size = window_size

    def forward(self, values: Tensor, patch: Patch) -> Tensor:  # type: ignore[override]
        product = super().forward
        if self._window_size == 1:
            return product(values)
        # With a gradient, each block would cost an array of the whole input's size.
        blocks = patch.windows.split(len(values) if torch.is_grad_enabled() else _BLOCK_ROWS)
        parts = [product(values.index_select(0, w.ravel()).view(len(w), -1)) for w in blocks]
        return parts[0] if len(parts) == 1 else torch.cat(parts)
