"""Segmentation: the ion filter, the methods, their scores and the comparison of them."""

from ._method import Method
from ._registry import METHODS, find_method, segmentation_methods
from ._run import segment_tissue
from ._scribbles import SCRIBBLED_METHOD, follow_scribbles, read_scribbles
from ._segmentation import Segmentation
from ._settings import Setting, Value
from .comparison._compare import Choice, compare_methods, run_queue, runs_of, waiting_board
from .comparison._comparison import (
    Comparison,
    Run,
    basis_of,
    restore,
    restore_as_comparison,
    run_names,
)
from .comparison._reference import reference_labels
from .ions._noise import PURE_NOISE, spatial_noise
from .ions._selection import MOST_CLUSTERS, cleanest
from .ions._sweep import sweep_ion_filter
from .parts._grid import fullest_section

__all__ = [
    "METHODS",
    "MOST_CLUSTERS",
    "PURE_NOISE",
    "SCRIBBLED_METHOD",
    "Choice",
    "Comparison",
    "Method",
    "Run",
    "Segmentation",
    "Setting",
    "Value",
    "basis_of",
    "cleanest",
    "compare_methods",
    "find_method",
    "follow_scribbles",
    "fullest_section",
    "read_scribbles",
    "reference_labels",
    "restore",
    "restore_as_comparison",
    "run_names",
    "run_queue",
    "runs_of",
    "segment_tissue",
    "segmentation_methods",
    "spatial_noise",
    "sweep_ion_filter",
    "waiting_board",
]
