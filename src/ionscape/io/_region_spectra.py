"""The spectra of one region, for other programs."""

import os
from dataclasses import replace

import numpy as np

from ionscape.core import Dataset, InputError, Progress, Region, Step, silent

from ._write import write


def write_region_spectra(
    dataset: Dataset, region: Region, path: str | os.PathLike[str], *, progress: Progress = silent
) -> None:
    """Write the pixels that the region holds by more than half, in any format of `write`.

    They have the coordinates of the input file, also after sections were aligned.
    """
    region.check_fits(dataset.n_pixels)
    if not np.any(region.membership > 0.5):
        raise InputError(f"{region.name} holds no pixels.")
    part = dataset.select(region.membership > 0.5)
    steps = [
        step for step in part.steps if part._moved_from is None or step.name != "align sections"
    ]
    steps.append(Step("keep region", {"name": region.name}))
    write(replace(part._at(part._input_coordinates), steps=tuple(steps)), path, progress=progress)
