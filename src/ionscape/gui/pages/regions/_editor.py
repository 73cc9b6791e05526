"""The list of regions, with the tools that draw and edit them."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from qtpy.QtCore import QSignalBlocker, Qt, Signal
from qtpy.QtWidgets import QListWidget, QListWidgetItem, QVBoxLayout, QWidget

from ionscape.core import Region, pixels_of, region_colour
from ionscape.markers import size_in_words, split_region

from ...layers import Layers
from ...model import merged_labels
from ...widgets import RegionDialog, button, menu_button, row, shortcut, swatch, with_keys

_TOOLS = {
    "polygon": ("Polygon", "Click the corners, and double-click the last"),
    "paint": ("Brush", "Paint the chosen region; [ and ] change the size"),
    "erase": ("Eraser", "Take tissue out of all regions"),
}


class RegionEditor(QWidget):
    chosen = Signal()

    def __init__(self, layers: Layers) -> None:
        super().__init__()
        self._layers, self._workspace = layers, layers.workspace
        workspace = self._workspace
        self.list = QListWidget()
        self.list.setMinimumHeight(64)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setToolTip("Untick a region to see what lies behind it. It is still exported.")
        self.new_button = button(
            "Draw new", self.draw_new, "Start a region with a polygon", keys="Ctrl+D"
        )
        self.tools = {
            tool: button(text, partial(self._take_tool, tool), tip)
            for tool, (text, tip) in _TOOLS.items()
        }
        for control in self.tools.values():
            control.setCheckable(True)
        self.undo_button = button("Undo", workspace.region_list.undo)
        self.redo_button = button("Redo", workspace.region_list.redo)
        self.edit_button = button(
            "Name, note…", self._ask_to_edit, "Rename, recolour, add a note", keys="F2"
        )
        self.merge_button = menu_button(
            "Merge", lambda: self._others("With", self._merge), "Join another region to this"
        )
        self.subtract_button = menu_button(
            "Subtract",
            lambda: self._others("Take away", self._subtract),
            "Take another region's tissue out of this",
        )
        self.split_button = button("Split", self._split, "Into its connected pieces")
        self.delete_button = button("Delete", lambda: self._replace({self.region: []}))
        self._undo_keys = []
        for keys, control in (("Ctrl+Z", self.undo_button), ("Ctrl+Shift+Z", self.redo_button)):
            control.setToolTip(with_keys(f"{control.text()} a change of the regions", keys))
            self._undo_keys.append(shortcut(keys, self, control.click))

        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addLayout(
            row(self.new_button, *self.tools.values(), None, self.undo_button, self.redo_button)
        )
        layout.addWidget(self.list, 1)
        layout.addLayout(
            row(
                self.edit_button,
                self.merge_button,
                self.subtract_button,
                self.split_button,
                self.delete_button,
            )
        )
        self.list.currentRowChanged.connect(self._on_row)
        self.list.itemDoubleClicked.connect(self._ask_to_edit)
        workspace.regions_changed.connect(self.list_regions)
        workspace.placement_changed.connect(self.list_regions)
        layers.regions.tool_changed.connect(self._enable)
        layers.regions.label_chosen.connect(self._on_label)
        layers.other_layer_chosen.connect(self._yield_keys)
        layers.regions.hidden_changed.connect(self._tick)
        self.list.itemChanged.connect(self._hide_unticked)

    @property
    def region(self) -> Region | None:
        index, regions = self.list.currentRow(), self._workspace.regions
        return regions[index] if 0 <= index < len(regions) else None

    def list_regions(self) -> None:
        regions, dataset = self._workspace.regions, self._workspace.dataset
        was_new = self.list.currentRow() < 0 and self._layers.regions.tool
        chosen = min(len(regions) if was_new else max(self.list.currentRow(), 0), len(regions) - 1)
        self.list.blockSignals(True)
        self.list.clear()
        if dataset is not None:
            masks = pixels_of(regions, dataset.n_pixels, merged_labels(regions, dataset.n_pixels))
            for region, pixels in zip(regions, map(np.count_nonzero, masks), strict=True):
                text = f"{region.name}  ({size_in_words(dataset, int(pixels))})  {region.note}"
                self.list.addItem(
                    QListWidgetItem(swatch(region.colour), text.replace("\n", " ").rstrip())
                )
        self.list.setCurrentRow(chosen)
        self.list.blockSignals(False)
        self._layers.regions.choose(max(chosen, 0) + 1)
        self._tick()
        self._enable()
        self.chosen.emit()

    def _yield_keys(self, to_other_layer: bool) -> None:
        """A layer of the user's own needs them for its strokes."""
        for keys in self._undo_keys:
            keys.setEnabled(not to_other_layer)

    def _tick(self) -> None:
        states = Qt.CheckState
        with QSignalBlocker(self.list):
            for place, region in enumerate(self._workspace.regions[: self.list.count()]):
                is_hidden = region in self._layers.regions.hidden
                self.list.item(place).setCheckState(
                    states.Unchecked if is_hidden else states.Checked
                )

    def _hide_unticked(self) -> None:
        self._layers.regions.hide(
            region
            for place, region in enumerate(self._workspace.regions)
            if self.list.item(place).checkState() == Qt.CheckState.Unchecked
        )

    def _enable(self) -> None:
        workspace, tool = self._workspace, self._layers.regions.tool
        for name, control in self.tools.items():
            control.setChecked(name == tool)
        self.undo_button.setEnabled(bool(workspace.region_list.earlier))
        self.redo_button.setEnabled(bool(workspace.region_list.undone))
        for control in (self.edit_button, self.split_button, self.delete_button):
            control.setEnabled(bool(workspace.regions))
        for control in (self.merge_button, self.subtract_button):
            control.setEnabled(len(workspace.regions) > 1)

    def _on_row(self, index: int) -> None:
        if index >= 0:
            self._layers.regions.choose(index + 1)
        self.chosen.emit()

    def _on_label(self, label: int) -> None:
        if self.list.count() == len(self._workspace.regions):  # or the list is yet to follow
            self.list.setCurrentRow(label - 1 if label <= self.list.count() else -1)

    def draw_new(self) -> None:
        self.list.setCurrentRow(-1)
        self._hand_over("paint" if self._layers.regions.tool == "paint" else "polygon")

    def _take_tool(self, tool: str) -> None:
        self._hand_over(None if tool == self._layers.regions.tool else tool)

    def _hand_over(self, tool: str | None) -> None:
        label = self.list.currentRow() + 1 or len(self._workspace.regions) + 1
        self._layers.regions.draw(tool, label)
        self._workspace.tell(f"{_TOOLS[tool][1]}." if tool else "")
        self._enable()

    def _replace(self, changes: dict[Any, list[Region]]) -> None:
        regions = self._workspace.regions
        if any(region in changes for region in regions):  # or it has gone since
            self._workspace.set_regions([new for old in regions for new in changes.get(old, [old])])

    def _others(self, verb: str, action: Any) -> list[tuple[str, Any]]:
        own = self.region
        others = (other for other in self._workspace.regions if own and other is not own)
        return [(f"{verb} {other.name}", partial(action, own, other)) for other in others]

    def _merge(self, region: Region, other: Region) -> None:
        merged = region.union(other)
        self._replace({region: [merged], other: []})
        self.list.setCurrentRow(self._workspace.regions.index(merged))

    def _subtract(self, region: Region, other: Region) -> None:
        left = region.without(other)
        if not (left.membership > 0.5).any():
            self._workspace.complain(f"Nothing would be left of {region.name}.")
        elif (left.membership > 0.5).sum() == (region.membership > 0.5).sum():
            self._workspace.tell(f"{region.name} and {other.name} do not overlap.")
        else:
            self._replace({region: [left]})

    def _split(self) -> None:
        region, workspace, dataset = self.region, self._workspace, self._workspace.dataset
        if region is None or dataset is None:
            return

        def done(pieces: list[Region]) -> None:
            first = len(workspace.regions)
            looks = workspace.names_and_colours(
                [region_colour(first + n) for n in range(len(pieces) - 1)]
            )
            rest = [
                replace(piece, colour=colour)
                for piece, (_, colour) in zip(pieces[1:], looks, strict=True)
            ]
            self._replace({region: [pieces[0], *rest]})

        workspace.jobs.start("split", lambda progress: split_region(dataset, region), done)

    def _ask_to_edit(self) -> None:
        if (region := self.region) is not None:

            def edit(name: str, colour: str, note: str) -> None:
                self._replace({region: [replace(region, name=name, colour=colour, note=note)]})

            RegionDialog(
                self, "Name, colour and note", region.name, region.colour, edit, region.note
            ).open()
