"""The code that SEDR, conST and DeepST share: a pixel's own part, and a variational graph part."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ionscape.core import Progress

from ..parts._heads import kmeans
from ._graph import Graph
from ._labels import class_means
from ._layers import Dropout, GraphConvolution, block
from ._losses import DeepClustering
from ._trainer import Trainer, read_out

SECOND_PHASE = "Sharpening the regions"
_CENTRES = 10


class TwoPartCode(nn.Module):
    """`widths` are those of the input, the two dense blocks and the two graph layers."""

    def __init__(
        self,
        trainer: Trainer,
        graph: Graph,
        widths: tuple[int, int, int, int, int],
        dropout: float,
        layer: Callable[[Trainer, int, int], nn.Module] | None = None,
        between: nn.Module | None = None,
    ) -> None:
        super().__init__()
        inputs, wide, own, hidden, shared = widths
        layer = layer or (lambda *sizes: GraphConvolution(*sizes, bias=False))
        self.trainer, self.graph, self.width = trainer, graph, own + shared
        self.dense = nn.Sequential(
            *block(trainer, inputs, wide, dropout), *block(trainer, wide, own, dropout)
        )
        self.drop, self.hidden = Dropout(trainer, dropout), layer(trainer, own, hidden)
        self.between = between or nn.Sequential(nn.ReLU(), self.drop)
        self.mean, self.log_spread = layer(trainer, hidden, shared), layer(trainer, hidden, shared)

    def _hidden(self, own: Tensor, links: Tensor | None) -> Tensor:
        return self.between(self.hidden(self.drop(own), self.graph, links))

    def expected(self, own: Tensor, links: Tensor | None = None) -> Tensor:
        """The code with no noise, from the result of `dense`. `links` replace the graph's."""
        return torch.cat([own, self.mean(self._hidden(own, links), self.graph, links)], dim=1)

    def drawn(self, own: Tensor) -> tuple[Tensor, Tensor]:
        """The code with noise, and its divergence from the prior, over the number of pixels."""
        hidden = self._hidden(own, None)
        mean = self.mean(hidden, self.graph)
        log_spread = self.log_spread(hidden, self.graph).clamp(max=10)
        spread = log_spread.exp()
        noise = self.trainer.tensor(self.trainer.rng.standard_normal(mean.shape, np.float32))
        divergence = (mean.square() + spread.square() - 1 - 2 * log_spread).sum() / 2
        return torch.cat([own, mean + spread * noise], dim=1), divergence / len(own) ** 2

    def read(self, values: Tensor) -> np.ndarray:
        self.eval()
        with torch.no_grad():
            codes = self.expected(self.dense(values))
        self.train()
        return read_out(codes)

    @property
    def link_factor(self) -> float:
        pairs = self.graph.size**2
        return pairs / (2 * max(pairs - len(self.graph.columns), 1))

    def link_loss(self, codes: Tensor) -> Tensor:
        """The part of the loss over all N x N pairs that has a gradient: that of the links."""
        total = functional.softplus(-self.graph.link_products(codes)).sum()
        return self.link_factor * total / self.graph.size**2

    def clustering(self, values: Tensor, progress: Progress) -> DeepClustering:
        """With ten trainable centres from k-means, or k if that is more."""
        problem, codes = self.trainer.problem, self.read(values)
        count = min(max(_CENTRES, problem.k), len(codes))
        starts = self.trainer.by_schedule(3, 20)
        labels = kmeans(codes, count, starts=starts, seed=problem.seed, progress=progress)
        return DeepClustering(self.trainer.parameter(class_means(codes, labels)), 1, 1, 20)
