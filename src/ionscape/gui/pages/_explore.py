"""The Explore page: lasso the HSNE map, look closer, read the markers, keep regions."""

from dataclasses import replace
from functools import partial

import numpy as np
from qtpy.QtWidgets import QComboBox, QHBoxLayout, QSpinBox, QWidget
from superqt import QCollapsible
from vispy.color import ColorArray, get_colormap

from ionscape import io
from ionscape.core import Progress, Region, region_colour
from ionscape.hsne import MOST_REGIONS, regions_of_groups

from .._images import contrast_limits
from ..layers import SELECTION_COLOUR, Layers
from ..model import Map
from ..widgets import LassoScatter, MarkerPanel, RegionDialog, button, label, row
from ._page import Page, invitation

_HINT = "Draw around a cloud. Shift adds, Ctrl removes; scroll zooms, right-drag pans."
_UNGROUPED = "#9aa4b2"


def _same(first: Region, second: Region) -> bool:
    """A near copy would hide the region that the user named."""
    one, other = first.membership > 0.5, second.membership > 0.5
    return bool(np.count_nonzero(one & other) >= 0.8 * np.count_nonzero(one | other))


class ExplorePage(Page):
    title = "Explore"

    def __init__(self, layers: Layers) -> None:
        super().__init__(layers)
        self.exploration = exploration = self.workspace.exploration
        self._start = self._make_start_pane()
        self.crumbs = QHBoxLayout()
        self.crumbs.setSpacing(2)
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
        self.closer_button = button(
            "Look closer", exploration.look_closer, "Drill down one scale", main=True
        )
        self.keep_button = button("Keep as region…", self._ask_to_keep, "Name the lit tissue")
        self.keep_all_button = button(
            "Keep all", self._keep_all, "Keep every automatic region of this map"
        )
        self.pick_button = button(
            "Pick tissue", self._toggle_picking, "Click or paint the tissue to find its landmarks"
        )
        self.pick_button.setCheckable(True)
        self.markers = MarkerPanel()

        self.again_button = button(
            "↻", lambda: exploration.go_back(-1), "Build the map again, with another seed"
        )
        top = row(None, "Colour", self.colour_by, self.count, self.again_button)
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
        settings = QCollapsible("Settings")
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
        self.layers.brushes.picking_changed.connect(self.pick_button.setChecked)
        self.scatter.lassoed.connect(self._on_lasso)
        self.colour_by.currentIndexChanged.connect(self._colour)
        self.count.valueChanged.connect(self._regroup)
        self.markers.picked.connect(self.workspace.show_ion)
        self.markers.save_wanted.connect(self._save_markers)

    def waiting_pane(self) -> QWidget | None:
        return self._start if self.exploration.map is None else None

    def _show_map(self) -> None:
        self.choose_pane()
        while self.crumbs.count():
            crumb = self.crumbs.takeAt(0).widget()
            crumb.hide()
            crumb.deleteLater()
        trail = self.exploration.trail
        for depth, step in enumerate(trail):
            name = (
                "Overview"
                if depth == 0
                else f"› {depth}"
                if len(trail) > 2
                else f"› Closer {depth}"
            )
            tip = f"{len(step.view):,} landmarks at scale {step.view.scale}"
            crumb = button(name, partial(self.exploration.go_back, depth), tip)
            crumb.setEnabled(step is not trail[-1])
            self.crumbs.addWidget(crumb)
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
        count = "" if current.groups is None else f" {current.groups.max() + 1}"
        self.keep_all_button.setText(f"Keep all{count}")
        self._colour()

    def _regroup(self, count: int) -> None:
        self.colour_by.setCurrentIndex(0)
        self.exploration.regroup(count if count > 1 else None)

    def _show_ion(self) -> None:
        self.markers.plot.set_mark(self.workspace.ion.mz if self.workspace.ion else None)
        if self.colour_by.currentText() == "Ion":
            self._colour()

    def _colour(self) -> None:
        if self.exploration.map is not None:
            self.scatter.set_colours(self._colours(self.exploration.map))

    def _colours(self, current: Map) -> np.ndarray:
        view, ion = current.view, self.workspace.ion
        if self.colour_by.currentText() == "Region" or ion is None:
            if current.groups is None:
                return np.broadcast_to(ColorArray(_UNGROUPED).rgba, (len(view), 4))
            palette = [region_colour(index) for index in range(current.groups.max() + 1)]
            return ColorArray(palette).rgba[current.groups]
        if self.colour_by.currentText() == "Section":
            dataset = view.hierarchy.dataset
            shade = dataset.positions[view.pixels, 0] / max(dataset.shape[0] - 1, 1)
        else:
            values = view.average(ion.values)
            low, high = contrast_limits(values)
            shade = np.clip((values - low) / (high - low), 0, 1)
        # The darkest of viridis would vanish on the dark canvas.
        return get_colormap("viridis").map((0.12 + 0.88 * shade)[:, np.newaxis])

    def _on_lasso(self, selected: np.ndarray, still_drawing: bool) -> None:
        self.layers.brushes.stop_picking()
        self.exploration.select(selected, still_drawing=still_drawing)

    def _toggle_picking(self) -> None:
        if self.pick_button.isChecked():
            self.layers.brushes.start_picking()
            self.note.setText("Click or paint the tissue, and its landmarks light up here.")
        else:
            self.layers.brushes.stop_picking()
            self._show_selection()

    def _show_selection(self) -> None:
        current = self.exploration.map
        if current is None:
            return
        self.scatter.set_selected(current.selected)
        count, pixels = current.selected.sum(), current.view.weights @ current.selected
        chosen = (
            f"Selected: {count:,} of {len(current.view):,} landmarks, about {pixels:,.0f} pixels."
        )
        finest = " These are single pixels." if current.view.scale == 0 else ""
        nothing = "The picked tissue is not in this map." if self.pick_button.isChecked() else _HINT
        self.note.setText(chosen + finest if count else nothing)
        self._enable()

    def _show_markers(self) -> None:
        current = self.exploration.map
        selected = current is not None and current.selected.any()
        waiting = "The ions follow when a selection is complete. After Cancel, select again."
        hint = waiting if selected else "Select landmarks to see the ions that mark them."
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

    def _ask_to_keep(self) -> None:
        current, probability = self.exploration.trail[-1], self.exploration.probability
        assert probability is not None
        if not (probability > 0.5).any():
            self.workspace.complain(
                "These few landmarks hold no pixel of their own. Select more, or look closer."
            )
            return
        made_by = (
            f"Selection of {current.selected.sum():,} HSNE landmarks at scale {current.view.scale}"
        )
        raw = self.workspace.raw

        def keep(name: str, colour: str, note: str) -> None:
            if (
                self.workspace.raw is not None
                and raw is not None
                and self.workspace.raw.spectra is raw.spectra
            ):
                self._add([Region(name, probability, colour, note, made_by)])

        groups = np.zeros(len(current.view), int) if current.groups is None else current.groups
        colour = region_colour(int(np.bincount(groups[current.selected]).argmax()))
        RegionDialog(
            self, "Keep as region", *self.workspace.names_and_colours([colour])[0], keep
        ).open()

    def _keep_all(self) -> None:
        view, groups = self.exploration.trail[-1].view, self.exploration.trail[-1].groups
        kept = self.workspace.regions
        assert groups is not None

        def work(progress: Progress) -> list[Region]:
            return [
                new
                for new in regions_of_groups(view, groups, progress)
                if not any(_same(new, old) for old in kept)
            ]

        def done(regions: list[Region]) -> None:
            looks = self.workspace.names_and_colours([region.colour for region in regions])
            named = zip(regions, looks, strict=True)
            self._add(
                [replace(region, name=name, colour=colour) for region, (name, colour) in named]
            )

        self.workspace.jobs.start("keep", work, done)

    def _add(self, regions: list[Region]) -> None:
        if not regions:
            self.workspace.tell("All of these regions are kept already.")
            return
        self.layers.brushes.stop_picking()
        self.workspace.set_regions([*self.workspace.regions, *regions])
        what = regions[0].name if len(regions) == 1 else f"{len(regions)} regions"
        self.workspace.tell(f"Kept {what}. Export from the Regions page.")

    def _save_markers(self) -> None:
        markers, dataset = self.exploration.markers, self.workspace.dataset
        self.export(
            "marker table",
            io.TABLE_SUFFIXES,
            lambda path, _: io.write_table(markers, path, dataset=dataset),
        )
