"""One region against another, ion by ion."""

from typing import TYPE_CHECKING

import numpy as np

from ionscape.core import (
    Dataset,
    InputError,
    Progress,
    Region,
    iter_blocks,
    map_blocks,
    merge_regions,
    random_stream,
    row_blocks,
    share_of,
    silent,
    spans,
)

from ._correlation import P_NOTE

if TYPE_CHECKING:
    import pandas as pd

_RANKED_VALUES = 20_000_000  # for each region
_FEWEST_RANKED = 500
_STAGE = "Comparing the regions"


def sides_of(
    dataset: Dataset, first: Region, second: Region | None
) -> tuple[np.ndarray, np.ndarray]:
    """Two masks. Pixels that both regions hold go to the smaller; None is all other pixels."""
    labels = merge_regions([first] if second is None else [first, second], dataset.n_pixels)
    return labels == 1, labels == (0 if second is None else 2)


def _mean_and_sample(
    dataset: Dataset, pixels: np.ndarray, name: str, rng: np.random.Generator, progress: Progress
) -> tuple[np.ndarray, np.ndarray, int]:
    rows = np.flatnonzero(pixels)
    most = max(_RANKED_VALUES // dataset.n_features, _FEWEST_RANKED)
    drawn = rng.permutation(len(rows)) < most

    def read(part: slice) -> tuple[np.ndarray, np.ndarray, int]:
        block = dataset.spectra[rows[part]]
        filled = block.any(axis=1)
        return block.sum(axis=0, dtype=np.float64), block[filled & drawn[part]], int(filled.sum())

    total, kept, count = np.zeros(dataset.n_features), [], 0
    blocks = row_blocks(len(rows), dataset.n_features)
    for sums, sample, filled in iter_blocks(read, blocks, progress, _STAGE):
        total, count = total + sums, count + filled
        kept.append(sample)
    if sum(map(len, kept)) < 2:
        raise InputError(f"{name} has fewer than two spectra of its own to compare.")
    return total / count, np.concatenate(kept), count


def _rank_test(first: np.ndarray, second: np.ndarray) -> tuple[float, float]:
    """The AUC, and Mann and Whitney's z with the corrections for ties and continuity."""
    first, second = np.sort(first), np.sort(second)
    wins = (np.searchsorted(second, first) + np.searchsorted(second, first, "right")).sum() / 2
    both = np.sort(np.concatenate([first, second]), kind="stable")
    ties = np.diff(np.flatnonzero(np.concatenate([[True], both[1:] != both[:-1], [True]]))).astype(
        float
    )
    pairs, size = len(first) * len(second), len(both)
    variance = pairs / 12 * (size + 1 - (ties**3 - ties).sum() / (size * (size - 1)))
    return wins / pairs, max(abs(wins - pairs / 2) - 0.5, 0) / np.sqrt(max(variance, 1e-9))


def compare_regions(
    dataset: Dataset,
    first: Region,
    second: Region | None = None,
    *,
    seed: int = 0,
    progress: Progress = silent,
) -> "pd.DataFrame":
    """Compare every ion between two regions, or between one and all other pixels.

    Empty pixels are left out, and those in both regions count for the smaller.

    Returns
    -------
    DataFrame
        ``mz``; ``mean_first`` and ``mean_second``; ``log2_fold`` of the two, NaN if either is
        negative; ``auc``, the chance that a pixel of the first is brighter than one of the
        second; ``minus_log10_p`` of the Mann-Whitney test; and ``note``. Sorted by AUC. Past 20
        million values, a region is ranked on a seeded sample, and the note says so.
    """
    import pandas as pd
    from scipy.special import log_ndtr

    rng, names = random_stream(seed, 11), (first.name, second.name if second else "The rest")
    (mean_1, sample_1, count_1), (mean_2, sample_2, count_2) = (
        _mean_and_sample(dataset, pixels, name, rng, share_of(progress, start, start + 0.2))
        for pixels, name, start in zip(
            sides_of(dataset, first, second), names, (0, 0.2), strict=True
        )
    )

    def test(columns: slice) -> list[tuple[float, float]]:
        return list(map(_rank_test, sample_1[:, columns].T.copy(), sample_2[:, columns].T.copy()))

    parts = map_blocks(test, spans(dataset.n_features, 16), share_of(progress, 0.4, 1), _STAGE)
    auc, z = np.concatenate(parts).T
    with np.errstate(divide="ignore", invalid="ignore"):
        fold = np.where(mean_1 == mean_2, 0, np.log2(mean_1) - np.log2(mean_2))
    note = f"{names[0]} against {names[1]}; {P_NOTE}"
    if len(sample_1) < count_1 or len(sample_2) < count_2:
        note += f"; ranked on {len(sample_1):,} and {len(sample_2):,} sampled pixels"
    table = {"mz": dataset.mz, "mean_first": mean_1, "mean_second": mean_2, "log2_fold": fold}
    table |= {"auc": auc, "minus_log10_p": np.abs(log_ndtr(-z) + np.log(2)) / np.log(10)}
    order = np.argsort(-auc, kind="stable")
    return pd.DataFrame({**table, "note": note}).iloc[order].reset_index(drop=True)
