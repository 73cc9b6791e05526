"""From values per pixel to what a napari layer needs. No Qt here."""

from typing import Any

import numpy as np

from ionscape.core import Dataset

OFFERED = "ionscape dataset"  # the metadata key under which a reader hands over its data
ROLE_KEY = "ionscape role"  # in the metadata of our layers
TOTAL_NAME = "Total ion count"


def to_layer(dataset: Dataset, values: np.ndarray, fill: float = np.nan) -> np.ndarray:
    """A 2D image for one section, else 3D. napari draws NaN as transparent."""
    image = dataset.to_image(values, fill)
    return image[0] if len(image) == 1 else image


def placement(dataset: Dataset) -> dict[str, Any]:
    """Scale, offset and units, the same for every layer of a data set."""
    size_z, size_y, size_x = dataset.pixel_size_um
    size_y, size_x = size_y or size_x, size_x or size_y
    # Sections of unknown spacing are drawn as cubes.
    scale = np.array([size_z or size_x, size_y, size_x] if size_x else [1.0, 1.0, 1.0])
    translate = scale * np.array(dataset.origin) / np.array(dataset.stride)
    axes = slice(1 if dataset.shape[0] == 1 else 0, None)
    return {
        "scale": tuple(scale[axes]),
        "translate": tuple(translate[axes]),
        "units": (("um" if size_x else "pixel"),) * len(scale[axes]),
    }
