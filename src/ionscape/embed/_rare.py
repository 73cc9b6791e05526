"""Extra axes for small groups of pixels, which a sample of spectra would miss."""

from collections.abc import Callable

import numpy as np
import scipy.linalg

from ionscape.core import Dataset, touching_pairs

SMALLEST_GROUP = 8
_MOST_AXES = 16
_MOST_SUSPECTS = 512
_LIMIT_ROWS = 1024
_TAIL_RANKS = 40
_DECISIVE_GAP = 25  # a smooth tail gives such a gap with a chance of about exp(-25)
_STRONG_SIGNAL = 0.15  # of the root-mean-square radius of the data


def rare_ion_limits(centred_sample: np.ndarray) -> np.ndarray:
    """Per ion, a level above the mean that ordinary pixels seldom reach (about 4.6 sd)."""
    rows = centred_sample[:_LIMIT_ROWS]
    # The lower of the maxima of sixteen parts ignores a rare group that is in the sample.
    maxima = np.stack([part.max(axis=0) for part in np.array_split(rows, min(16, len(rows)))])
    return np.maximum(2 * np.sort(maxima, axis=0)[(len(maxima) - 1) // 2], np.float32(1e-12))


def _set_apart(values: np.ndarray, positions: np.ndarray, radius: float) -> np.ndarray:
    """The few pixels whose values stand clear of all the others; none if the tail is smooth."""
    most = max(len(values) // 50, min(2 * SMALLEST_GROUP, len(values) // 4))
    if most < SMALLEST_GROUP or len(values) <= most + _TAIL_RANKS:
        return np.empty(0, np.intp)
    top = np.argpartition(-values, most + _TAIL_RANKS)[: most + _TAIL_RANKS + 1]
    top = top[np.argsort(-values[top], kind="stable")]
    gaps = -np.diff(values[top].astype(np.float64))
    # In a smooth tail, gap times rank is about equal for all ranks (Rényi's representation).
    scaled = gaps * np.arange(1, len(top))
    size = SMALLEST_GROUP + int(np.argmax(scaled[SMALLEST_GROUP - 1 : most]))
    following = scaled[size : size + _TAIL_RANKS]
    gap, tail = gaps[size - 1], values[top[size]] - np.median(values)
    distinct = scaled[size - 1] > _DECISIVE_GAP * following.mean() and gap > 0.1 * tail
    # Whole-number counts have gaps everywhere, and sparse ions appear at random above zeros.
    if np.count_nonzero(following) < _TAIL_RANKS // 2 or np.mean(values == 0) > 0.5:
        together = len(np.unique(touching_pairs(positions[top[:size]]))) >= 0.6 * size
        distinct = distinct and gap > 1.5 * tail and (together or gap > _STRONG_SIGNAL * radius)
    return top[:size] if distinct else top[:0]


def _suspicious_ions(dataset: Dataset, rare_ion: np.ndarray, rare_height: np.ndarray) -> np.ndarray:
    """Of the ions that are unusual in a few pixels: the highest, and those whose pixels touch."""
    counts = np.bincount(rare_ion + 1, minlength=dataset.n_features + 1)[1:]
    plausible = (counts >= SMALLEST_GROUP) & (counts <= max(dataset.n_pixels // 20, 100))
    flagged = np.flatnonzero(plausible[rare_ion] & (rare_ion >= 0))
    if len(flagged) == 0:
        return flagged
    first, second = rare_ion[flagged[touching_pairs(dataset.positions[flagged])]]
    ions = np.flatnonzero(plausible)
    touching = np.bincount(first[first == second], minlength=dataset.n_features)
    height = np.bincount(rare_ion[flagged], rare_height[flagged], dataset.n_features)
    best = [np.argsort(-score[ions] / counts[ions], kind="stable") for score in (touching, height)]
    return ions[np.union1d(best[0][:_MOST_AXES], best[1][:_MOST_AXES])]


def rare_ion_groups(
    dataset: Dataset, rare_ion: np.ndarray, rare_height: np.ndarray, radius: float
) -> np.ndarray:
    """A (pixels, groups) mask of the small groups that a single ion sets apart.

    Among thousands of noisy ions, one ion hardly changes a distance, however clear its image.
    `rare_ion` is each pixel's most unusual ion, or -1, and `rare_height` its excess there.
    """
    ions = _suspicious_ions(dataset, rare_ion, rare_height)
    taken = np.zeros(dataset.n_pixels, bool)
    groups = [np.empty((dataset.n_pixels, 0), bool)]
    for values in dataset.spectra[:, ions].T if len(ions) else ():
        group = _set_apart(values, dataset.positions, radius)
        # Several ions of one group must not cut it up by their slightly different outlines.
        if len(group) and taken[group].mean() < 0.5:
            groups.append(np.zeros((dataset.n_pixels, 1), bool))
            groups[-1][group] = taken[group] = True
    return np.hstack(groups)


def residual_axes(
    points: np.ndarray,
    missed: np.ndarray,
    residuals: Callable[[np.ndarray], np.ndarray],
    rng: np.random.Generator,
) -> np.ndarray:
    """Axes for patterns that several of the worst-fitted points share.

    Only those points get a value on the new axes, which spares a second pass over the data.
    `missed` is each point's squared residual; `residuals` reads the residuals of chosen points.
    """
    # Noise differs between tissues, so each point is judged against the points of its kind.
    kinds = points[rng.choice(len(points), min(32, len(points)), replace=False)]
    kind = np.argmin(np.einsum("ij,ij->i", kinds, kinds) - 2 * points @ kinds.T, axis=1)
    excess = np.zeros(len(points), np.float32)
    for members in (np.flatnonzero(kind == k) for k in np.unique(kind)):
        usual = missed[members] if len(members) > _MOST_SUSPECTS // 2 else missed
        low, middle = np.quantile(usual, [0.16, 0.5])
        excess[members] = (missed[members] - middle) / max(middle - low, 1e-3 * middle, 1e-12)
    suspects = np.argsort(-excess, kind="stable")[:_MOST_SUSPECTS]
    suspects = suspects[excess[suspects] > 3]
    if len(suspects) < SMALLEST_GROUP:
        return np.empty((len(points), 0), np.float32)

    left = residuals(suspects)
    lengths = np.maximum(np.linalg.norm(left, axis=1), 1e-12)
    left /= lengths[:, np.newaxis]
    shared, mixing = scipy.linalg.eigh((left @ left.T).astype(np.float64))
    noise_edge = (1 + np.sqrt(len(left) / left.shape[1])) ** 2  # Marchenko and Pastur
    kept = np.flatnonzero(shared > 1.5 * noise_edge)[::-1][:_MOST_AXES]
    axes = np.zeros((len(points), len(kept)), np.float32)
    axes[suspects] = mixing[:, kept] * np.sqrt(shared[kept]) * lengths[:, np.newaxis]
    return axes
