"""Questions for the user. None blocks: each calls back if the answer is yes."""

from collections.abc import Callable, Mapping, Sequence

from qtpy.QtCore import Qt, QTimer
from qtpy.QtGui import QColor
from qtpy.QtWidgets import (
    QColorDialog,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLineEdit,
    QListWidget,
    QMessageBox,
    QPlainTextEdit,
    QRadioButton,
    QWidget,
)

from ._parts import button, length_box, swatch


def ask(
    parent: QWidget | None,
    question: str,
    answers: Mapping[str, Callable[[], object]],
    otherwise: str = "Cancel",
) -> None:
    """A button for each answer, and one that does nothing."""
    box = QMessageBox(parent)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setWindowTitle("ionscape")
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(question)
    for text, action in answers.items():
        answer = box.addButton(text, QMessageBox.ButtonRole.AcceptRole)
        answer.clicked.connect(lambda _=False, action=action: QTimer.singleShot(0, action))
    box.setEscapeButton(box.addButton(otherwise, QMessageBox.ButtonRole.RejectRole))
    box.setDefaultButton(box.buttons()[0])
    box.open()


class _FormDialog(QDialog):
    def __init__(self, parent: QWidget | None, title: str) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(title)
        self.setMinimumWidth(300)
        self.form = QFormLayout(self)

    def add_buttons(self) -> None:
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.form.addRow(buttons)


class ArrangementDialog(_FormDialog):
    """Calls `accepted` with "sections" and a thickness, or with "cohort"."""

    def __init__(
        self,
        parent: QWidget | None,
        names: Sequence[str],
        accepted: Callable[[str, float | None], None],
    ) -> None:
        super().__init__(parent, f"Open {len(names)} files")
        files = QListWidget()
        files.addItems(list(names))
        self.sections = QRadioButton("Sections of one tissue, stacked in this order")
        self.cohort = QRadioButton("A cohort: one sample each, side by side")
        self.thickness_um = length_box("From one section to the next")
        self.sections.setChecked(True)
        self.sections.toggled.connect(self.thickness_um.setEnabled)
        self.form.addRow(files)
        self.form.addRow(self.sections)
        self.form.addRow("Section spacing", self.thickness_um)
        self.form.addRow(self.cohort)
        self.add_buttons()
        self.accepted.connect(lambda: accepted(*self._choice()))

    def _choice(self) -> tuple[str, float | None]:
        if self.cohort.isChecked():
            return "cohort", None
        self.thickness_um.interpretText()
        return "sections", self.thickness_um.value() or None


class RegionDialog(_FormDialog):
    """Calls `accepted` with the name, ``#rrggbb`` and note if the user agrees."""

    def __init__(
        self,
        parent: QWidget,
        title: str,
        name: str,
        colour: str,
        accepted: Callable[[str, str, str], None],
        note: str = "",
    ) -> None:
        super().__init__(parent, title)
        self.name = QLineEdit(name)
        self.name.selectAll()
        self._colour_button = button("Change…", self._choose_colour)
        self._colour_button.setAutoDefault(False)
        self.set_colour(colour)
        self.form.addRow("Name", self.name)
        self.form.addRow("Colour", self._colour_button)
        self.note = QPlainTextEdit(note)
        self.note.setTabChangesFocus(True)
        self.note.setMaximumHeight(90)
        self.form.addRow("Note", self.note)
        self.add_buttons()
        self.accepted.connect(
            lambda: accepted(
                self.name.text().strip() or name, self._colour, self.note.toPlainText().strip()
            )
        )

    def set_colour(self, colour: str) -> None:
        self._colour = colour
        self._colour_button.setIcon(swatch(colour))

    def _choose_colour(self) -> None:
        chosen = QColorDialog.getColor(QColor(self._colour), self)
        if chosen.isValid():
            self.set_colour(chosen.name())
