"""Figures, and the HTML report."""

from ._charts import box_statistics, draw_boxes, draw_volcano
from ._drawing import FIGURE_SUFFIXES, save_figure, use_known_fonts
from ._html import write_report
from ._overview import write_overview
from ._slices import SLICE_AXES, draw_slices, write_slices
from ._tissue import fit_figure, tissue_figure, write_figure

__all__ = [
    "FIGURE_SUFFIXES",
    "SLICE_AXES",
    "box_statistics",
    "draw_boxes",
    "draw_slices",
    "draw_volcano",
    "fit_figure",
    "save_figure",
    "tissue_figure",
    "use_known_fonts",
    "write_figure",
    "write_overview",
    "write_report",
    "write_slices",
]
