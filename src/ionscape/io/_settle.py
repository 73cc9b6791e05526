"""The one pass over new data: sort the m/z, mask what is not a number, and keep the result."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ionscape.core import (
    Dataset,
    InputError,
    LazySpectra,
    Progress,
    Spectra,
    counted,
    iter_blocks,
    silent,
)

from .store import cache_data, check_size, memory_limit

_STAGE = "Reading intensities"


@dataclass
class _Findings:
    masked: int = 0
    empty: int = 0
    negative: bool = False

    def warnings(self, dataset: Dataset) -> tuple[str, ...]:
        if self.empty == dataset.n_pixels:
            what = "zero, missing or infinite" if self.masked else "zero"
            raise InputError(
                f"Every intensity in {dataset.name} is {what}: there is nothing to analyse."
            )
        repeated = dataset.n_features - len(np.unique(dataset.mz))
        empty = counted(self.empty, "pixel is", "pixels are")
        found = {
            f"{self.masked:,} missing (NaN) or infinite intensities were set to zero.": self.masked,
            f"{empty} empty (all zero), and in no region.": self.empty,
            f"{repeated:,} m/z values appear more than once. Each stays a feature.": repeated,
            "Some intensities are negative, so these are not raw ion counts.": self.negative,
        }
        return (*dataset.warnings, *(text for text, count in found.items() if count))


def _mend(block: np.ndarray, order: np.ndarray | None) -> _Findings:
    """Change the block in place, and only where it needs it."""
    if order is not None:
        block[:] = block[:, order]
    low, high, masked = block.min(axis=1), block.max(axis=1), 0
    if not (np.isfinite(low).all() and np.isfinite(high).all()):
        unusable = ~np.isfinite(block)
        block[unusable], masked = 0, int(unusable.sum())
        low, high = block.min(axis=1), block.max(axis=1)
    return _Findings(masked, int(np.sum((low == 0) & (high == 0))), bool(low.min() < 0))


def settle(
    dataset: Dataset,
    *,
    may_change: bool = True,
    stream: bool = False,
    cache_key: str | None = None,
    progress: Progress = silent,
) -> Dataset:
    """Check every value, and put lazy spectra where they are quick to use.

    That is memory if they are small, and otherwise the cache. With `stream` they stay in their
    file, which suits work that reads them once. An array is mended in place if `may_change`.
    """
    source, shape = dataset.spectra, (dataset.n_pixels, dataset.n_features)
    by_mz = np.argsort(dataset.mz, kind="stable")
    order = by_mz if (np.diff(by_mz) < 0).any() else None
    dataset = replace(dataset, mz=dataset.mz[by_mz])
    check_size(4 * shape[0] * shape[1])
    if isinstance(source, np.ndarray):
        writable = may_change and source.flags.writeable
        if not writable and (order is not None or not np.isfinite(source.sum())):
            source = source.copy()
    findings = _Findings()

    def mended(rows: slice | np.ndarray) -> tuple[np.ndarray, _Findings]:
        block = source[rows]
        return block, _mend(block, order)

    def blocks() -> Iterator[np.ndarray]:
        for block, found in iter_blocks(mended, dataset.row_blocks(), progress, _STAGE):
            findings.masked += found.masked
            findings.empty += found.empty
            findings.negative |= found.negative
            yield block

    kept: Spectra
    if isinstance(source, np.ndarray) or stream:
        for _ in blocks():
            pass
        kept = (
            source
            if isinstance(source, np.ndarray)
            else LazySpectra(shape, lambda rows: mended(rows)[0])
        )
    elif 4 * shape[0] * shape[1] <= memory_limit():
        kept = whole = np.empty(shape, np.float32)
        for block, rows in zip(blocks(), dataset.row_blocks(), strict=True):
            whole[rows] = block
    else:
        kept = cache_data(dataset, blocks(), lambda: findings.warnings(dataset), cache_key)
    return replace(dataset, spectra=kept, warnings=findings.warnings(dataset))
