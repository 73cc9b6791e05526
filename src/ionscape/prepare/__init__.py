"""Getting spectra ready to be compared: slide removal, peak picking and normalisation."""

from ._areas import measure_peaks, what_is_measured
from ._normalise import NORMALISATIONS, describe_normalisation, normalise
from ._peaks import PeakList, pick_peaks
from ._slide import find_tissue, keep_tissue

__all__ = [
    "NORMALISATIONS",
    "PeakList",
    "describe_normalisation",
    "find_tissue",
    "keep_tissue",
    "measure_peaks",
    "normalise",
    "pick_peaks",
    "what_is_measured",
]
