"""The part of the Data page that removes the slide and picks peaks."""

import numpy as np
from qtpy.QtCore import Signal
from qtpy.QtGui import QHideEvent, QShowEvent
from qtpy.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QFormLayout, QVBoxLayout, QWidget

from ionscape import prepare
from ionscape.core import Dataset, counted

from ...layers import Layers
from ...widgets import StickPlot, button, folded, label, row

_SLIDE_HINT = "Leave out the glass around the tissue. You can correct it by painting."
_PEAKS_HINT = "Turn the spectra into one list of peaks, with their areas."


def _number(value: float, most: float, suffix: str = "", at_zero: str = "") -> QDoubleSpinBox:
    box = QDoubleSpinBox()
    box.setRange(0, most)
    box.setDecimals(1)
    box.setValue(value)
    box.setSuffix(suffix)
    box.setSpecialValueText(at_zero)
    return box


def _choice(options: dict[str, str | None]) -> QComboBox:
    box = QComboBox()
    for text, value in options.items():
        box.addItem(text, value)
    return box


class PreparingPane(QWidget):
    """Each step is found and shown first, and changes the data only when it is applied."""

    finished = Signal()

    def __init__(self, layers: Layers) -> None:
        super().__init__()
        self._layers, self._workspace = layers, layers.workspace
        self._peaks: prepare.PeakList | None = None
        self._has_slide, self._pixel = False, 0
        self._put_away: np.ndarray | None = None
        self.find_slide_button = button("Find the slide", self._find_slide, main=True)
        self.paint_button = button("Paint slide", lambda: layers.brushes.paint_slide("paint"))
        self.erase_button = button("Paint tissue", lambda: layers.brushes.paint_slide("erase"))
        self.remove_button = button("Remove it", self._remove_slide)
        self.slide_note = label(wrap=True, small=True)
        self.find_peaks_button = button(
            "Find peaks", self._find_peaks, "Peak picking and alignment", main=True
        )
        self.apply_button = button("Use these peaks", self._apply_peaks)
        self.peaks_note = label(wrap=True, small=True)
        self.plot = StickPlot("One pixel: before above, after below")
        self.plot.setToolTip("Point at the tissue to see other pixels. Scroll to zoom.")
        self.undo_button = button(
            "Undo all", self._workspace.preparation.undo, "Go back to the data as they were opened"
        )
        self.done_button = button("Done", self._finish)

        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 2)
        layout.setSpacing(4)
        layout.addLayout(
            row(self.find_slide_button, self.paint_button, self.erase_button, self.remove_button)
        )
        layout.addWidget(self.slide_note)
        layout.addLayout(row(self.find_peaks_button, self.apply_button))
        layout.addWidget(self.peaks_note)
        layout.addWidget(self._make_settings())
        layout.addWidget(self.plot, 1)
        layout.addLayout(row(self.undo_button, None, self.done_button))
        self._workspace.opened.connect(self._start_again)
        self._workspace.jobs.changed.connect(self._enable)
        layers.hovered.connect(self._plot_pixel)
        self._start_again()

    def showEvent(self, event: QShowEvent) -> None:
        if self._has_slide and self._put_away is not None:
            self._layers.brushes.show_slide(self._put_away)
        self._put_away = None

    def hideEvent(self, event: QHideEvent) -> None:
        """The tint and its brush are of no use on other pages."""
        if not event.spontaneous() and self.window().isVisible():
            self._workspace.jobs.cancel("slide")
            self._put_away = self._layers.brushes.slide()
            self._layers.brushes.show_slide(None)

    def _make_settings(self) -> QWidget:
        self.spectrum_type = _choice(
            {"as detected": None, "profile": "profile", "centroid": "centroid"}
        )
        self.method = _choice(
            {"peaks that many pixels have": "pixels", "also those of small regions": "base-peak"}
        )
        self.method.setToolTip("The second picks on the base-peak spectrum")
        self.snr, self.percent = _number(6, 1000), _number(10, 100, " %")
        self.tolerance_ppm = _number(0, 100_000, " ppm", "automatic")
        self.smooth, self.baseline = QCheckBox("Smooth"), QCheckBox("Remove the baseline")
        content = QWidget()
        form = QFormLayout(content)
        form.setContentsMargins(0, 0, 0, 0)
        form.setVerticalSpacing(3)
        form.addRow("Spectra are", self.spectrum_type)
        form.addRow("Keep", self.method)
        form.addRow("Least share of pixels", self.percent)
        form.addRow("Least signal to noise", self.snr)
        form.addRow("Tolerance", self.tolerance_ppm)
        form.addRow(self.smooth, self.baseline)
        for box in (self.smooth, self.baseline):
            box.setChecked(True)
            box.toggled.connect(self._forget_peaks)
        for choice in (self.spectrum_type, self.method):
            choice.currentIndexChanged.connect(self._forget_peaks)
        for number in (self.snr, self.percent, self.tolerance_ppm):
            number.valueChanged.connect(self._forget_peaks)
        self.settings = folded("Peak settings")
        self.settings.addWidget(content)
        return self.settings

    @property
    def _raw(self) -> Dataset:
        assert self._workspace.raw is not None
        return self._workspace.raw

    def _start_again(self) -> None:
        raw, ion = self._workspace.raw, self._workspace.total
        if raw is None:
            return
        rank = raw.n_pixels * 4 // 5  # a pixel with a strong total is likely to be tissue
        self._has_slide, self._pixel = False, int(np.argpartition(ion.values, rank)[rank])
        removed = sum(
            step.settings.get("pixels", 0) for step in raw.steps if step.name == "remove slide"
        )
        self.slide_note.setText(
            f"Removed {counted(removed, 'pixel')} of slide." if removed else _SLIDE_HINT
        )
        self._forget_peaks()

    def _forget_peaks(self) -> None:
        self._workspace.jobs.cancel("peaks")
        self._peaks = None
        picked = any(step.name == "pick peaks" for step in self._raw.steps)
        self.peaks_note.setText(
            f"The data are now {counted(self._raw.n_features, 'peak')}." if picked else _PEAKS_HINT
        )
        self._draw()
        self._enable()

    def _enable(self) -> None:
        jobs = self._workspace.jobs
        idle = not jobs.is_running("open")
        self.find_slide_button.setEnabled(idle and not jobs.is_running("slide"))
        self.find_peaks_button.setEnabled(idle and not jobs.is_running("peaks"))
        for control in (self.paint_button, self.erase_button, self.remove_button):
            control.setEnabled(idle and self._has_slide)
        self.apply_button.setEnabled(idle and self._peaks is not None)
        self.undo_button.setEnabled(idle and self._workspace.preparation.can_undo)

    def _plot_pixel(self, pixel: int) -> None:
        if pixel >= 0 and self.isVisible():
            self._pixel = pixel
            self._draw()

    def _draw(self) -> None:
        self.plot.set_data(self._raw.mz, self._raw.spectra[self._pixel])
        if self._peaks is not None:
            self.plot.set_mirrored(prepare.what_is_measured(self._raw, self._peaks, self._pixel))

    def _find_slide(self) -> None:
        raw = self._raw

        def done(tissue: np.ndarray) -> None:
            self._has_slide = True
            self._layers.brushes.show_slide(~tissue)
            pixels = counted(int(np.sum(~tissue)), "pixel")
            found = f"Tinted as slide: {pixels}. Correct it by painting if need be."
            self.slide_note.setText(
                "No slide was found. You can paint some." if tissue.all() else found
            )

        self._workspace.jobs.start(
            "slide", lambda progress: prepare.find_tissue(raw, progress=progress), done
        )

    def _remove_slide(self) -> None:
        slide = self._layers.brushes.slide()
        if slide is None or not slide.any():
            self._workspace.complain("Nothing is tinted as slide. Find the slide, or paint some.")
        else:
            self._workspace.preparation.apply(
                lambda dataset, progress: prepare.keep_tissue(dataset, ~slide)
            )

    def _find_peaks(self) -> None:
        raw = self._raw
        settings = {
            "snr": self.snr.value(),
            "tolerance_ppm": self.tolerance_ppm.value() or None,
            "min_percent": self.percent.value(),
            "method": self.method.currentData(),
            "spectrum_type": self.spectrum_type.currentData(),
            "smooth": self.smooth.isChecked(),
            "baseline": self.baseline.isChecked(),
        }

        def done(peaks: prepare.PeakList) -> None:
            self._peaks, used = peaks, peaks.settings
            how = f"From {used['spectra']} spectra, aligned within {used['tolerance_ppm']:g} ppm."
            self.peaks_note.setText(f"{peaks.describe(raw.n_pixels)} {how}")
            self._draw()

        self._workspace.tell("")
        self._workspace.jobs.start(
            "peaks", lambda progress: prepare.pick_peaks(raw, progress=progress, **settings), done
        )

    def _apply_peaks(self) -> None:
        peaks = self._peaks
        assert peaks is not None
        self._workspace.preparation.apply(
            lambda dataset, progress: prepare.measure_peaks(dataset, peaks, progress=progress)
        )

    def _finish(self) -> None:
        self._start_again()
        self.finished.emit()
