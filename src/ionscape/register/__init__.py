"""Serial sections onto each other, and stained pictures onto sections."""

from ionscape.io import ALIGN_STEP

from ._checks import check_sections
from ._histology import (
    Histology,
    applied,
    input_to_cells,
    open_histology,
    section_rows,
)
from ._histology_fit import fit_automatically, fit_histology, fit_landmarks
from ._outlines import import_outlines, write_geojson
from ._sections import (
    Alignment,
    align_sections,
    leave_out_sections,
    section_numbers,
    undo_alignment,
)

__all__ = [
    "ALIGN_STEP",
    "Alignment",
    "Histology",
    "align_sections",
    "applied",
    "check_sections",
    "fit_automatically",
    "fit_histology",
    "fit_landmarks",
    "import_outlines",
    "input_to_cells",
    "leave_out_sections",
    "open_histology",
    "section_numbers",
    "section_rows",
    "undo_alignment",
    "write_geojson",
]
