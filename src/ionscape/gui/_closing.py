"""Autosave while the window is open, and ask before it closes on unsaved work."""

from contextlib import suppress

from qtpy.QtCore import QEvent, QObject
from qtpy.QtWidgets import QWidget

from .model import WRITING, Workspace
from .widgets import ask


class CloseGuard(QObject):
    """Belongs to napari's window, since the work outlives the dock."""

    def __init__(self, window: QWidget, workspace: Workspace) -> None:
        super().__init__(window)
        self._workspace = workspace
        workspace.saving.autosave.set_running(True)
        window.installEventFilter(self)

    def eventFilter(self, window: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Show, QEvent.Type.Hide) and not event.spontaneous():
            with suppress(RuntimeError):  # when Python exits, Qt may delete the workspace first
                self._workspace.saving.autosave.set_running(event.type() == QEvent.Type.Show)
        if event.type() != QEvent.Type.Close:
            return False
        # A script's viewer.close() has closed the canvas already, and cannot be stopped.
        canvases = (w for w in window.findChildren(QWidget) if type(w).__name__ == "QtViewer")
        if not any(canvas.isVisible() for canvas in canvases):
            return False
        if any(map(self._workspace.jobs.is_running, WRITING)):
            answers = {"Close without it": self._stop_writing}
            ask(window, "A file is still being saved.", answers, otherwise="Wait")
        elif self._workspace.saving.is_unsaved:
            self._workspace.saving.ask_first(self._close, window)
        else:
            return False
        event.ignore()
        return True

    def _stop_writing(self) -> None:
        self._workspace.jobs.cancel_all()
        self.parent().close()

    def _close(self) -> None:
        self._workspace.saving.start_from(self._workspace.saving.path)
        self.parent().close()
