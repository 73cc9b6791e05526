"""DeepST (Xu et al. 2022): a graph attention autoencoder on spectra helped by their neighbours."""

import numpy as np
from torch import Tensor, nn
from torch.nn import functional

from .._method import Found
from .._settings import Setting
from ._graph import Graph, matrix_of, ring, ring_table, with_loops
from ._inputs import components, scaled
from ._labels import class_means, communities, partition_of, voted
from ._layers import GraphAttention, batch_norm, block
from ._losses import DeepClustering, LinearFit
from ._trainer import COMMON, Trainer, adam, deep_method
from ._two_part import SECOND_PHASE, TwoPartCode

SETTINGS = (Setting("borrowed", 0.3, "How much is added from similar neighbours", 0, 10), *COMMON)

_LENDERS = 3
_DROPOUT, _ZEROED_SHARE = 0.01, 0.001


def augmented(trainer: Trainer, borrowed: float) -> np.ndarray:
    """Each spectrum plus a share of the three that correlate best with it, within 3 pixels."""
    spectra, table = trainer.problem.spectra, ring_table(trainer, 28)
    points = (
        spectra if spectra.shape[1] <= 500 else components(trainer, spectra, 100, z_score=False)
    )
    points = points / np.abs(points).max()  # so that the unit of intensity does not matter
    unit = functional.normalize(trainer.tensor(points - points.mean(axis=1, keepdims=True)))
    links = matrix_of(table).sorted_indices()
    table = np.sort(table, axis=1)  # the order of the graph's links
    alike = np.full(table.shape, -np.inf, np.float32)
    alike[table >= 0] = Graph(trainer, links).link_products(unit).cpu().numpy()
    best = np.argsort(-alike, axis=1, kind="stable")[:, :_LENDERS]
    weights = np.take_along_axis(alike, best, axis=1).clip(min=0)
    weights *= borrowed / np.maximum(weights.sum(axis=1, keepdims=True), 1e-12)
    return spectra + matrix_of(np.take_along_axis(table, best, axis=1), weights) @ spectra


class Network(nn.Module):
    def __init__(self, trainer: Trainer, scores: Tensor) -> None:
        super().__init__()
        graph, inputs = Graph(trainer, with_loops(ring(trainer, 12))), scores.shape[1]
        self.trainer, self.scores, self._fit = trainer, scores, LinearFit(scores)
        between = nn.Sequential(batch_norm(trainer, 64), nn.ReLU(inplace=True))
        widths = (inputs, 32, 20, 64, 8)
        self.code = TwoPartCode(trainer, graph, widths, _DROPOUT, GraphAttention, between)
        self.decoder = block(trainer, self.code.width, 32, _DROPOUT)
        self.output = trainer.uniform(32**-0.5, 32 + 1, inputs)  # the last row is the bias

    def _with_gaps(self) -> Tensor:
        """The first layer's answer to an input with a few entries zeroed."""
        first, (pixels, inputs) = self.code.dense[0], self.scores.shape
        gaps = self.trainer.sample(round(_ZEROED_SHARE * pixels * inputs), pixels * inputs)
        lost = self.scores.view(-1)[gaps, None] * first.weight.index_select(0, gaps % inputs)
        return first(self.scores).index_add_(0, gaps // inputs, -lost)

    def forward(self, *, with_gaps: bool) -> tuple[Tensor, Tensor]:
        """The loss and the codes."""
        first = self._with_gaps() if with_gaps else self.code.dense[0](self.scores)
        codes, divergence = self.code.drawn(self.code.dense[1:](first))
        hidden = functional.pad(self.decoder(codes), (0, 1), value=1)
        error = self._fit.squared_error(hidden, self.output)
        return error + self.code.link_loss(codes) + divergence, codes


@deep_method
def run(trainer: Trainer, *, borrowed: float) -> Found:
    values = scaled(trainer, augmented(trainer, borrowed), 1, log=True)
    scores = trainer.tensor(components(trainer, values, 200, z_score=True))
    network = Network(trainer, scores)
    optimiser = adam(network.parameters(), trainer.by_schedule(4e-3, 5e-4), 1e-4)
    epochs, progress = trainer.epochs(120, 1000), trainer.during(0.05, 0.5)
    trainer.train(lambda _: network(with_gaps=True)[0], optimiser, epochs, progress, clip=5)
    codes = network.code.read(scores)
    labels = partition_of(trainer, codes, 20, trainer.during(0.5, 0.55), by_leiden=False)(1.0)
    clustering = DeepClustering(trainer.parameter(class_means(codes, labels)), 0.9, 0.95, 20)
    optimiser.add_param_group({"params": [clustering.centres]})

    def loss(epoch: int) -> Tensor:
        rest, codes = network(with_gaps=False)
        return rest + clustering(clustering.log_shares(codes), epoch)

    epochs, progress = trainer.epochs(60, 500), trainer.during(0.55, 0.8)
    trainer.train(loss, optimiser, epochs, progress, stage=SECOND_PHASE, clip=5)
    found = communities(trainer, network.code.read(scores), 15, trainer.during(0.8, 1))
    return voted(trainer, found, 4)
