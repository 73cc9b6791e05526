"""The Regions page: what was kept, its markers, and the exports."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from qtpy.QtGui import QShowEvent
from qtpy.QtWidgets import QCheckBox, QListWidget, QListWidgetItem, QWidget

from ionscape import io
from ionscape.core import Progress, Region, merge_regions
from ionscape.markers import find_markers

from ..layers import Layers
from ..widgets import MarkerPanel, RegionDialog, button, row, swatch
from ._page import Page, invitation


class RegionsPage(Page):
    title = "Regions"

    def __init__(self, layers: Layers) -> None:
        super().__init__(layers)
        self._start = invitation(
            "No regions yet. On the Explore page, draw around a cloud and press Keep as region.",
            button("Go to Explore", lambda: self.workspace.page_wanted.emit("Explore"), main=True),
        )
        self._markers: pd.DataFrame | None = None
        self.list = QListWidget()
        self.list.currentRowChanged.connect(self._show_region)
        self.list.itemClicked.connect(self._show_layer)
        self.list.itemDoubleClicked.connect(self._ask_to_edit)
        self.probability = QCheckBox("Show its probability")
        self.probability.setToolTip("How surely each pixel belongs to this region, from 0 to 1")
        self.probability.toggled.connect(self._show_layer)
        self.edit_button = button("Name and colour…", self._ask_to_edit)
        self.delete_button = button("Delete", self._delete)
        self.markers = MarkerPanel()
        self.markers.picked.connect(self.workspace.show_ion)
        self.markers.save_wanted.connect(self._save_own_markers)
        self.labels_button = button(
            "Label image…", self._save_labels, "OME-TIFF with scale, names and colours", main=True
        )
        self.pixels_button = button("Pixel table…", self._save_pixels, "CSV: each pixel's region")
        self.markers_button = button(
            "Marker table…", self._save_markers, "CSV: all regions, all ions"
        )

        self.column.addWidget(self.list, 1)
        self.column.addLayout(row(self.probability, None, self.edit_button, self.delete_button))
        self.column.addWidget(self.markers, 1)
        self.column.addLayout(
            row("Export", self.labels_button, self.pixels_button, self.markers_button)
        )
        self.workspace.regions_changed.connect(self._list_regions)
        self.workspace.data_changed.connect(self._show_region)
        self.workspace.ion_changed.connect(self._mark_ion)
        self._list_regions()

    def waiting_pane(self) -> QWidget | None:
        return None if self.workspace.regions else self._start

    def showEvent(self, event: QShowEvent) -> None:
        if self.workspace.regions and not event.spontaneous():
            self._show_layer()

    @property
    def _region(self) -> Region | None:
        index, regions = self.list.currentRow(), self.workspace.regions
        return regions[index] if 0 <= index < len(regions) else None

    def _list_regions(self) -> None:
        regions, dataset = self.workspace.regions, self.workspace.dataset
        chosen = min(max(self.list.currentRow(), 0), len(regions) - 1)
        self.list.blockSignals(True)
        self.list.clear()
        if dataset is not None:
            sizes = np.bincount(
                merge_regions(regions, dataset.n_pixels), minlength=len(regions) + 1
            )
            for region, size in zip(regions, sizes[1:], strict=True):
                self.list.addItem(
                    QListWidgetItem(swatch(region.colour), f"{region.name}  ({size:,} pixels)")
                )
        self.list.setCurrentRow(chosen)
        self.list.blockSignals(False)
        self.probability.setChecked(False)
        self._show_region()
        self.choose_pane()

    def _show_region(self) -> None:
        region, dataset, key = self._region, self.workspace.dataset, ("region markers", id(self))
        self.workspace.jobs.cancel(key)
        self._set_markers(None)
        if region is not None and dataset is not None:
            self.workspace.jobs.start(
                key,
                lambda progress: find_markers(dataset, [region], progress=progress),
                self._set_markers,
            )
            if self.probability.isChecked():
                self._show_layer()

    def _set_markers(self, markers: pd.DataFrame | None) -> None:
        self._markers = markers
        self.markers.show_markers(markers, "Choose a region to see the ions that mark it.")

    def _mark_ion(self) -> None:
        self.markers.plot.set_mark(self.workspace.ion.mz if self.workspace.ion else None)

    def _show_layer(self) -> None:
        if self.probability.isChecked() and self._region is not None:
            self.layers.regions.show_probability(self._region)
        else:
            self.layers.regions.show_regions()

    def _ask_to_edit(self) -> None:
        region, workspace = self._region, self.workspace
        if region is None:
            return

        def edit(name: str, colour: str) -> None:
            edited = replace(region, name=name, colour=colour)
            workspace.set_regions([edited if old is region else old for old in workspace.regions])

        RegionDialog(self, "Name and colour", region.name, region.colour, edit).open()

    def _delete(self) -> None:
        self.workspace.set_regions(
            [old for old in self.workspace.regions if old is not self._region]
        )

    def _save_regions(
        self, what: str, suffixes: tuple[str, ...], write: Callable[..., None]
    ) -> None:
        workspace, dataset, regions = self.workspace, self.workspace.dataset, self.workspace.regions

        def written() -> None:
            workspace.exported_regions = regions

        self.export(what, suffixes, lambda path, _: write(dataset, regions, path), written)

    def _save_labels(self) -> None:
        self._save_regions("label image", (".ome.tif", ".tif", ".tiff"), io.write_label_image)

    def _save_pixels(self) -> None:
        self._save_regions("pixel table", (".csv",), io.write_pixel_table)

    def _save_markers(self) -> None:
        dataset, regions = self.workspace.dataset, self.workspace.regions
        assert dataset is not None

        def write(path: Path, progress: Progress) -> None:
            io.write_table(find_markers(dataset, regions, progress=progress), path, dataset=dataset)

        self.export("marker table", (".csv",), write)

    def _save_own_markers(self) -> None:
        assert self._markers is not None
        markers, dataset = (
            self._markers.assign(label=self.list.currentRow() + 1),
            self.workspace.dataset,
        )
        self.export(
            "marker table",
            (".csv",),
            lambda path, _: io.write_table(markers, path, dataset=dataset),
        )
