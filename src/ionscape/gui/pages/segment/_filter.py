"""The ion filter: the noise scores, the share kept, and ions from either side of the cut."""

from collections.abc import Callable

import numpy as np
from qtpy.QtCore import QSize, Qt, QTimer
from qtpy.QtGui import QIcon, QShowEvent
from qtpy.QtWidgets import QGridLayout, QHBoxLayout, QSlider, QToolButton, QVBoxLayout, QWidget

from ionscape.segment import cleanest

from ...model import Workspace
from ...model._ion_filter import EXAMPLES_EACH_SIDE
from ...widgets import button, label, row
from ._pictures import Painter
from ._plots import NoiseHistogram, SweepPlot

_PICTURE = QSize(96, 70)
_REST_MS = 60
_HOW = (
    "Ions whose images are noise make regions speckled. Move the slider until the dropped ones "
    "show no tissue, or press Suggest. Then find regions again."
)


class FilterPane(QWidget):
    def __init__(self, workspace: Workspace, chosen_k: Callable[[], int | None]) -> None:
        super().__init__()
        self._workspace, self._model = workspace, workspace.segment.filter
        self.histogram, self.sweep = NoiseHistogram(), SweepPlot()
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setRange(1, 100)
        self.slider.setToolTip("The share of ions that the next run uses, from the least noisy")
        self.slider.valueChanged.connect(self._model.set_keep_percent)
        self.share = label()
        self.share.setMinimumWidth(150)
        self.suggest_button = button(
            "Suggest",
            lambda: self._model.suggest(chosen_k(), workspace.segment.seed),
            "Try seven shares, and see how speckled the regions come out",
        )
        self.examples = [self._example(place) for place in range(2 * EXAMPLES_EACH_SIDE)]
        self._resting = QTimer(self)
        self._resting.setSingleShot(True)
        self._resting.timeout.connect(self._model.read_examples)

        plots, sides = QHBoxLayout(), QGridLayout()
        plots.addWidget(self.histogram)
        plots.addWidget(self.sweep)
        for side, text in enumerate(("The noisiest ions kept", "The cleanest ions dropped")):
            centre, span = Qt.AlignmentFlag.AlignCenter, EXAMPLES_EACH_SIDE
            sides.addWidget(label(text, small=True), 0, side * span, 1, span, centre)
        for place, example in enumerate(self.examples):
            sides.addWidget(example, 1, place)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(2, 4, 2, 2)
        layout.addWidget(label(_HOW, small=True, wrap=True))
        layout.addLayout(plots, 1)
        layout.addLayout(row(self.share, self.slider, self.suggest_button))
        layout.addLayout(sides)
        self._model.changed.connect(self._redraw)
        self._model.examples_changed.connect(self._show_examples)
        self._redraw()

    def _example(self, place: int) -> QToolButton:
        made = QToolButton()
        made.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
        made.setIconSize(_PICTURE)
        made.setFixedSize(_PICTURE + QSize(12, 26))
        made.setStyleSheet("font-size: 8pt;")
        made.setEnabled(False)
        made.clicked.connect(lambda: self._workspace.show_ion(self._model.examples[place].mz))
        return made

    def showEvent(self, event: QShowEvent) -> None:
        self._redraw()

    def _redraw(self) -> None:
        model, dataset = self._model, self._workspace.dataset
        if self.isVisible():
            model.score_ions()
        self.slider.blockSignals(True)
        self.slider.setValue(round(model.keep_percent))
        self.slider.blockSignals(False)
        noise = np.empty(0) if model.noise is None else model.noise
        kept = cleanest(noise, model.keep_percent)
        count = f": {len(kept):,} of {dataset.n_features:,}" if dataset and len(noise) else ""
        self.share.setText(f"Keep {model.keep_percent:g}%{count}")
        self.histogram.set_data(noise, noise[kept])
        columns = ["keep_percent", "pas", "suggested"]
        self.sweep.set_data([] if model.sweep is None else model.sweep[columns].to_numpy().tolist())
        if self.isVisible():
            self._resting.start(_REST_MS)

    def _show_examples(self) -> None:
        dataset, ions = self._workspace.dataset, self._model.examples
        painter = Painter(dataset) if dataset and ions else None
        for place, example in enumerate(self.examples):
            example.setEnabled(place in ions)
            if painter and place in ions:
                mz, score, values = ions[place]
                example.setIcon(painter.ion(values, _PICTURE))
                example.setText(f"m/z {mz:.3f}")
                example.setToolTip(f"Noise score {score:.3f}. Click to see this ion")
            else:
                example.setIcon(QIcon())
                example.setText("")
                example.setToolTip("")
