"""The 3D map, with its lasso and its colours."""

import html
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QLabel, QWidget

from ionscape.core import Region, counted

from ...layers import SELECTION_COLOUR
from ...model import Workspace
from ...model._cohort import COLOURINGS, MAP_COLOURS
from ...widgets import LassoScatter, RegionDialog, button, label, row
from ._layout import choice, column_in

_HINT = "Each dot is a pixel. Draw around a cloud to see its tissue; right-drag turns the map."
_MOST_KEYS = 20


class MapTab(QWidget):
    def __init__(self, workspace: Workspace, open_table: Callable[[], None]) -> None:
        super().__init__()
        self._workspace, self._model = workspace, workspace.cohort
        self.colour_by = choice([], "The colours of the map and of the tissue")
        self.scatter = LassoScatter(SELECTION_COLOUR)
        self.turn_button = button("Turn", self._toggle_turning, "Dragging turns the map")
        self.turn_button.setCheckable(True)
        self.keep_button = button(
            "Keep as region…", self._ask_to_keep, "Name the selected tissue", keys="Ctrl+K"
        )
        self.key = QLabel()
        self.key.setTextFormat(Qt.TextFormat.RichText)
        self.key.setWordWrap(True)
        self.note = label(_HINT, small=True, wrap=True)
        self.next_button = button(
            "Compare outcomes…", open_table, "Open the clinical table", main=True
        )
        column = column_in(self)
        top = row("Colour", self.colour_by, self.turn_button, self.keep_button)
        top.setStretch(1, 1)
        column.addLayout(top)
        column.addWidget(self.scatter, 1)
        column.addWidget(self.key)
        below = row(self.note, self.next_button)
        below.setStretch(0, 1)
        column.addLayout(below)
        self._drawn: np.ndarray | None = None
        self._columns: list[str] = []
        self._model.changed.connect(self._show_map)
        self._model.moved.connect(self._show_map)
        self._model.recoloured.connect(self._show_colours)
        self._model.selection_changed.connect(self._show_selection)
        self.scatter.lassoed.connect(self._on_lasso)
        self.colour_by.activated.connect(self._choose_colours)
        self._show_map()

    def _show_map(self) -> None:
        model = self._model
        points = model.map.embedding if model.map else model.frame
        if points is not self._drawn:
            self._drawn = points
            self.scatter.set_points(np.ones(0 if points is None else len(points)))
            if points is not None:
                self.scatter.set_colours(np.tile([0.6, 0.64, 0.7, 1], (len(points), 1)))
                self.scatter.set_positions(points, is_moving=model.map is None)
        self.scatter.groups = model.map._clusters if model.map else None
        self._columns = list(filter(None, model.cohort.clinical._texts)) if model.cohort else []
        self.colour_by.clear()
        self.colour_by.addItems([*COLOURINGS, *(f"Table: {name}" for name in self._columns)])
        self.colour_by.setEnabled(model.map is not None)
        has_patients = model.map is not None and len(model.map.patients) > 1
        self.next_button.setVisible(has_patients and model.cohort is None)
        self._show_colours()
        self._show_selection()

    def _choose_colours(self, place: int) -> None:
        if place < len(COLOURINGS):
            self._model.set_colouring(COLOURINGS[place])
        else:
            self._model.set_colouring(MAP_COLOURS, self._columns[place - len(COLOURINGS)])

    def _show_colours(self) -> None:
        model, colouring = self._model, self._model.colouring
        self.colour_by.setCurrentIndex(
            len(COLOURINGS) + self._columns.index(model.column)
            if model.column is not None and model.column in self._columns
            else COLOURINGS.index(model.colour_by)
        )
        key = colouring.key if colouring and len(colouring.key) <= _MOST_KEYS else []
        names = [html.escape(name[:20]).replace(" ", "&nbsp;") for name, _ in key]
        entries = zip(names, (colour for _, colour in key), strict=True)
        self.key.setText(
            " &nbsp; ".join(f"<font color='{c}'>■</font>&nbsp;{n}" for n, c in entries)
        )
        self.key.setVisible(bool(key))
        if colouring is not None:
            self.scatter.set_colours(np.pad(colouring.colours, [(0, 0), (0, 1)], constant_values=1))

    def _toggle_turning(self) -> None:
        self.scatter.drag_turns = self.turn_button.isChecked()

    def _on_lasso(self, selected: np.ndarray, still_drawing: bool) -> None:
        if still_drawing:  # the tissue's image is too large to follow every move
            self.scatter.set_selected(selected)
        else:
            self._model.select(selected)

    def _show_selection(self) -> None:
        made, selected = self._model.map, self._model.selected
        self.keep_button.setEnabled(bool(selected.any()))
        self.note.setText(_HINT)
        if made is not None:
            self.scatter.set_selected(selected)
        if made is not None and selected.any():
            patients = counted(len(np.unique(made._owner[selected])), "patient")
            whose = f" of {patients}" * (len(made.patients) > 1)
            self.note.setText(f"Selected: {counted(int(selected.sum()), 'pixel')}{whose}.")

    def _ask_to_keep(self) -> None:
        made, workspace = self._model.map, self._workspace
        assert made is not None
        held = np.zeros(made.dataset.n_pixels, np.float32)
        held[made.pixels[self._model.selected]] = 1
        region = Region("", held, made_by="Selection in the 3D t-SNE map")

        def keep(name: str, colour: str, note: str) -> None:
            if self._model.map is not None and self._model.map.pixels is made.pixels:
                named = replace(region, name=name, colour=colour, note=note)
                workspace.set_regions([*workspace.regions, named])
                workspace.tell(f"Kept {name}, on the Regions page.")

        looks = workspace.names_and_colours([region.colour])[0]
        RegionDialog(self, "Keep as region", *looks, keep).open()
