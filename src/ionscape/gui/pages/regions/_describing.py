"""Tabs on the chosen region: its markers, its spectrum, and how it differs from another."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from qtpy.QtWidgets import QComboBox

from ionscape.core import Dataset, Region
from ionscape.markers import (
    compare_regions,
    find_markers,
    is_worth_previewing,
    mean_spectrum,
    preview_markers,
)

from ...widgets import Chart, Column, IonTable, MarkerPanel, StickPlot, menu_button, row
from .._page import Page
from ._panel import Panel

CHOOSE = "Choose a region, or draw one."


class MarkersTab(Panel):
    title, tip = "Markers", "The ions that mark this region"

    def __init__(self, page: Page, chosen: Callable[[], Region | None]) -> None:
        super().__init__(page, chosen)
        self.found: pd.DataFrame | None = None
        self.markers = MarkerPanel()
        self.markers.picked.connect(self.workspace.show_ion)
        self.markers.save_wanted.connect(lambda: self.save_table("marker table", self.found))
        self.workspace.ion_changed.connect(self._mark_ion)
        self.column.addWidget(self.markers)

    def say(self, text: str) -> None:
        self.markers.show_markers(None, text)

    def _mark_ion(self) -> None:
        self.markers.plot.set_mark(self.workspace.ion.mz if self.workspace.ion else None)

    def refresh(self, dataset: Dataset) -> None:
        self._show(None)
        if (region := self.chosen()) is not None:
            label = self.workspace.regions.index(region) + 1
            exactly = partial(
                self.start,
                lambda progress: find_markers(dataset, [region], progress=progress).assign(
                    label=label
                ),
                self._show,
            )

            def previewed(markers: pd.DataFrame) -> None:
                self.markers.show_markers(markers)
                exactly()

            if is_worth_previewing(dataset):
                self.start(lambda _: preview_markers(dataset, region), previewed)
            else:
                exactly()

    def _show(self, markers: pd.DataFrame | None) -> None:
        self.found = markers
        self.markers.show_markers(markers, "" if self.chosen() else CHOOSE)


class SpectrumTab(Panel):
    title, tip = "Spectrum", "This region's mean spectrum"

    def __init__(self, page: Page, chosen: Callable[[], Region | None]) -> None:
        super().__init__(page, chosen)
        self.plot = StickPlot("Mean spectrum (m/z)")
        self.plot.picked.connect(self.workspace.show_ion)
        self.column.addWidget(self.plot, 1)
        self.column.addWidget(self.caption)

    def refresh(self, dataset: Dataset) -> None:
        def show(mean: np.ndarray) -> None:
            self.plot.set_data(dataset.mz, mean)
            self.plot.set_mirrored(self.workspace.mean_spectrum)
            self.caption.setText("Above, this region. Below, at its own scale, all pixels.")

        self.plot.set_data(np.empty(0), np.empty(0))
        self.caption.setText("" if self.chosen() else CHOOSE)
        if (region := self.chosen()) is not None:
            self.start(lambda progress: mean_spectrum(dataset, region, progress=progress), show)


class VersusTab(Panel):
    title, tip = "Versus", "This region against another: fold change, AUC and a volcano plot"

    def __init__(self, page: Page, chosen: Callable[[], Region | None]) -> None:
        super().__init__(page, chosen)
        self.found: pd.DataFrame | None = None
        self._others: list[Region | None] = [None]
        self.other = QComboBox()
        self.other.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.other.setMinimumContentsLength(18)
        self.other.activated.connect(self.outdate)
        columns = {
            "log2_fold": Column("log2 fold", "1 is twice as much here, -1 is half"),
            "auc": Column("AUC", "The chance that a pixel here is brighter than one there"),
        }
        self.table, self.chart = IonTable(columns, "auc"), Chart()
        self.table.picked.connect(self.workspace.show_ion)
        self.chart.clicked.connect(self._pick)
        saves = [
            ("Table…", lambda: self.save_table("comparison", self.found)),
            ("Volcano plot…", lambda: self.save_chart("volcano plot", self.chart)),
        ]
        self.save_button = menu_button("Save", lambda: saves)
        self.column.addLayout(row("This region against", self.other, None, self.save_button))
        self.column.addLayout(row(self.table, self.chart), 1)
        self.column.addWidget(self.caption)

    def refresh(self, dataset: Dataset) -> None:
        first, before = self.chosen(), self.other.currentText()
        self._others = [None, *(own for own in self.workspace.regions if own is not first)]
        names = [own.name if own else "all other pixels" for own in self._others]
        index = (
            self.other.currentIndex() if names[self.other.currentIndex() :][:1] == [before] else 0
        )
        self.other.clear()
        self.other.addItems(names)
        self.other.setCurrentIndex(index)
        second, self.found = self._others[index], None
        self.table.show_rows(None)
        self.chart.show_chart(None)
        self.caption.setText("" if first else CHOOSE)
        if first is None:
            return

        def show(found: pd.DataFrame) -> None:
            from ionscape.report import draw_volcano

            self.found = found
            self.table.show_rows(found)
            self.chart.show_chart(
                lambda figure: draw_volcano(figure.subplots(), found, first, second)
            )
            self.caption.setText(
                "Neighbouring pixels are not independent, so p flatters. Rank by AUC."
            )

        self.start(
            lambda progress: compare_regions(dataset, first, second, progress=progress), show
        )

    def _pick(self, _: int, x: float, y: float) -> None:
        axes: Any = self.chart.canvas.figure.axes[0]
        points = np.ma.filled(axes.collections[0].get_offsets(), np.nan)
        apart = np.linalg.norm(
            axes.transData.transform(points) - axes.transData.transform((x, y)), axis=1
        )
        if self.found is not None and np.isfinite(apart).any():
            self.workspace.show_ion(float(self.found["mz"].iloc[np.nanargmin(apart)]))
