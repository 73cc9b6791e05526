"""The dock widgets of the manifest: all pages as tabs, or one page alone."""

import html
from contextlib import suppress
from functools import partial
from typing import Any

from qtpy.QtCore import QEvent, QObject, QSize, QTimer
from qtpy.QtGui import QCursor, QShowEvent
from qtpy.QtWidgets import QCheckBox, QSizePolicy, QTabWidget, QToolTip, QVBoxLayout, QWidget

from ._closing import CloseGuard
from ._drops import action_for
from ._file_keys import FileKeys
from ._status import StatusStrip
from .layers import layers_of
from .pages import (
    CohortPage,
    DataPage,
    ExplorePage,
    IonsPage,
    Page,
    RatesPage,
    RegionsPage,
    SegmentPage,
)
from .widgets import shortcut, with_keys

_PURPOSES = {
    "Data": "Open and prepare data, and add histology",
    "Ions": "See where any m/z lies",
    "Explore": "Find tissue in a map of similar spectra, and read its marker ions",
    "Segment": "Have the tissue divided into regions",
    "Rates": "See ion images without the imprint of normalisation",
    "Cohort": "Test subpopulations against the patients' outcome",
    "Regions": "Edit, compare, export and report the regions",
}


class MainDock(QWidget):
    """Pages above a status strip. Files can be dropped on it and on napari's canvas."""

    page_types: tuple[type[Page], ...] = (
        DataPage,
        IonsPage,
        ExplorePage,
        SegmentPage,
        RatesPage,
        CohortPage,
        RegionsPage,
    )

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        self.layers = layers_of(napari_viewer)
        self.workspace = self.layers.workspace
        self.pages = {page_type.title: page_type(self.layers) for page_type in self.page_types}
        self.tabs = QTabWidget()
        self.tabs.setTabBarAutoHide(True)
        for place, (title, page) in enumerate(self.pages.items()):
            self.tabs.addTab(page, title)
            page.choose_pane()
            if len(self.pages) > 1:
                keys = f"Ctrl+{place + 1}"
                self.tabs.setTabToolTip(place, with_keys(_PURPOSES[title], keys))
                shortcut(keys, self, partial(self.tabs.setCurrentIndex, place))
        self.tabs.currentChanged.connect(self.layers.bring_back)
        self._file_keys = FileKeys(self, self.tabs.widget(0))
        self.in_3d = QCheckBox("3D view")
        self.in_3d.setToolTip(with_keys("All sections at once; drag to turn them", "Ctrl+Y"))
        self.in_3d.setStyleSheet("margin-right: 8px;")
        self.in_3d.clicked.connect(self.layers.show_in_3d)
        self.tabs.setCornerWidget(self.in_3d)
        self.layers.dimensions_changed.connect(self._show_dimensions)
        self.workspace.opened.connect(self._show_dimensions)
        self._show_dimensions()
        self.status = StatusStrip(self.workspace)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 4, 0, 0)  # napari's title bar reaches over the top
        layout.setSpacing(2)
        layout.addWidget(self.tabs, 1)
        layout.addWidget(self.status)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.setAcceptDrops(True)
        self.installEventFilter(self)
        self._label_under_cursor = 0
        self.workspace.page_wanted.connect(self.show_page)
        self.workspace.saving.describing.connect(self._describe_view)
        self.layers.hovered.connect(self._name_region)
        self.workspace.add_dock(self)
        self.destroyed.connect(partial(_forget, self.workspace, id(self)))

    def sizeHint(self) -> QSize:
        return QSize(500, 600)

    def _show_dimensions(self) -> None:
        dataset = self.workspace.dataset
        self.in_3d.setVisible(len(self.pages) > 1 and dataset is not None and dataset.shape[0] > 1)
        self.in_3d.setChecked(self.layers.viewer.dims.ndisplay == 3)

    def _describe_view(self, view: dict[str, Any]) -> None:
        if len(self.pages) > 1:
            view["page"] = self.tabs.currentWidget().title

    def show_page(self, title: str) -> None:
        if title in self.pages:
            self.tabs.setCurrentWidget(self.pages[title])
        elif title != "Data" and not self._is_open_elsewhere(title):
            self.layers.viewer.window.add_plugin_dock_widget("ionscape", title, tabify=True)

    def _is_open_elsewhere(self, title: str) -> bool:
        docks = self.layers.viewer.window.dock_widgets.values()
        return any(title in getattr(dock, "pages", ()) for dock in docks)

    def showEvent(self, event: QShowEvent) -> None:
        if self.window() is not self and self.window().findChild(CloseGuard) is None:
            CloseGuard(self.window(), self.workspace)
        self.window().installEventFilter(self._file_keys)
        QTimer.singleShot(0, self.workspace.reopening.offer_recovery)
        # napari also claims .csv and .npz, and would ask which reader to use for every drop.
        for widget in self.window().findChildren(QWidget):
            if widget.acceptDrops() and type(widget).__module__.startswith("napari"):
                widget.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kind = event.type()
        if kind == QEvent.Type.ParentChange and watched is self and self.parent() is None:
            _forget(self.workspace, id(self))  # napari has closed the dock
            self.deleteLater()
        if kind not in (QEvent.Type.DragEnter, QEvent.Type.Drop):
            return False
        paths = [url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()]
        action = action_for(self.layers, paths, watched is self) if paths else None
        if action is None:
            return False
        event.acceptProposedAction()
        if kind == QEvent.Type.Drop:
            action()
        return True

    def _name_region(self, pixel: int, label: int) -> None:
        regions = self.workspace.regions
        if 0 < label <= len(regions):
            name = html.escape(regions[label - 1].name)
            QToolTip.showText(QCursor.pos(), f"<p style='white-space: pre'>{name}</p>", self)
        elif self._label_under_cursor:
            QToolTip.hideText()
        self._label_under_cursor = label


def _forget(workspace: Any, dock_id: int, *_: object) -> None:
    with suppress(RuntimeError):  # when Python exits, Qt may delete the workspace first
        workspace.remove_dock(dock_id)


class DataDock(MainDock):
    page_types = (DataPage,)


class IonsDock(MainDock):
    page_types = (IonsPage,)


class ExploreDock(MainDock):
    page_types = (ExplorePage,)


class SegmentDock(MainDock):
    page_types = (SegmentPage,)


class RatesDock(MainDock):
    page_types = (RatesPage,)


class CohortDock(MainDock):
    page_types = (CohortPage,)


class RegionsDock(MainDock):
    page_types = (RegionsPage,)
