"""A label image of any program, as a choice of pixels."""

from pathlib import Path

import numpy as np

from ionscape.core import Dataset, InputError


def read_mask(dataset: Dataset, path: Path, label: int | None) -> np.ndarray:
    """The pixels that have this label, or any but 0, in a TIFF of the data's bounding box."""
    import tifffile

    shape = dataset.shape[1:] if dataset.shape[0] == 1 else dataset.shape
    try:
        with tifffile.TiffFile(path) as file:
            found = file.series[0].shape
            fits = [size for size in found if size > 1] == [size for size in shape if size > 1]
            image = file.asarray() if fits else None
    except Exception as error:  # a damaged TIFF fails in whatever way its codec does
        raise InputError(
            f"The mask {path} could not be read as a TIFF image, such as the labels.ome.tif "
            f"that ionscape writes: {getattr(error, 'strerror', None) or error}."
        ) from error
    if image is None:
        sizes = (" x ".join(map(str, sides)) for sides in (found, shape))
        raise InputError("The mask is {} pixels, but the data cover {}.".format(*sizes))
    labels = image.ravel()[dataset.cells]
    if label is not None and label not in labels:
        raise InputError(f"No measured pixel has the label {label} in {path.name}.")
    return labels > 0 if label is None else labels == label
