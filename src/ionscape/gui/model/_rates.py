"""The state behind the Rates page."""

from typing import TYPE_CHECKING

import numpy as np
from qtpy.QtCore import QObject, Signal

from ionscape import io, prepare
from ionscape.core import InputError, Progress, Region, Stored, share_of
from ionscape.rates import IonImages, Rates, recover_rates, restore

from .._compile import wait_for_kernels

if TYPE_CHECKING:
    from ._workspace import Workspace


class RatesModel(QObject):
    """All of it follows from ``workspace.results``, so a reopened project needs no new run."""

    changed = Signal()  # another result, or none
    images_changed = Signal()

    def __init__(self, workspace: "Workspace") -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self.result: Rates | None = None
        self.needs_peaks = False
        self.ion: int | None = None  # the column that `images` show
        self.images: IonImages | None = None
        self._followed_mz: float | None = None
        workspace.opened.connect(self._rebuild)
        workspace.result_changed.connect(self._on_result)
        workspace.ion_changed.connect(self._follow_ion)

    def recover(self, region: Region | None, *, without_slide: bool, denoise: bool) -> None:
        raw = self._workspace.raw
        assert raw is not None

        def work(progress: Progress) -> Stored | None:
            if io.spectrum_type_of(raw) == "profile":
                return None
            wait_for_kernels(progress)
            within = region
            if without_slide and not any(step.name == "remove slide" for step in raw.steps):
                tissue = prepare.find_tissue(raw, progress=share_of(progress, 0, 0.1))
                within = None if tissue.all() else Region("the tissue", tissue)
            part = share_of(progress, 0.1, 1)
            return recover_rates(raw, within, denoise=denoise, progress=part)._stored()

        def done(stored: Stored | None) -> None:
            if stored is None:
                self.needs_peaks = True
                self.changed.emit()
            else:
                self._workspace.set_result("rates", stored)

        self._workspace.tell("")
        self._workspace.jobs.start("rates", work, done)

    def pick_peaks(self) -> None:
        """With the default settings. The Data page has the others, and can undo it."""
        self._workspace.preparation.apply(
            lambda dataset, progress: prepare.measure_peaks(
                dataset,
                prepare.pick_peaks(dataset, progress=share_of(progress, 0, 0.4)),
                progress=share_of(progress, 0.4, 1),
            )
        )

    def as_placed(self) -> Rates:
        """The result, with the pixel size that the user may have typed since."""
        raw = self._workspace.raw
        assert raw is not None
        return restore(raw, self._workspace.results["rates"])

    def show_ion(self, ion: int) -> None:
        result = self.result
        assert result is not None

        def done(images: IonImages) -> None:
            self.ion, self.images = ion, images
            self.images_changed.emit()

        self._workspace.jobs.start("rate images", lambda _: result._images(ion), done)

    def nearest_ion(self, mz: float) -> int:
        assert self._workspace.raw is not None
        return int(np.argmin(np.abs(self._workspace.raw.mz - mz)))

    def _on_result(self, engine: str) -> None:
        if engine == "rates":
            self._rebuild()

    def _rebuild(self) -> None:
        workspace, stored = self._workspace, self._workspace.results.get("rates")
        workspace.jobs.cancel("rate images")
        shown, self.needs_peaks = self.ion, False
        self.result = self.ion = self.images = None
        if stored is not None and workspace.raw is not None:
            try:
                self.result = restore(workspace.raw, stored)
            except InputError as error:
                workspace.complain(str(error))
        self.changed.emit()
        self.images_changed.emit()
        if self.result is not None:
            self.show_ion(int(self.result._examples[0]) if shown is None else shown)

    def _follow_ion(self) -> None:
        """An ion that is chosen on another page is shown here too."""
        mz = self._workspace.ion.mz if self._workspace.ion else None
        if mz is not None and mz != self._followed_mz and self.result is not None:
            self.show_ion(self.nearest_ion(mz))
        self._followed_mz = mz
