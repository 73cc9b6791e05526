"""Ion images, mean spectra, and the ions that mark a region."""

from ._colocalised import colocalised_ions
from ._compounds import ADDUCTS, match_compounds
from ._correlation import P_NOTE, find_markers
from ._ions import ion_intensity, mean_spectrum, total_ion_count
from ._measures import mean_spectra, measure_regions, size_in_words, split_region
from ._painting import DRAWN, painted
from ._preview import is_worth_previewing, preview_markers
from ._versus import compare_regions

__all__ = [
    "ADDUCTS",
    "DRAWN",
    "P_NOTE",
    "colocalised_ions",
    "compare_regions",
    "find_markers",
    "ion_intensity",
    "is_worth_previewing",
    "match_compounds",
    "mean_spectra",
    "mean_spectrum",
    "measure_regions",
    "painted",
    "preview_markers",
    "size_in_words",
    "split_region",
    "total_ion_count",
]
