"""From spectra to a 3D map, and from the map to colours."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ionscape.core import Dataset, InputError, Progress, serial_blas, share_of
from ionscape.embed import nearest_neighbours, reduce_spectra, transition_matrix, tsne_layout

_LIGHTNESS = 30.0, 92.0  # black would hide on the canvas, and white has no hue
_CHROMA = 75.0
_SHOWN_CHROMA = 55.0  # a screen would clip more, and unlike spectra would look alike
_OUTLYING_PERCENT = 0.5
_NEIGHBOUR_BYTES, _MOST_AXES, _MOST_SAMPLE_BYTES = 62, 128, 200_000_000

#: Takes the numbers of the pixels that have a spectrum, and their positions so far.
OnFrame = Callable[[np.ndarray, np.ndarray], None]


def map_bytes(pixels: int, features: int, perplexity: float) -> int:
    """The memory that mapping takes at its peak, besides the spectra."""
    each = _NEIGHBOUR_BYTES * 3 * perplexity + 12 * min(features, _MOST_AXES)
    return round(pixels * each + min(10 * pixels * features, _MOST_SAMPLE_BYTES))


def _principal(points: np.ndarray) -> np.ndarray:
    """The three main axes, each pointing to its longer tail. Missing ones are zero."""
    centred = points - points.mean(axis=0, dtype=np.float64)
    scores = centred @ np.linalg.eigh(centred.T @ centred)[1][:, :-4:-1]
    scores *= np.where((scores**3).sum(axis=0) < 0, -1, 1)
    return np.pad(scores, [(0, 0), (0, 3 - scores.shape[1])]).astype(np.float32)


def embed_pixels(
    dataset: Dataset,
    perplexity: float,
    second_run: bool,
    seed: int,
    progress: Progress,
    on_frame: OnFrame | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the numbers of the pixels that have a spectrum, and their (pixels, 3) positions."""
    with serial_blas():
        reduced = reduce_spectra(dataset, seed=seed, progress=share_of(progress, 0, 0.05))
        if len(reduced.points) < 2:
            raise InputError(
                "All of these pixels have the same spectrum. They form a single cluster, "
                "so there is nothing to compare."
            )
        count = min(round(3 * perplexity), len(reduced.points) - 1)
        found = nearest_neighbours(
            reduced.points,
            count,
            penalty=reduced.penalty,
            seed=seed,
            progress=share_of(progress, 0.05, 0.12),
        )
        graph = transition_matrix(found, max(count / 3, 1))
        pixels = np.flatnonzero(reduced.point_of_pixel >= 0)
        point_of = np.argsort(found.order)[reduced.point_of_pixel[pixels]]
        positions = _principal(reduced.points)[found.order]
        bounds = np.linspace(0.12, 1, 3 if second_run else 2)
        for start, stop in pairwise(bounds):
            positions = tsne_layout(
                graph,
                dimensions=3,
                start=positions,
                seed=seed,
                progress=share_of(progress, start, stop),
                on_frame=on_frame and (lambda frame: on_frame(pixels, frame[point_of])),
            )
    return pixels, positions[point_of]


def lab_colours(embedding: np.ndarray) -> np.ndarray:
    """The map's axes as L*, a* and b*, each stretched over its range."""
    low, high = np.percentile(embedding, [_OUTLYING_PERCENT, 100 - _OUTLYING_PERCENT], axis=0)
    unit = np.clip((embedding - low) / np.maximum(high - low, 1e-9), 0, 1)
    lowest = np.array([_LIGHTNESS[0], -_CHROMA, -_CHROMA])
    return lowest + unit * (np.array([_LIGHTNESS[1], _CHROMA, _CHROMA]) - lowest)


def rgb_colours(embedding: np.ndarray) -> np.ndarray:
    """(pixels, 3) sRGB from 0 to 1."""
    from skimage.color import lab2rgb

    lab = lab_colours(embedding)
    lab[:, 1:] *= _SHOWN_CHROMA / _CHROMA
    with serial_blas():
        return lab2rgb(lab).astype(np.float32)
