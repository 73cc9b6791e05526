"""The Ions page: the mean spectrum, and the image of any ion."""

import re

from qtpy.QtGui import QShowEvent
from qtpy.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QLineEdit

from ..layers import Layers
from ..widgets import StickPlot, button, label, row
from ._page import Page

_DEFAULT_TOLERANCE = {"ppm": 10.0, "Da": 0.05}
_HOVER_HINT = "Point at a section of the tissue to see that pixel's spectrum below the mean."


class IonsPage(Page):
    title = "Ions"

    def __init__(self, layers: Layers) -> None:
        super().__init__(layers)
        self.plot = StickPlot("Mean spectrum (m/z)")
        self.plot.picked.connect(self._show)
        self.cursor_note = label(_HOVER_HINT, small=True, wrap=True)
        self.mz = QLineEdit()
        self.mz.setPlaceholderText("type, or click")
        self.mz.returnPressed.connect(self._show_typed)
        self.tolerance = QDoubleSpinBox()
        self.tolerance.setRange(0, 100_000)
        self.tolerance.setDecimals(3)
        self.tolerance.setValue(_DEFAULT_TOLERANCE["ppm"])
        self.tolerance.setKeyboardTracking(False)
        self.tolerance.setToolTip("The image adds up everything this close to the m/z")
        self.tolerance.valueChanged.connect(self._show_again)
        self.unit = QComboBox()
        self.unit.addItems(list(_DEFAULT_TOLERANCE))
        self.unit.currentTextChanged.connect(self._set_unit)
        self.clip = QCheckBox("Clip hot spots")
        self.clip.setToolTip("Draw the brightest 1% of the pixels alike, so that the rest shows")
        self.clip.setChecked(layers.ions.clip_hot_spots)
        self.clip.toggled.connect(layers.ions.set_clipping)
        self.add_button = button(
            "Add in colour", layers.ions.add_channel, "Overlay this ion on those added before"
        )
        self.clear_button = button("Clear colours", layers.ions.clear_channels)

        self.column.addLayout(
            row(
                "m/z",
                self.mz,
                "±",
                self.tolerance,
                self.unit,
                button("Show", self._show_typed, main=True),
            )
        )
        self.shown = label(small=True, wrap=True)
        self.column.addWidget(self.shown)
        self.column.addWidget(self.plot, 1)
        self.column.addWidget(self.cursor_note)
        total = button("All ions", self.workspace.show_total, "The total ion count, not normalised")
        self.column.addLayout(row(self.clip, None, total, self.add_button, self.clear_button))
        self.workspace.data_changed.connect(self._plot_mean)
        self.workspace.ion_changed.connect(self._mark_ion)
        layers.ions.changed.connect(self._describe)
        layers.hovered.connect(self._plot_pixel)
        self._plot_mean()

    def showEvent(self, event: QShowEvent) -> None:
        if self.workspace.dataset is not None and not event.spontaneous():
            self.layers.ions.uncover()

    def _plot_mean(self) -> None:
        if self.workspace.dataset is not None:
            self.plot.set_data(self.workspace.dataset.mz, self.workspace.mean_spectrum)
            self._mark_ion()

    def _mark_ion(self) -> None:
        mz = self.workspace.ion.mz if self.workspace.ion else None
        self.plot.set_mark(mz)
        self.mz.setText("" if mz is None else f"{mz:.4f}")
        self._describe()

    def _describe(self) -> None:
        ion, what = self.workspace.ion, "the total ion count"
        if self.layers.ions.shows_channels:
            what = "ions in colours, as the layer list names them"
        elif ion is not None and ion.mz is not None:
            what = f"m/z {ion.mz:.4f}" + f" ± {ion.tolerance_da:.3g} Da" * bool(ion.tolerance_da)
        self.shown.setText(f"The image shows {what}.")

    def _plot_pixel(self, pixel: int) -> None:
        dataset = self.workspace.dataset
        if dataset is None or not self.isVisible():
            return
        self.plot.set_mirrored(dataset.spectra[pixel : pixel + 1][0] if pixel >= 0 else None)
        z, y, x = dataset.origin + dataset.stride * dataset.positions[pixel]
        place = f"x {x}, y {y}" + (f", z {z}" if dataset.shape[0] > 1 else "")
        self.cursor_note.setText(
            f"Below, at its own scale: the pixel at {place}." if pixel >= 0 else _HOVER_HINT
        )

    def _show(self, mz: float) -> None:
        per_unit = abs(mz) * 1e-6 if self.unit.currentText() == "ppm" else 1.0
        self.workspace.show_ion(mz, self.tolerance.value() * per_unit)

    def _show_typed(self) -> None:
        text, ion = self.mz.text().strip(), self.workspace.ion
        if ion is not None and ion.mz is not None and text == f"{ion.mz:.4f}":
            self._show(ion.mz)  # the text is rounded
        elif found := re.fullmatch(r"(?:m/?z)?\s*(\d+(?:[.,]\d*)?)", text.lower()):
            self._show(float(found[1].replace(",", ".")))
        else:
            self.workspace.complain("Type an m/z as a number, such as 885.55, or click a peak.")

    def _show_again(self) -> None:
        if self.mz.text().strip():
            self._show_typed()

    def _set_unit(self, unit: str) -> None:
        self.tolerance.setValue(_DEFAULT_TOLERANCE[unit])
        self._show_again()
