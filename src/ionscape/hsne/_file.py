"""Write a hierarchy in HDILib's ``.hsne`` format, which docs/formats.md describes."""

import os
from typing import BinaryIO

import numpy as np
from scipy import sparse

from ionscape.core import InputError, spans, staged_file

from ._hierarchy import Hierarchy

_MOST_POINTS = 2**24  # the format stores counts as float32


def _write_vector(file: BinaryIO, values: np.ndarray, dtype: str) -> None:
    file.write(np.array(len(values), "<u4").tobytes() + values.astype(dtype).tobytes())


def _write_matrix(
    file: BinaryIO, matrix: sparse.csr_array, rows: np.ndarray, column_number: np.ndarray
) -> None:
    """Write these rows of the matrix, in this order, with its columns renumbered."""
    file.write(np.array(len(rows), "<u4").tobytes())
    for span in spans(len(rows), 1 << 14):
        block = matrix[rows[span]]
        block = sparse.csr_array((block.data, column_number[block.indices], block.indptr))
        block.sort_indices()
        pairs = np.stack([block.indices.astype("<u4"), block.data.astype("<f4").view("<u4")], 1)
        words = np.insert(pairs.ravel(), 2 * block.indptr[:-1], np.diff(block.indptr))
        file.write(words.astype("<u4", copy=False).tobytes())


def write_hsne(hierarchy: Hierarchy, path: str | os.PathLike[str]) -> None:
    """Save the hierarchy for nptsne and other HDILib programs.

    Scale 0 is the non-empty pixels in input order; identical spectra repeat one row.
    """
    filled = hierarchy._point_of_pixel >= 0
    if filled.sum() > _MOST_POINTS:
        raise InputError(f"The .hsne format holds at most {_MOST_POINTS:,} pixels.")
    place_of_pixel = np.cumsum(filled) - 1
    scales = hierarchy._scales
    # `rows` lists our numbers in the file's order, and `numbers` gives the file's for ours.
    rows, numbers = hierarchy._point_of_pixel[filled], place_of_pixel[scales[0].pixels]
    with staged_file(path, hierarchy.dataset.sources) as staged, staged.open("wb") as file:
        file.write(np.array([0, 0, len(scales), len(rows)], "<f4").tobytes())
        _write_matrix(file, scales[0].transitions, rows, numbers)
        for scale in scales[1:]:
            rows_below, numbers_below = rows, numbers
            rows = np.argsort(scale.pixels)
            numbers = np.argsort(rows)
            below = numbers_below[scale.below[rows]]
            from_below = np.full(len(rows_below), -1)
            from_below[below] = np.arange(len(rows))
            file.write(np.array(len(rows), "<f4").tobytes())
            _write_matrix(file, scale.transitions, rows, numbers)
            _write_vector(file, place_of_pixel[scale.pixels[rows]], "<u4")
            _write_vector(file, below, "<u4")
            _write_vector(file, scale.weights[rows], "<f4")
            _write_vector(file, from_below, "<i4")
            _write_matrix(file, scale.influence, rows_below, numbers)
