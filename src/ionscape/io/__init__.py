"""Reading data sets and writing results. Only this package knows file conventions."""

from ._assemble import from_arrays
from ._describe import describe
from ._label_image import write_label_image
from ._mz_histogram import MzHistogram, Windows
from ._mz_survey import (
    DEFAULT_TOLERANCE_PPM,
    centroid_tolerance_ppm,
    spectrum_type_of,
    strongest_maxima,
    survey,
)
from ._read import SUFFIXES, open_data, read, recognises
from ._settle import settle
from ._several import main_files, open_several, read_several
from ._sheet import Cell, Sheet, read_sheet
from ._tables import write_pixel_table, write_table
from ._write import WRITTEN_SUFFIXES, check_target, write
from .text import parse_number

__all__ = [
    "DEFAULT_TOLERANCE_PPM",
    "SUFFIXES",
    "WRITTEN_SUFFIXES",
    "Cell",
    "MzHistogram",
    "Sheet",
    "Windows",
    "centroid_tolerance_ppm",
    "check_target",
    "describe",
    "from_arrays",
    "main_files",
    "open_data",
    "open_several",
    "parse_number",
    "read",
    "read_several",
    "read_sheet",
    "recognises",
    "settle",
    "spectrum_type_of",
    "strongest_maxima",
    "survey",
    "write",
    "write_label_image",
    "write_pixel_table",
    "write_table",
]
