"""SpaceFlow (Ren et al. 2022): Deep Graph Infomax, with distant pixels pushed apart."""

import math

import numpy as np
import torch
from torch import Tensor

from .._method import Found
from .._settings import Setting
from ._graph import alpha_complex, smoother
from ._infomax import InfomaxEncoder
from ._inputs import most_variable, scaled
from ._labels import communities
from ._trainer import COMMON, Trainer, adam, deep_method, read_out

SETTINGS = (
    Setting("distance_weight", 0.1, "How strongly distant pixels are kept apart", 0, 100),
    *COMMON,
)

_LEAST_EPOCHS, _PATIENCE = 100, 50


def relative_distances(points: Tensor, pairs: Tensor) -> Tensor:
    steps = points.index_select(0, pairs[0]) - points.index_select(0, pairs[1])
    lengths = (torch.linalg.vecdot(steps, steps) + 1e-12).sqrt()
    return lengths / lengths.max()


def embed(trainer: Trainer, values: np.ndarray, weight: float, width: int = 50) -> np.ndarray:
    graph = smoother(trainer, alpha_complex(trainer))
    encoder = InfomaxEncoder(trainer, trainer.tensor(values), graph, width)
    # Sections that are not aligned have no distance between them, so depth is left out.
    places = trainer.tensor(trainer.problem.positions * [float(trainer.across_sections), 1, 1])
    count = min(trainer.by_schedule(20_000, 1_000_000), trainer.n_pixels**2)
    lowest, best_epoch, best = math.inf, 0, places

    def loss(epoch: int) -> Tensor | None:
        nonlocal lowest, best_epoch, best
        total, codes = encoder.loss_and_codes()
        if weight:
            pairs = trainer.tensor(trainer.rng.integers(trainer.n_pixels, size=(2, count)))
            apart, unlike = (relative_distances(points, pairs) for points in (places, codes))
            total = total + weight * (apart * (1 - unlike)).mean()
        if total.item() < lowest:
            lowest, best_epoch, best = total.item(), epoch, codes.detach()
        return None if epoch > max(_LEAST_EPOCHS, best_epoch + _PATIENCE) else total

    optimiser = adam(encoder.parameters(), 1e-3)
    trainer.train(loss, optimiser, trainer.epochs(300, 1000), trainer.during(0.02, 0.6))
    return read_out(best)


@deep_method
def run(trainer: Trainer, *, distance_weight: float) -> Found:
    values = most_variable(scaled(trainer, trainer.problem.spectra, 1e4, log=True), 3000)
    return communities(trainer, embed(trainer, values, distance_weight), 50, trainer.during(0.6, 1))
