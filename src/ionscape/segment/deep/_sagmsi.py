"""SagMSI: a graph network that cuts a graph of neighbours whose spectra are alike."""

import numpy as np
import torch
from scipy import sparse
from torch import Tensor, nn
from torch.nn import functional

from .._method import Found
from .._settings import Setting
from ._graph import Graph, matrix_of, ring_steps, ring_table, smoother
from ._inputs import z_scores
from ._labels import strongest
from ._layers import Dropout, GraphConvolution, Linear, autoencoder, batch_norm
from ._losses import self_labelling
from ._trainer import COMMON, Trainer, adam, deep_method, read_out, sgd

SETTINGS = (
    Setting("least_cosine", 0.84, "How alike two neighbours must be to be linked", 0, 1),
    *COMMON,
)


def encoded(trainer: Trainer) -> np.ndarray:
    spectra = trainer.tensor(z_scores(trainer.problem.spectra))
    encoder, decoder = autoencoder(trainer, spectra.shape[1], 8, glorot=True)
    whole = nn.Sequential(encoder, decoder)

    def loss(epoch: int) -> Tensor:
        batch = spectra[trainer.sample(trainer.by_schedule(512, len(spectra)))]
        return functional.mse_loss(whole(batch), batch)

    epochs, progress = trainer.epochs(200, 200), trainer.during(0, 0.3)
    trainer.train(loss, adam(whole.parameters(), 0.01), epochs, progress, stage="Encoding spectra")
    with torch.no_grad():
        return read_out(encoder(spectra))


def gated_links(trainer: Trainer, codes: np.ndarray, least_cosine: float) -> sparse.csr_array:
    """Between pixels at most 2 apart whose codes are alike. Nearer ones weigh more."""
    table = ring_table(trainer, 12)
    unit = codes / np.maximum(np.linalg.norm(codes, axis=1, keepdims=True), 1e-12)
    cosines = np.column_stack([(unit * unit[others]).sum(axis=1) for others in table.T])
    nearness = 1 / np.linalg.norm(ring_steps(trainer, 12), axis=1)
    return matrix_of(np.where(cosines > least_cosine, table, -1), nearness)


class Network(nn.Module):
    def __init__(self, trainer: Trainer, inputs: int, links: sparse.csr_array) -> None:
        super().__init__()
        k, sizes = trainer.problem.k, ((inputs, 150), (150, 150), (150, 100))
        self._mixer, self._links = smoother(trainer, links), Graph(trainer, links)
        self._degrees = trainer.tensor(links.sum(axis=1))[:, None]
        self.convolutions = nn.ModuleList(GraphConvolution(trainer, *size) for size in sizes)
        self.head = nn.Sequential(
            Linear(trainer, 100, 100),
            nn.ReLU(inplace=True),
            Dropout(trainer, 1e-4),
            batch_norm(trainer, 100),
            Linear(trainer, 100, k),
            batch_norm(trainer, k),
        )

    def forward(self, values: Tensor) -> Tensor:
        for convolution in self.convolutions:
            values = convolution(values, self._mixer).relu_()
        return self.head(values)

    def loss(self, scores: Tensor) -> Tensor:
        kept = (scores * (self._links @ scores)).sum()
        cut = -kept / (self._degrees * scores.square()).sum().clamp(min=1e-12)
        overlap, k = scores.T @ scores, scores.shape[1]
        balanced = torch.eye(k, device=scores.device) / k**0.5
        return cut + (overlap / overlap.norm() - balanced).norm() + self_labelling(scores)


@deep_method
def run(trainer: Trainer, *, least_cosine: float) -> Found:
    codes = encoded(trainer)
    network = Network(trainer, codes.shape[1], gated_links(trainer, codes, least_cosine))
    values = trainer.tensor(codes)
    optimiser, epochs = sgd(network.parameters(), 0.007), trainer.epochs(100, 100)
    trainer.train(
        lambda _: network.loss(network(values)), optimiser, epochs, trainer.during(0.3, 1)
    )
    with torch.no_grad():
        return Found(strongest(network(values)))
