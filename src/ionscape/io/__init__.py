"""Reading data sets and writing results. Only this package knows file conventions."""

from ._assemble import from_arrays
from ._describe import describe
from ._label_image import write_label_image
from ._read import SUFFIXES, read, recognises
from ._tables import write_pixel_table, write_table

__all__ = [
    "SUFFIXES",
    "describe",
    "from_arrays",
    "read",
    "recognises",
    "write_label_image",
    "write_pixel_table",
    "write_table",
]
