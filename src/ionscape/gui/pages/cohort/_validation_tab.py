"""The tab that asks whether the finding predicts patients that it never saw."""

from collections.abc import Callable

from qtpy.QtCore import Qt
from qtpy.QtGui import QShowEvent
from qtpy.QtWidgets import QDoubleSpinBox, QFormLayout, QStackedWidget, QWidget

from ionscape import cohort as engine

from ...model import Workspace
from ...model._venue import Venue
from ...widgets import button, folded, label, row
from .._page import invitation
from ._layout import column_in
from ._views import Views, figures


def _percent_box(tip: str) -> QDoubleSpinBox:
    box = QDoubleSpinBox()
    box.setRange(-1, 100)
    box.setDecimals(1)
    box.setSuffix(" %")
    box.setSpecialValueText("auto")
    box.setKeyboardTracking(False)
    box.setToolTip(f"{tip}; Youden's index chooses it unless you do")
    return box


class ValidationTab(QWidget):
    def __init__(self, workspace: Workspace, save_classifier: Callable[[], None]) -> None:
        super().__init__()
        self._workspace, self._model = workspace, workspace.cohort
        self.rule = label(wrap=True, small=True)
        tip = "Leave-one-patient-out validation. After Cancel, it goes on where it stopped."
        self.run_button = button("Validate", self._model.validate, tip, main=True)
        self.save_button = button("Save classifier…", save_classifier, "To predict new patients")
        self.t1, self.t2 = _percent_box("The threshold t1"), _percent_box("The threshold t2")
        self.venue = label(wrap=True)
        self.venue.setMinimumWidth(380)
        self.venue.setAlignment(Qt.AlignmentFlag.AlignCenter)
        holder = QWidget()
        form = QFormLayout(holder)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow("Poor prognosis: poor pixels over", self.t1)
        form.addRow("and favourable pixels under", self.t2)
        self.settings = folded("Settings")
        self.settings.addWidget(holder)
        self.views, self._shown = Views(), QStackedWidget()
        text = (
            "Would this predict the outcome of a new patient? The whole analysis is repeated "
            "without each patient in turn, which takes as long as one map for each."
        )
        self._shown.addWidget(invitation(text, self.run_button, self.venue))
        self._shown.addWidget(self.views)
        column = column_in(self)
        column.addWidget(self._shown, 1)
        below = row(self.rule, self.save_button)
        below.setStretch(0, 1)
        column.addLayout(below)
        column.addWidget(self.settings)
        for box in (self.t1, self.t2):
            box.valueChanged.connect(self._set_thresholds)
        workspace.jobs.changed.connect(self._enable)

    def showEvent(self, event: QShowEvent) -> None:
        self.venue.setText(Venue.of(self._workspace.jobs).describe("This"))

    def _enable(self) -> None:
        self.run_button.setEnabled(not self._model.is_busy)
        for box in (self.t1, self.t2):
            box.setEnabled(not self._model.is_locked)
        if (cohort := self._model.cohort) is not None and not self._model.is_busy:
            given = cohort._thresholds  # also after a change that was cancelled
            for box, value in ((self.t1, given.t1_percent), (self.t2, given.t2_percent)):
                if box.value() != (wanted := -1 if value is None else value):
                    box.blockSignals(True)
                    box.setValue(wanted)
                    box.blockSignals(False)

    def _set_thresholds(self) -> None:
        values = (box.value() if box.value() >= 0 else None for box in (self.t1, self.t2))
        self._model.set_thresholds(engine.Thresholds(*values))

    def refresh(self) -> None:
        if (cohort := self._model.cohort) is None:
            return
        judged = cohort.validation
        self._enable()
        self.rule.setText(cohort.classifier.rule)
        self._shown.setCurrentIndex(judged is not None)
        if judged is not None:
            charts = {
                "Outcome by prediction": lambda figure: figures().draw_validation(figure, cohort),
                "Stable ions": lambda figure: figures().draw_stable_ions(figure, cohort),
            }
            self.views.offer(
                engine.about_validation(cohort),
                charts,
                {"Each left-out patient": lambda: judged.folds},
            )
