"""The Segment page's ion filter: the noise scores, and the share of ions that is kept."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from qtpy.QtCore import QObject, Signal

from ionscape import segment
from ionscape.core import Progress

if TYPE_CHECKING:
    import pandas as pd

    from ._workspace import Workspace

EXAMPLES_EACH_SIDE = 2
_NOISE, _SWEEP, _EXAMPLES = "ion noise", "ion sweep", "ion examples"


class Example(NamedTuple):
    mz: float
    noise: float
    values: np.ndarray


class IonFilter(QObject):
    changed = Signal()
    examples_changed = Signal()

    def __init__(self, workspace: "Workspace") -> None:
        super().__init__(workspace)
        self._workspace, self._jobs = workspace, workspace.jobs
        self.keep_percent = 100.0
        self.noise: np.ndarray | None = None
        self.sweep: pd.DataFrame | None = None
        self.examples: dict[int, Example] = {}  # by their place in the row, across the cut
        workspace.opened.connect(self._keep_all)
        workspace.data_changed.connect(self._forget)

    def _keep_all(self) -> None:
        self.keep_percent = 100.0

    def _forget(self) -> None:
        for key in (_NOISE, _SWEEP, _EXAMPLES):
            self._jobs.cancel(key)
        self.noise = self.sweep = None
        self._set_examples({})
        self.changed.emit()

    def set_keep_percent(self, percent: float) -> None:
        self.keep_percent = float(percent)
        self.changed.emit()

    def score_ions(self) -> None:
        dataset = self._workspace.dataset
        if dataset is None or self.noise is not None or self._jobs.is_running(_NOISE):
            return

        def done(noise: np.ndarray) -> None:
            self.noise = noise
            self.changed.emit()

        self._jobs.start(_NOISE, lambda step: segment.spatial_noise(dataset, progress=step), done)

    def suggest(self, k: int | None, seed: int) -> None:
        dataset = self._workspace.dataset
        assert dataset is not None

        def work(progress: Progress) -> "pd.DataFrame":
            return segment.sweep_ion_filter(dataset, k, seed=seed, progress=progress)

        def done(sweep: "pd.DataFrame") -> None:
            self.sweep = sweep
            self.set_keep_percent(sweep["keep_percent"][sweep["suggested"]].item())
            self._workspace.tell(
                f"Suggested: keep {self.keep_percent:g}% of the ions."
                if self.keep_percent < 100
                else "Suggested: keep all ions. Filtering does not help here."
            )

        self.score_ions()
        self._jobs.start(_SWEEP, work, done)

    def read_examples(self) -> None:
        dataset, noise = self._workspace.dataset, self.noise
        if dataset is None or noise is None:
            return
        ranked, cut = segment.cleanest(noise, 100), len(segment.cleanest(noise, self.keep_percent))
        ranks = enumerate(range(cut - EXAMPLES_EACH_SIDE, cut + EXAMPLES_EACH_SIDE))
        ions = {place: int(ranked[rank]) for place, rank in ranks if 0 <= rank < len(ranked)}

        def work(_: Progress) -> dict[int, Example]:
            images = dataset.spectra[:, np.array(list(ions.values()), int)].T
            return {
                place: Example(float(dataset.mz[ion]), noise[ion], image)
                for (place, ion), image in zip(ions.items(), images, strict=True)
            }

        self._jobs.start(_EXAMPLES, work, self._set_examples, quiet=True)

    def _set_examples(self, examples: dict[int, Example]) -> None:
        self.examples = examples
        self.examples_changed.emit()
