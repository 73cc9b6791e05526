"""SEDR (Xu et al. 2024): a masked, variational graph autoencoder with deep clustering."""

import numpy as np
import torch
from scipy import sparse
from torch import Tensor, nn

from .._method import Found
from ._graph import Graph, ring, smoother
from ._inputs import components, most_variable, scaled
from ._labels import tied_mixture
from ._losses import LinearFit, told_apart
from ._trainer import COMMON, Trainer, adam, deep_method
from ._two_part import SECOND_PHASE, TwoPartCode

SETTINGS = COMMON

_MASKED_SHARE = 0.8


def random_pairs(trainer: Trainer, links: int) -> Graph:
    """About as many as `links`, each in both directions."""
    ends = trainer.rng.integers(trainer.n_pixels, size=(2, links // 2 + 1))
    pairs = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), (trainer.n_pixels,) * 2)
    return Graph(trainer, sparse.csr_array(pairs + pairs.T))


class Network(nn.Module):
    def __init__(self, trainer: Trainer, scores: Tensor) -> None:
        super().__init__()
        graph, inputs = smoother(trainer, ring(trainer, 12)), scores.shape[1]
        self.trainer, self.scores, self._fit = trainer, scores, LinearFit(scores)
        self.code = TwoPartCode(trainer, graph, (inputs, 64, 16, 64, 16), 0.2)
        self.decoder = trainer.glorot(self.code.width, inputs)
        self.token = trainer.uniform(0, inputs)
        self.false_pairs = random_pairs(trainer, len(graph.columns))

    def mask_loss(self, mixed: Tensor, masked: Tensor) -> Tensor:
        """By the cosine between the reconstruction and the masked rows, token included."""
        cross, own = self._fit.products(mixed, self.decoder)
        token = self.token.detach()
        cross = cross + mixed @ (self.decoder @ token)
        wanted = self._fit.squares + 2 * (self.scores @ token) + token @ token
        cosines = cross * (own * wanted).clamp(min=1e-12).rsqrt()
        return (masked * (1 - cosines) ** 3).sum() / masked.sum().clamp(min=1)

    def forward(self, *, with_mask_loss: bool) -> tuple[Tensor, Tensor]:
        """The loss and the codes."""
        code, first = self.code, self.code.dense[0]
        masked = self.trainer.kept(1 - _MASKED_SHARE, len(self.scores))
        # The token is added after the first product, to spare a copy of the input.
        own = code.dense[1:](torch.addr(first(self.scores), masked, self.token @ first.weight))
        codes, divergence = code.drawn(own)
        mixed = code.graph @ code.drop(codes)
        true, false = code.graph.link_products(codes), self.false_pairs.link_products(codes)
        links = code.link_factor * told_apart(true, false) / 2
        loss = 10 * self._fit.squared_error(mixed, self.decoder) + 0.1 * (links + divergence)
        return loss + self.mask_loss(mixed, masked) if with_mask_loss else loss, codes


def trained(trainer: Trainer, scores: Tensor) -> Network:
    network, epochs = Network(trainer, scores), trainer.epochs(100, 200)
    optimiser = adam(network.parameters(), 0.01, 0.01)
    trainer.train(
        lambda _: network(with_mask_loss=True)[0], optimiser, epochs, trainer.during(0.03, 0.45)
    )
    clustering = network.code.clustering(scores, trainer.during(0.45, 0.5))
    optimiser.add_param_group({"params": [clustering.centres]})

    def loss(epoch: int) -> Tensor:
        rest, codes = network(with_mask_loss=False)
        return rest + clustering(clustering.log_shares(codes), epoch) / len(clustering.centres)

    trainer.train(loss, optimiser, epochs, trainer.during(0.5, 0.9), stage=SECOND_PHASE)
    return network


@deep_method
def run(trainer: Trainer) -> Found:
    values = most_variable(scaled(trainer, trainer.problem.spectra, 1e6), 2000)
    scores = trainer.tensor(components(trainer, values, 200, z_score=True))
    return tied_mixture(trainer, trained(trainer, scores).code.read(scores))
