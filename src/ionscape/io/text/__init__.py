"""Text tables: of spectra (ours, SCiLS Lab, Waters HDI, METASPACE, MassVision), and small ones."""

from ._detect import holds_spectra, read_text
from ._headers import axis_of, is_sample, mz_of
from ._lines import as_text
from ._numbers import find_decimal_mark, parse_number
from ._plain_table import write_plain_table
from ._scils import is_spots_file
from ._sheet import Cell, Sheet, read_sheet

__all__ = [
    "Cell",
    "Sheet",
    "as_text",
    "axis_of",
    "find_decimal_mark",
    "holds_spectra",
    "is_sample",
    "is_spots_file",
    "mz_of",
    "parse_number",
    "read_sheet",
    "read_text",
    "write_plain_table",
]
