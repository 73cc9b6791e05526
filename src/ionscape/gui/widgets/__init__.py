"""Widgets that know nothing of the workspace."""

from ._dialogs import ArrangementDialog, RegionDialog, ask_to_discard_regions
from ._marker_panel import MarkerPanel
from ._parts import ask_where_to_save, button, label, length_box, row, swatch
from ._scatter import LassoScatter
from ._stick_plot import StickPlot

__all__ = [
    "ArrangementDialog",
    "LassoScatter",
    "MarkerPanel",
    "RegionDialog",
    "StickPlot",
    "ask_to_discard_regions",
    "ask_where_to_save",
    "button",
    "label",
    "length_box",
    "row",
    "swatch",
]
