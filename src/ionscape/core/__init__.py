"""What every engine shares: data sets, regions, progress, errors and the thread pool."""

from ._dataset import Dataset, PixelSize, Reading, Step
from ._errors import Cancelled, InputError, counted
from ._files import check_not_input, staged_file, staged_folder
from ._memory import check_memory, free_memory_bytes
from ._neighbourhood import touching_pairs
from ._passes import ELSEWHERE, iter_pass
from ._progress import Progress, Stopwatch, share_of, silent
from ._region import Region, carried, merge_regions, pixels_of, region_colour
from ._seeds import random_stream
from ._spectra import (
    LazySpectra,
    RaggedSpectra,
    ScaledSpectra,
    Spectra,
    Totals,
    row_blocks,
    split_gain,
)
from ._stored import Stored
from ._threads import iter_blocks, map_blocks, serial_blas, set_threads, spans, thread_count

__all__ = [
    "ELSEWHERE",
    "Cancelled",
    "Dataset",
    "InputError",
    "LazySpectra",
    "PixelSize",
    "Progress",
    "RaggedSpectra",
    "Reading",
    "Region",
    "ScaledSpectra",
    "Spectra",
    "Step",
    "Stopwatch",
    "Stored",
    "Totals",
    "carried",
    "check_memory",
    "check_not_input",
    "counted",
    "free_memory_bytes",
    "iter_blocks",
    "iter_pass",
    "map_blocks",
    "merge_regions",
    "pixels_of",
    "random_stream",
    "region_colour",
    "row_blocks",
    "serial_blas",
    "set_threads",
    "share_of",
    "silent",
    "spans",
    "split_gain",
    "staged_file",
    "staged_folder",
    "thread_count",
    "touching_pairs",
]
