"""A hierarchy as plain arrays, for projects."""

import numpy as np
from scipy import sparse

from ionscape.core import Dataset, Stored

from ._hierarchy import Hierarchy
from ._scale import Scale

_MATRICES = ("transitions", "influence")
_VECTORS = ("weights", "pixels", "below")
_PARTS = ("data", "indices", "indptr")


def store_hierarchy(hierarchy: Hierarchy) -> Stored:
    arrays = {"point_of_pixel": hierarchy._point_of_pixel}
    for number, scale in enumerate(hierarchy._scales):
        arrays |= {f"{number}.{name}": getattr(scale, name) for name in _VECTORS}
        for name in _MATRICES:
            matrix = getattr(scale, name)
            arrays |= {f"{number}.{name}.{part}": getattr(matrix, part) for part in _PARTS}
            arrays[f"{number}.{name}.shape"] = np.array(matrix.shape)
    return Stored({"scales": len(hierarchy._scales), "seed": int(hierarchy._seed)}, arrays)


def restore_hierarchy(dataset: Dataset, stored: Stored) -> Hierarchy:
    """Raises ValueError or KeyError if the arrays do not fit together."""
    arrays = stored.arrays

    def matrix(name: str) -> sparse.csr_array:
        parts = tuple(arrays[f"{name}.{part}"] for part in _PARTS)
        made = sparse.csr_array(parts, shape=tuple(arrays[f"{name}.shape"]))
        made.check_format()  # compiled code trusts the indices
        return made

    scales = [
        Scale(
            **{name: arrays[f"{number}.{name}"] for name in _VECTORS},
            **{name: matrix(f"{number}.{name}") for name in _MATRICES},
        )
        for number in range(stored.facts["scales"])
    ]
    if arrays["point_of_pixel"].shape != (dataset.n_pixels,):
        raise ValueError("the hierarchy is of other pixels")
    return Hierarchy(dataset, scales, arrays["point_of_pixel"], {}, stored.facts["seed"])
