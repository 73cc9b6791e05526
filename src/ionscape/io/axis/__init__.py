"""The m/z axis: what kind of spectra these are, and one axis for all of them."""

from ._binning import bin_spectra
from ._mz_histogram import MzHistogram, Windows
from ._mz_survey import (
    DEFAULT_TOLERANCE_PPM,
    centroid_tolerance_ppm,
    spectrum_type_of,
    strongest_maxima,
    survey,
)

__all__ = [
    "DEFAULT_TOLERANCE_PPM",
    "MzHistogram",
    "Windows",
    "bin_spectra",
    "centroid_tolerance_ppm",
    "spectrum_type_of",
    "strongest_maxima",
    "survey",
]
