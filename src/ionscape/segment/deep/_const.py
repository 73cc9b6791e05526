"""conST (Zong et al. 2022): a variational graph autoencoder, refined by three contrasts."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from .._method import Found
from ._graph import ring, smoother
from ._inputs import components, scaled, seen_in
from ._labels import communities, voted
from ._layers import Linear, block
from ._losses import Infomax, told_apart
from ._trainer import COMMON, Trainer, adam, deep_method
from ._two_part import SECOND_PHASE, TwoPartCode

SETTINGS = COMMON

_CONTRASTED_PIXELS = 512
_TEMPERATURE = 0.5


class Network(nn.Module):
    def __init__(self, trainer: Trainer, scores: Tensor) -> None:
        super().__init__()
        graph, inputs = smoother(trainer, ring(trainer, 12)), scores.shape[1]
        self.trainer, self.scores = trainer, scores
        self.code = TwoPartCode(trainer, graph, (inputs, 100, 20, 32, 8), 0.2)
        width = self.code.width
        self.decoder = block(trainer, width, inputs, 0.2)
        self.head = nn.Sequential(Linear(trainer, width, 40), nn.ELU(), Linear(trainer, 40, width))
        self.infomax = Infomax(trainer, width)
        self._centres: Tensor | None = None

    def autoencoder_loss(self) -> Tensor:
        codes, divergence = self.code.drawn(self.code.dense(self.scores))
        error = functional.mse_loss(self.decoder(codes), self.scores)
        return 10 * error + 0.1 * (self.code.link_loss(codes) + divergence)

    def view(self, dropped_columns: float) -> Tensor:
        """The codes without that share of the input's columns, and a tenth of the links."""
        code, first, kept = self.code, self.code.dense[0], self.trainer.kept
        weight = first.weight * kept(dropped_columns, len(first.weight), 1)
        own = code.dense[1:](torch.addmm(first.bias, self.scores, weight))
        return code.expected(own, code.graph.weights * kept(0.1, len(code.graph.weights)))

    def pixel_contrast(self) -> Tensor:
        """InfoNCE: among a sample of pixels in two views, each must find its other self."""
        rows = self.trainer.sample(_CONTRASTED_PIXELS)
        views = torch.cat([self.view(share).index_select(0, rows) for share in (0.2, 0.3)])
        unit = functional.normalize(self.head(views))
        logits = (unit @ unit.T / _TEMPERATURE).fill_diagonal_(-torch.inf)
        other_self = torch.arange(len(unit), device=unit.device).roll(len(rows))
        return functional.cross_entropy(logits, other_self)

    def cluster_contrast(self, real: Tensor, shuffled: Tensor) -> Tensor:
        """Each pixel's summary is its centre in a soft, spherical k-means."""
        unit = functional.normalize(real)
        if self._centres is None:
            self._centres = unit.detach()[self.trainer.sample(self.trainer.problem.k)]
        centres = self._centres
        for points in [unit.detach()] * 10 + [unit]:
            shares = ((100 * functional.normalize(centres)) @ points.T).softmax(dim=0)
            centres = shares @ points / (shares.sum(dim=1, keepdim=True) + 1e-8)
        self._centres = centres.detach()
        summaries = (shares.T @ centres).sigmoid()
        return told_apart(*(torch.linalg.vecdot(codes, summaries) for codes in (real, shuffled)))

    def contrasts(self) -> tuple[Tensor, Tensor]:
        """Against other pixels, the whole tissue and the pixel's cluster; and the codes."""
        own = self.code.dense(self.scores)
        real = self.code.expected(own)
        shuffled = self.code.expected(own.index_select(0, self.trainer.shuffled()))
        tissue, cluster = self.infomax(real, shuffled), self.cluster_contrast(real, shuffled)
        return torch.stack([self.pixel_contrast(), tissue, cluster]), real


@deep_method
def run(trainer: Trainer) -> Found:
    values = scaled(trainer, seen_in(trainer.problem.spectra, 3), 1, without_dominant=True)
    scores = trainer.tensor(components(trainer, values, 300, z_score=True))
    network = Network(trainer, scores)
    optimiser = adam(network.parameters(), 0.01, 0.01)
    epochs, progress = trainer.epochs(100, 200), trainer.during(0.03, 0.4)
    trainer.train(lambda _: network.autoencoder_loss(), optimiser, epochs, progress)
    clustering = network.code.clustering(scores, trainer.during(0.4, 0.43))
    optimiser.add_param_group({"params": [clustering.centres]})
    weights = scores.new_tensor([0.3, 0.1, 0.1])

    def loss(epoch: int) -> Tensor:
        contrasts, codes = network.contrasts()
        divergence = clustering(clustering.log_shares(codes), epoch)
        return 10 * divergence / len(clustering.centres) + weights @ contrasts

    epochs, progress = trainer.epochs(40, 200), trainer.during(0.43, 0.8)
    trainer.train(loss, optimiser, epochs, progress, stage=SECOND_PHASE)
    found = communities(trainer, network.code.read(scores), 20, trainer.during(0.8, 1))
    return voted(trainer, found, 8)
