"""The open data set, the ion on display and the regions."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qtpy.QtCore import QObject, Qt, Signal
from qtpy.QtWidgets import QMessageBox, QWidget

from ionscape import io
from ionscape.core import Dataset, PixelSize, Progress, Region, region_colour, share_of
from ionscape.markers import ion_intensity, mean_spectrum
from ionscape.prepare import normalise
from ionscape.samples import Sample

from .._compile import start_compiling
from .._images import total_ion_count
from ._exploration import Exploration
from ._ion import Ion
from ._jobs import Jobs

_EXPORTS = ("export",)


class Workspace(QObject):
    """All pages of one viewer share this. It changes on the main thread only."""

    opened = Signal()  # other pixels
    data_changed = Signal()  # other pixels, or the same ones otherwise normalised
    placement_changed = Signal()
    ion_changed = Signal()
    regions_changed = Signal()
    page_wanted = Signal(str)
    said = Signal(str, bool)  # a message for the user, and whether it is an error

    def __init__(self) -> None:
        super().__init__()
        self.jobs = Jobs(self)
        self.jobs.failed.connect(self.complain)
        self.exploration = Exploration(self.jobs, self)
        self.raw: Dataset | None = None
        self.dataset: Dataset | None = None
        self.normalisation = "tic"
        self.mean_spectrum = np.empty(0)
        self.ion: Ion | None = None
        self.regions: tuple[Region, ...] = ()
        self.exported_regions: tuple[Region, ...] = ()
        self._total = Ion(np.empty(0))
        self._docks: dict[int, QWidget] = {}

    def tell(self, message: str) -> None:
        self.said.emit(message, False)

    def complain(self, message: str) -> None:
        self.said.emit(message, True)

    @property
    def is_shown(self) -> bool:
        return bool(self._docks)

    def add_dock(self, dock: QWidget) -> None:
        self._docks[id(dock)] = dock

    def remove_dock(self, dock_id: int) -> None:
        """Work stops with the last dock. What is finished stays, for when one opens again."""
        if self._docks.pop(dock_id, None) is not None and not self._docks:
            self.jobs.cancel_all(but=_EXPORTS)

    def open_file(self, path: str) -> None:
        self.open(lambda progress: io.read(path, progress=progress))

    def open_sample(self, make: Callable[[], Sample]) -> None:
        self.open(lambda progress: make().dataset)

    def open(self, load: Callable[[Progress], Dataset]) -> None:
        """Replace the data. If loading fails or is cancelled, everything stays as it was."""
        if self.regions and self.regions is not self.exported_regions and self._docks:
            self._confirm_losing_regions(lambda: self._open(load))
        else:
            self._open(load)

    def _confirm_losing_regions(self, go_on: Callable[[], None]) -> None:
        buttons = QMessageBox.StandardButton
        box = QMessageBox(next(iter(self._docks.values())))
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.setWindowTitle("ionscape")
        box.setText("Your regions have not been exported. Opening other data discards them.")
        box.setStandardButtons(buttons.Discard | buttons.Cancel)
        box.setDefaultButton(buttons.Cancel)
        box.button(buttons.Discard).clicked.connect(lambda: go_on())
        box.open()

    def _open(self, load: Callable[[Progress], Dataset]) -> None:
        method = self.normalisation

        def work(progress: Progress) -> tuple[Any, ...]:
            progress("Opening", 0.0)
            raw = load(share_of(progress, 0, 0.7))
            total = total_ion_count(raw, share_of(progress, 0.7, 0.8))
            return raw, total, _normalised(raw, method, share_of(progress, 0.8, 1))

        def done(result: tuple[Any, ...]) -> None:
            self.jobs.cancel_all(but=_EXPORTS)
            self.raw, total, (self.dataset, self.mean_spectrum) = result
            self.normalisation, self.regions = method, ()
            self.ion = self._total = Ion(total)
            self.exploration.reset(self.dataset)
            self.opened.emit()
            for signal in (self.data_changed, self.regions_changed, self.ion_changed):
                signal.emit()
            self.page_wanted.emit("Data")
            start_compiling()

        self.tell("")
        self.jobs.start("open", work, done)

    def set_normalisation(self, method: str) -> None:
        """The regions stay, but the map has to be built again."""
        raw = self.raw
        if raw is None or method == self.normalisation:
            self.jobs.cancel("normalise")
            return

        def done(result: tuple[Dataset, np.ndarray]) -> None:
            assert self.raw is not None
            dataset, self.mean_spectrum = result
            self.dataset = replace(dataset, pixel_size_um=self.raw.pixel_size_um)
            self.normalisation = method
            self.exploration.reset(self.dataset)
            self.data_changed.emit()
            if self.ion is not None and self.ion.mz is not None:
                self.show_ion(self.ion.mz, self.ion.tolerance_da)

        self.jobs.start("normalise", lambda progress: _normalised(raw, method, progress), done)

    def set_pixel_size(self, pixel_size_um: PixelSize) -> None:
        if self.raw and self.dataset and pixel_size_um != self.raw.pixel_size_um:
            self.raw = replace(self.raw, pixel_size_um=pixel_size_um)
            self.dataset = replace(self.dataset, pixel_size_um=pixel_size_um)
            self.placement_changed.emit()

    def show_ion(self, mz: float, tolerance_da: float = 0.0) -> None:
        dataset = self.dataset
        assert dataset is not None

        def work(progress: Progress) -> Ion:
            values = ion_intensity(dataset, mz, tolerance_da=tolerance_da, progress=progress)
            return Ion(values, mz, tolerance_da)

        self.tell("")
        self.jobs.start("ion", work, self._set_ion)

    def show_total(self) -> None:
        self.jobs.cancel("ion")
        self._set_ion(self._total)

    def _set_ion(self, ion: Ion) -> None:
        self.ion = ion
        self.ion_changed.emit()

    def set_regions(self, regions: Sequence[Region]) -> None:
        self.regions = tuple(regions)
        self.regions_changed.emit()

    def unused_names_and_colours(self, count: int) -> list[tuple[str, str]]:
        """Defaults for new regions."""
        indices = range(len(self.regions) + count)
        taken = {text for region in self.regions for text in (region.name, region.colour)}
        names = [name for index in indices if (name := f"Region {index + 1}") not in taken]
        colours = [colour for index in indices if (colour := region_colour(index)) not in taken]
        return list(zip(names[:count], colours[:count], strict=True))


def _normalised(raw: Dataset, method: str, progress: Progress) -> tuple[Dataset, np.ndarray]:
    dataset = normalise(raw, method, progress=share_of(progress, 0, 0.5))
    return dataset, mean_spectrum(dataset, progress=share_of(progress, 0.5, 1))
