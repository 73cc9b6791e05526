"""Build the hierarchy, scale by scale."""

import numpy as np
from scipy import sparse

from ionscape.core import (
    Dataset,
    Progress,
    Stopwatch,
    check_memory,
    random_stream,
    serial_blas,
    share_of,
    silent,
)
from ionscape.embed import Reduced, nearest_neighbours, reduce_spectra, transition_matrix

from ._hierarchy import Hierarchy
from ._landmarks import choose_landmarks
from ._overlap import overlap_transitions
from ._scale import Scale
from ._small_groups import close_small_groups
from ._walks import influence_matrix

_NEIGHBOURS = 90
_PERPLEXITY = 30
_FIRST_SHARE, _LATER_SHARE = 0.18, 0.1  # before covering adds some
_LARGEST_TOP = 2500
_SMALLEST_COARSENED = 400
_BYTES_PER_PIXEL = 2700  # at the peak, as benchmarks/scale.py measures it
_LEAST_SHRINKING = 0.7


def build_hierarchy(dataset: Dataset, *, seed: int = 0, progress: Progress = silent) -> Hierarchy:
    """Summarise the spectra, as they are, by ever fewer landmarks.

    Normalise first if that is wanted. Scales are added until the top one has at most 2,500
    landmarks. One seed gives the same result for any number of threads.
    """
    check_memory(
        _BYTES_PER_PIXEL * dataset.n_pixels,
        f"The map of {dataset.n_pixels:,} pixels",
        "Remove the slide, leave out sections, or close other programs.",
    )
    watch = Stopwatch()
    with serial_blas():
        with watch("reduce"):
            reduced = reduce_spectra(dataset, seed=seed, progress=share_of(progress, 0, 0.3))
        first, point_of_pixel = _first_scale(reduced, seed, share_of(progress, 0.3, 0.7), watch)
        del reduced
        scales, done = [first], 0.7
        while len(scales[-1]) > (_LARGEST_TOP if len(scales) > 1 else _SMALLEST_COARSENED):
            rng = random_stream(seed, 5, len(scales))
            share = _FIRST_SHARE if len(scales) == 1 else _LATER_SHARE
            stop = done + 0.75 * (1 - done)
            scale = _next_scale(scales[-1], share, rng, share_of(progress, done, stop), watch)
            if len(scale) > _LEAST_SHRINKING * len(scales[-1]):
                break
            scales.append(scale)
            done = stop
    return Hierarchy(dataset, scales, point_of_pixel, watch.seconds, seed)


def _first_scale(
    reduced: Reduced, seed: int, progress: Progress, watch: Stopwatch
) -> tuple[Scale, np.ndarray]:
    """Scale 0, and each pixel's point in it."""
    size = len(reduced.points)
    filled = reduced.point_of_pixel >= 0
    copies = np.bincount(reduced.point_of_pixel[filled]).astype(np.float32)
    order, transitions = np.arange(1), sparse.csr_array(np.ones((1, 1), np.float32))
    if size > 1:
        with watch("neighbours"):
            neighbours = nearest_neighbours(
                reduced.points,
                min(_NEIGHBOURS, size - 1),
                penalty=reduced.penalty,
                seed=seed,
                progress=share_of(progress, 0, 0.85),
            )
        with watch("transitions"):
            order = neighbours.order
            perplexity = min(_PERPLEXITY, max(size / 6, min(2, size - 1)))
            transitions = transition_matrix(
                neighbours, perplexity, progress=share_of(progress, 0.85, 1)
            )
            close_small_groups(transitions, neighbours, copies[order], perplexity)
    renumbered = np.empty(size, np.int32)
    renumbered[order] = np.arange(size)
    no_influence = sparse.csr_array((0, size), dtype=np.float32)
    scale = Scale(transitions, copies[order], reduced.first_pixel[order], order[:0], no_influence)
    return scale, np.where(filled, renumbered[reduced.point_of_pixel], np.int32(-1))


def _next_scale(
    below: Scale, share: float, rng: np.random.Generator, progress: Progress, watch: Stopwatch
) -> Scale:
    with watch("landmarks"):
        chosen = choose_landmarks(below.transitions, share, rng, share_of(progress, 0, 0.2))
    with watch("influence"):
        influence = influence_matrix(below.transitions, chosen, rng, share_of(progress, 0.2, 0.6))
    with watch("overlap"):
        transitions = overlap_transitions(influence, below.weights, share_of(progress, 0.6, 1))
        weights = below.weights @ influence
    return Scale(transitions, weights, below.pixels[chosen], chosen, influence)
