"""The Regions page: what was kept or drawn, what marks it, and the exports."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from qtpy.QtGui import QHideEvent, QShowEvent
from qtpy.QtWidgets import QCheckBox, QTabWidget, QWidget

from ionscape.core import Progress

from ...layers import Layers
from ...model import Export, exports_of, import_regions
from ...widgets import button, menu_button, row
from .._page import Page, invitation
from ._compounds import CompoundsTab
from ._describing import MarkersTab, SpectrumTab, VersusTab
from ._editor import RegionEditor
from ._ion_tabs import IonTab, SlicesTab

_TABS = (MarkersTab, SpectrumTab, VersusTab, IonTab, CompoundsTab, SlicesTab)


class RegionsPage(Page):
    title = "Regions"

    def __init__(self, layers: Layers) -> None:
        super().__init__(layers)
        self._is_invited = False
        self.draw_button = button(
            "Draw a region", self._draw_first, "On the ion image or the picture"
        )
        self._start = invitation(
            "No regions yet. On the Explore page, draw around a cloud and press Keep as region.",
            button("Go to Explore", lambda: self.workspace.page_wanted.emit("Explore"), main=True),
            self.draw_button,
            button("Import from QuPath…", self._import),
            button(
                "Go on without regions", self._come_in, "For slices, colocalisation and the report"
            ),
        )
        self.editor = RegionEditor(layers)
        self.probability = QCheckBox("Probability")
        self.probability.setToolTip(
            "Show how surely each pixel belongs to this region, from 0 to 1"
        )
        self.alone_button = button("Only this", self._toggle_alone, "Show one region, or all")
        self.tabs = QTabWidget()
        self.panels = {kind.title: kind(self, lambda: self.editor.region) for kind in _TABS}
        for panel in self.panels.values():
            self.tabs.setTabToolTip(self.tabs.addTab(panel, panel.title), panel.tip)
        self.import_button = button("Import…", self._import, "QuPath's GeoJSON, or our label image")
        self.export_button = menu_button("Export", self._exports, main=True)
        self.report_button = button(
            "Report…", self._report, "One HTML file that prints well", main=True
        )

        self.column.addWidget(self.editor, 2)
        self.column.addWidget(self.tabs, 3)
        self.column.addLayout(
            row(
                self.alone_button,
                self.probability,
                None,
                self.import_button,
                self.export_button,
                self.report_button,
            )
        )
        self.probability.toggled.connect(self._show_layer)
        self.editor.list.itemClicked.connect(self._on_clicked)
        self.tabs.tabBarClicked.connect(self._catch_up)
        layers.regions.hidden_changed.connect(self._on_regions)
        self.editor.chosen.connect(self._on_chosen)
        self.workspace.regions_changed.connect(self._on_regions)
        self.workspace.opened.connect(self._on_opened)
        self.editor.list_regions()
        self._on_opened()
        self._on_regions()

    def waiting_pane(self) -> QWidget | None:
        is_empty = not (
            self.workspace.regions
            or self.workspace.region_list.earlier
            or self.workspace.region_list.undone
        )
        return self._start if is_empty and not self._is_invited else None

    def showEvent(self, event: QShowEvent) -> None:
        if self.workspace.regions and not event.spontaneous():
            self._show_layer()

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous() and self.window().isVisible() and self.layers.regions.tool:
            self.layers.regions.draw(None)

    def _on_opened(self) -> None:
        dataset, self._is_invited = self.workspace.dataset, False
        self.tabs.setTabVisible(
            _TABS.index(SlicesTab), dataset is not None and dataset.shape[0] > 1
        )

    def _on_regions(self) -> None:
        self.probability.setChecked(False)
        self.export_button.setEnabled(bool(self.workspace.regions))
        self.alone_button.setEnabled(len(self.workspace.regions) > 1 or self._has_hidden)
        self.alone_button.setText("Show all" if self._has_hidden else "Only this")
        self.choose_pane()

    @property
    def _has_hidden(self) -> bool:
        return bool(self.layers.regions.hidden)

    def _toggle_alone(self) -> None:
        chosen = None if self._has_hidden else self.editor.region
        others = (own for own in self.workspace.regions if chosen and own is not chosen)
        self.layers.regions.hide(others)

    def _on_clicked(self) -> None:
        self._show_layer()
        self._catch_up()
        region = self.editor.region
        if region is not None and region not in self.layers.regions.hidden:
            self.layers.regions.bring_into_view(region)

    def _catch_up(self) -> None:
        self.tabs.currentWidget().catch_up()

    def _come_in(self) -> None:
        self._is_invited = True
        self._on_regions()

    def _draw_first(self) -> None:
        self._come_in()
        self.editor.draw_new()

    def _on_chosen(self) -> None:
        for panel in self.panels.values():
            panel.outdate()
        if self.probability.isChecked():
            self._show_layer()

    def _show_layer(self) -> None:
        if self.probability.isChecked() and self.editor.region is not None:
            self.layers.regions.draw(None)
            self.layers.regions.show_probability(self.editor.region)
        else:
            self.layers.regions.show_regions()

    def _exports(self) -> list[tuple[str, Callable[[], None]]]:
        exports = exports_of(self.workspace, self.layers.section, self.editor.region)
        return [
            (f"{own.title}…", partial(self._export, what, own)) for what, own in exports.items()
        ]

    def _export(self, what: str, export: Export) -> None:
        if export.obstacle:
            self.workspace.complain(export.obstacle)
        else:
            self.export(what, export.suffixes, export.write)

    def _import(self) -> None:
        for path in self.ask_for_files("Regions", (".geojson", ".json", ".tif", ".tiff"))[:1]:
            import_regions(self.workspace, self.layers.section, path)

    def _report(self) -> None:
        project = self.workspace.saving.project()

        def write(path: Path, progress: Progress) -> None:
            from ionscape.report import write_report

            write_report(project, path, progress=progress)

        self.export("report", (".html",), write)
