"""What every deep method runs in: its device, random numbers, schedule and training loop."""

import math
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import torch
from torch import Tensor, nn

from ionscape.core import Progress, random_stream, share_of, thread_count

from .._method import Found, MethodFailed, Problem
from .._settings import Setting
from ..parts._grid import ACROSS_SECTIONS

# torch reads this at its first allocation. Without huge pages, Linux spends longer handing out
# each epoch's arrays than torch spends filling them.
os.environ.setdefault("THP_MEM_ALLOC_ENABLE", "1")

Choice = TypeVar("Choice")

COMMON = (
    Setting("schedule", "short", "How long it trains", choices=("short", "published")),
    Setting("epochs", 0, "Steps in each phase of training; 0 follows the schedule", 0, 100_000),
    ACROSS_SECTIONS,
    Setting("device", "auto", "auto uses a graphics card if there is one", choices=("auto", "cpu")),
)
_NO_MEMORY = ("out of memory", "can't allocate memory", "not enough memory", "bad_alloc")


def best_device() -> str:
    if torch.cuda.is_available():
        return "cuda"
    return "mps" if torch.backends.mps.is_available() else "cpu"


@dataclass(eq=False)
class Trainer:
    """All draws come from `rng`, never from torch's generator, which a whole process shares."""

    problem: Problem
    published: bool = False
    fixed_epochs: int = 0
    across_sections: bool = False
    device: str = "cpu"
    rng: np.random.Generator = field(init=False)
    notes: list[str] = field(default_factory=list)
    epochs_run: list[int] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.rng = random_stream(self.problem.seed, 400)

    @property
    def n_pixels(self) -> int:
        return len(self.problem.positions)

    def by_schedule(self, short: Choice, published: Choice) -> Choice:
        return published if self.published else short

    def epochs(self, short: int, published: int) -> int:
        return self.fixed_epochs or self.by_schedule(short, published)

    def during(self, start: float, stop: float) -> Progress:
        return share_of(self.problem.progress, start, stop)

    def tensor(self, array: np.ndarray) -> Tensor:
        kind = np.float32 if array.dtype.kind == "f" else array.dtype
        return torch.from_numpy(np.require(array, kind, ["C", "W"])).to(self.device)

    def parameter(self, array: np.ndarray) -> nn.Parameter:
        return nn.Parameter(self.tensor(np.array(array, np.float32)))

    def uniform(self, bound: float, *shape: int) -> nn.Parameter:
        return self.parameter(self.rng.uniform(-bound, bound, shape))

    def glorot(self, inputs: int, outputs: int) -> nn.Parameter:
        return self.uniform(math.sqrt(6 / (inputs + outputs)), inputs, outputs)

    def shuffled(self) -> Tensor:
        return self.tensor(self.rng.permutation(self.n_pixels))

    def sample(self, most: int, among: int | None = None) -> Tensor:
        """Different pixels, at random."""
        among = among or self.n_pixels
        return self.tensor(self.rng.choice(among, min(most, among), replace=False))

    def kept(self, dropped: float, *shape: int) -> Tensor:
        """1, or with the chance `dropped` 0. Several times faster than torch's own draws."""
        count = math.prod(shape)
        draws = self.rng.bit_generator.random_raw(count // 4 + 1).view(np.uint16)[:count]
        return self.tensor((draws >= round(dropped * 2**16)).view(np.uint8)).view(shape).float()

    def train(
        self,
        loss_at: Callable[[int], Tensor | None],
        optimiser: torch.optim.Optimizer,
        epochs: int,
        progress: Progress,
        *,
        stage: str = "Training the network",
        clip: float | None = None,
    ) -> None:
        """One step for each epoch, until `loss_at` gives None."""
        weights = [weight for group in optimiser.param_groups for weight in group["params"]]
        self.epochs_run.append(0)
        for epoch in range(epochs):
            progress(stage, epoch / epochs)
            optimiser.zero_grad()
            if (loss := loss_at(epoch)) is None:
                return
            if not math.isfinite(loss.item()):
                raise MethodFailed(
                    f"Training broke down: the loss of epoch {epoch + 1} is not a number."
                )
            loss.backward()
            if clip:
                nn.utils.clip_grad_norm_(weights, clip)
            optimiser.step()
            self.epochs_run[-1] += 1


def adam(weights: Iterable[Tensor], rate: float, decay: float = 0) -> torch.optim.Optimizer:
    return torch.optim.Adam(weights, rate, weight_decay=decay)


def sgd(weights: Iterable[Tensor], rate: float) -> torch.optim.Optimizer:
    return torch.optim.SGD(weights, rate, momentum=0.9)


def read_out(values: Tensor) -> np.ndarray:
    """A network's output for each pixel, if it is fit to give labels."""
    points = values.detach().cpu().numpy()
    if not np.isfinite(points).all():
        raise MethodFailed("Training broke down: the network's output is not a number.")
    if np.ptp(points, axis=0).max() <= 1e-6 * np.abs(points).max():
        raise MethodFailed("Training collapsed: the network gives all pixels the same output.")
    return points


def deep_method(method: Callable[..., Found]) -> Callable[..., Found]:
    """Make a method's `run` of a function that takes a `Trainer` and its own settings."""

    def run(
        problem: Problem,
        *,
        schedule: str,
        epochs: int,
        across_sections: bool,
        device: str,
        **own: Any,
    ) -> Found:
        device = best_device() if device == "auto" else device
        trainer = Trainer(problem, schedule == "published", epochs, across_sections, device)
        threads_before = torch.get_num_threads()
        torch.set_num_threads(thread_count())
        try:
            problem.progress("Preparing the spectra", 0.0)
            with torch.enable_grad():
                found = method(trainer, **own)
        except RuntimeError as error:
            short_of_memory = any(words in str(error).lower() for words in _NO_MEMORY)
            if device != "cpu":
                fault = "has too little memory" if short_of_memory else f"failed ({error})"
                raise MethodFailed(f"The graphics card {fault}. Set device to cpu.") from error
            if short_of_memory:
                raise MemoryError(str(error)) from error
            raise
        finally:
            torch.set_num_threads(threads_before)
        facts = {**found.facts, "epochs": trainer.epochs_run, "device": device}
        return replace(found, facts=facts, notes=(*trainer.notes, *found.notes))

    return run
