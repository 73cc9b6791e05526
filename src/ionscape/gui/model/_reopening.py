"""Open a project, or the copy that a crash left, and ask for data that have moved."""

import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from qtpy.QtWidgets import QFileDialog

from ionscape.core import InputError, Progress, share_of
from ionscape.markers import ion_intensity
from ionscape.project import ChangedData, MovedData, Project, abandoned_autosaves, open_project

from ..widgets import ask
from ._ion import Ion
from ._loading import Loaded, loaded

if TYPE_CHECKING:
    from ._workspace import Workspace


@dataclass(frozen=True, eq=False)
class _Opened:
    project: Project
    data: Loaded
    ions: list[Ion]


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


class Reopening:
    def __init__(self, workspace: "Workspace") -> None:
        self._workspace, self._has_offered = workspace, False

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
        own, file, saving = self._workspace, Path(path), self._workspace.saving
        saves_before = saving.save_count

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

        def adopt(opened: _Opened) -> None:
            saved = saving.path if saving.save_count != saves_before else None
            if saved and saved.resolve() == file.resolve():
                self.open(file)  # the question was answered by saving this very file
            else:
                self._adopt(opened, file, accept_changes, recovering)

        def done(result: _Opened | InputError) -> None:
            if isinstance(result, _Opened):
                saving.ask_first(partial(adopt, result))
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
        own.saving.restoring.emit(view, opened.ions)
        own.saving.start_from(path)
        if changed or recovering:  # neither may replace the last good save unasked
            last = view.get("path") if recovering else None
            own.saving.count_as_unsaved(Path(last) if last else None)
        if recovering:
            own.saving.autosave.take_over(path)
        if project.warnings:
            own.complain(" ".join(project.warnings))
