"""The HSNE maps on the way from the overview to the current one, and the selection."""

import time
from typing import TYPE_CHECKING

import numpy as np
from qtpy.QtCore import QObject, QTimer, Signal

import ionscape
from ionscape.core import Dataset, Progress, Region, Stored
from ionscape.markers import is_worth_previewing, preview_markers

from .._compile import wait_for_kernels
from ._jobs import Jobs
from ._maps import Map, finished, restore_trail

if TYPE_CHECKING:
    import pandas as pd

    from ionscape.hsne import Hierarchy, View

_FRAME_MS = 33
_PAUSE_PER_FRAME_S = 0.005  # or a small map would settle too fast to follow
_MANY_PIXELS = 300_000  # beyond this, a moving lasso lights the tissue roughly
_KEYS = ("map", "light", "markers", "pick")


class Exploration(QObject):
    """`probability` and `markers` follow the selection of the current map."""

    map_changed = Signal()
    moved = Signal()
    grouped = Signal()
    selection_changed = Signal()
    lit = Signal()
    completed = Signal(object)  # the probability, once the drawing has ended
    markers_changed = Signal()

    def __init__(self, jobs: Jobs, parent: QObject) -> None:
        super().__init__(parent)
        self._jobs = jobs
        self._dataset: Dataset | None = None
        self._seed = 0
        self._overview: View | None = None
        self._lighting_is_behind = self._still_drawing = self._is_rough = False
        self.trail: list[Map] = []
        self.probability: np.ndarray | None = None
        self.markers: pd.DataFrame | None = None
        self._frames = QTimer(self)
        self._frames.setInterval(_FRAME_MS)
        self._frames.timeout.connect(self._show_frame)
        jobs.interrupted.connect(self._drop_unfinished)

    @property
    def map(self) -> Map | None:
        return self.trail[-1] if self.trail else None

    def reset(self, dataset: Dataset | None) -> None:
        self._dataset, self._overview = dataset, None
        self._set_trail([])

    def _drop_unfinished(self) -> None:
        """A map that was cancelled half made is of no use, so go back to before it."""
        if finished(self.trail) != self.trail:
            self._set_trail(finished(self.trail))

    @property
    def hierarchy(self) -> "Hierarchy | None":
        return None if self._overview is None else self._overview.hierarchy

    def restore(self, hierarchy: "Hierarchy", stored: Stored | None) -> None:
        """Take up the maps where they were left; with none stored, lay out the overview."""
        self._overview, self._seed = hierarchy.view(), hierarchy._seed
        if stored is None:
            self._enter([], self._overview)
        else:
            self._set_trail(restore_trail(hierarchy, stored))

    def build(self, seed: int = 0) -> None:
        dataset = self._dataset
        assert dataset is not None
        if self._overview is not None and seed == self._seed:
            self._enter([], self._overview)
            return

        def done(overview: "View") -> None:
            self._overview, self._seed = overview, seed
            self._enter([], overview)

        def work(progress: Progress) -> "View":
            wait_for_kernels(progress)
            return ionscape.build_hierarchy(dataset, seed=seed, progress=progress).view()

        self._jobs.start("map", work, done)

    def look_closer(self) -> None:
        trail, current = list(self.trail), self.trail[-1]
        selected, positions = current.selected, current.positions
        self._jobs.start(
            "map",
            lambda _: (current.view.drill(selected, positions), current.view.probability(selected)),
            lambda found: self._enter(trail, *found),
        )

    def go_back(self, depth: int) -> None:
        """Return to ``trail[depth]``; -1 is before there was a map."""
        self._set_trail(self.trail[: depth + 1])

    def _set_trail(self, trail: list[Map]) -> None:
        for key in _KEYS:
            self._jobs.cancel(key)
        for left in self.trail:
            if left not in trail:
                self._jobs.cancel(("layout", left))
                self._jobs.cancel(("groups", left))
        self.trail = trail
        self.map_changed.emit()
        self._frames.start()
        self.select(self.map.selected if self.map else np.zeros(0, bool))

    def _enter(self, parents: list[Map], view: "View", scope: np.ndarray | None = None) -> None:
        entered, seed = Map(view, np.zeros(len(view), bool), view._start, scope=scope), self._seed

        def on_frame(positions: np.ndarray) -> None:
            entered.positions = positions
            time.sleep(_PAUSE_PER_FRAME_S)

        def settled(positions: np.ndarray) -> None:
            entered.positions, entered.settled = positions, True
            self._show_frame()

        self._set_trail([*parents, entered])
        self._jobs.start(
            ("layout", entered),
            lambda progress: view.layout(seed=seed, progress=progress, on_frame=on_frame),
            settled,
        )
        self.regroup(None)

    def _show_frame(self) -> None:
        current = self.map
        if current is not None and current.positions is not current.shown:
            current.shown = current.positions
            self.moved.emit()
        elif not self._jobs.is_running(("layout", current)):
            self._frames.stop()

    def regroup(self, count: int | None) -> None:
        """Cut the current map into automatic regions."""
        from ionscape.hsne import group_landmarks

        current, seed = self.trail[-1], self._seed

        def done(groups: np.ndarray) -> None:
            current.groups, current.group_count = groups, count
            self.grouped.emit()

        self._jobs.start(
            ("groups", current),
            lambda progress: group_landmarks(current.view, count, seed=seed, progress=progress),
            done,
        )

    def select(self, selected: np.ndarray, *, still_drawing: bool = False) -> None:
        """Light up the tissue at once; find the markers when the drawing has ended."""
        self._still_drawing = still_drawing
        if self.map is not None:
            self.map.selected = selected
        self._jobs.cancel("markers")
        self._set_markers(None)
        self.selection_changed.emit()
        if not selected.any():
            self._jobs.cancel("light")
            self.probability = None
            self.lit.emit()
        elif self._jobs.is_running("light"):
            self._lighting_is_behind = True  # cancelling instead would starve a moving lasso
        else:
            self._light()

    def select_tissue(self, pixels: np.ndarray) -> None:
        """Select the landmarks of these pixels."""
        if self.map is not None:
            view = self.map.view
            self._jobs.start("pick", lambda progress: view.select(pixels), self.select, quiet=True)

    @property
    def is_lit(self) -> bool:
        """Whether `probability` is that of the selection as it is now."""
        is_final = not (self._is_rough or self._jobs.is_running("light"))
        return self.probability is not None and is_final

    def _light(self) -> None:
        view, selected = self.trail[-1].view, self.trail[-1].selected
        self._lighting_is_behind = False
        self._is_rough = self._still_drawing and view.hierarchy.dataset.n_pixels > _MANY_PIXELS
        light = view._rough_probability if self._is_rough else view.probability

        def done(probability: np.ndarray) -> None:
            self.probability = probability
            if self._lighting_is_behind:
                self._light()
            elif not self._still_drawing:
                self._find_markers(Region("Selection", probability))
                self.completed.emit(probability)
            self.lit.emit()

        self._jobs.start("light", lambda progress: light(selected), done, quiet=True)

    def _find_markers(self, region: Region) -> None:
        dataset = self._dataset
        assert dataset is not None

        def find_exactly() -> None:
            self._jobs.start(
                "markers",
                lambda progress: ionscape.find_markers(dataset, [region], progress=progress),
                self._set_markers,
            )

        def previewed(markers: "pd.DataFrame") -> None:
            self._set_markers(markers)
            find_exactly()

        if is_worth_previewing(dataset):
            self._jobs.start("markers", lambda _: preview_markers(dataset, region), previewed)
        else:
            find_exactly()

    def _set_markers(self, markers: "pd.DataFrame | None") -> None:
        if markers is not self.markers:
            self.markers = markers
            self.markers_changed.emit()
