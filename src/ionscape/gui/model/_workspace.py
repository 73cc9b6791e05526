"""The open data set, the ion on display and the regions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from qtpy.QtCore import QObject, Signal
from qtpy.QtWidgets import QWidget

from ionscape import io
from ionscape.core import Dataset, PixelSize, Progress, Region, Stored, region_colour, share_of
from ionscape.markers import ion_intensity, mean_spectrum
from ionscape.prepare import normalise
from ionscape.samples import Sample

from .._compile import start_compiling
from .._images import total_ion_count
from ..widgets import ArrangementDialog, ask_to_discard_regions
from ._cohort import CohortModel
from ._exploration import Exploration
from ._ion import Ion
from ._jobs import Jobs
from ._rates import RatesModel
from ._segment import SegmentModel

_EXPORTS = ("export",)


@dataclass(frozen=True, eq=False)
class _Loaded:
    raw: Dataset
    total: np.ndarray
    normalisation: str
    dataset: Dataset
    mean_spectrum: np.ndarray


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
        self.original: Dataset | None = None  # as it was opened
        self.raw: Dataset | None = None  # prepared
        self.dataset: Dataset | None = None  # prepared and normalised
        self.normalisation = "tic"
        self.mean_spectrum = np.empty(0)
        self.ion: Ion | None = None
        self.regions: tuple[Region, ...] = ()
        self.exported_regions: tuple[Region, ...] = ()
        self._total = Ion(np.empty(0))
        self._docks: dict[int, QWidget] = {}
        self.results: dict[str, Stored] = {}  # by engine; these go into the project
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

    def add_dock(self, dock: QWidget) -> None:
        self._docks[id(dock)] = dock

    def remove_dock(self, dock_id: int) -> None:
        """Work stops with the last dock. What is finished stays, for when one opens again."""
        if self._docks.pop(dock_id, None) is not None and not self._docks:
            self.jobs.cancel_all(but=_EXPORTS)

    def open_files(self, paths: Sequence[str]) -> None:
        """Several data sets are sections or a cohort, as the user chooses."""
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

        ArrangementDialog(self._dialog_parent, [file.name for file in files], arrange).open()

    def open_sample(self, make: Callable[[], Sample]) -> None:
        self.open(lambda progress: make().dataset)

    def open(self, load: Callable[[Progress], Dataset]) -> None:
        """Replace the data. If loading fails or is cancelled, everything stays as it was."""

        def adopt(loaded: _Loaded) -> None:
            self.original = loaded.raw
            self._adopt(loaded, ())
            self.page_wanted.emit("Data")
            start_compiling()

        def done(loaded: _Loaded) -> None:
            # Asked only now, since regions can be made while a large file loads.
            if self.regions and self.regions is not self.exported_regions and self._docks:
                ask_to_discard_regions(self._dialog_parent, lambda: adopt(loaded))
            else:
                adopt(loaded)

        self._load(load, done)

    def prepare(self, step: Callable[[Dataset, Progress], Dataset]) -> None:
        """Replace the data by a prepared version of them. The regions stay."""
        before = self.raw
        assert before is not None

        def done(loaded: _Loaded) -> None:
            assert self.raw is not None
            size, were_exported = self.raw.pixel_size_um, self.regions is self.exported_regions
            raw, dataset = (replace(d, pixel_size_um=size) for d in (loaded.raw, loaded.dataset))
            regions = tuple(_carried(region, before, raw) for region in self.regions)
            self.exported_regions = regions if were_exported else ()
            self._adopt(replace(loaded, raw=raw, dataset=dataset), regions)

        self._load(lambda progress: step(before, progress), done)

    def undo_preparation(self) -> None:
        original = self.original
        assert original is not None
        self.prepare(lambda dataset, progress: original)

    @property
    def _dialog_parent(self) -> QWidget | None:
        return next(iter(self._docks.values()), None)

    def _load(self, load: Callable[[Progress], Dataset], done: Callable[[_Loaded], None]) -> None:
        method = "tic" if self.normalisation in ("reference", "rates") else self.normalisation

        def work(progress: Progress) -> _Loaded:
            progress("Opening", 0.0)
            raw = load(share_of(progress, 0, 0.7))
            total = total_ion_count(raw, share_of(progress, 0.7, 0.8))
            return _Loaded(
                raw, total, method, *_normalised(raw, method, None, {}, share_of(progress, 0.8, 1))
            )

        self.tell("")
        self.jobs.start("open", work, done)

    def _adopt(self, loaded: _Loaded, regions: tuple[Region, ...]) -> None:
        self.jobs.cancel_all(but=_EXPORTS)
        self.raw, self.dataset, self.regions = loaded.raw, loaded.dataset, regions
        self.normalisation, self.mean_spectrum = loaded.normalisation, loaded.mean_spectrum
        self.ion = self._total = Ion(loaded.total)
        self.exploration.reset(self.dataset)
        self.results = {}
        for signal in (self.opened, self.data_changed, self.ion_changed, self.regions_changed):
            signal.emit()

    def set_result(self, engine: str, result: Stored | None) -> None:
        """Keep an engine's result for the project and the report. Other pixels drop it."""
        self.results = {key: kept for key, kept in self.results.items() if key != engine}
        if result is not None:
            self.results[engine] = result
        self.result_changed.emit(engine)
        if engine == "rates" and self.normalisation == "rates":
            self.set_normalisation("tic" if result is None else "rates")

    def set_normalisation(self, method: str) -> None:
        """The regions stay, but the map has to be built again. The reference is the ion shown."""
        raw, reference_mz = self.raw, self.ion.mz if self.ion else None
        self.jobs.cancel("normalise")
        if method == "reference" and reference_mz is None:
            self.complain("Show the reference ion first, on the Ions page, then choose this again.")
            return
        if raw is None or (method == self.normalisation and method not in ("reference", "rates")):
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

        self.jobs.start(
            "normalise", partial(_normalised, raw, method, reference_mz, self.results), done
        )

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

    def names_and_colours(self, preferred_colours: Sequence[str]) -> list[tuple[str, str]]:
        """Defaults for new regions, in the preferred colours where those are free."""
        count = len(preferred_colours)
        indices = range(len(self.regions) + 2 * count)
        taken = {text for region in self.regions for text in (region.name, region.colour)}
        names = [name for index in indices if (name := f"Region {index + 1}") not in taken]
        spare = (c for c in map(region_colour, indices) if c not in {*taken, *preferred_colours})
        colours = [next(spare) if colour in taken else colour for colour in preferred_colours]
        return list(zip(names[:count], colours, strict=True))


def _normalised(
    raw: Dataset,
    method: str,
    reference_mz: float | None,
    results: dict[str, Stored],
    progress: Progress,
) -> tuple[Dataset, np.ndarray]:
    if method == "rates":
        from ionscape.rates import corrected_dataset

        dataset = corrected_dataset(raw, results["rates"])
    else:
        part = share_of(progress, 0, 0.5)
        dataset = normalise(raw, method, reference_mz=reference_mz, progress=part)
    return dataset, mean_spectrum(dataset, progress=share_of(progress, 0.5, 1))


def _carried(region: Region, old: Dataset, new: Dataset) -> Region:
    """The region on other pixels of the same grid."""
    cells = (new.coordinates - old.origin) // old.stride
    known = ((cells >= 0) & (cells < old.shape)).all(axis=1)
    membership = np.zeros(new.n_pixels, np.float32)
    membership[known] = old.to_image(region.membership, 0)[tuple(cells[known].T)]
    return replace(region, membership=membership)
