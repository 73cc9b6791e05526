"""iSegMSI (Guo et al. 2023): an image network that labels itself, and follows scribbles."""

import numpy as np
import torch
from scipy.optimize import linear_sum_assignment
from torch import Tensor, nn
from torch.nn import functional

from ionscape.core import random_stream

from .._method import Found, MethodFailed
from .._settings import Setting
from ._graph import ring_table
from ._image import Convolution, Image, Patch
from ._labels import merged, strongest
from ._layers import Linear, batch_norm
from ._losses import self_labelling, winners
from ._tidying import joined_to_strokes, without_rims
from ._trainer import COMMON, Trainer, deep_method, sgd

SETTINGS = (
    Setting("clean_up", True, "Surplus labels that only rim the largest one are worn away"),
    Setting("scribbles", False, "Follow painted strokes; set for you when you give some"),
    *COMMON,
)

_CHANNELS, _STEP_PIXELS = 100, 4096
_WEIGHT = "weight."
_LEAST_STEPS, _FOLLOWED_WELL, _FOLLOWED_POORLY = 40, 0.98, 0.9


class Network(nn.Module):
    def __init__(self, trainer: Trainer, window_size: int) -> None:
        super().__init__()
        self.convolutions = nn.ModuleList(
            Convolution(trainer, width, _CHANNELS, window_size) for width in (3, _CHANNELS)
        )
        self.norms = nn.ModuleList(batch_norm(trainer, _CHANNELS) for _ in range(2))
        self.head = nn.Sequential(
            Linear(trainer, _CHANNELS, _CHANNELS), batch_norm(trainer, _CHANNELS)
        )

    def forward(self, colours: Tensor, patch: Patch) -> Tensor:
        values = colours[patch.rows]
        for convolution, norm in zip(self.convolutions, self.norms, strict=True):
            values = norm(convolution(values, patch).relu_())
        return self.head(values)


def _train(trainer: Trainer, network: Network, image: Image, stop: float) -> np.ndarray:
    """The winning channel of each pixel."""
    colours = trainer.tensor(trainer.problem.points)

    def loss(epoch: int) -> Tensor | None:
        scores = network(colours, patch := image.tiles(_STEP_PIXELS))
        if len(winners(scores).unique()) <= trainer.problem.k:
            return None
        use = scores.softmax(dim=1).mean(dim=0)
        return self_labelling(scores) + patch.variation(scores) + use @ (use + 1e-12).log()

    optimiser = sgd(network.parameters(), 0.005)
    trainer.train(loss, optimiser, trainer.epochs(300, 1000), trainer.during(0, stop))
    with torch.no_grad():  # this pass also leaves the whole tissue's statistics in the norms
        return strongest(network(colours, image.whole))


def _follow(
    trainer: Trainer, network: Network, image: Image, strokes: np.ndarray, start: float
) -> tuple[np.ndarray, np.ndarray]:
    """Train on. Returns each pixel's channel, and that of each colour of stroke."""
    colours, marked = trainer.tensor(trainer.problem.points), np.flatnonzero(strokes >= 0)
    network.eval()  # tiles chosen for their strokes would skew the statistics
    with torch.no_grad():
        shares = network(colours, image.whole)[trainer.tensor(marked)].softmax(dim=1).cpu().numpy()
    liking = [shares[strokes[marked] == n].mean(axis=0) for n in range(strokes.max() + 1)]
    channels = linear_sum_assignment(np.array(liking), maximize=True)[1]
    wanted = trainer.tensor(np.where(strokes >= 0, channels[strokes], -1))

    def loss(epoch: int) -> Tensor | None:
        scores = network(colours, patch := image.tiles(_STEP_PIXELS, marked))
        asked, own = wanted[patch.rows], winners(scores)
        painted = asked >= 0
        if epoch >= _LEAST_STEPS and (own == asked)[painted].float().mean() >= _FOLLOWED_WELL:
            return None
        errors = functional.cross_entropy(scores, asked.where(painted, own), reduction="none")
        weights = torch.where(painted, 1 / painted.sum(), 1 / (~painted).sum())
        return errors @ weights + patch.variation(scores)

    optimiser, epochs = sgd(network.parameters(), 0.005), trainer.by_schedule(200, 1000)
    progress = trainer.during(start, 0.95)
    trainer.train(loss, optimiser, epochs, progress, stage="Following the strokes", clip=5)
    with torch.no_grad():
        return strongest(network(colours, image.whole)), channels


def _strokes(trainer: Trainer) -> np.ndarray:
    """The colour of the stroke on each pixel, numbered from 0; or -1."""
    problem = trainer.problem
    given = problem.hints.get("scribbles")
    if given is None or not given[problem.pixels].any():
        raise MethodFailed("No scribble lies on the tissue. Paint a stroke or two on it.")
    strokes = np.unique(np.append(given[problem.pixels], 0), return_inverse=True)[1][:-1] - 1
    if strokes.max() >= _CHANNELS:
        raise MethodFailed(f"Strokes may have at most {_CHANNELS} colours.")
    return strokes


@deep_method
def run(trainer: Trainer, *, clean_up: bool, scribbles: bool) -> Found:
    problem, hints, image = trainer.problem, trainer.problem.hints, Image(trainer)
    strokes = _strokes(trainer) if scribbles else None
    network, trained_at = Network(trainer, image.window_size), 0.7 if scribbles else 0.95
    if "unguided" in hints:
        labels, trained_at = np.array(hints["unguided"]), 0
        for name, weight in _kept(network).items():
            weight.copy_(trainer.tensor(hints[_WEIGHT + name]))
    else:
        labels = _train(trainer, network, image, trained_at)
        if clean_up:
            labels = without_rims(labels, problem, ring_table(trainer, 4))
        labels = merged(labels, problem.spectra, problem.k)
    # Always the network before any strokes, so that a stroke that is erased is forgotten.
    state = {_WEIGHT + name: w.cpu().numpy().copy() for name, w in _kept(network).items()}
    state |= {"colours": problem.points, "unguided": labels.astype(np.int16)}
    if strokes is None:
        return Found(labels, state=state)

    trainer.rng = random_stream(problem.seed, 401)  # the same, whether or not it trained just now
    found, channels = _follow(trainer, network, image, strokes, trained_at)
    labels = joined_to_strokes(found, channels, strokes, labels, problem.points)
    if labels.min() == labels.max():
        raise MethodFailed("One colour lies on every region, which joins them all. Use a second.")
    followed = float(np.mean((labels == strokes)[strokes >= 0]))
    if followed < _FOLLOWED_POORLY:
        trainer.notes.append(
            f"Only {followed:.0%} of the painted pixels follow their stroke. "
            "Strokes of different colours may lie on tissue that is alike."
        )
    state["scribbles"] = np.array(hints["scribbles"])
    return Found(labels, facts={"scribbles_followed": followed}, state=state)


def _kept(network: Network) -> dict[str, Tensor]:
    return {name: array for name, array in network.state_dict().items() if array.ndim}
