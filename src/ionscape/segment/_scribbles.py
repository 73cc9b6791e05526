"""Going on from an isegMSI result under the user's strokes."""

import os

import numpy as np

from ionscape.core import Dataset, InputError, Progress, share_of, silent
from ionscape.io import read_pixel_labels

from ._registry import find_method
from ._run import segment_selection
from ._segmentation import Segmentation
from .ions._selection import select

SCRIBBLED_METHOD = "isegMSI"
_MOST_COLOURS = 100


def read_scribbles(dataset: Dataset, scribbles: np.ndarray | str | os.PathLike[str]) -> np.ndarray:
    """A colour from 1 for each pixel, or 0 where there is no stroke."""
    if isinstance(scribbles, str | os.PathLike):
        scribbles = read_pixel_labels(dataset, scribbles)[0]
    given = np.asarray(scribbles)
    if given.shape in (dataset.shape, dataset.shape[1:] if dataset.shape[0] == 1 else None):
        given = given.ravel()[dataset.cells]
    if given.shape != (dataset.n_pixels,):
        raise InputError(
            f"Strokes need a label for each of the {dataset.n_pixels:,} pixels, or an image of "
            f"the shape {dataset.shape}, but have the shape {given.shape}."
        )
    if given.dtype.kind not in "biu" or given.min() < 0 or given.max() >= 2**31:
        raise InputError("Strokes must be whole numbers, with 0 where there is no stroke.")
    if not given.any():
        raise InputError("No scribble lies on the tissue. Paint a stroke or two on it.")
    if len(np.unique(given[given > 0])) > _MOST_COLOURS:
        raise InputError(f"Strokes may have at most {_MOST_COLOURS} colours.")
    return given.astype(np.int32)


def follow_scribbles(
    dataset: Dataset,
    result: Segmentation,
    scribbles: np.ndarray | str | os.PathLike[str],
    *,
    progress: Progress = silent,
) -> Segmentation:
    """Train the network of an isegMSI `result` on, until the clusters follow some strokes.

    One colour on two clusters joins them, two colours on one cluster split it, and a cluster
    with no stroke stays as it is.

    Parameters
    ----------
    dataset
        The one that gave `result`.
    scribbles
        A whole number for each pixel, 0 for none; an image of them; or a file of x, y and label.
    """
    if result.method != SCRIBBLED_METHOD:
        raise InputError(f"Only {SCRIBBLED_METHOD} follows strokes, not {result.method}.")
    hints = {**result._state, "scribbles": read_scribbles(dataset, scribbles)}
    selection = select(dataset, result.keep_percent, share_of(progress, 0, 0.05))
    if len(result.labels) != dataset.n_pixels or not np.array_equal(
        np.flatnonzero(result.labels), selection.pixels
    ):
        raise InputError("This result was made from other data.")
    method = find_method(result.method)
    changed = method.check({**result.settings, "scribbles": True})
    rest = share_of(progress, 0.05, 1)
    return segment_selection(
        selection, method, result.k, changed, seed=result.seed, hints=hints, progress=rest
    )
