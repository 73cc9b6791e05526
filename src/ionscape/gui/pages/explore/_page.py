"""The Explore page: lasso the HSNE map, look closer, read the markers, keep regions."""

from functools import partial

import numpy as np
from qtpy.QtGui import QHideEvent, QShowEvent
from qtpy.QtWidgets import QComboBox, QSpinBox, QWidget

from ionscape import io
from ionscape.hsne import MOST_REGIONS

from ...layers import SELECTION_COLOUR, Layers
from ...widgets import LassoScatter, MarkerPanel, button, folded, label, row
from .._page import Page, invitation
from ._colouring import map_colours
from ._crumbs import Crumbs
from ._keeping import ask_to_keep, keep_all

_HINT = "Each point stands for similar pixels. Draw around a cloud; Shift adds, Ctrl removes."
_MOUSE = (
    "Double-click a point for its whole colour. Scroll to zoom, and drag with the right button "
    "to pan. The points are the landmarks of HSNE."
)


class ExplorePage(Page):
    title = "Explore"

    def __init__(self, layers: Layers) -> None:
        super().__init__(layers)
        self.exploration = exploration = self.workspace.exploration
        self._start = self._make_start_pane()
        self.crumbs, self._colour_label = Crumbs(exploration.go_back), label("Colour")
        self.colour_by = QComboBox()
        self.colour_by.addItems(["Region", "Section", "Ion"])
        self.colour_by.setToolTip(
            "Colour by automatic region, by section, or by the ion on display"
        )
        self.count = QSpinBox()
        self.count.setRange(1, MOST_REGIONS)
        self.count.setMaximumWidth(100)
        self.count.setSpecialValueText("auto")
        self.count.setKeyboardTracking(False)
        self.count.setToolTip("How many automatic regions this map is cut into")
        self.scatter = LassoScatter(SELECTION_COLOUR)
        self.note = label(_HINT, small=True, wrap=True)
        self.note.setToolTip(_MOUSE)
        self.closer_button = button(
            "Look closer",
            exploration.look_closer,
            "A finer map of the selection alone",
            main=True,
            keys="Ctrl+L",
        )
        self.keep_button = button(
            "Keep as region…", partial(ask_to_keep, self), "Name the lit tissue", keys="Ctrl+K"
        )
        self.keep_all_button = button(
            "Keep all",
            partial(keep_all, self),
            "Keep each colour of this map as a region",
            keys="Ctrl+Shift+K",
        )
        self.pick_button = button(
            "Pick tissue", self._toggle_picking, "Click or paint the tissue to find it in the map"
        )
        self.pick_button.setCheckable(True)
        self.markers = MarkerPanel()

        self.again_button = button(
            "↻", lambda: exploration.go_back(-1), "Build the map again, with another seed"
        )
        top = row(None, self._colour_label, self.colour_by, self.count, self.again_button)
        top.insertLayout(0, self.crumbs)
        self.column.addLayout(top)
        self.column.addWidget(self.scatter, 5)
        self.column.addWidget(self.note)
        self.column.addLayout(
            row(self.closer_button, self.keep_button, self.keep_all_button, self.pick_button)
        )
        self.column.addWidget(self.markers, 3)
        self._connect()
        self._show_map()
        self._show_selection()
        self._show_markers()

    def _make_start_pane(self) -> QWidget:
        self.seed = QSpinBox()
        self.seed.setRange(0, 999_999)
        self.seed.setPrefix("Random seed ")
        self.seed.setToolTip("One seed always gives the same map")
        settings = folded("Settings")
        settings.addWidget(self.seed)
        self.build_button = button(
            "Build the map",
            lambda: self.exploration.build(self.seed.value()),
            "Hierarchical stochastic neighbour embedding (HSNE)",
            main=True,
        )
        return invitation(
            "The map puts pixels with similar spectra together, in clouds. "
            "Draw around a cloud, and its tissue lights up.",
            self.build_button,
            settings,
        )

    def _connect(self) -> None:
        exploration = self.exploration
        exploration.map_changed.connect(self._show_map)
        exploration.moved.connect(self._show_positions)
        exploration.grouped.connect(self._show_groups)
        exploration.selection_changed.connect(self._show_selection)
        exploration.markers_changed.connect(self._show_markers)
        exploration.selection_changed.connect(self._show_markers)
        self.workspace.jobs.changed.connect(self._enable)
        self.workspace.ion_changed.connect(self._show_ion)
        self.layers.brushes.picking_changed.connect(self._on_picking)
        self.scatter.lassoed.connect(self._on_lasso)
        self.colour_by.currentIndexChanged.connect(self._colour)
        self.count.valueChanged.connect(self._regroup)
        self.markers.picked.connect(self.workspace.show_ion)
        self.markers.save_wanted.connect(self._save_markers)

    def showEvent(self, event: QShowEvent) -> None:
        if not event.spontaneous():  # a minimised window keeps its view
            self.layers.selection.watch(id(self), True)

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():
            self.layers.selection.watch(id(self), False)
            if self.window().isVisible():
                self.layers.brushes.stop_picking()

    def waiting_pane(self) -> QWidget | None:
        return self._start if self.exploration.map is None else None

    def _show_map(self) -> None:
        self.choose_pane()
        trail = self.exploration.trail
        self.crumbs.show_trail(trail)
        self._colour_label.setVisible(len(trail) < 4)  # a long trail needs the room
        self.scatter.set_points(trail[-1].view.weights if trail else np.empty(0))
        if trail:
            sections = trail[-1].view.hierarchy.dataset.shape[0]
            self.colour_by.model().item(1).setEnabled(sections > 1)
            if sections == 1 and self.colour_by.currentText() == "Section":
                self.colour_by.setCurrentIndex(0)
            self._show_groups()
            self._show_positions()

    def _show_positions(self) -> None:
        current = self.exploration.map
        if current is not None and current.positions is not None:
            self.scatter.set_positions(current.positions, is_moving=not current.settled)

    def _show_groups(self) -> None:
        current = self.exploration.trail[-1]
        self.scatter.groups = current.groups
        self.count.blockSignals(True)
        self.count.setValue(current.group_count or 1)
        self.count.blockSignals(False)
        count = 0 if current.groups is None else current.groups.max() + 1
        self.keep_all_button.setText(f"Keep all {count}" if count > 1 else "Keep all")
        self._colour()

    def _regroup(self, count: int) -> None:
        self.colour_by.setCurrentIndex(0)
        self.exploration.regroup(count if count > 1 else None)

    def _show_ion(self) -> None:
        self.markers.plot.set_mark(self.workspace.ion.mz if self.workspace.ion else None)
        if self.colour_by.currentText() == "Ion":
            self._colour()

    def _colour(self) -> None:
        if (current := self.exploration.map) is not None:
            by = self.colour_by.currentText()
            self.scatter.set_colours(map_colours(current, by, self.workspace.ion))

    def _on_lasso(self, selected: np.ndarray, still_drawing: bool) -> None:
        self.layers.brushes.stop_picking()
        self.exploration.select(selected, still_drawing=still_drawing)

    def _toggle_picking(self) -> None:
        if self.pick_button.isChecked():
            self.layers.brushes.start_picking()
            self.note.setText("Click or paint the tissue, and its points light up here.")
        else:
            self.layers.brushes.stop_picking()

    def _on_picking(self, is_picking: bool) -> None:
        self.pick_button.setChecked(is_picking)
        if not is_picking:
            self._describe_selection()

    def _show_selection(self) -> None:
        current = self.exploration.map
        if current is None:
            return
        self.scatter.set_selected(current.selected)
        self._describe_selection()
        self._enable()

    def _describe_selection(self) -> None:
        current = self.exploration.map
        if current is None:
            return
        count, pixels = current.selected.sum(), current.view.weights @ current.selected
        chosen = f"Selected: {count:,} of {len(current.view):,} points, about {pixels:,.0f} pixels."
        finest = " These are single pixels." if current.view.scale == 0 else ""
        nothing = "The picked tissue is not in this map." if self.pick_button.isChecked() else _HINT
        self.note.setText(chosen + finest if count else nothing)

    def _show_markers(self) -> None:
        current = self.exploration.map
        selected = current is not None and current.selected.any()
        waiting = "The ions follow when a selection is complete. After Cancel, select again."
        hint = waiting if selected else "Select points to see the ions that mark their tissue."
        self.markers.show_markers(self.exploration.markers, hint)

    def _enable(self) -> None:
        current, busy = self.exploration.map, self.workspace.jobs.is_running("map")
        self.build_button.setEnabled(not busy)
        if current is not None:
            deeper = bool(current.selected.any()) and current.view.scale > 0
            self.closer_button.setEnabled(deeper and not busy)
            self.keep_button.setEnabled(self.exploration.is_lit)
            self.keep_all_button.setEnabled(
                current.groups is not None and not self.workspace.jobs.is_running("keep")
            )

    def _save_markers(self) -> None:
        markers, dataset = self.exploration.markers, self.workspace.dataset
        self.export(
            "marker table",
            io.TABLE_SUFFIXES,
            lambda path, _: io.write_table(markers, path, dataset=dataset),
        )
