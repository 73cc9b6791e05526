"""The state behind the Segment page: the list of results, and the queue that fills it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from qtpy.QtCore import QObject, Qt, Signal

from ionscape import segment
from ionscape.core import InputError, Progress, Region, Stored, counted
from ionscape.segment import Choice, Comparison, Run, Segmentation, Value

from ._ion_filter import IonFilter
from ._venue import Venue

if TYPE_CHECKING:
    from ._workspace import Workspace

_ENGINE = "segment"
_UMAP_WAIT = "UMAP compiles before its first run, so expect about a minute with no progress."


def _title(run: Run, alike: Sequence[Run]) -> str:
    parts = [run.method + " with strokes" * bool(run.changed.get("scribbles"))]
    if run.k is not None and any(other.k != run.k for other in alike):
        parts.append(f"k = {run.k}")
    for name, value in run.changed.items():
        if name != "scribbles" and any(other.changed.get(name) != value for other in alike):
            parts.append(f"{name.replace('_', ' ')} = {str(value).removesuffix('.0')}")
    return ", ".join(parts)


def titles_of(board: Comparison, pending: Sequence[Run] = ()) -> list[str]:
    """What the window calls each run: its method, and what tells it from that method's others."""
    runs = (*board._runs, *pending)
    return [_title(run, [own for own in runs if own.method == run.method]) for run in runs]


def counts_of(result: Segmentation) -> tuple[int, int]:
    """How many regions it found, and how many were asked for. Strokes ask by what they join."""
    found = int(result.labels.max())
    return found, found if result.settings.get("scribbles") else result.k


class SegmentModel(QObject):
    """`board` always mirrors the workspace's result, so a reopened project needs nothing else."""

    changed = Signal()
    shown = Signal()  # a result is to be put in front
    logged = Signal(str)
    _arrived = Signal(object, object)  # from the queue's thread: its token, and a board or a line

    def __init__(self, workspace: "Workspace") -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self.board: Comparison | None = None
        self.filter, self.seed = IonFilter(workspace), 0
        self.settings: dict[str, dict[str, Value]] = {}  # by method, where not the defaults
        self.log: list[str] = []
        self.pending: tuple[Run, ...] = ()
        self._stored: Stored | None = None
        self._token: object = None
        self._show_next = self._user_chose = False
        self._arrived.connect(self._take, Qt.ConnectionType.QueuedConnection)
        workspace.opened.connect(self._start_again)
        workspace.data_changed.connect(self._cancel)
        workspace.result_changed.connect(self._follow)
        workspace.jobs.changed.connect(self._notice_end)

    @property
    def current(self) -> Run | None:
        """The run whose result is on display."""
        board = self.board
        return None if board is None or board._shown is None else board._runs[board._shown]

    @property
    def is_busy(self) -> bool:
        return self._workspace.jobs.is_running(_ENGINE)

    @property
    def starts_again(self) -> bool:
        """Whether the next run would be scored on other values than the listed ones were."""
        board, dataset = self.board, self._workspace.dataset
        if board is None or dataset is None or not board._runs:
            return False
        return board._basis != segment.basis_of(dataset, self.filter.keep_percent, self.seed)

    def wait_for(self, names: Iterable[str]) -> str:
        """What to say before these methods run, if one of them will seem to hang."""
        for method in map(segment.find_method, names):
            changed = self.settings.get(method.name, {})
            first = [own for reduction in method.reductions for own in reduction.settings]
            if "UMAP" in method.about or any(
                changed.get(s.name, s.default) == "UMAP" for s in first
            ):
                return _UMAP_WAIT
        return ""

    def _start_again(self) -> None:
        self.log, self.board, self._stored = [], None, None
        self.changed.emit()

    def _cancel(self) -> None:
        self._workspace.jobs.cancel(_ENGINE)

    def _follow(self, engine: str) -> None:
        stored, dataset = self._workspace.results.get(_ENGINE), self._workspace.dataset
        if engine != _ENGINE or stored is self._stored or dataset is None:
            return
        self._cancel()
        self._stored, self.board = stored, None
        try:
            self.board = segment.restore_as_comparison(dataset, stored) if stored else None
        except InputError as error:
            self._workspace.complain(str(error))
        for result in list(self.board.results.values())[:1] if self.board else ():
            self.seed = result.seed
            self.filter.set_keep_percent(result.keep_percent)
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
        self._cancel()
        self._set(None)

    def choose(self, place: int) -> None:
        """The user's choice of a result, which the end of a comparison then leaves alone."""
        self._user_chose = True
        self._show(place)

    def _show(self, place: int, news: str = "") -> None:
        assert self.board is not None
        run, title = self.board._runs[place], titles_of(self.board)[place]
        if run.result is None:
            self._workspace.complain(f"{title}: {run.status}. {run.message}")
            return
        self._workspace.tell(" ".join(filter(None, [news, *run.result.warnings])))
        if place != self.board._shown:
            self.change(_shown=place)
        self.shown.emit()

    def start(
        self,
        methods: Sequence[Choice],
        counts: Sequence[int] | None,
        *,
        hints: Mapping[str, np.ndarray] | None = None,
        venue: Venue | None = None,
    ) -> None:
        """Queue these runs. Each joins the board as it ends, and the first is shown."""
        dataset, jobs, token = self._workspace.dataset, self._workspace.jobs, object()
        assert dataset is not None
        keep_percent, seed, where = self.filter.keep_percent, self.seed, venue or Venue()

        def work(progress: Progress) -> Comparison:
            progress("Getting ready", 0.0)
            return segment.run_queue(
                dataset,
                Comparison(_runs=tuple(segment.runs_of(methods, counts))),
                keep_percent=keep_percent,
                seed=seed,
                hints=hints,
                folder=where.folder("segment"),
                scheduler=where.scheduler,
                progress=progress,
                log=lambda line: self._arrived.emit(token, line),
                on_change=lambda board: self._arrived.emit(token, board),
            )

        self._workspace.tell("")
        jobs.start(_ENGINE, work, self._conclude)
        self._token, self._show_next, self._user_chose = token, True, False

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
        first = next((run for run in ended if run.result), None)
        if self._show_next and first is not None:
            self._show_next = False
            self._show(list(runs).index(first.recipe))

    def _conclude(self, queue: Comparison) -> None:
        """Say how it went, and put the best of a comparison on display."""
        board = self.board
        assert board is not None
        titles, recipes = titles_of(board), [run.recipe for run in board._runs]
        places = [recipes.index(run.recipe) for run in queue._runs]
        failed = [titles[place] for place in places if board._runs[place].result is None]
        if len(failed) == len(places):
            self._show(places[0])
        elif len(places) == 1 and (result := board._runs[places[0]].result):
            found, asked = counts_of(result)
            news = f"{titles[places[0]]} found {counted(found, 'region')}."
            self._show(places[0], news * (found == asked))  # or its warning gives both numbers
        else:
            ranks = board.scores()["rank"]
            best, *level = np.flatnonzero(ranks == ranks.min()).tolist()
            news = f"{titles[best]} ranks first of {len(board.results)}"
            news += f", in a tie with {counted(len(level), 'other')}." if level else "."
            news += f" No result from {', '.join(failed)}: the Log says why." * bool(failed)
            if self._user_chose:
                self._workspace.tell(news)
            else:
                self._show(best, news)

    def _notice_end(self) -> None:
        if self._token is not None and not self.is_busy:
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

    def regions(self) -> list[Region]:
        """Those of the result on display, in its colours and with no names."""
        board, run = self.board, self.current
        assert board is not None and run is not None and run.result is not None
        regions, soft = run.result.regions(), run.result.probabilities
        memberships = [r.membership for r in regions] if soft is None else soft.T.clip(0, 1)
        parts = zip(regions, board._colours(run.result), memberships, strict=True)
        return [replace(r, name="", colour=colour, membership=held) for r, colour, held in parts]
