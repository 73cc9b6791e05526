"""The open data set, the ion on display, the regions and the engines' results."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from qtpy.QtCore import QObject, Signal
from qtpy.QtWidgets import QWidget

from ionscape import io
from ionscape.core import (
    Dataset,
    PixelSize,
    Progress,
    Region,
    Stored,
    share_of,
)
from ionscape.markers import ion_intensity, mean_spectrum
from ionscape.samples import Sample

from .._compile import start_compiling
from ..widgets import ArrangementDialog
from ._cohort import CohortModel
from ._exploration import Exploration
from ._histology import HistologyModel
from ._ion import Ion
from ._jobs import WRITING, Jobs
from ._loading import Loaded, loaded, normalised
from ._preparation import Preparation
from ._rates import RatesModel
from ._region_list import RegionList, free_looks
from ._reopening import Reopening
from ._saving import Saving
from ._segment import SegmentModel


class Workspace(QObject):
    """All pages of one viewer share this. It changes on the main thread only."""

    opened = Signal()  # other pixels
    data_changed = Signal()  # other pixels, or the same ones otherwise normalised
    placement_changed = Signal()
    ion_changed = Signal()
    regions_changed = Signal()
    result_changed = Signal(str)  # the engine's name
    page_wanted = Signal(str)
    said = Signal(str, bool)  # a message for the user, and whether it is an error

    def __init__(self) -> None:
        super().__init__()
        self.jobs = Jobs(self)
        self.jobs.failed.connect(self.complain)
        self.exploration = Exploration(self.jobs, self)
        self.original: Dataset | None = None  # as it was opened; None if a project was
        self.raw: Dataset | None = None  # prepared
        self.dataset: Dataset | None = None  # prepared and normalised
        self.normalisation = "tic"
        self.mean_spectrum = np.empty(0)
        self.ion: Ion | None = None
        self.total = Ion(np.empty(0))
        self.region_list = RegionList(self.regions_changed.emit)
        self.results: dict[str, Stored] = {}  # by engine; these go into the project
        self._docks: dict[int, QWidget] = {}
        self.histology = HistologyModel(self)
        self.preparation = Preparation(self)
        self.saving = Saving(self)
        self.reopening = Reopening(self)
        self.segment = SegmentModel(self)
        self.rates = RatesModel(self)
        self.cohort = CohortModel(self)

    def tell(self, message: str) -> None:
        self.said.emit(message, False)

    def complain(self, message: str) -> None:
        self.said.emit(message, True)

    @property
    def is_shown(self) -> bool:
        return bool(self._docks)

    @property
    def dialog_parent(self) -> QWidget | None:
        return next(iter(self._docks.values()), None)

    def add_dock(self, dock: QWidget) -> None:
        self._docks[id(dock)] = dock

    def remove_dock(self, dock_id: int) -> None:
        """Work stops with the last dock. What is finished stays, for when one opens again."""
        if self._docks.pop(dock_id, None) is not None and not self._docks:
            self.jobs.cancel_all(but=WRITING)

    def open_files(self, paths: Sequence[str]) -> None:
        """A project, or data. Several data sets are sections or a cohort, as the user chooses."""
        if projects := [path for path in paths if io.is_project(path)]:
            self.reopening.open(projects[0])
            return
        files = io.main_files(paths)
        if len(files) == 1:
            self.open(lambda progress: io.read(files[0], progress=progress))
            return

        def arrange(arrangement: str, thickness_um: float | None) -> None:
            self.open(
                lambda progress: io.read_several(
                    files, arrangement, thickness_um=thickness_um, progress=progress
                )
            )

        ArrangementDialog(self.dialog_parent, [file.name for file in files], arrange).open()

    def open_sample(self, make: Callable[[], Sample]) -> None:
        self.open(lambda progress: make().dataset)

    def open(self, load: Callable[[Progress], Dataset]) -> None:
        """Replace the data. If loading fails or is cancelled, everything stays as it was."""

        def adopt(new: Loaded) -> None:
            self.start_again(new, new.raw, ())
            self.saving.start_from(None)
            self.page_wanted.emit("Data")

        # Asked only then, since regions can be made while a large file loads.
        self.load(load, lambda new: self.saving.ask_first(lambda: adopt(new)))

    def start_again(self, new: Loaded, original: Dataset | None, regions: Sequence[Region]) -> None:
        self.original = original
        self.histology.set_pictures(())
        self.adopt(new, tuple(regions))
        start_compiling()

    def load(self, load: Callable[[Progress], Dataset], done: Callable[[Loaded], None]) -> None:
        """Work out in the background all that `adopt` needs."""
        method = "tic" if self.normalisation in ("reference", "rates") else self.normalisation

        def work(progress: Progress) -> Loaded:
            progress("Opening", 0.0)
            raw = load(share_of(progress, 0, 0.7))
            dataset = normalised(raw, method, None, {}, share_of(progress, 0.7, 0.8))
            return loaded(raw, method, dataset, share_of(progress, 0.8, 1))

        self.tell("")
        self.jobs.start("open", work, done)

    def adopt(self, new: Loaded, regions: tuple[Region, ...]) -> None:
        """Show these data and regions. The map and the results go."""
        self.jobs.cancel_all(but=WRITING)
        self.raw, self.dataset, self.results = new.raw, new.dataset, {}
        self.normalisation, self.mean_spectrum = new.normalisation, new.mean_spectrum
        self.ion = self.total = Ion(new.total)
        self.region_list.start_from(regions)
        self.exploration.reset(self.dataset)
        for signal in (self.opened, self.data_changed, self.ion_changed, self.regions_changed):
            signal.emit()

    def set_result(self, engine: str, result: Stored | None) -> None:
        """Keep an engine's result for the project and the report. Other pixels drop it."""
        replaced = self.results.get(engine)
        self.results = {key: kept for key, kept in self.results.items() if key != engine}
        if result is not None:
            self.results[engine] = result
        self.result_changed.emit(engine)
        if engine == "rates" == self.normalisation and replaced is not None:
            self.set_normalisation("tic" if result is None else "rates")

    def set_normalisation(self, method: str) -> None:
        """The regions stay, but the map has to be built again. The reference is the ion shown."""
        raw, results, reference_mz = self.raw, self.results, self.ion.mz if self.ion else None
        self.jobs.cancel("normalise")
        if method == "reference" and reference_mz is None:
            self.complain("Show the reference ion first, on the Ions page, then choose this again.")
            return
        if raw is None or (method == self.normalisation and method not in ("reference", "rates")):
            return

        def work(progress: Progress) -> tuple[Dataset, np.ndarray]:
            dataset = normalised(raw, method, reference_mz, results, share_of(progress, 0, 0.5))
            return dataset, mean_spectrum(dataset, progress=share_of(progress, 0.5, 1))

        def done(result: tuple[Dataset, np.ndarray]) -> None:
            assert self.raw is not None
            dataset, self.mean_spectrum = result
            self.dataset = replace(dataset, pixel_size_um=self.raw.pixel_size_um)
            self.normalisation = method
            self.exploration.reset(self.dataset)
            self.data_changed.emit()
            if self.ion is not None and self.ion.mz is not None:
                self.show_ion(self.ion.mz, self.ion.tolerance_da)

        self.jobs.start("normalise", work, done)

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
        self.jobs.start("ion", work, self.set_ion)

    def show_total(self) -> None:
        self.jobs.cancel("ion")
        self.set_ion(self.total)

    def set_ion(self, ion: Ion) -> None:
        self.ion = ion
        self.ion_changed.emit()

    @property
    def regions(self) -> tuple[Region, ...]:
        return self.region_list.regions

    def set_regions(self, regions: Sequence[Region]) -> None:
        self.region_list.set(regions)

    def names_and_colours(self, preferred_colours: Sequence[str]) -> list[tuple[str, str]]:
        """Defaults for new regions, in the preferred colours where those are free."""
        return free_looks(self.regions, preferred_colours)
