"""What every engine shares: data sets, regions, progress, errors and the thread pool."""

from ._dataset import Dataset, PixelSize, Step
from ._errors import Cancelled, InputError
from ._files import check_not_input, staged_file, staged_folder
from ._neighbourhood import touching_pairs
from ._progress import Progress, Stopwatch, share_of, silent
from ._region import Region, merge_regions, region_colour
from ._spectra import ScaledSpectra, Spectra, split_gain
from ._threads import map_blocks, serial_blas, set_threads, spans

__all__ = [
    "Cancelled",
    "Dataset",
    "InputError",
    "PixelSize",
    "Progress",
    "Region",
    "ScaledSpectra",
    "Spectra",
    "Step",
    "Stopwatch",
    "check_not_input",
    "map_blocks",
    "merge_regions",
    "region_colour",
    "serial_blas",
    "set_threads",
    "share_of",
    "silent",
    "spans",
    "split_gain",
    "staged_file",
    "staged_folder",
    "touching_pairs",
]
