"""STAGATE (Dong and Zhang 2022): a graph attention autoencoder with tied weights."""

import torch
from torch import Tensor, nn
from torch.nn.functional import elu_, mse_loss

from .._method import Found
from .._settings import Setting
from ._graph import RINGS, Graph, ring, with_loops
from ._inputs import most_variable, scaled
from ._labels import tied_mixture
from ._layers import attention
from ._trainer import COMMON, Trainer, adam, deep_method, read_out

SETTINGS = (Setting("neighbours", "8", "Pixels that each may heed", choices=RINGS), *COMMON)

_HIDDEN, _CODE = 512, 30
_BLOCK_ROWS = 1024  # the wide hidden layer of so many stays in the processor's cache


class Network(nn.Module):
    def __init__(self, trainer: Trainer, ions: int, graph: Graph) -> None:
        super().__init__()

        def normal(fans: int, *shape: int) -> nn.Parameter:
            return trainer.parameter(trainer.rng.normal(0, 1.414 * (2 / fans) ** 0.5, shape))

        self.graph = graph
        self.outer = normal(ions + _HIDDEN, ions, _HIDDEN)
        self.inner = normal(_HIDDEN + _CODE, _HIDDEN, _CODE)
        self.ends = normal(2 * _HIDDEN, _HIDDEN, 2)

    def encode(self, spectra: Tensor) -> tuple[Tensor, Tensor]:
        """The codes and the attention. Mixing comes first, where the arrays are narrower."""
        heed = attention(self.graph, spectra @ (self.outer @ self.ends), torch.sigmoid)
        blocks = self.graph.mix(heed, spectra).split(_BLOCK_ROWS)
        return torch.cat([elu_(rows @ self.outer) @ self.inner for rows in blocks]), heed

    def loss(self, spectra: Tensor) -> Tensor:
        codes, heed = self.encode(spectra)
        blocks = self.graph.mix(heed, codes).split(_BLOCK_ROWS)
        errors = [
            mse_loss(elu_(rows @ self.inner.T) @ self.outer.T, wanted, reduction="sum")
            for rows, wanted in zip(blocks, spectra.split(_BLOCK_ROWS), strict=True)
        ]
        return torch.stack(errors).sum() / spectra.numel()


@deep_method
def run(trainer: Trainer, *, neighbours: str) -> Found:
    values = scaled(trainer, most_variable(trainer.problem.spectra, 3000), 1e4, log=True)
    spectra = trainer.tensor(values)
    graph = Graph(trainer, with_loops(ring(trainer, int(neighbours))))
    network = Network(trainer, spectra.shape[1], graph)
    trainer.train(
        lambda _: network.loss(spectra),
        adam(network.parameters(), 1e-3, 1e-4),
        trainer.epochs(80, 1000),
        trainer.during(0.02, 0.9),
        clip=5,
    )
    with torch.no_grad():
        return tied_mixture(trainer, read_out(network.encode(spectra)[0]))
