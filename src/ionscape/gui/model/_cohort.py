"""The state behind the Cohort page."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np
from qtpy.QtCore import QObject, QTimer, Signal

from ionscape import cohort as engine
from ionscape.cohort._levels import Normalisation
from ionscape.core import InputError, Progress, Region, Stored
from ionscape.report import contrast_limits

from .._compile import wait_for_kernels
from ._clinical import ClinicalTable
from ._venue import Venue

if TYPE_CHECKING:
    from ._workspace import Workspace

MAP_COLOURS, CLUSTER, PATIENT, ION = COLOURINGS = "Map colours", "Cluster", "Patient", "Ion"
_ENGINE = "cohort"
_FRAME_MS = 400  # drawing every pixel takes the cores from the map


class CohortModel(QObject):
    """`map`, and `cohort` once there are outcomes, follow the workspace's stored result."""

    changed = Signal()
    moved = Signal()  # `frame`, the map while it settles
    recoloured = Signal()
    selection_changed = Signal()

    def __init__(self, workspace: "Workspace") -> None:
        super().__init__(workspace)
        self._workspace, self._jobs = workspace, workspace.jobs
        self.map: engine.SpatialMap | None = None
        self.cohort: engine.Cohort | None = None
        self.frame: np.ndarray | None = None
        self.colour_by = MAP_COLOURS
        self.column: str | None = None  # of the clinical table; it overrides `colour_by`
        self.colouring: engine.Colouring | None = None
        self.selected = np.zeros(0, bool)
        self.table = ClinicalTable(workspace)
        self._stored: Stored | None = None
        self._can_be_replaced = True
        self._unanswered: engine.Clinical | None = None  # if refused, each new k tries it again
        self._newest_frame: list[np.ndarray] = []
        self._frames = QTimer(self)
        self._frames.setInterval(_FRAME_MS)
        self._frames.timeout.connect(self._show_frame)
        workspace.opened.connect(self._follow)
        workspace.result_changed.connect(self._follow)
        workspace.ion_changed.connect(self._follow_ion)
        self._jobs.interrupted.connect(self._drop_unanswered)

    @property
    def is_busy(self) -> bool:
        return self._jobs.is_running(_ENGINE)

    @property
    def is_locked(self) -> bool:
        """Whether work is running that another k or threshold must not cancel."""
        return self.is_busy and not self._can_be_replaced

    @property
    def is_outdated(self) -> bool:
        """Whether the data are now normalised otherwise than the map's were."""
        made, dataset = self.map, self._workspace.dataset
        if made is None or dataset is None:
            return False
        return made._normalisation != Normalisation.of(dataset)

    def _follow(self) -> None:
        stored, dataset = self._workspace.results.get(_ENGINE), self._workspace.dataset
        if stored is self._stored:
            return
        self._jobs.cancel(_ENGINE)
        result = None
        try:
            result = engine.restore(dataset, stored) if stored and dataset else None
        except InputError as error:
            self._workspace.complain(str(error))
        self._adopt(result, stored)

    def _adopt(
        self, result: "engine.SpatialMap | engine.Cohort | None", stored: Stored | None
    ) -> None:
        before, had_outcomes = self.map, self.cohort is not None
        self._stored, self.frame = stored, None
        if result is not None and isinstance(result, engine.Cohort):
            self.cohort, self.map = result, result.map
        else:
            self.cohort, self.map = None, result
        if self.map is None or before is None or self.map.embedding is not before.embedding:
            self.selected = np.zeros(len(self.map.pixels) if self.map else 0, bool)
            self.colour_by, self._unanswered = MAP_COLOURS, None
        if self.cohort is not None and not had_outcomes:
            self.colour_by = CLUSTER  # the colours of the survival curves
        if self.cohort is None or self.column not in self.cohort.clinical._texts:
            self.column = None
        self._colour()
        self.changed.emit()
        self.recoloured.emit()

    def _start(
        self, work: "Callable[[Progress], engine.SpatialMap | engine.Cohort]", *, lock: bool = False
    ) -> None:
        def prepared(progress: Progress) -> "tuple[engine.SpatialMap | engine.Cohort, Stored]":
            result = work(progress)
            import ionscape.report.cohort  # noqa: F401  (here, where it cannot stall the window)

            return result, result._stored()

        def done(found: "tuple[engine.SpatialMap | engine.Cohort, Stored]") -> None:
            self._adopt(*found)
            self._workspace.set_result(_ENGINE, found[1])
            if self.cohort is None and self._unanswered is not None:
                self.compare(self._unanswered)

        self._workspace.tell("")
        self._can_be_replaced = not lock
        self._jobs.start(_ENGINE, prepared, done)

    def make_map(
        self, settings: "engine.MapSettings", patients: Sequence[Region], within: Sequence[Region]
    ) -> None:
        dataset = self._workspace.dataset
        newest: list[np.ndarray] = []
        assert dataset is not None

        def on_frame(pixels: np.ndarray, positions: np.ndarray) -> None:
            newest[:] = [positions]

        def work(progress: Progress) -> "engine.SpatialMap":
            wait_for_kernels(progress)
            owners = engine.patients_of_pixels(dataset, patients, within)
            return engine.make_map(dataset, *owners, settings, progress, on_frame)

        self._newest_frame = newest
        self._start(work)
        self._frames.start()

    def _show_frame(self) -> None:
        is_mapping = self.is_busy and self.map is None
        frame = self._newest_frame[0] if is_mapping and self._newest_frame else None
        if not is_mapping:
            self._frames.stop()
            self._newest_frame = []
        if frame is not self.frame:
            self.frame = frame
            self.moved.emit()

    def discard(self) -> None:
        self._workspace.set_result(_ENGINE, None)

    def _compare(
        self, k: int | None, clinical: "engine.Clinical", given: "engine.Thresholds"
    ) -> None:
        made, before = self.map, self.cohort
        assert made is not None
        # Every k that has met the outcomes stays in the search, or trying them would be free.
        tried = before._searched if before else []
        self._start(
            lambda progress: engine.analyse_cohort(
                made.with_k(k),
                clinical,
                also_k=tried,
                seed=made._settings.seed,
                progress=progress,
                **asdict(given),
            ),
            lock=before is None or clinical is not before.clinical,
        )

    def compare(self, clinical: "engine.Clinical") -> None:
        assert self.map is not None
        given = self.cohort._thresholds if self.cohort else engine.Thresholds()
        self._unanswered = clinical
        self._compare(self.map._settings.k, clinical, given)

    def _drop_unanswered(self) -> None:
        self._unanswered = None

    def set_k(self, k: int | None) -> None:
        made = self.map
        assert made is not None
        if self.cohort is not None:
            self._compare(k, self.cohort.clinical, self.cohort._thresholds)
        else:
            self._start(lambda progress: made.with_k(k))

    def set_thresholds(self, given: "engine.Thresholds") -> None:
        assert self.cohort is not None
        self._compare(self.cohort.map._settings.k, self.cohort.clinical, given)

    def validate(self) -> None:
        cohort, venue = self.cohort, Venue.of(self._jobs)
        assert cohort is not None

        def work(progress: Progress) -> "engine.Cohort":
            folder = venue.folder(_ENGINE)
            return cohort.validate(folder=folder, scheduler=venue.scheduler, progress=progress)

        self._start(work, lock=True)

    def set_colouring(self, colour_by: str, column: str | None = None) -> None:
        self.colour_by, self.column = colour_by, column
        self._colour()
        self.recoloured.emit()

    def _follow_ion(self) -> None:
        if self.colour_by == ION and self.column is None and self._stored is not None:
            self.set_colouring(self.colour_by)

    def _colour(self) -> None:
        made, ion = self.map, self._workspace.ion
        if made is None:
            self.colouring = None
        elif self.cohort is not None and self.column is not None:
            self.colouring = engine.by_column(made, self.cohort._cells(self.column))
        elif self.colour_by == ION and ion is not None:
            values = ion.values[made.pixels]
            self.colouring = engine.by_value(values, *contrast_limits(values))
        elif self.colour_by in (CLUSTER, PATIENT):
            by = engine.by_cluster if self.colour_by == CLUSTER else engine.by_patient
            self.colouring = by(made)
        else:
            self.colouring = engine.Colouring(made.colours, [])

    def select(self, selected: np.ndarray) -> None:
        if len(selected) == len(self.selected):  # not so on a map that is still settling
            self.selected = selected
            self.selection_changed.emit()
