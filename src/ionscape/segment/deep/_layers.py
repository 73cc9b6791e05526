"""The layers that the networks are made of. Rows are pixels."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ._graph import Graph
from ._trainer import Trainer


class Linear(nn.Module):
    """Starts as torch's own does, or with Glorot's weights and no offset."""

    def __init__(
        self,
        trainer: Trainer,
        inputs: int,
        outputs: int,
        *,
        glorot: bool = False,
        bias: bool = True,
    ) -> None:
        super().__init__()
        bound = inputs**-0.5
        self.weight = (
            trainer.glorot(inputs, outputs) if glorot else trainer.uniform(bound, inputs, outputs)
        )
        self.bias = trainer.uniform(0 if glorot else bound, outputs) if bias else None

    def forward(self, values: Tensor) -> Tensor:
        return functional.linear(values, self.weight.T, self.bias)


class GraphConvolution(Linear):
    def __init__(self, trainer: Trainer, inputs: int, outputs: int, *, bias: bool = True) -> None:
        super().__init__(trainer, inputs, outputs, glorot=True, bias=bias)

    def forward(self, values: Tensor, graph: Graph, weights: Tensor | None = None) -> Tensor:  # type: ignore[override]
        """Pixels are mixed on the narrower side of the weights, which gives the same for less."""
        weights = graph.weights if weights is None else weights
        if self.weight.shape[0] <= self.weight.shape[1]:
            return super().forward(graph.mix(weights, values))
        mixed = graph.mix(weights, values @ self.weight)
        return mixed if self.bias is None else mixed + self.bias


def attention(graph: Graph, ends: Tensor, squash: Callable[[Tensor], Tensor]) -> Tensor:
    """A weight for each link, from (pixels, 2) scores as a sender and as a receiver."""
    sender, receiver = ends.T.contiguous()
    scores = sender.index_select(0, graph.columns) + receiver.index_select(0, graph.rows)
    return graph.softmax(squash(scores))


class GraphAttention(GraphConvolution):
    def __init__(self, trainer: Trainer, inputs: int, outputs: int) -> None:
        super().__init__(trainer, inputs, outputs)
        self.ends = trainer.glorot(outputs, 2)

    def forward(self, values: Tensor, graph: Graph, weights: Tensor | None = None) -> Tensor:  # type: ignore[override]
        ends = values @ (self.weight @ self.ends)
        return super().forward(values, graph, attention(graph, ends, nn.LeakyReLU(0.2)))


class Dropout(nn.Module):
    def __init__(self, trainer: Trainer, share: float) -> None:
        super().__init__()
        self._kept, self._share = trainer.kept, share

    def forward(self, values: Tensor) -> Tensor:
        if not self.training:
            return values
        return values * self._kept(self._share, *values.shape).div_(1 - self._share)


class _Leak(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, values: Tensor, slopes: Tensor) -> Tensor:
        below = values.clamp(max=0)
        context.save_for_backward(below, slopes)
        return torch.addcmul(values, below, slopes - 1)

    @staticmethod
    def backward(context: Any, slope: Tensor) -> tuple[Tensor, Tensor]:
        below, slopes = context.saved_tensors
        scratch = slope * below
        of_slopes = scratch.sum(dim=0)
        return torch.sign(below, out=scratch).mul_(1 - slopes).add_(1).mul_(slope), of_slopes


class PReLU(nn.Module):
    """With a slope for each channel. torch's own gradient is not vectorised on a CPU."""

    def __init__(self, trainer: Trainer, width: int) -> None:
        super().__init__()
        self.slopes = trainer.parameter(np.full(width, 0.25))

    def forward(self, values: Tensor) -> Tensor:
        return _Leak.apply(values, self.slopes)


def batch_norm(trainer: Trainer, width: int, epsilon: float = 1e-5) -> nn.Module:
    """Read out, it uses the last pass's statistics; a slow average would lag a short schedule."""
    return nn.BatchNorm1d(width, epsilon, momentum=1.0, device=trainer.device)


def block(trainer: Trainer, inputs: int, outputs: int, dropout: float) -> nn.Sequential:
    return nn.Sequential(
        Linear(trainer, inputs, outputs),
        batch_norm(trainer, outputs, 1e-3),
        nn.ELU(inplace=True),
        Dropout(trainer, dropout),
    )


def autoencoder(
    trainer: Trainer, ions: int, code: int, *, glorot: bool = False
) -> tuple[nn.Sequential, nn.Sequential]:
    """The encoder, whose code is from 0 to 1, and the decoder, with no last activation."""

    def half(inputs: int, outputs: int) -> list[nn.Module]:
        layers = []
        for before, after in ((inputs, 500), (500, 500), (500, outputs)):
            linear = Linear(trainer, before, after, glorot=glorot)
            layers += [linear, batch_norm(trainer, after), nn.ReLU(inplace=True)]
        return layers[:-1]

    return nn.Sequential(*half(ions, code), nn.Sigmoid()), nn.Sequential(*half(code, ions))
