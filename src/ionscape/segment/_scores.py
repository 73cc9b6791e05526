"""The benchmark's scores: continuity, contrast and agreement."""

import numpy as np

from ionscape.core import counted

from .parts._columns import moments
from .parts._grid import neighbour_table, window

MAX_PAS, MIN_ETA2 = 0.2, 0.5
_HUGE_SHARE, _SCATTERED_SHARE = 0.75, 0.9


def _is_abnormal(labels: np.ndarray, positions: np.ndarray) -> np.ndarray:
    table = neighbour_table(positions, window())
    present = table >= 0
    unlike = ((labels[table] != labels[:, np.newaxis]) & present).sum(axis=1)
    return 2 * unlike > present.sum(axis=1)


def abnormal_share(labels: np.ndarray, positions: np.ndarray) -> float:
    """PAS: the share of pixels unlike over half of the up to 8 around them in their section."""
    return float(np.mean(_is_abnormal(labels, positions)))


def crumb_warnings(labels: np.ndarray, positions: np.ndarray) -> list[str]:
    """PAS looks good for one huge cluster with scattered ones in it. Labels are from 0."""
    sizes = np.bincount(labels)
    if sizes.max() <= _HUGE_SHARE * len(labels):
        return []
    abnormal = np.bincount(labels, _is_abnormal(labels, positions))
    scattered = int(np.sum(abnormal > _SCATTERED_SHARE * sizes))
    if not scattered:
        return []
    return [
        f"One region holds {sizes.max() / len(labels):.0%} of the pixels, and "
        f"{counted(scattered, 'other is', 'others are')} scattered in it. Ions that are seldom "
        "detected often cause that: keep fewer ions, or ask for more regions."
    ]


def median_eta2(labels: np.ndarray, spectra: np.ndarray) -> float:
    """The median, over the ions that vary, of the share of variance between the clusters."""
    found = moments(spectra, labels)
    varies = found.total > 0
    return float(np.median(np.minimum(found.between[varies] / found.total[varies], 1)))


def overlaps(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """How many pixels have each pair of labels from 1. Label 0 is none."""
    rows, columns = int(first.max()) + 1, int(second.max()) + 1
    pairs = first.astype(np.int64) * columns + second
    return np.bincount(pairs, minlength=rows * columns).reshape(rows, columns)[1:, 1:]


def nmi(first: np.ndarray, second: np.ndarray) -> float:
    """Mutual information over the mean of the two entropies, on the pixels that both label."""
    counts = overlaps(first, second)
    if not counts.any():
        return float("nan")

    def entropy(sizes: np.ndarray) -> float:
        shares = sizes[sizes > 0] / sizes.sum()
        return float(-shares @ np.log(shares))

    apart = entropy(counts.sum(axis=0)) + entropy(counts.sum(axis=1))
    return float(np.clip(2 * (apart - entropy(counts)) / apart, 0, 1)) if apart > 0 else 1.0
