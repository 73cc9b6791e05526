"""Reading data sets and writing results. Only this package knows file conventions."""

from ._assemble import from_arrays
from ._describe import describe
from ._geojson import Outline, read_outlines, write_outlines
from ._label_image import holds_regions, read_label_image, write_label_image, write_probability_maps
from ._meshes import MESH_SUFFIXES, write_surfaces
from ._mz_histogram import MzHistogram, Windows
from ._mz_survey import (
    DEFAULT_TOLERANCE_PPM,
    centroid_tolerance_ppm,
    spectrum_type_of,
    strongest_maxima,
    survey,
)
from ._picture import PICTURE_SUFFIXES, Level, Picture, open_picture
from ._read import PROJECT_SUFFIX, SUFFIXES, is_project, open_data, read, recognises
from ._region_spectra import write_region_spectra
from ._settle import settle
from ._several import main_files, open_several, read_again, read_several
from ._sheet import Cell, Sheet, read_sheet
from ._spool import Spool
from ._tables import TABLE_SUFFIXES, write_pixel_table, write_table
from ._write import WRITTEN_SUFFIXES, check_target, write
from .store import memory_limit
from .text import parse_number

__all__ = [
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
    "centroid_tolerance_ppm",
    "check_target",
    "describe",
    "from_arrays",
    "holds_regions",
    "is_project",
    "main_files",
    "memory_limit",
    "open_data",
    "open_picture",
    "open_several",
    "parse_number",
    "read",
    "read_again",
    "read_label_image",
    "read_outlines",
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
    "write_region_spectra",
    "write_surfaces",
    "write_table",
]
