"""SpaGCN (Hu et al. 2021): one graph convolution, trained by deep clustering alone."""

import numpy as np
import torch
from scipy import optimize, sparse
from torch import Tensor

from .._method import Found
from .._settings import Setting
from ..parts._heads import kmeans
from ._graph import matrix_of, ring_steps, ring_table, with_loops
from ._inputs import components, scaled, seen_in
from ._labels import class_means, communities, voted
from ._layers import Linear
from ._losses import DeepClustering
from ._trainer import COMMON, Trainer, adam, deep_method, read_out

SETTINGS = (
    Setting("neighbour_mass", 0.5, "The weight of all neighbours, a pixel's own being 1", 0.01, 5),
    Setting("start", "Louvain", "What gives the first regions", choices=("Louvain", "k-means")),
    Setting("vote", False, "Outvoted pixels take their neighbours' label"),
    Setting("tolerance", 0.005, "It stops when a smaller share of labels changes", 0, 1),
    *COMMON,
)

_REFRESH = 3


def kernel(trainer: Trainer, mass: float) -> sparse.csr_array:
    """A Gaussian cut at 3 pixels, so wide that the average pixel's neighbours weigh `mass`."""
    table, squares = ring_table(trainer, 28), np.square(ring_steps(trainer, 28)).sum(axis=1)
    present = (table >= 0).mean(axis=0)

    def excess(width: float) -> float:
        return float(present @ np.exp(-squares / (2 * width**2)) - mass)

    width = optimize.brentq(excess, 0.05, 3) if excess(3) > 0 else 3  # else pixels are scattered
    return with_loops(matrix_of(table, np.exp(-squares / (2 * width**2))))


@deep_method
def run(
    trainer: Trainer, *, neighbour_mass: float, start: str, vote: bool, tolerance: float
) -> Found:
    problem = trainer.problem
    values = scaled(trainer, seen_in(problem.spectra, 3), None, log=True)
    scores = components(trainer, values, 50, z_score=False)
    mixed = trainer.tensor(kernel(trainer, neighbour_mass) @ scores)  # the same in every epoch
    layer = Linear(trainer, scores.shape[1], scores.shape[1])
    untrained, starting = read_out(layer(mixed)), trainer.during(0.05, 0.6)
    if start == "Louvain":
        labels = communities(trainer, untrained, 10, starting, by_leiden=False).labels
    else:
        labels = kmeans(untrained, problem.k, starts=20, seed=problem.seed, progress=starting)
    centres = trainer.parameter(class_means(untrained, labels))
    clustering = DeepClustering(centres, 0.2, 0.6, _REFRESH)
    before = trainer.tensor(labels)

    def loss(epoch: int) -> Tensor | None:
        nonlocal before
        log_shares = clustering.log_shares(layer(mixed))
        if epoch % _REFRESH == 0:
            now = log_shares.max(dim=0).indices
            if epoch and (now != before).float().mean() < tolerance:
                return None
            before = now
        return clustering(log_shares, epoch)

    optimiser = adam([*layer.parameters(), centres], trainer.by_schedule(0.005, 0.05))
    trainer.train(loss, optimiser, trainer.epochs(200, 200), trainer.during(0.6, 1))
    with torch.no_grad():
        shares = read_out(clustering.log_shares(layer(mixed)).exp().T)
    found = Found(shares.argmax(axis=1), shares)
    return voted(trainer, found, 4) if vote else found
