"""Known labels to compare with: from a file, from regions or from an array."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ionscape.core import Dataset, InputError, Region, counted, merge_regions
from ionscape.io import number_classes, read_pixel_labels

Reference = str | os.PathLike[str] | Sequence[Region] | np.ndarray


def reference_labels(
    dataset: Dataset, reference: Reference
) -> tuple[np.ndarray, str, tuple[str, ...]]:
    """A class from 1 for each pixel, or 0; what to call the reference; and warnings."""
    if isinstance(reference, str | os.PathLike):
        name, labels = Path(reference).name, read_pixel_labels(dataset, reference)[0]
    elif all(isinstance(item, Region) for item in reference):
        name = "your regions"
        labels = merge_regions(list(reference), dataset.n_pixels).astype(np.uint16)
    else:
        name, given = "the given labels", np.asarray(reference)
        if given.shape != (dataset.n_pixels,):
            raise InputError(
                f"The reference is on another grid: it needs a label for each of the "
                f"{dataset.n_pixels:,} pixels, but has the shape {given.shape}."
            )
        labels = number_classes(given, "The reference")
    if len(np.unique(labels[labels > 0])) < 2:
        raise InputError(
            f"A reference needs at least two classes, and there are fewer in {name}. "
            "The label 0 means none."
        )
    lacking = int((labels == 0).sum())
    note = f"Agreement with {name} leaves out {counted(lacking, 'pixel')} with no label or label 0."
    return labels, name, (note,) if lacking else ()
