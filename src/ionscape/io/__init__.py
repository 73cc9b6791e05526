"""Reading data sets and writing results. Only this package knows file conventions."""

from ._assemble import from_arrays
from ._describe import describe
from ._formats import PROJECT_SUFFIX, SUFFIXES, is_project, open_data, recognises
from ._picture import PICTURE_SUFFIXES, Level, Picture, open_picture
from ._read import main_files, open_several, read, read_again, read_several
from ._record import ALIGN_STEP
from ._settle import settle
from ._spool import Spool
from ._within import Within, mask_of
from ._write import WRITTEN_SUFFIXES, check_target, write
from .axis import (
    DEFAULT_TOLERANCE_PPM,
    MzHistogram,
    Windows,
    centroid_tolerance_ppm,
    spectrum_type_of,
    strongest_maxima,
    survey,
)
from .results import (
    MESH_SUFFIXES,
    TABLE_SUFFIXES,
    Outline,
    holds_regions,
    number_classes,
    read_label_image,
    read_mask,
    read_outlines,
    read_pixel_labels,
    read_pixel_table,
    write_label_image,
    write_outlines,
    write_pixel_table,
    write_probability_maps,
    write_surfaces,
    write_table,
)
from .store import memory_limit
from .text import Cell, Sheet, find_decimal_mark, parse_number, read_sheet

__all__ = [
    "ALIGN_STEP",
    "DEFAULT_TOLERANCE_PPM",
    "MESH_SUFFIXES",
    "PICTURE_SUFFIXES",
    "PROJECT_SUFFIX",
    "SUFFIXES",
    "TABLE_SUFFIXES",
    "WRITTEN_SUFFIXES",
    "Cell",
    "Level",
    "MzHistogram",
    "Outline",
    "Picture",
    "Sheet",
    "Spool",
    "Windows",
    "Within",
    "centroid_tolerance_ppm",
    "check_target",
    "describe",
    "find_decimal_mark",
    "from_arrays",
    "holds_regions",
    "is_project",
    "main_files",
    "mask_of",
    "memory_limit",
    "number_classes",
    "open_data",
    "open_picture",
    "open_several",
    "parse_number",
    "read",
    "read_again",
    "read_label_image",
    "read_mask",
    "read_outlines",
    "read_pixel_labels",
    "read_pixel_table",
    "read_several",
    "read_sheet",
    "recognises",
    "settle",
    "spectrum_type_of",
    "strongest_maxima",
    "survey",
    "write",
    "write_label_image",
    "write_outlines",
    "write_pixel_table",
    "write_probability_maps",
    "write_surfaces",
    "write_table",
]
