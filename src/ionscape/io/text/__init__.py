"""Text tables: our plain one, and exports of SCiLS Lab, Waters HDI, METASPACE and MassVision."""

from ._detect import holds_spectra, read_text
from ._headers import axis_of, is_sample, mz_of
from ._lines import SEPARATORS, encoding_of
from ._numbers import SUMMARIES, parse_number
from ._plain_table import write_plain_table
from ._scils import is_spots_file

__all__ = [
    "SEPARATORS",
    "SUMMARIES",
    "axis_of",
    "encoding_of",
    "holds_spectra",
    "is_sample",
    "is_spots_file",
    "mz_of",
    "parse_number",
    "read_text",
    "write_plain_table",
]
