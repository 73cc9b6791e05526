"""While a dock is on display, the keys for Open and Save act on data and projects."""

from qtpy.QtCore import QEvent, QObject, QTimer
from qtpy.QtGui import QKeySequence
from qtpy.QtWidgets import QWidget

from .pages import Page


class FileKeys(QObject):
    """napari's menu has these keys for single layers, so a second shortcut would be ambiguous."""

    def __init__(self, dock: QWidget, page: Page) -> None:
        super().__init__(dock)
        self._timers = {}  # Qt may ask about one press twice
        for keys, action in (
            (QKeySequence.StandardKey.Open, page.ask_for_file),
            (QKeySequence.StandardKey.Save, page.workspace.saving.save),
        ):
            timer = self._timers[keys] = QTimer(self)
            timer.setSingleShot(True)
            timer.timeout.connect(action)

    def eventFilter(self, window: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ShortcutOverride and self.parent().isVisible():
            for keys, timer in self._timers.items():
                if event.matches(keys):
                    event.accept()
                    timer.start()
                    return True
        return False
