"""The losses that several methods share."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from ._trainer import Trainer


def told_apart(true: Tensor, false: Tensor) -> Tensor:
    """The binary cross-entropy of the logits of true cases, plus that of false ones."""
    return functional.softplus(-true).mean() + functional.softplus(false).mean()


class Infomax(nn.Module):
    """Deep Graph Infomax: tell real codes from those of shuffled pixels, given one summary."""

    def __init__(self, trainer: Trainer, width: int) -> None:
        super().__init__()
        self.weight = trainer.uniform(width**-0.5, width, width)

    def forward(self, real: Tensor, shuffled: Tensor) -> Tensor:
        summary = real.new_full((len(real),), 1 / len(real)) @ real  # cheaper to differentiate
        direction = self.weight @ summary.sigmoid()
        return told_apart(real @ direction, shuffled @ direction)


class LinearFit:
    """How well ``code @ weight`` rebuilds `target`, without ever making that wide array."""

    def __init__(self, target: Tensor) -> None:
        self.target, self.squares = target, torch.linalg.vector_norm(target, dim=1).square()

    def products(self, code: Tensor, weight: Tensor) -> tuple[Tensor, Tensor]:
        """For each pixel, the reconstruction's dot product with the target and with itself."""
        return (
            torch.linalg.vecdot(self.target @ weight.T, code),
            torch.linalg.vecdot(code @ (weight @ weight.T), code),
        )

    def squared_error(self, code: Tensor, weight: Tensor) -> Tensor:
        """The mean over all entries."""
        cross = (weight * (code.T @ self.target)).sum()
        own = ((code.T @ code) * (weight @ weight.T)).sum()
        return (self.squares.sum() - 2 * cross + own) / self.target.numel()


class DeepClustering(nn.Module):
    """DEC: soft labels from the distance to centres, drawn toward a sharpened copy of them."""

    def __init__(self, centres: Tensor, scale: float, exponent: float, refresh: int) -> None:
        super().__init__()
        self.centres, self._target = centres, centres.new_empty(0)
        self._scale, self._exponent, self._refresh = scale, exponent, refresh

    def log_shares(self, codes: Tensor) -> Tensor:
        """(clusters, pixels), since sums over a short last axis are slow."""
        middle = self.centres.detach().mean(dim=0)  # or large offsets would cancel in float32
        centres, codes = self.centres - middle, codes - middle
        squares = centres.square().sum(dim=1, keepdim=True) + torch.linalg.vecdot(codes, codes)
        distances = torch.addmm(squares, centres, codes.T, alpha=-2).clamp(min=0)
        return (-self._exponent * (1 + distances / self._scale).log()).log_softmax(dim=0)

    def forward(self, log_shares: Tensor, epoch: int) -> Tensor:
        if epoch % self._refresh == 0:
            known = log_shares.detach()
            self._target = (2 * known - known.logsumexp(dim=1, keepdim=True)).log_softmax(dim=0)
        return (self._target.exp() * (self._target - log_shares)).sum() / log_shares.shape[1]


def winners(scores: Tensor) -> Tensor:
    return scores.detach().max(dim=1).indices


def self_labelling(scores: Tensor) -> Tensor:
    """The cross-entropy of scores against their own largest."""
    return functional.cross_entropy(scores, winners(scores))
