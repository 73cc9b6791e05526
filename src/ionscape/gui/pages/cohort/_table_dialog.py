"""Check, and correct, how a clinical table is read."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QPlainTextEdit,
    QWidget,
)

from ionscape import cohort as engine
from ionscape.core import InputError

from ._layout import choice

if TYPE_CHECKING:
    from ionscape.io import Sheet

_KINDS = {
    "Survival, as a time": ("time", "event", "decimal"),
    "Survival, as two dates": ("start", "end", "event", "date_order"),
    "Yes or no": ("outcome",),
}
_ALWAYS = ("id", "event_values", "batch")
_TITLES = {
    "id": "Patient",
    "time": "Time",
    "decimal": "Decimal mark",
    "start": "First date",
    "end": "Death or last seen",
    "date_order": "Order of dates",
    "event": "Died (event)",
    "outcome": "Outcome",
    "event_values": "The event is written as",
    "batch": "Measurement date or batch",
}
_MOST_CODES = 30


class TableDialog(QDialog):
    """Calls `accepted` with the table as read. OK is on only while it reads without fault."""

    def __init__(
        self,
        parent: QWidget,
        sheet: "Sheet",
        source: Path | None,
        patients: Sequence[str],
        accepted: "Callable[[engine.Clinical], None]",
    ) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle("Is the table read correctly?")
        self.setMinimumWidth(460)
        self._sheet, self._source, self._patients = sheet, source, patients
        self._clinical: engine.Clinical | None = None
        self._form = QFormLayout(self)
        self.kind = choice(list(_KINDS))
        self._form.addRow("Kind of outcome", self.kind)
        guessed = engine.guess_columns(sheet, engine.Columns(), patients)
        others = {
            "decimal": engine.DECIMAL_MARKS,
            "date_order": engine.DATE_ORDERS,
            "event_values": (),
        }
        self.boxes: dict[str, QComboBox] = {}
        for role, title in _TITLES.items():
            items = list(filter(None, others.get(role, sheet.header)))
            blank = (
                "as the table shows" if role in others else "none" if role == "batch" else "choose…"
            )
            box = self.boxes[role] = choice([blank, *items])
            if role not in others and getattr(guessed, role) in items:
                box.setCurrentIndex(1 + items.index(getattr(guessed, role)))
            box.currentIndexChanged.connect(
                self._list_codes if role in ("event", "outcome") else self._read
            )
            self._form.addRow(title, box)
        self.verdict = QPlainTextEdit()
        self.verdict.setReadOnly(True)
        self.verdict.setFixedHeight(130)
        self._form.addRow(self.verdict)
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        self.ok_button = buttons.button(kinds.Ok)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self._form.addRow(buttons)
        self.accepted.connect(lambda: self._clinical and accepted(self._clinical))
        self.kind.setCurrentIndex(2 if guessed.outcome else int(bool(guessed.start or guessed.end)))
        self.kind.currentIndexChanged.connect(self._list_codes)
        self._list_codes()

    def _chosen(self) -> dict[str, str]:
        roles = (*_ALWAYS, *_KINDS[self.kind.currentText()])
        return {r: self.boxes[r].currentText() for r in roles if self.boxes[r].currentIndex() > 0}

    def _list_codes(self) -> None:
        chosen, box = self._chosen(), self.boxes["event_values"]
        heading = chosen.get("event") or chosen.get("outcome")
        box.blockSignals(True)
        box.setCurrentIndex(0)
        while box.count() > 1:
            box.removeItem(1)
        if heading is not None:
            place = self._sheet.header.index(heading)
            codes = {engine.text_of(cells[place]) for _, cells in self._sheet.rows}
            box.addItems(sorted(codes - {""})[:_MOST_CODES])
        box.blockSignals(False)
        self._read()

    def _interpret(self) -> "engine.Clinical":
        chosen = self._chosen()
        needed = {"id", *_KINDS[self.kind.currentText()]} - {"decimal", "date_order", *chosen}
        if needed:
            titles = [title for role, title in _TITLES.items() if role in needed]
            raise InputError(f"Choose the column for: {', '.join(titles)}.")
        values = (chosen.pop("event_values"),) if "event_values" in chosen else ()
        columns = engine.Columns(**chosen, event_values=values)
        clinical = engine.interpret(self._sheet, columns, self._source)
        engine.match_outcomes(self._patients, clinical)
        return clinical

    def _read(self) -> None:
        shown = (*_ALWAYS, *_KINDS[self.kind.currentText()])
        for role, box in self.boxes.items():
            for widget in (box, self._form.labelForField(box)):
                widget.setVisible(role in shown)
        try:
            self._clinical = clinical = self._interpret()
            apart = engine.mismatches(self._patients, clinical.ids, clinical._rows)
            lines = [clinical.description, *(apart or ["Every patient matches."])]
        except InputError as error:
            self._clinical, lines = None, [engine.without_flags(str(error))]
        self.verdict.setPlainText("\n\n".join(lines))
        self.ok_button.setEnabled(self._clinical is not None)
