"""imzML: an XML index, and a binary .ibd file with the spectra."""

from ._read import read_imzml, read_unbinned
from ._write import write_imzml

__all__ = ["read_imzml", "read_unbinned", "write_imzml"]
