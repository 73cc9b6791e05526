"""Ion images, mean spectra, and the ions that mark a region."""

from ._correlation import P_NOTE, find_markers
from ._ions import ion_intensity, mean_spectrum, nearest_mz

__all__ = ["P_NOTE", "find_markers", "ion_intensity", "mean_spectrum", "nearest_mz"]
