"""The settings of a method, and the choice of methods to compare. Neither dialog blocks."""

import re
from collections.abc import Callable, Mapping, Sequence

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QCheckBox, QComboBox, QGridLayout, QLineEdit, QSpinBox, QWidget

from ionscape.core import InputError
from ionscape.segment import METHODS, Method, Setting, Value

from ...model._segment import SegmentModel
from ...model._venue import Venue
from ...widgets import button, label, row
from ...widgets._dialogs import _FormDialog

_QUICK = ("auto", "pca_Kmeans", "pca_GMM", "Leiden", "SSC", "DRSC", "Banksy")
_METHOD_COLUMNS = 4


def _family(method: Method) -> str:
    if method.requires:
        return "Neural networks (slow)"
    return "By spectra and neighbours" if method.spatial else "By spectra alone"


class _CheckedDialog(_FormDialog):
    """Stays open, and says why, while `apply` raises InputError."""

    def __init__(self, parent: QWidget, title: str) -> None:
        super().__init__(parent, title)
        self.complaint = label(wrap=True)
        self.complaint.setStyleSheet("background: #8c2f1b; color: white; padding: 6px;")

    def finish(self) -> None:
        self.form.addRow(self.complaint)
        self.complaint.hide()
        self.add_buttons()

    def apply(self) -> None:
        raise NotImplementedError

    def accept(self) -> None:
        try:
            self.apply()
        except InputError as error:
            self.complaint.setText(str(error))
            self.complaint.show()
        else:
            super().accept()


class SettingsDialog(_CheckedDialog):
    def __init__(
        self, parent: QWidget, model: SegmentModel, method: Method, settings: Sequence[Setting]
    ) -> None:
        super().__init__(parent, f"Settings of {method.name}")
        settings = [own for own in settings if own.name != "scribbles"]  # the strokes set it
        self._model, self._method, self._settings = model, method, settings
        self.form.addRow(label(method.about, wrap=True))
        self.fields: dict[str, QWidget] = {}
        for setting in settings:
            field = QCheckBox() if isinstance(setting.default, bool) else QLineEdit()
            if setting.choices:
                field = QComboBox()
                field.addItems(setting.choices)
            field.setToolTip(f"{setting.name}: {setting.allowed}")
            field.setFixedWidth(100)
            meaning = label(setting.meaning, wrap=True)
            meaning.setMinimumWidth(320)
            self.form.addRow(field, meaning)
            self.fields[setting.name] = field
        self.seed = QSpinBox()
        self.seed.setRange(0, 2**31 - 1)
        self.seed.setFixedWidth(100)
        self.seed.setValue(min(model.seed, self.seed.maximum()))
        self.form.addRow(self.seed, label("Random seed, for all methods"))
        if settings:
            self.defaults_button = button("Back to the defaults", lambda: self._fill({}))
            self.defaults_button.setAutoDefault(False)
            self.form.addRow(row(self.defaults_button, None))
        self._fill(model.settings.get(method.name, {}))
        self.finish()

    def _fill(self, changed: Mapping[str, Value]) -> None:
        for setting in self._settings:
            field, value = self.fields[setting.name], changed.get(setting.name, setting.default)
            if isinstance(field, QCheckBox):
                field.setChecked(bool(value))
            elif isinstance(field, QComboBox):
                field.setCurrentText(value)
            else:
                field.setText(f"{value:.10g}")

    def apply(self) -> None:
        def read(field: QWidget) -> object:
            if isinstance(field, QCheckBox):
                return field.isChecked()
            return field.currentText() if isinstance(field, QComboBox) else field.text()

        given = {name: read(field) for name, field in self.fields.items()}
        self._model.settings[self._method.name] = self._method.check(given)
        self.seed.interpretText()
        self._model.seed = self.seed.value()


class CompareDialog(_CheckedDialog):
    """Calls `accepted` with the methods' names, the numbers of regions if any, and `venue`."""

    def __init__(
        self,
        parent: QWidget,
        k: int | None,
        venue: Venue,
        accepted: Callable[[list[str], list[int] | None, Venue], None],
    ) -> None:
        super().__init__(parent, "Compare methods")
        self._venue, self._accepted = venue, accepted
        self.boxes, grid = {}, QGridLayout()
        for family in dict.fromkeys(map(_family, METHODS)):
            heading, top = label(family), grid.rowCount()
            heading.setStyleSheet("font-weight: bold;")
            grid.addWidget(heading, top, 0, 1, _METHOD_COLUMNS)
            for place, method in enumerate(own for own in METHODS if _family(own) == family):
                box = self.boxes[method.name] = QCheckBox(method.name)
                box.setEnabled(not method.missing)
                box.setChecked(method.name in _QUICK)
                box.setToolTip(method.missing or method.about)
                grid.addWidget(box, top + 1 + place // _METHOD_COLUMNS, place % _METHOD_COLUMNS)
        self.all_button = button("All", lambda: self._check(True))
        self.none_button = button("None", lambda: self._check(False))
        for made in (self.all_button, self.none_button):
            made.setAutoDefault(False)
        self.form.addRow(
            row("Point at a name to read what it does.", None, self.all_button, self.none_button)
        )
        self.form.addRow(grid)
        for install in {m.requires.install for m in METHODS if m.requires and m.missing}:
            note = label(f"For the grey methods, run: {install}", wrap=True, small=True)
            note.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            self.form.addRow(note)
        self.counts = QLineEdit(str(k or ""))
        self.counts.setPlaceholderText("auto; or type 6, or 4, 6, 8")
        self.form.addRow("How many regions", self.counts)
        if venue.scheduler and not venue.obstacle:
            self.form.addRow(label(venue.describe("This"), wrap=True))
        self.finish()

    def _check(self, wanted: bool) -> None:
        for box in self.boxes.values():
            box.setChecked(wanted and box.isEnabled())

    def apply(self) -> None:
        names = [name for name, box in self.boxes.items() if box.isChecked()]
        counts = [part for part in re.split(r"[\s,;]+", self.counts.text()) if part]
        if not names:
            raise InputError("Tick at least one method.")
        if not all(part.isdecimal() and len(part) < 9 for part in counts):
            raise InputError("Give the number of regions as 6, or several as 4, 6, 8.")
        if self._venue.obstacle:
            raise InputError(self._venue.obstacle)
        self._accepted(names, [int(part) for part in counts] or None, self._venue)
