"""The state behind the Segment page: the leaderboard, the queue and the ion filter."""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from qtpy.QtCore import QObject, Qt, Signal

from ionscape import segment
from ionscape.core import InputError, Progress, Region, Stored
from ionscape.io.store import cache_folder
from ionscape.segment import Choice, Comparison, Run, Value

if TYPE_CHECKING:
    import pandas as pd

    from ._workspace import Workspace

_ENGINE = "segment"
_KEPT_BYTES = 500_000_000


class SegmentModel(QObject):
    """`board` always mirrors the workspace's result, so a reopened project needs nothing else."""

    changed = Signal()
    shown = Signal()  # a result is to be put in front
    filter_changed = Signal()
    logged = Signal(str)
    _arrived = Signal(object, object)  # from the queue's thread: its token, and a board or a line

    def __init__(self, workspace: "Workspace") -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self.board: Comparison | None = None
        self.keep_percent, self.seed = 100.0, 0
        self.settings: dict[str, dict[str, Value]] = {}  # by method, where not the defaults
        self.scheduler, self.shared_folder = "", ""
        self.noise: np.ndarray | None = None
        self.sweep: pd.DataFrame | None = None
        self.log: list[str] = []
        self.pending: tuple[Run, ...] = ()
        self._stored: Stored | None = None
        self._token: object = None
        self._show_next = False
        self._arrived.connect(self._take, Qt.ConnectionType.QueuedConnection)
        workspace.opened.connect(self._start_again)
        workspace.data_changed.connect(self._drop_work)
        workspace.result_changed.connect(self._follow)
        workspace.jobs.changed.connect(self._notice_end)

    @property
    def current(self) -> Run | None:
        """The run whose result is on display."""
        board = self.board
        return None if board is None or board._shown is None else board._runs[board._shown]

    def _start_again(self) -> None:
        self.keep_percent, self.log, self.board, self._stored = 100.0, [], None, None
        self.changed.emit()

    def _drop_work(self) -> None:
        for key in (_ENGINE, "ion noise", "ion sweep"):
            self._workspace.jobs.cancel(key)
        self.noise = self.sweep = None
        self.filter_changed.emit()

    def _follow(self, engine: str) -> None:
        stored, dataset = self._workspace.results.get(_ENGINE), self._workspace.dataset
        if engine != _ENGINE or stored is self._stored or dataset is None:
            return
        self._workspace.jobs.cancel(_ENGINE)
        self._stored, self.board = stored, None
        try:
            self.board = segment.restore_as_comparison(dataset, stored) if stored else None
        except InputError as error:
            self._workspace.complain(str(error))
        for result in list(self.board.results.values())[:1] if self.board else ():
            self.keep_percent, self.seed = result.keep_percent, result.seed
        self.filter_changed.emit()
        self.changed.emit()
        self.shown.emit()

    def _set(self, board: Comparison | None) -> None:
        self.board, self._stored = board, board._stored() if board else None
        self._workspace.set_result(_ENGINE, self._stored)
        self.changed.emit()

    def change(self, **values: Any) -> None:
        """Set the board's thresholds or reference."""
        self._set(replace(self.board or Comparison(), **values))

    def clear(self) -> None:
        self._workspace.jobs.cancel(_ENGINE)
        self._set(None)

    def show(self, place: int) -> None:
        assert self.board is not None
        run, name = self.board._runs[place], self.board._names[place]
        if run.result is None:
            self._workspace.complain(f"{name}: {run.status}. {run.message}")
            return
        self._workspace.tell(" ".join(run.result.warnings))
        self.change(_shown=place)
        self.shown.emit()

    def start(
        self,
        methods: Sequence[Choice],
        counts: Sequence[int] | None,
        *,
        hints: Mapping[str, np.ndarray] | None = None,
        on_cluster: bool = False,
    ) -> None:
        """Queue these runs. Each joins the board as it ends, and the first is shown."""
        dataset, jobs, token = self._workspace.dataset, self._workspace.jobs, object()
        assert dataset is not None
        keep_percent, seed = self.keep_percent, self.seed
        scheduler = self.scheduler.strip() if on_cluster else None
        shared = self.shared_folder.strip() or None

        def work(progress: Progress) -> None:
            progress("Getting ready", 0.0)
            segment.run_queue(
                dataset,
                Comparison(_runs=tuple(segment.runs_of(methods, counts))),
                keep_percent=keep_percent,
                seed=seed,
                hints=hints,
                folder=shared if scheduler else _kept_folder(),
                scheduler=scheduler,
                progress=progress,
                log=lambda line: self._arrived.emit(token, line),
                on_change=lambda board: self._arrived.emit(token, board),
            )

        self._workspace.tell("")
        jobs.start(_ENGINE, work, lambda _: None)
        self._token, self._show_next = token, True

    def _take(self, token: object, news: Comparison | str) -> None:
        if token is not self._token:
            return
        if isinstance(news, str):
            self.log.append(news)
            self.logged.emit(news)
            return
        self.pending = tuple(run for run in news._runs if run.status == "waiting")
        ended = [run for run in news._runs if run.status != "waiting"]
        if not ended:
            self.changed.emit()
            return
        board = self.board or Comparison()
        restarts = bool(board._runs) and board._basis != news._basis
        runs = {} if restarts else {run.recipe: run for run in board._runs}
        runs = {recipe: run for recipe, run in runs.items() if run.k is not None}
        runs |= {run.recipe: run for run in ended}
        front = None if restarts or self.current is None else self.current.recipe
        shown = list(runs).index(front) if front in runs else None
        new = {"_runs": tuple(runs.values()), "_basis": news._basis, "warnings": news.warnings}
        self.change(**new, _shown=shown)
        first = next((run for run in ended if run.result), None if self.pending else ended[0])
        if self._show_next and first is not None:
            self._show_next = False
            self.show(list(runs).index(first.recipe))
        if restarts and first and first.result:
            self._workspace.tell("The list starts again: scores on other ions do not compare.")

    def _notice_end(self) -> None:
        if self._token is not None and not self._workspace.jobs.is_running(_ENGINE):
            self._token, self.pending = None, ()
            self.changed.emit()

    def use_reference(self, reference: Path | Sequence[Region]) -> None:
        dataset = self._workspace.dataset
        assert dataset is not None

        def done(found: tuple[np.ndarray, str, tuple[str, ...]]) -> None:
            self.change(_reference=found[0], _reference_name=found[1])
            self._workspace.tell(" ".join(found[2]))

        self._workspace.jobs.start(
            "segment reference", lambda _: segment.reference_labels(dataset, reference), done
        )

    def keep_as_regions(self) -> None:
        board, run, workspace = self.board, self.current, self._workspace
        assert board is not None and run is not None and run.result is not None
        result, regions = run.result, []
        defaults = workspace.names_and_colours(board._colours(result))
        for place, (region, (name, colour)) in enumerate(
            zip(result.regions(), defaults, strict=True)
        ):
            soft = result.probabilities
            membership = region.membership if soft is None else soft[:, place].clip(0, 1)
            regions.append(replace(region, name=name, colour=colour, membership=membership))
        workspace.set_regions([*workspace.regions, *regions])
        workspace.page_wanted.emit("Regions")

    def set_keep_percent(self, percent: float) -> None:
        self.keep_percent = float(percent)
        self.filter_changed.emit()

    def score_ions(self) -> None:
        dataset, jobs = self._workspace.dataset, self._workspace.jobs
        if dataset is None or self.noise is not None or jobs.is_running("ion noise"):
            return

        def done(noise: np.ndarray) -> None:
            self.noise = noise
            self.filter_changed.emit()

        jobs.start("ion noise", lambda step: segment.spatial_noise(dataset, progress=step), done)

    def run_sweep(self, k: int | None) -> None:
        dataset, seed = self._workspace.dataset, self.seed
        assert dataset is not None

        def work(progress: Progress) -> "pd.DataFrame":
            return segment.sweep_ion_filter(dataset, k, seed=seed, progress=progress)

        def done(sweep: "pd.DataFrame") -> None:
            self.sweep = sweep
            self.set_keep_percent(sweep["keep_percent"][sweep["suggested"]].item())

        self._workspace.jobs.start("ion sweep", work, done)


def _kept_folder() -> Path:
    """Where finished runs wait for a rerun. The oldest go when it grows large."""
    folder, size = cache_folder() / "segment", 0
    with suppress(OSError):
        for file in sorted(folder.glob("*.npz"), key=lambda file: -file.stat().st_mtime):
            size += file.stat().st_size
            if size > _KEPT_BYTES and time.time() - file.stat().st_mtime > 24 * 3600:
                file.unlink()
    return folder
