"""Widgets that know nothing of the workspace."""

from ._chart import Chart
from ._dialogs import ArrangementDialog, RegionDialog, ask
from ._ion_table import Column, IonTable, Table, or_blank, yes_or_no
from ._marker_panel import MarkerPanel
from ._parts import (
    ask_where_to_save,
    button,
    folded,
    label,
    length_box,
    menu_button,
    row,
    shortcut,
    swatch,
    with_keys,
)
from ._scatter import LassoScatter
from ._stick_plot import StickPlot

__all__ = [
    "ArrangementDialog",
    "Chart",
    "Column",
    "IonTable",
    "LassoScatter",
    "MarkerPanel",
    "RegionDialog",
    "StickPlot",
    "Table",
    "ask",
    "ask_where_to_save",
    "button",
    "folded",
    "label",
    "length_box",
    "menu_button",
    "or_blank",
    "row",
    "shortcut",
    "swatch",
    "with_keys",
    "yes_or_no",
]
