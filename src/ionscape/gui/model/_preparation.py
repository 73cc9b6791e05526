"""Replace the open data by a prepared version of them, and go back."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ionscape import io
from ionscape.core import Dataset, Progress, carried

from ..widgets import ask
from ._loading import Loaded
from ._maps import store_trail

if TYPE_CHECKING:
    from ._workspace import Workspace

_NOTICEABLE_SHARE = 0.05


class Preparation:
    def __init__(self, workspace: "Workspace") -> None:
        self._workspace = workspace

    def apply(
        self, step: Callable[[Dataset, Progress], Dataset], then: Callable[[], None] = lambda: None
    ) -> None:
        """Regions and pictures stay.

        So do the map and the results, if the spectra are the same ones at other places.
        """
        own, before = self._workspace, self._workspace.raw
        assert before is not None

        def done(new: Loaded) -> None:
            def go_on() -> None:
                self._adopt(before, new)
                then()

            if losses := self._losses(before, new.raw):
                ask(own.dialog_parent, losses, {"Go on": go_on})
            else:
                go_on()

        own.load(lambda progress: step(before, progress), done)

    def _losses(self, before: Dataset, after: Dataset) -> str:
        own = self._workspace
        kept = np.zeros(before.n_pixels + 1, bool)
        kept[before._rows_at(after._input_coordinates)] = True
        cut = [
            region.name
            for region in own.regions
            if region.membership @ ~kept[:-1] > _NOTICEABLE_SHARE * region.membership.sum()
        ]
        losses = [f"These regions lose pixels for good: {', '.join(cut)}."] * bool(cut)
        if own.results and after.spectra is not before.spectra:
            pages = ", ".join(map(str.capitalize, own.results))
            losses.append(f"The results of these pages are discarded: {pages}.")
        return " ".join(losses)

    def _adopt(self, before: Dataset, new: Loaded) -> None:
        own = self._workspace
        assert own.raw is not None
        size, results = own.raw.pixel_size_um, own.results
        raw, dataset = (replace(d, pixel_size_um=size) for d in (new.raw, new.dataset))
        hierarchy, trail = own.exploration.hierarchy, store_trail(own.exploration.trail)
        alike = new.normalisation == own.normalisation
        regions = carried(own.regions, before._rows_at(raw._input_coordinates))
        own.adopt(replace(new, raw=raw, dataset=dataset), regions)
        if raw.spectra is before.spectra:
            for engine, result in results.items():
                own.set_result(engine, result)
            if hierarchy is not None and alike:
                own.exploration.restore(hierarchy._on(dataset), trail)

    @property
    def can_undo(self) -> bool:
        """Whether there is something to undo, and a way back."""
        raw, original = self._workspace.raw, self._workspace.original
        if raw is None:
            return False
        return bool(raw.steps and raw._reading) if original is None else raw.steps != original.steps

    def undo(self) -> None:
        original = self._workspace.original

        def opened(dataset: Dataset, progress: Progress) -> Dataset:
            if original is not None:
                return original
            assert dataset._reading is not None
            return io.read_again(dataset._reading, progress)

        self.apply(opened)
