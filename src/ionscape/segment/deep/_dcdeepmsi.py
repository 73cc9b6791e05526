"""dc-DeepMSI (Guo et al. 2023): an autoencoder, then two image networks that teach each other."""

import copy

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from .._method import Found
from .._settings import Setting
from ._image import Convolution, Image, Patch
from ._labels import merged, strongest
from ._layers import Linear, autoencoder, batch_norm
from ._losses import self_labelling, winners
from ._trainer import COMMON, Trainer, adam, deep_method, sgd

SETTINGS = (
    Setting(
        "mode",
        "contiguous",
        "Whether regions are whole or scattered",
        choices=("contiguous", "sporadic"),
    ),
    Setting("colour_weight", 1.0, "How closely the code keeps to the colour picture", 0, 100),
    *COMMON,
)

_CHANNELS, _MARGIN, _TRIPLET_BATCHES = 100, 0.5, 5
_STEP_PIXELS = 1536


def pretrained(trainer: Trainer, spectra: Tensor, colour_weight: float) -> nn.Module:
    encoder, decoder = autoencoder(trainer, spectra.shape[1], 3)
    colours = trainer.tensor(trainer.problem.points)

    def loss(epoch: int) -> Tensor:
        rows = trainer.sample(trainer.by_schedule(512, len(spectra)))
        codes = encoder(batch := spectra[rows])
        cosine = functional.cosine_similarity(decoder(codes).sigmoid(), batch).mean()
        return 1 - cosine + colour_weight * functional.mse_loss(codes, colours[rows])

    optimiser = adam([*encoder.parameters(), *decoder.parameters()], 0.01)
    epochs, progress = trainer.epochs(200, 1000), trainer.during(0, 0.25)
    trainer.train(loss, optimiser, epochs, progress, stage="Encoding spectra")
    return encoder


class Network(nn.Module):
    def __init__(self, trainer: Trainer, encoder: nn.Module, window_size: int) -> None:
        super().__init__()
        self.encoder, widths = copy.deepcopy(encoder), (3, *[_CHANNELS] * 3)
        self.convolutions = nn.ModuleList(
            Convolution(trainer, width, _CHANNELS, window_size) for width in widths
        )
        self.norms = nn.ModuleList(batch_norm(trainer, _CHANNELS) for _ in widths)
        self.head = nn.Sequential(
            Linear(trainer, _CHANNELS, _CHANNELS, bias=False), batch_norm(trainer, _CHANNELS)
        )

    def forward(self, spectra: Tensor, patch: Patch) -> Tensor:
        values = self.encoder(spectra)
        for convolution, norm in zip(self.convolutions, self.norms, strict=True):
            values = norm(convolution(values, patch)).relu_()
        return self.head(values)


def triplet_loss(scores: Tensor, labels: Tensor) -> Tensor:
    """Each pixel's farthest of its own label should be nearer than its nearest of another."""
    same = labels[:, None] == labels
    if same.all():
        return scores.new_zeros(())
    with torch.no_grad():
        distances = torch.cdist(scores, scores)
        farthest = winners(distances.masked_fill(~same, -1))
        nearest = winners(-distances.masked_fill(same, torch.inf))
    own, other = ((scores - scores.index_select(0, n)).norm(dim=1) for n in (farthest, nearest))
    return functional.relu(_MARGIN + own - other).mean()


@deep_method
def run(trainer: Trainer, *, mode: str, colour_weight: float) -> Found:
    raw, k = trainer.problem.spectra, trainer.problem.k
    spectra = trainer.tensor(
        raw / np.abs(raw).mean()
    )  # one factor, so that the unit is of no account
    encoder, image = pretrained(trainer, spectra, colour_weight), Image(trainer)
    contiguous = mode == "contiguous"
    window_size = image.window_size if contiguous else 1
    networks = nn.ModuleList(Network(trainer, encoder, window_size) for _ in range(2))
    shadows = copy.deepcopy(networks).requires_grad_(False)

    def loss(epoch: int) -> Tensor | None:
        patch = image.tiles(_STEP_PIXELS)
        batch = spectra[patch.rows]
        with torch.no_grad():
            for shadow, weight in zip(shadows.parameters(), networks.parameters(), strict=True):
                shadow.lerp_(weight, 0.9)
            taught = [winners(shadow(batch, patch)) for shadow in shadows]
        if len(taught[1].unique()) <= k:
            return None
        total = batch.new_zeros(())
        for network, labels in zip(networks, taught[::-1], strict=True):
            scores = network(batch, patch)
            total = total + self_labelling(scores) + (patch.variation(scores) if contiguous else 0)
            for _ in range(_TRIPLET_BATCHES):
                rows = trainer.sample(trainer.by_schedule(200, 1000), len(batch))
                total = total + 0.01 * triplet_loss(scores.index_select(0, rows), labels[rows])
        return total

    epochs, progress = trainer.epochs(80, 200), trainer.during(0.25, 0.95)
    trainer.train(loss, sgd(networks.parameters(), 0.01), epochs, progress)
    with torch.no_grad():
        labels = strongest(shadows[1](spectra, image.whole))
    return Found(merged(labels, raw, k), facts={"labels_before_merging": len(np.unique(labels))})
