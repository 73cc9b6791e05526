"""CCST (Li et al. 2022): four linear graph convolutions, trained by Deep Graph Infomax."""

import torch
from scipy import sparse
from torch import Tensor, nn

from .._method import Found
from .._settings import Setting
from ..parts._heads import kmeans
from ._graph import Graph, normalised, ring, with_loops
from ._inputs import components, scaled, seen_in
from ._layers import Linear, PReLU
from ._losses import Infomax
from ._trainer import COMMON, Trainer, adam, deep_method, read_out

SETTINGS = (
    Setting("own_weight", 0.3, "A pixel against each neighbour; 1 ignores positions", 0.01, 1),
    *COMMON,
)

_WIDTH, _DEPTH = 256, 4


class Network(nn.Module):
    """With no activation between them, the four layers are four mixings and one product."""

    def __init__(
        self, trainer: Trainer, inputs: int, links: sparse.csr_array, own_weight: float
    ) -> None:
        super().__init__()
        self.graph = Graph(trainer, normalised(with_loops((1 - own_weight) * links, own_weight)))
        widths = [inputs] + [_WIDTH] * (_DEPTH - 1)
        self.layers = nn.ModuleList(Linear(trainer, n, _WIDTH, glorot=True) for n in widths)
        self.activation = PReLU(trainer, _WIDTH)
        mixed_ones = [torch.ones(trainer.n_pixels, 1, device=trainer.device)]
        for _ in range(_DEPTH - 1):
            mixed_ones.insert(0, self.graph @ mixed_ones[0])
        self._offsets = torch.cat(mixed_ones, dim=1)  # what becomes of each layer's bias

    def spread(self, values: Tensor) -> Tensor:
        for _ in range(_DEPTH):
            values = self.graph @ values
        return torch.cat([values, self._offsets], dim=1)

    def forward(self, spread: Tensor) -> Tensor:
        whole = None
        for layer in self.layers:
            weight = layer.weight if whole is None else whole @ layer.weight
            whole = torch.cat([weight, layer.bias[None]])
        return self.activation(spread @ whole)


@deep_method
def run(trainer: Trainer, *, own_weight: float) -> Found:
    problem = trainer.problem
    values = scaled(trainer, seen_in(problem.spectra, 5), 1, without_dominant=True)
    scores = trainer.tensor(components(trainer, values, 200, z_score=True))
    network = Network(trainer, scores.shape[1], ring(trainer, 4), own_weight)
    infomax, real = Infomax(trainer, _WIDTH), network.spread(scores)

    def loss(epoch: int) -> Tensor:
        shuffled = network.spread(scores.index_select(0, trainer.shuffled()))
        return infomax(network(real), network(shuffled))

    # Adam's steps are about as long as the rate, so both schedules can move a weight as far.
    optimiser = adam(
        [*network.parameters(), *infomax.parameters()], trainer.by_schedule(1e-4, 1e-6)
    )
    trainer.train(loss, optimiser, trainer.epochs(50, 5000), trainer.during(0.05, 0.85))
    with torch.no_grad():
        points = components(trainer, read_out(network(real)), 30, z_score=False)
    starts, progress = trainer.by_schedule(20, 100), trainer.during(0.85, 1)
    return Found(kmeans(points, problem.k, starts=starts, seed=problem.seed, progress=progress))
