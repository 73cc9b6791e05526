"""The strip under the pages: progress with Cancel, messages, and saving the project."""

from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import QHBoxLayout, QProgressBar, QSizePolicy, QSpacerItem, QVBoxLayout, QWidget

from .model import Workspace
from .widgets import button, label, row, with_keys

_POLL_MS = 80
_QUIET_S = 0.25  # quicker work would only make the bar flicker
_MESSAGE_MS = 8000
_ERROR = "background: #8c2f1b; color: white; padding: 6px; border-radius: 3px;"


class StatusStrip(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._jobs = workspace, workspace.jobs
        self.message = label(wrap=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.bar = QProgressBar()
        self.bar.setRange(0, 1000)
        self.cancel_button = button(
            "Cancel", self._cancel, "Stop all work under way", keys="Ctrl+."
        )
        self.dismiss_button = button("OK", lambda: workspace.tell(""))
        layout = QVBoxLayout()
        layout.setSpacing(2)
        said = row(self.message, self.dismiss_button)
        said.setStretch(0, 1)
        layout.addLayout(said)
        layout.addLayout(row(self.bar, self.cancel_button))
        # Never lower than this, so that the map does not jump under the lasso when work starts.
        spacer = QSpacerItem(0, self.cancel_button.sizeHint().height() + 6)
        outer = QHBoxLayout(self)
        outer.setContentsMargins(4, 0, 4, 2)
        outer.addItem(spacer)
        outer.addLayout(layout, 1)
        outer.addStretch(0)
        self.save_button = button(
            "Save project",
            workspace.saving.save,
            with_keys("Regions, pictures, maps and results, to open again later", "Ctrl+S"),
        )
        self.save_as_button = button(
            "Save as…",
            lambda: workspace.saving.save(elsewhere=True),
            "Save the project under another name",
        )
        for control in (self.save_button, self.save_as_button):
            control.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
            outer.addWidget(control, 0, Qt.AlignmentFlag.AlignBottom)
        outer.setSpacing(2)
        workspace.opened.connect(self._show_progress)
        self._poll = QTimer(self)
        self._poll.setInterval(_POLL_MS)
        self._poll.timeout.connect(self._show_progress)
        self._fade = QTimer(self)
        self._fade.setSingleShot(True)
        self._fade.timeout.connect(self.message.hide)
        self._jobs.changed.connect(self._watch)
        workspace.said.connect(self._say)
        self._say("", False)
        self._show_progress()
        self._poll.start()

    def _say(self, message: str, is_error: bool) -> None:
        self.message.setText(message)
        self.message.setStyleSheet(_ERROR if is_error else "")
        self.message.setVisible(bool(message))
        self.dismiss_button.setVisible(is_error)
        self._fade.stop()
        if not is_error:
            self._fade.start(_MESSAGE_MS)
        self._watch()

    def _cancel(self) -> None:
        self._workspace.tell("Cancelled.")  # first, so that a page can say more
        self._jobs.cancel_all()

    def _watch(self) -> None:
        if not self._poll.isActive():
            self._poll.start()

    def _show_progress(self) -> None:
        status = self._jobs.status(_QUIET_S)
        self.bar.setVisible(status is not None)
        self.cancel_button.setVisible(status is not None)
        can_save = (
            status is None
            and self._workspace.dataset is not None
            and self.dismiss_button.isHidden()
        )
        self.save_button.setVisible(can_save)
        self.save_as_button.setVisible(can_save and self._workspace.saving.path is not None)
        if status is not None:
            room, middle = max(self.bar.width() - 8, 200), Qt.TextElideMode.ElideMiddle
            self.bar.setFormat(self.bar.fontMetrics().elidedText(status[0], middle, room))
            self.bar.setValue(round(1000 * status[1]))
            if self._fade.isActive():
                self.message.hide()
        elif not self._jobs.is_running():
            self._poll.stop()
