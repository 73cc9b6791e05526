"""Ask for a region's name and colour."""

from collections.abc import Callable

from qtpy.QtCore import Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QColorDialog, QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QWidget

from ._parts import button, swatch


class RegionDialog(QDialog):
    """Calls `accepted` with the name and ``#rrggbb`` if the user agrees."""

    def __init__(
        self,
        parent: QWidget,
        title: str,
        name: str,
        colour: str,
        accepted: Callable[[str, str], None],
    ) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(title)
        self.setMinimumWidth(300)
        self.name = QLineEdit(name)
        self.name.selectAll()
        self._colour_button = button("Change…", self._choose_colour)
        self._colour_button.setAutoDefault(False)
        self.set_colour(colour)
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.accepted.connect(lambda: accepted(self.name.text().strip() or name, self._colour))
        form = QFormLayout(self)
        form.addRow("Name", self.name)
        form.addRow("Colour", self._colour_button)
        form.addRow(buttons)

    def set_colour(self, colour: str) -> None:
        self._colour = colour
        self._colour_button.setIcon(swatch(colour))

    def _choose_colour(self) -> None:
        chosen = QColorDialog.getColor(QColor(self._colour), self)
        if chosen.isValid():
            self.set_colour(chosen.name())
