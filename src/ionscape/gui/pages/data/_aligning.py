"""The part of the Data page that aligns serial sections and finds the odd ones."""

from typing import TYPE_CHECKING

from qtpy.QtCore import Qt, Signal
from qtpy.QtGui import QShowEvent
from qtpy.QtWidgets import QListWidget, QListWidgetItem, QVBoxLayout, QWidget

from ionscape.core import Dataset, Progress, counted
from ionscape.register import (
    ALIGN_STEP,
    align_sections,
    check_sections,
    leave_out_sections,
    undo_alignment,
)

from ...layers import Layers
from ...widgets import button, label, row

if TYPE_CHECKING:
    import pandas as pd

_Z = Qt.ItemDataRole.UserRole


class AligningPane(QWidget):
    finished = Signal()

    def __init__(self, layers: Layers) -> None:
        super().__init__()
        self._layers, self._workspace = layers, layers.workspace
        self._checks: pd.DataFrame | None = None
        self._moves: pd.DataFrame | None = None
        self.align_button = button(
            "Align the sections", self._align, "Rigid registration", main=True
        )
        self.undo_button = button("Undo alignment", self._undo)
        self.note, self.findings = label(wrap=True, small=True), label(wrap=True)
        self.list = QListWidget()
        self.leave_button = button("Leave out the ticked", self._leave_out)
        self.back_button = button(
            "Undo all", self._workspace.preparation.undo, "Go back to the data as they were opened"
        )
        self.done_button = button("Done", self.finished.emit)

        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 2)
        layout.addLayout(row(self.align_button, self.undo_button, None))
        layout.addWidget(self.note)
        layout.addWidget(self.findings)
        layout.addWidget(self.list, 1)
        layout.addLayout(row(self.leave_button, self.back_button, None, self.done_button))
        self.list.itemPressed.connect(lambda item: layers.show_section(item.data(_Z)))
        self.list.itemChanged.connect(self._enable)
        self._workspace.opened.connect(self._start_again)
        self._workspace.jobs.interrupted.connect(self._on_interrupted)
        self._workspace.jobs.changed.connect(self._enable)

    def showEvent(self, event: QShowEvent) -> None:
        if self._checks is None:
            self._start_again()

    def _start_again(self) -> None:
        raw, self._checks, self._moves = self._workspace.raw, None, None
        self._list_sections()
        if raw is not None and raw.shape[0] > 1 and self.isVisible():
            self._workspace.jobs.start(
                "check sections",
                lambda progress: check_sections(raw, progress=progress),
                self._take_checks,
            )

    def _on_interrupted(self) -> None:
        if self._checks is None:
            self.findings.setText("The sections were not checked. Come here again to check them.")

    def _take_checks(self, checks: "pd.DataFrame") -> None:
        self._checks = checks
        self._list_sections()

    def _list_sections(self) -> None:
        self.list.clear()
        checks = self._checks
        if checks is None:
            self.findings.setText("")
            return
        moves = {} if self._moves is None else self._moves.set_index("z").to_dict("index")
        for z, finding in checks[["z", "finding"]].to_numpy():
            move = (
                f"turned {moves[z]['angle_deg']:.1f}°, fit r = {moves[z]['match']:.2f}"
                if z in moves
                else ""
            )
            item = QListWidgetItem(
                "   ".join(filter(None, (f"z = {z}", move, finding and f"⚠ {finding}")))
            )
            item.setData(_Z, int(z))
            item.setCheckState(Qt.CheckState.Unchecked)
            self.list.addItem(item)
        odd = checks["z"][checks["finding"] != ""].tolist()
        stand = counted(len(odd), "section stands", "sections stand")
        found = f"{stand} out: z = {', '.join(map(str, odd))}."
        blind = (
            " Mass shifts cannot be seen on a shared peak list."
            * checks["shift_ppm"].isna().all().item()
        )
        self.findings.setText(
            f"{found if odd else 'No section stands out.'}{blind} Click one to see it."
        )
        self._enable()

    def _ticked(self) -> list[int]:
        items = map(self.list.item, range(self.list.count()))
        return [item.data(_Z) for item in items if item.checkState() == Qt.CheckState.Checked]

    def _enable(self) -> None:
        raw, idle = self._workspace.raw, not self._workspace.jobs.is_running("open")
        aligned = raw is not None and any(step.name == ALIGN_STEP for step in raw.steps)
        self.note.setText(
            "The sections are aligned. Every spectrum was moved whole."
            if aligned
            else "Turn and shift each section onto its neighbours, by its molecular picture."
        )
        self.align_button.setEnabled(idle)
        self.undo_button.setEnabled(idle and raw is not None and raw._moved_from is not None)
        self.leave_button.setEnabled(idle and bool(self._ticked()))
        self.back_button.setEnabled(idle and self._workspace.preparation.can_undo)

    def _align(self) -> None:
        found, workspace = [], self._workspace

        def step(dataset: Dataset, progress: Progress) -> Dataset:
            found.append(align_sections(dataset, progress=progress))
            return found[0].dataset

        def then() -> None:
            self._moves = found[0].transforms
            if doubts := found[0].warnings:
                workspace.complain(" ".join(doubts[:3]))

        workspace.preparation.apply(step, then)

    def _undo(self) -> None:
        self._workspace.preparation.apply(lambda dataset, progress: undo_alignment(dataset))

    def _leave_out(self) -> None:
        sections = self._ticked()
        self._workspace.preparation.apply(
            lambda dataset, progress: leave_out_sections(dataset, sections)
        )
