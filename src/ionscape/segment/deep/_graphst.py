"""GraphST (Long et al. 2023): a linear graph autoencoder with a local contrast."""

import numpy as np
import torch
from scipy import sparse
from torch import Tensor, nn
from torch.nn import functional

from .._method import Found
from ..parts._columns import inverse, moments
from ._graph import Graph, normalised, ring, with_loops
from ._inputs import components, most_variable, scaled
from ._labels import tied_mixture
from ._losses import LinearFit, told_apart
from ._trainer import COMMON, Trainer, adam, deep_method, read_out

SETTINGS = COMMON

_CODE = 64


class Network(nn.Module):
    def __init__(self, trainer: Trainer, spectra: Tensor, links: sparse.csr_array) -> None:
        super().__init__()
        self.spectra, self._fit = spectra, LinearFit(spectra)
        self._mixer = Graph(trainer, with_loops(normalised(links)))
        self._around = Graph(trainer, with_loops(links))
        self.encoder = trainer.glorot(spectra.shape[1], _CODE)
        self.decoder = trainer.glorot(_CODE, spectra.shape[1])
        self.bilinear = trainer.uniform((6 / (_CODE**2 + _CODE)) ** 0.5, _CODE, _CODE)
        self.offset = trainer.uniform(0, 1)

    def summaries(self, hidden: Tensor) -> Tensor:
        """Of each pixel's surroundings. At unit length, a sum is as good as a mean."""
        sums = self._around @ hidden
        return (sums * (torch.linalg.vecdot(sums, sums)[:, None] + 1e-12).rsqrt()).sigmoid()

    def _contrast(self, own: Tensor, other: Tensor) -> Tensor:
        wanted = self.summaries(own) @ self.bilinear
        true, false = (torch.linalg.vecdot(h, wanted) + self.offset for h in (own, other))
        return told_apart(true, false) / 2

    def loss(self, shuffle: Tensor) -> Tensor:
        projected = self.spectra @ self.encoder  # the shuffled copy has the same rows
        codes = self._mixer @ projected
        real = functional.relu(codes)
        shuffled = functional.relu(self._mixer @ projected.index_select(0, shuffle))
        error = self._fit.squared_error(self._mixer @ codes, self.decoder)
        return 10 * error + self._contrast(real, shuffled) + self._contrast(shuffled, real)

    def reconstruction(self) -> Tensor:
        return (self._mixer @ (self._mixer @ (self.spectra @ self.encoder))) @ self.decoder


@deep_method
def run(trainer: Trainer) -> Found:
    values = scaled(trainer, most_variable(trainer.problem.spectra, 3000), 1e4, log=True)
    # Counts start at 0. An ion that is never near 0 would lie wholly above the cap.
    values -= values.min(axis=0)
    values *= inverse(moments(values).deviation).astype(np.float32)
    network = Network(trainer, trainer.tensor(values.clip(max=10)), ring(trainer, 4))
    trainer.train(
        lambda _: network.loss(trainer.shuffled()),
        adam(network.parameters(), 1e-3),
        trainer.epochs(300, 600),
        trainer.during(0.02, 0.9),
    )
    with torch.no_grad():
        rebuilt = read_out(network.reconstruction())
    return tied_mixture(trainer, components(trainer, rebuilt, 20, z_score=False))
