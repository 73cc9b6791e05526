"""Widgets that know nothing of the workspace."""

from ._marker_panel import MarkerPanel
from ._parts import ask_where_to_save, button, label, row, swatch
from ._region_dialog import RegionDialog
from ._scatter import LassoScatter
from ._stick_plot import StickPlot

__all__ = [
    "LassoScatter",
    "MarkerPanel",
    "RegionDialog",
    "StickPlot",
    "ask_where_to_save",
    "button",
    "label",
    "row",
    "swatch",
]
