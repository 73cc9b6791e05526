"""The marker table, with r against m/z beside it."""

import re

import numpy as np
import pandas as pd
from qtpy.QtCore import Signal
from qtpy.QtWidgets import (
    QDoubleSpinBox,
    QHBoxLayout,
    QLineEdit,
    QVBoxLayout,
    QWidget,
)

from ._ion_table import Column, IonTable
from ._parts import button, label, row
from ._stick_plot import StickPlot

_CAUTION = "r near 1 marks this tissue, and near −1 avoids it. Rank by r, not by p."
_FILTERED = "No ion passes the filters above the table."
_SAMPLED = "Provisional, from a sample of the pixels, until all have been read."


def _p_text(value: float) -> str:
    if np.isnan(value):
        return "…"
    return "<1e-99" if value < 1e-99 else f"{value:.2g}" if value > 0.001 else f"{value:.0e}"


_COLUMNS = {
    "r": Column("r", "Pearson correlation of the ion with this tissue"),
    "p": Column("p", "Too small, since neighbouring pixels are not independent", _p_text),
    "p_adjusted": Column("adj. p", "Adjusted for the number of ions (Benjamini-Hochberg)", _p_text),
}


class MarkerPanel(QWidget):
    """One region's markers. A click on a row or a stick picks that ion."""

    picked = Signal(float)
    save_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._rows = pd.DataFrame(columns=["mz", *_COLUMNS], dtype=float)
        self.table = IonTable(_COLUMNS, "r")
        self.table.setMinimumSize(270, 90)
        self.table.picked.connect(self.picked)
        self.plot = StickPlot("r against m/z", (-1, 1))
        self.plot.picked.connect(self.picked)
        self.search = QLineEdit()
        self.search.setPlaceholderText("885 or 700-800")
        self.search.setToolTip("Show the m/z that start like this, or lie in this range")
        self.search.textChanged.connect(self._filter)
        self.least_r = QDoubleSpinBox()
        self.least_r.setRange(-1, 1)
        self.least_r.setSingleStep(0.1)
        self.least_r.setValue(-1)
        self.least_r.setToolTip("Show only the ions with at least this r")
        self.least_r.valueChanged.connect(self._filter)
        self.save_button = button(
            "Save…", self.save_wanted.emit, "Save this table, unfiltered, as CSV or for Excel"
        )
        title = label("Marker ions")
        title.setStyleSheet("font-weight: bold;")
        self._remark, self.caption = "", label(small=True, wrap=True)
        sides = QHBoxLayout()
        sides.addWidget(self.table, 3)
        sides.addWidget(self.plot, 2)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        layout.addLayout(
            row(title, None, "m/z", self.search, "r ≥", self.least_r, self.save_button)
        )
        layout.addLayout(sides, 1)
        layout.addWidget(self.caption)

    def show_markers(self, markers: pd.DataFrame | None, otherwise: str = "") -> None:
        """Show one region's rows of `find_markers`, or say `otherwise`."""
        is_sampled = markers is not None and markers["p"].isna().all()
        rows = self._rows[:0] if markers is None else markers
        self._rows = rows.sort_values("r", key=np.abs, ascending=False, kind="stable")
        self.plot.set_data(*rows.sort_values("mz", kind="stable")[["mz", "r"]].to_numpy().T)
        self._remark = otherwise if markers is None else _SAMPLED if is_sampled else _CAUTION
        self.save_button.setEnabled(markers is not None and not is_sampled)
        self._filter()

    def _filter(self) -> None:
        mz, text = self._rows["mz"].to_numpy(), self.search.text().strip().replace(",", ".")
        wanted = self._rows["r"].to_numpy() >= self.least_r.value()
        if span := re.fullmatch(r"(\d+\.?\d*)\s*(?:-|–|to)\s*(\d+\.?\d*)?", text):
            wanted &= (mz >= float(span[1])) & (mz <= float(span[2] or "inf"))
        elif text:
            wanted &= np.array([f"{value:.4f}".startswith(text) for value in mz], bool)
        self.table.show_rows(self._rows[wanted])
        self.caption.setText(_FILTERED if len(mz) and not wanted.any() else self._remark)
