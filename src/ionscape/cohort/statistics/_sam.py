"""Significance analysis of microarrays (Tusher et al. 2001), for the ions that part clusters."""

import numpy as np
import pandas as pd
from scipy import sparse

from ionscape.core import (
    Progress,
    Spectra,
    iter_blocks,
    random_stream,
    row_blocks,
    serial_blas,
    share_of,
    spans,
)

from .._patients import members_of, pixel_counts

FDR = 0.001
_SHUFFLES = 2000
_FUDGE_PERCENTILE = 5
_VALUES_PER_BLOCK = 1 << 21
_STAGE = "Finding the ions that separate clusters"


def patient_means(
    spectra: Spectra, pixels: np.ndarray, owner: np.ndarray, labels: np.ndarray, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """A mean spectrum for each patient in each of their clusters, and that cluster."""
    counts = pixel_counts(owner, labels, owner.max() + 1)
    patients, clusters = np.nonzero(members_of(counts))
    unit = np.full(counts.shape, len(patients))  # one more row takes all other pixels
    unit[patients, clusters] = np.arange(len(patients))

    def add(rows: slice) -> tuple[np.ndarray, np.ndarray]:
        present, own = np.unique(unit[owner[rows], labels[rows]], return_inverse=True)
        picker = sparse.csr_array((np.ones(len(own)), (own, np.arange(len(own)))))
        return present, picker @ spectra[pixels[rows]]

    sums = np.zeros((len(patients) + 1, spectra.shape[1]))
    for present, part in iter_blocks(add, row_blocks(len(pixels), sums.shape[1]), progress, _STAGE):
        sums[present] += part
    return sums[:-1] / counts[patients, clusters][:, np.newaxis], clusters


def sam(
    values: np.ndarray, classes: np.ndarray, seed: int, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """Each column's statistic d for several classes, and its false discovery rate."""
    classes = np.unique(classes, return_inverse=True)[1]
    sizes, features = np.bincount(classes), values.shape[1]
    if len(sizes) < 2 or len(classes) <= len(sizes):
        return np.zeros(features), np.ones(features)
    centred = values - values.mean(axis=0)
    centred[:, np.ptp(values, axis=0) <= 1e-6 * np.abs(values).max(axis=0)] = 0  # rounding alone
    total = np.square(centred).sum(axis=0)
    weights = (classes == np.arange(len(sizes))[:, np.newaxis]) / np.sqrt(sizes)[:, np.newaxis]

    def spreads(orders: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sums = weights[:, orders].reshape(-1, len(classes)) @ centred
        between = np.square(sums).reshape(len(sizes), len(orders), features).sum(axis=0)
        within = np.maximum(total - between, 0) / (len(classes) - len(sizes))
        return np.sqrt(between / (len(sizes) - 1)), np.sqrt(within)

    with serial_blas():
        between, within = (part[0] for part in spreads(np.arange(len(classes))[np.newaxis]))
        varying = within[total > 0] if total.any() else np.ones(1)
        fudge = max(np.percentile(varying, _FUDGE_PERCENTILE), 1e-6 * between.max(), 1e-300)
        d = between / (within + fudge)
        ascending = np.sort(d)
        unshuffled = np.tile(np.arange(len(classes)), (_SHUFFLES, 1))
        orders = random_stream(seed, 330).permuted(unshuffled, axis=1)

        def count(block: slice) -> np.ndarray:
            between, within = spreads(orders[block])
            by_chance = np.sort(between / (within + fudge), axis=None)
            return len(by_chance) - np.searchsorted(by_chance, ascending * (1 - 1e-9))

        blocks = spans(_SHUFFLES, min(_VALUES_PER_BLOCK // (features * len(sizes)), 250) or 1)
        false_calls = (1 + sum(iter_blocks(count, blocks, progress, _STAGE))) / (1 + _SHUFFLES)
    called = features - np.searchsorted(ascending, ascending)
    rate = np.minimum.accumulate(np.minimum(false_calls / called, 1))
    return d, rate[np.searchsorted(ascending, d)]


def separating_ions(
    spectra: Spectra,
    mz: np.ndarray,
    pixels: np.ndarray,
    owner: np.ndarray,
    labels: np.ndarray,
    seed: int,
    progress: Progress,
) -> pd.DataFrame:
    """Every ion, the best first, with its column of the spectra as the index."""
    means, clusters = patient_means(spectra, pixels, owner, labels, share_of(progress, 0, 0.5))
    d, q = sam(means, clusters, seed, share_of(progress, 0.5, 1))
    present = np.unique(clusters)
    levels = [means[clusters == cluster].mean(axis=0) for cluster in present]
    highest = present[np.argmax(levels, axis=0)] + 1 if levels else 0
    table = pd.DataFrame({"mz": mz, "d": d, "q": q, "significant": q <= FDR, "highest_in": highest})
    return table.sort_values("d", ascending=False, kind="stable")
