"""The part of the Data page that lays a stained picture on the section."""

from collections.abc import Callable

import numpy as np
from qtpy.QtCore import Qt, Signal
from qtpy.QtGui import QHideEvent, QShowEvent
from qtpy.QtWidgets import QCheckBox, QSlider, QVBoxLayout, QWidget

from ionscape.core import counted

from ...layers import Layers
from ...widgets import button, label, row

_HOW = (
    "Click a place in the picture, then the same place in the ion image. Three pairs are enough; "
    "five or more also mend stretching. Spread them out. Scroll to zoom."
)


class StainingPane(QWidget):
    finished = Signal()

    def __init__(self, layers: Layers, choose_picture: Callable[[], list[str]]) -> None:
        super().__init__()
        self._layers, self._workspace, self._choose = layers, layers.workspace, choose_picture
        self._model, self._shown = layers.workspace.histology, layers.histology
        self.name, self.summary, self.how = label(wrap=True), label(wrap=True), label(wrap=True)
        self.name.setStyleSheet("font-weight: bold;")
        self.open_button = button(
            "Open a picture…", self._open, "TIFF, SVS, PNG or JPEG", main=True
        )
        self.remove_button = button("Remove", lambda: self._model.remove(layers.section))
        self.fit_button = button(
            "Fit again", lambda: self._model.fit(layers.section), "Automatic registration"
        )
        self.mend_button = button(
            "Mend with landmarks", self._toggle_landmarks, "Click pairs of points"
        )
        self.mend_button.setCheckable(True)
        self.back_button = button("Take back the last", self._shown.take_back_landmark)
        self.apply_button = button("Fit to these landmarks", self._apply, main=True)
        self.blend = QSlider(Qt.Orientation.Horizontal)
        self.blend.setRange(0, 100)
        self.checkerboard = QCheckBox("Checkerboard")
        self.checkerboard.setToolTip("Where the fit is good, edges run on from square to square")
        self.done_button = button("Done", self.finished.emit)

        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 2)
        layout.setSpacing(10)
        layout.addLayout(row(self.open_button, None, self.remove_button))
        layout.addWidget(self.name)
        layout.addWidget(self.summary)
        layout.addLayout(row("Ion", self.blend, "Picture", self.checkerboard))
        layout.addLayout(row(self.fit_button, self.mend_button, None))
        layout.addWidget(self.how)
        layout.addLayout(row(self.apply_button, self.back_button, None))
        layout.addStretch()
        layout.addLayout(row(None, self.done_button))
        self.blend.valueChanged.connect(self._set_view)
        self.checkerboard.toggled.connect(self._set_view)
        self._shown.changed.connect(self._describe)
        self._workspace.jobs.changed.connect(self._describe)
        self._describe()

    def showEvent(self, event: QShowEvent) -> None:
        self._shown.show_unfitted(True)

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous() and self.window().isVisible():
            self._shown.show_unfitted(False)
            if self._shown.placing_landmarks:
                self._shown.start_again()
            if self._shown.checkerboard:  # it only serves to judge the fit
                self._shown.set_view(self._shown.blend, checkerboard=False)

    def _describe(self) -> None:
        dataset, own, placing = (
            self._workspace.dataset,
            self._shown.current,
            self._shown.placing_landmarks,
        )
        if dataset is None:
            return
        section = f"Section z = {self._layers.section}: " if dataset.shape[0] > 1 else ""
        self.name.setText(section + (own.path.name if own else "No picture yet"))
        hint = "Open the H&E or another picture of this section. It is fitted automatically."
        self.summary.setText(own.summary if own else hint)
        idle = not self._workspace.jobs.is_running("histology")
        self.open_button.setEnabled(idle)
        for control in (self.remove_button, self.fit_button, self.mend_button):
            control.setEnabled(idle and own is not None)
        for view in (self.blend, self.checkerboard):
            view.setEnabled(own is not None and own.matrix is not None and not placing)
            view.blockSignals(True)
        self.blend.setEnabled(self.blend.isEnabled() and not self._shown.checkerboard)
        self.blend.setValue(round(100 * self._shown.blend))
        self.checkerboard.setChecked(self._shown.checkerboard)
        for view in (self.blend, self.checkerboard):
            view.blockSignals(False)
        self.mend_button.setChecked(placing)
        for part in (self.how, self.apply_button, self.back_button):
            part.setVisible(placing)
        if placing:
            stained, measured = map(len, self._shown.landmarks())
            waiting = "the ion image" if stained > measured else "the picture"
            pairs = counted(min(stained, measured), "pair")
            self.how.setText(f"{_HOW}\n\n{pairs} so far. Next, click in {waiting}.")

    def _set_view(self) -> None:
        self._shown.set_view(self.blend.value() / 100, self.checkerboard.isChecked())

    def _open(self) -> None:
        for path in self._choose()[:1]:
            self._model.open(path, self._layers.section)

    def _toggle_landmarks(self) -> None:
        if self._shown.placing_landmarks:
            self._shown.start_again()
        else:
            self._shown.start_landmarks()

    def _apply(self) -> None:
        stained, measured = self._shown.landmarks()
        if len(stained) != len(measured):
            self._workspace.complain(
                f"The picture has {counted(len(stained), 'landmark')} and the ion image "
                f"{len(measured)}. Each needs its partner."
            )
        else:
            self._model.fit_to(self._layers.section, np.hstack([stained, measured]))
