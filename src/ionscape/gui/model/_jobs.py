"""Background work with progress and Cancel. Results arrive on the main thread, or not at all."""

import logging
import threading
import time
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

from qtpy.QtCore import QCoreApplication, QObject, Qt, Signal

from ionscape.batch import use_scheduler
from ionscape.core import Cancelled, InputError, Progress

Result = TypeVar("Result")
WRITING = ("export", "save")  # the keys of jobs that outlive their data and their dock
_log = logging.getLogger("ionscape")


@dataclass(eq=False)
class _Job:
    key: Hashable
    done: Callable[[Any], None]
    quiet: bool
    stage: str = "Working"
    fraction: float = 0.0
    cancelled: bool = False
    started: float = field(default_factory=time.monotonic)

    def progress(self, stage: str, fraction: float) -> None:
        if self.cancelled:
            raise Cancelled
        self.stage, self.fraction = stage or self.stage, fraction


def _explain(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "This computer has too little free memory for that."
    _log.error("A background job failed", exc_info=error)
    return f"Something went wrong in ionscape itself: {type(error).__name__}: {error}"


class Jobs(QObject):
    """Each job has a key. Starting a job cancels the one with its key and drops its result."""

    changed = Signal()
    failed = Signal(str)
    interrupted = Signal()
    _ended = Signal(object, object, object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._current: dict[Hashable, _Job] = {}
        self.scheduler = ""  # the address of a cluster; empty for this computer
        self.shared_folder = ""  # where its workers can read and write too
        self._threads: list[threading.Thread] = []
        self._ended.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        QCoreApplication.instance().aboutToQuit.connect(self.stop)

    def start(
        self,
        key: Hashable,
        work: Callable[[Progress], Result],
        done: Callable[[Result], None],
        *,
        quiet: bool = False,
    ) -> None:
        """Run `work` on a thread, then `done` here. A `quiet` job shows no progress."""
        self.cancel(key)
        job = self._current[key] = _Job(key, done, quiet)
        thread = threading.Thread(target=self._run, args=(job, work), daemon=True)
        self._threads = [*filter(threading.Thread.is_alive, self._threads), thread]
        thread.start()
        self.changed.emit()

    def is_running(self, key: Hashable | None = None) -> bool:
        """Whether this job, or with no key any job, is yet to deliver."""
        return bool(self._current) if key is None else key in self._current

    def status(self, older_than_s: float = 0.0) -> tuple[str, float] | None:
        """The stage and progress of the oldest job that shows them, and a count of the others."""
        begun = time.monotonic() - older_than_s
        shown = [job for job in self._current.values() if not job.quiet and job.started <= begun]
        if not shown:
            return None
        others = f" (and {len(shown) - 1} more)" if len(shown) > 1 else ""
        return f"{shown[0].stage}…{others}", shown[0].fraction

    def cancel(self, key: Hashable) -> None:
        if job := self._current.pop(key, None):
            job.cancelled = True
            self.changed.emit()

    def cancel_all(self, *, but: tuple[Hashable, ...] = ()) -> None:
        for key in list(self._current):
            if key not in but:
                self.cancel(key)
        self.interrupted.emit()

    def stop(self) -> None:
        """Cancel everything and let the threads unwind, so that no export is left half made."""
        self.cancel_all()
        for thread in self._threads:
            thread.join(5)

    def _run(self, job: _Job, work: Callable[[Progress], Any]) -> None:
        result = message = None
        try:
            # What the user waits for at each move of the mouse is quicker here.
            with use_scheduler(None if job.quiet else self.scheduler):
                result = work(job.progress)
        except Cancelled:
            pass
        except Exception as error:
            # When Python exits it shuts the pool first, and only then ends the main thread.
            is_shut = isinstance(error, RuntimeError) and "cannot schedule new futures" in str(
                error
            )
            if is_shut or not threading.main_thread().is_alive():
                return
            message = _explain(error)
        with suppress(RuntimeError):  # Qt may be gone by now
            self._ended.emit(job, result, message)

    def _deliver(self, job: _Job, result: Any, message: str | None) -> None:
        if self._current.get(job.key) is not job:
            return
        del self._current[job.key]
        if message is None:
            try:
                job.done(result)
            except Exception as error:  # or the pages would wait for this job for ever
                message = _explain(error)
        if message is not None:
            self.failed.emit(message)
        self.changed.emit()
