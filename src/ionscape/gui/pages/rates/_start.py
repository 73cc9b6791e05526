"""The pane that offers to recover rates."""

from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QCheckBox, QComboBox, QVBoxLayout, QWidget

from ionscape import samples
from ionscape.core import Region
from ionscape.rates import LIMITS

from ...model import Workspace
from ...widgets import button, folded, label, row

_WHY = (
    "Spectra are usually divided by their total ion count (TIC), which prints an inverted copy of "
    "the abundant ions on all the others. An ion's rate is its image without that imprint."
)
_PROFILE = "These are profile spectra, and rates need one value for each molecule."
_AREAS = ("the tissue, without any slide", "every measured pixel")


def sample_button(workspace: Workspace) -> QWidget:
    return button(
        "Sample of competing molecules",
        lambda: workspace.open_sample(samples.sample_competition),
        "Open a simulation of seven molecules",
    )


class StartPane(QWidget):
    went_back = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._model = workspace, workspace.rates
        self._regions: tuple[Region, ...] = ()
        self.message, limits = label(wrap=True), label(LIMITS, wrap=True, small=True)
        self.recover_button = button(
            "Recover rates", self._recover, "Estimate the scale field by a vote of ions", main=True
        )
        self.peaks_button = button(
            "Pick peaks first",
            self._model.pick_peaks,
            "With the usual settings. The Data page has more, and can undo it.",
            main=True,
        )
        self.back_button = button("Back to the result", self.went_back.emit)
        self.area = QComboBox()
        self.area.setToolTip("Most ions change at the edge of the tissue, which misleads the vote")
        self.area.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.area.setMinimumContentsLength(24)
        self.denoise = QCheckBox("Smooth away noise, keeping edges")
        self.denoise.setToolTip("Total variation; it also fills in values under the limit")
        self.denoise.setChecked(True)
        content = QWidget()
        form = QVBoxLayout(content)
        form.setContentsMargins(0, 0, 0, 0)
        form.addLayout(row("Work within", self.area, None))
        form.addWidget(self.denoise)
        self.settings = folded("Settings")
        self.settings.addWidget(content)

        layout = QVBoxLayout(self)
        layout.setSpacing(12)
        layout.addStretch(2)
        layout.addWidget(self.message)
        layout.addLayout(row(None, self.recover_button, self.peaks_button, self.back_button, None))
        layout.addWidget(limits)
        layout.addWidget(self.settings)
        layout.addStretch(3)
        layout.addLayout(row(None, sample_button(workspace), None))
        for text in (self.message, limits):
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        workspace.regions_changed.connect(self._list_areas)
        workspace.jobs.changed.connect(self._refresh)
        self._model.changed.connect(self._refresh)
        self._list_areas()
        self._refresh()

    def _list_areas(self) -> None:
        index, chosen = self.area.currentIndex(), self._region()
        self._regions = self._workspace.regions
        names = [region.name for region in self._regions]
        self.area.clear()
        self.area.addItems([*_AREAS, *(f"region: {name}" for name in names)])
        if chosen is not None:
            index = len(_AREAS) + names.index(chosen.name) if chosen.name in names else 0
        self.area.setCurrentIndex(max(index, 0))

    def _region(self) -> Region | None:
        index = self.area.currentIndex() - len(_AREAS)
        return self._regions[index] if index >= 0 else None

    def _refresh(self) -> None:
        jobs, needs_peaks = self._workspace.jobs, self._model.needs_peaks
        self.message.setText(_PROFILE if needs_peaks else _WHY)
        self.recover_button.setVisible(not needs_peaks)
        self.peaks_button.setVisible(needs_peaks)
        self.back_button.setVisible(self._model.result is not None)
        for control in (self.recover_button, self.peaks_button):
            control.setEnabled(not (jobs.is_running("rates") or jobs.is_running("open")))

    def _recover(self) -> None:
        without_slide = self.area.currentIndex() == 0
        self._model.recover(
            self._region(), without_slide=without_slide, denoise=self.denoise.isChecked()
        )
