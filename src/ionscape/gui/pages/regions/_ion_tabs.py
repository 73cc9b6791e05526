"""Tabs on the ion on display: its level in each region, ions like it, and slices through it."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from qtpy.QtWidgets import QComboBox

from ionscape.core import Dataset, Region
from ionscape.markers import colocalised_ions

from ...widgets import Chart, Column, IonTable, button, menu_button, row
from .._page import Page
from ._panel import Panel


def _name_of(mz: float | None) -> str:
    return "total ion count" if mz is None else f"m/z {mz:.4f}"


class IonTab(Panel):
    title, tip = "Ion", "Box plots of the ion on display, and the ions that colocalise with it"

    def __init__(self, page: Page, chosen: Callable[[], Region | None]) -> None:
        super().__init__(page, chosen)
        self.found: pd.DataFrame | None = None
        self._picked: float | None = None
        columns = {
            "r": Column("r", "Pearson correlation of the two images"),
            "cosine": Column("cosine", "Cosine similarity of the two images"),
        }
        self.table, self.chart = IonTable(columns, "r"), Chart()
        self.table.picked.connect(self._pick)
        saves = [
            ("Ions like it…", lambda: self.save_table("colocalised ions", self.found)),
            ("Box plots…", lambda: self.save_chart("box plots", self.chart)),
        ]
        self.save_button = menu_button("Save", lambda: saves)
        self.column.addLayout(row(self.table, self.chart), 1)
        footer = row(self.caption, self.save_button)
        footer.setStretch(0, 1)
        self.column.addLayout(footer)
        self.workspace.ion_changed.connect(self.outdate)

    def _pick(self, mz: float) -> None:
        self._picked = mz  # browsing the list must not make it anew
        self.workspace.show_ion(mz)

    def refresh(self, dataset: Dataset) -> None:
        ion, regions = self.workspace.ion, self.workspace.regions
        assert ion is not None
        kept = self.found if ion.mz is not None and ion.mz == self._picked else None
        self._picked = None

        def work(progress: Any) -> tuple[pd.DataFrame, Any]:
            from ionscape.report import box_statistics

            found = (
                colocalised_ions(dataset, ion.values, progress=progress) if kept is None else kept
            )
            return found, box_statistics(ion.values, regions)

        def show(result: tuple[pd.DataFrame, Any]) -> None:
            from ionscape.report import draw_boxes

            self.found, boxes = result
            if kept is None:
                self.table.show_rows(self.found)
                self.caption.setText(f"Ions like {_name_of(ion.mz)}. Boxes: quartiles, 5% and 95%.")
            self.chart.show_chart(
                (lambda figure: draw_boxes(figure.subplots(), boxes, regions, _name_of(ion.mz)))
                if regions
                else None
            )

        if kept is None:
            self.found = None
            self.table.show_rows(None)
        self.start(work, show)


class SlicesTab(Panel):
    title, tip = "Slices", "Three orthogonal slices through the volume"

    def __init__(self, page: Page, chosen: Callable[[], Region | None]) -> None:
        super().__init__(page, chosen)
        self.point: list[int] = []
        self.chart, self.shown = Chart(), QComboBox()
        self.shown.addItems(["the ion", "the regions"])
        self.shown.activated.connect(self.outdate)
        self.chart.clicked.connect(self._move)
        self.save_button = button("Save…", lambda: self.save_chart("slices", self.chart, (7, 6)))
        self.caption.setText("Click a slice to move the other two.")
        self.column.addWidget(self.chart, 1)
        self.column.addLayout(row("Show", self.shown, self.caption, self.save_button))
        self.workspace.ion_changed.connect(self.outdate)

    def refresh(self, dataset: Dataset) -> None:
        from ionscape.report import draw_slices

        ion = self.workspace.ion
        if not self.point or (np.array(self.point) >= dataset.shape).any():
            self.point = [size // 2 for size in dataset.shape]
        shown = self.workspace.regions if self.shown.currentIndex() or ion is None else ion.values
        point = tuple(self.point)
        self.chart.show_chart(lambda figure: draw_slices(figure, dataset, shown, point))

    def _move(self, panel: int, x: float, y: float) -> None:
        from ionscape.report import SLICE_AXES

        dataset = self.workspace.dataset
        assert dataset is not None
        for axis, place in zip(SLICE_AXES[panel][1:], (y, x), strict=True):
            self.point[axis] = int(np.clip(round(place), 0, dataset.shape[axis] - 1))
        self.page.layers.show_section(dataset.origin[0] + dataset.stride[0] * self.point[0])
        self.outdate()
