"""A copy of unsaved work, in case of a crash."""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from qtpy.QtCore import QObject, QTimer

from ionscape.core import Cancelled, InputError, Progress
from ionscape.project import new_autosave, save_project

if TYPE_CHECKING:
    from ._saving import Saving
    from ._workspace import Workspace

_INTERVAL_MS = 60_000
_IDLE_PER_BUSY = 20  # a large project is copied less often
_JOB = "autosave"


class Autosave(QObject):
    def __init__(self, workspace: "Workspace", saving: "Saving") -> None:
        super().__init__(saving)
        self._jobs, self._saving = workspace.jobs, saving
        self.path = new_autosave()
        self._is_up_to_date: Callable[[], bool] = lambda: False
        self.timer = QTimer(self)
        self.timer.timeout.connect(self._write)

    def set_running(self, wanted: bool) -> None:
        if wanted:
            self.timer.start(_INTERVAL_MS)
        else:
            self.timer.stop()
            self._jobs.cancel(_JOB)

    def discard(self) -> None:
        self._is_up_to_date = lambda: False
        self._jobs.cancel(_JOB)
        with suppress(OSError):
            self.path.unlink()

    def take_over(self, abandoned: Path) -> None:
        with suppress(OSError):
            abandoned.replace(self.path)

    def _write(self) -> None:
        jobs, saving, path = self._jobs, self._saving, self.path
        is_busy = jobs.is_running(_JOB) or jobs.is_running("save")
        if is_busy or not saving.is_unsaved or self._is_up_to_date():
            return
        project, is_unchanged, start = saving.project(), saving.watch(), time.monotonic()

        def work(progress: Progress) -> None:
            try:
                save_project(project, path, progress=progress)
            except InputError as error:
                raise InputError(f"Autosave failed, so save your work yourself. {error}") from error
            try:
                progress("", 1.0)
            except Cancelled:
                if not saving.is_unsaved:  # saved or discarded meanwhile
                    path.unlink(missing_ok=True)

        def done(_: None) -> None:
            self._is_up_to_date = is_unchanged
            idle_ms = round(1000 * _IDLE_PER_BUSY * (time.monotonic() - start))
            self.timer.setInterval(max(_INTERVAL_MS, idle_ms))

        jobs.start(_JOB, work, done, quiet=True)
