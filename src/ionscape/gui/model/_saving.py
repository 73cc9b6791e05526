"""The window's work as a project: saving, autosaving, reopening, and asking before it is lost."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qtpy.QtCore import QObject, QTimer, Signal
from qtpy.QtWidgets import QFileDialog, QWidget

from ionscape.core import Cancelled, InputError, Progress, Stored, share_of
from ionscape.io import PROJECT_SUFFIX
from ionscape.markers import ion_intensity
from ionscape.project import (
    ChangedData,
    MovedData,
    Normalised,
    Project,
    abandoned_autosaves,
    new_autosave,
    open_project,
    save_project,
)

from ..widgets import ask, ask_where_to_save
from ._ion import Ion
from ._loading import Loaded, loaded
from ._maps import store_trail

if TYPE_CHECKING:
    from ._workspace import Workspace

_AUTOSAVE_MS = 60_000
_IDLE_PER_BUSY = 20  # a large project is autosaved less often


@dataclass(frozen=True, eq=False)
class _Opened:
    project: Project
    data: Loaded
    ions: list[Ion]


def _same(first: tuple[Any, ...], second: tuple[Any, ...]) -> bool:
    return len(first) == len(second) and all(a is b for a, b in zip(first, second, strict=True))


def _read(path: Path, data: str | None, accept_changes: bool, progress: Progress) -> _Opened:
    progress("Opening the project", 0.0)
    part = share_of(progress, 0, 0.8)
    project = open_project(path, data=data, accept_changes=accept_changes, progress=part)
    dataset, wanted = (
        project.dataset,
        project._window.facts.get("ions", []) if project._window else [],
    )
    ions = [Ion(ion_intensity(dataset, mz, tolerance_da=reach), mz, reach) for mz, reach in wanted]
    return _Opened(
        project, loaded(*project._before_normalising(), dataset, share_of(progress, 0.8, 1)), ions
    )


class Saving(QObject):
    """Pages and layers add their view to `describing`'s dict, and get it back in `restoring`."""

    describing = Signal(object)
    restoring = Signal(object, object)  # with the images of its "ions"

    def __init__(self, workspace: "Workspace") -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self.path: Path | None = None
        self._saved: tuple[Any, ...] = ()
        self._autosaved: tuple[Any, ...] = ()
        self._autosave = new_autosave()
        self._has_offered, self._saves = False, 0
        self.timer = QTimer(self)
        self.timer.timeout.connect(self.autosave)

    def set_autosaving(self, wanted: bool) -> None:
        if wanted:
            self.timer.start(_AUTOSAVE_MS)
        else:
            self.timer.stop()
            self._workspace.jobs.cancel("autosave")

    def _state(self) -> tuple[Any, ...]:
        own = self._workspace
        return own.dataset, own.regions, own.histology.pictures, own.results

    @property
    def is_unsaved(self) -> bool:
        """Whether the user would lose something that they made."""
        own = self._workspace
        is_sized = own.raw and own.original and own.raw.pixel_size_um != own.original.pixel_size_um
        has_work = bool(any(self._state()[1:]) or self.path or own.is_prepared or is_sized)
        return has_work and not _same(self._state(), self._saved)

    def start_from(self, path: Path | None) -> None:
        """Count the present state as saved."""
        self.path, self._saved, self._autosaved = path, self._state(), ()
        self._workspace.jobs.cancel("autosave")
        with suppress(OSError):
            self._autosave.unlink()

    def project(self) -> Project:
        own = self._workspace
        assert own.raw is not None and own.dataset is not None
        trail, view = store_trail(own.exploration.trail), dict[str, Any]()
        self.describing.emit(view)
        return Project(
            dataset=own.dataset,
            regions=own.regions,
            histology=tuple(own.histology.pictures.values()),
            hierarchy=own.exploration.hierarchy,
            _kept=own.results,
            _raw=Normalised(own.raw, own.normalisation, own.dataset),
            _window=Stored(
                {**trail.facts, **view, "path": self.path and str(self.path)}, trail.arrays
            ),
        )

    def suggestion(self, what: str) -> Path:
        """A name for a file that is made from these data."""
        dataset = self._workspace.dataset
        source = Path.home() / (dataset.name if dataset else "data")
        source = self.path or (Path(dataset.sources[0]) if dataset and dataset.sources else source)
        return source.with_name(f"{source.stem}{what}")

    def save(
        self,
        then: Callable[[], None] = lambda: None,
        *,
        elsewhere: bool = False,
        parent: QWidget | None = None,
    ) -> None:
        own, path = self._workspace, None if elsewhere else self.path
        if own.dataset is None:
            return
        if own.jobs.is_running("save"):
            own.complain("The project is still being saved. Try again in a moment.")
            return
        suffixes, parent = (PROJECT_SUFFIX,), parent or own.dialog_parent
        if path := path or ask_where_to_save(
            parent, "Save the project", self.suggestion(PROJECT_SUFFIX), suffixes
        ):
            self._save(path, then)

    def _save(self, path: Path, then: Callable[[], None]) -> None:
        own, project, state, before = self._workspace, self.project(), self._state(), self._saved

        def done(_: None) -> None:
            if self._saved is before:  # or other data have been opened since
                self.start_from(path)
                self._saved = state
            self._saves += 1
            own.tell(f"Saved {path.name}.")
            then()

        own.jobs.start(
            "save", lambda progress: save_project(project, path, progress=progress), done
        )

    def autosave(self) -> None:
        jobs, state, path = self._workspace.jobs, self._state(), self._autosave
        busy = jobs.is_running("autosave") or jobs.is_running("save")
        if busy or not self.is_unsaved or _same(state, self._autosaved):
            return
        project, start = self.project(), time.monotonic()

        def work(progress: Progress) -> None:
            try:
                save_project(project, path, progress=progress)
            except InputError as error:
                raise InputError(f"Autosave failed, so save your work yourself. {error}") from error
            try:
                progress("", 1.0)
            except Cancelled:
                if not self.is_unsaved:  # saved or discarded meanwhile
                    path.unlink(missing_ok=True)

        def done(_: None) -> None:
            self._autosaved = state
            self.timer.setInterval(
                max(_AUTOSAVE_MS, round(1000 * _IDLE_PER_BUSY * (time.monotonic() - start)))
            )

        jobs.start("autosave", work, done, quiet=True)

    def ask_first(self, go_on: Callable[[], None], parent: QWidget | None = None) -> None:
        """Call `go_on` once the work is saved, or the user has let it go."""
        parent = parent or self._workspace.dialog_parent
        if not self.is_unsaved or parent is None:
            go_on()
            return
        again = partial(self.ask_first, go_on, parent)  # more may be done while it is written
        answers = {"Save": lambda: self.save(again, parent=parent), "Discard": go_on}
        ask(parent, "Your work has not been saved as a project.", answers)

    def offer_recovery(self) -> None:
        """Once, when the window opens."""
        offered, self._has_offered = self._has_offered, True
        if not offered and (found := abandoned_autosaves()):
            when = time.strftime("%Y-%m-%d %H:%M", time.localtime(found[0].stat().st_mtime))
            ask(
                self._workspace.dialog_parent,
                f"ionscape ended with unsaved work. There is a copy from {when}.",
                {
                    "Recover": lambda: self.open(found[0], recovering=True),
                    "Discard": lambda: found[0].unlink(missing_ok=True),
                },
                otherwise="Not now",
            )

    def open(
        self,
        path: str | Path,
        data: str | None = None,
        *,
        accept_changes: bool = False,
        recovering: bool = False,
    ) -> None:
        own, file, saves = self._workspace, Path(path), self._saves

        def work(progress: Progress) -> _Opened | InputError:
            try:
                return _read(file, data, accept_changes, progress)
            except (MovedData, ChangedData) as error:
                return error

        def locate() -> None:
            found, _ = QFileDialog.getOpenFileNames(
                own.dialog_parent, "Where are the data?", str(file.parent)
            )
            if found:
                self.open(file, found[0], recovering=recovering)

        def adopt(opened: _Opened, saves_before: int) -> None:
            if self._saves != saves_before and self.path and self.path.resolve() == file.resolve():
                self.open(file)  # the question was answered by saving this very file
            else:
                self._adopt(opened, file, accept_changes, recovering)

        def done(result: _Opened | InputError) -> None:
            if isinstance(result, _Opened):
                self.ask_first(partial(adopt, result, saves))
            elif isinstance(result, MovedData):
                ask(own.dialog_parent, str(result), {"Find it…": locate})
            else:
                answers = {"Find the right file…": locate}
                answers["Open anyway"] = lambda: self.open(
                    file, data, accept_changes=True, recovering=recovering
                )
                ask(
                    own.dialog_parent,
                    f"{result} Opening it anyway keeps only its regions and pictures.",
                    answers,
                )

        own.tell("")
        own.jobs.start("open", work, done)

    def _adopt(self, opened: _Opened, path: Path, changed: bool, recovering: bool) -> None:
        own, project = self._workspace, opened.project
        view = project._window.facts if project._window else {}
        own.start_again(opened.data, None, project.regions)
        own.histology.set_pictures(project.histology)
        for engine, result in project._kept.items():
            own.set_result(engine, result)
        if project.hierarchy is not None:
            own.exploration.restore(project.hierarchy, project._window)
        own.page_wanted.emit("Data")
        own.page_wanted.emit(view.get("page") or ("Regions" if project.regions else "Data"))
        self.restoring.emit(view, opened.ions)
        self.start_from(path)
        if changed or recovering:  # neither may replace the last good save unasked
            self.path, self._saved = (
                Path(view["path"]) if recovering and view.get("path") else None,
                (),
            )
        if recovering:
            with suppress(OSError):
                path.replace(self._autosave)
        if project.warnings:
            own.complain(" ".join(project.warnings))
