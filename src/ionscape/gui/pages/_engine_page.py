"""What the Segment, Rates and Cohort pages have in common."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count
from typing import TypeVar

import numpy as np
from qtpy.compat import isalive
from qtpy.QtGui import QHideEvent, QShowEvent

from ionscape.core import Progress, Region, counted

from ..layers import Layers
from ..layers._page_layers import PageLayers
from ..widgets import ask
from ._page import Page

Result = TypeVar("Result")


def _held(region: Region) -> np.ndarray:
    return region.membership > 0.5


class EnginePage(Page):
    """A page with layers of its own, whose findings can become regions."""

    def __init__(self, layers: Layers, own_layers: PageLayers) -> None:
        super().__init__(layers)
        self._own_layers = own_layers

    def showEvent(self, event: QShowEvent) -> None:
        if not event.spontaneous():  # a minimised window keeps its view
            self._own_layers.watch(id(self), True)

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():
            self._own_layers.watch(id(self), False)

    def prepare_dialog(
        self, work: Callable[[Progress], Result], show: Callable[[Result], object]
    ) -> None:
        """Do `work` in the background, and `show` its result unless the page has been closed."""

        def done(result: Result) -> None:
            if isalive(self):
                show(result)

        self.workspace.tell("")
        self.workspace.jobs.start((self.title, "dialog"), work, done)

    def keep(self, found: Sequence[Region], then: Callable[[], None] = lambda: None) -> None:
        """Make regions of these, and ask first if they would lie on top of the user's own."""
        workspace, dataset = self.workspace, self.workspace.dataset
        found, kept = [own for own in found if _held(own).any()], workspace.regions
        new = [own for own in found if not any(np.array_equal(_held(own), _held(k)) for k in kept)]

        def finish(regions: Sequence[Region], before: Sequence[Region]) -> None:
            if workspace.dataset is dataset:  # other data may have come during the question
                workspace.set_regions([*before, *self._named(regions, before)])
                workspace.tell(f"Kept {counted(len(regions), 'region')}, on the Regions page.")
                then()

        if not new:
            workspace.tell("All of these regions are kept already.")
            then()
        elif kept and np.any([*map(_held, kept)], 0)[np.any([*map(_held, new)], 0)].mean() > 0.5:
            ask(
                self,
                f"You have {counted(len(kept), 'region')} on this tissue already. "
                "Undo, on the Regions page, brings back any that you replace.",
                {"Add": lambda: finish(new, kept), "Replace all": lambda: finish(found, ())},
            )
        else:
            finish(new, kept)

    def _named(self, regions: Sequence[Region], before: Sequence[Region]) -> list[Region]:
        """With names and colours that are free."""
        looks = [(f"Region {n}", region.colour) for n, region in enumerate(regions, 1)]
        if before:
            looks = self.workspace.names_and_colours([region.colour for region in regions])
        taken, named = {region.name for region in before}, []
        for region, (default, colour) in zip(regions, looks, strict=True):
            stem = region.name or default
            names = (f"{stem} ({number})" if number > 1 else stem for number in count(1))
            name = next(name for name in names if name not in taken)
            named.append(replace(region, name=name, colour=colour))
        return named
