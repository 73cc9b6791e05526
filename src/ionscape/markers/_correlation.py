"""Marker ions: the Pearson correlation of every ion with every region, in one pass."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ionscape.core import (
    Dataset,
    InputError,
    Progress,
    Region,
    Spectra,
    check_memory,
    iter_pass,
    serial_blas,
    silent,
    split_gain,
)
from ionscape.core._jit import kernel

if TYPE_CHECKING:
    import pandas as pd

P_NOTE = "p is too small: neighbouring pixels are not independent"
_ROUNDING = 1e-6  # float32 normalisation makes a constant ion vary by about a tenth of this


@kernel
def _moments(
    block: np.ndarray,
    gain: np.ndarray,
    shifted: np.ndarray,
    filled: np.ndarray,
    moments: np.ndarray,
    started: bool,
) -> None:
    """Shift the non-empty rows by the first of them, which keeps float32 products precise.

    `moments` gets three rows: the shift, and the sum and the sum of squares after it.
    """
    shift, sums, squares = moments[0], moments[1], moments[2]
    for i in range(len(block)):
        row, out, factor, detected = block[i], shifted[i], np.float64(gain[i]), np.int32(0)
        for j in range(len(row)):
            detected |= np.int32(row[j] != 0)
        filled[i] = detected != 0
        if not detected:
            for j in range(len(row)):
                out[j] = 0
            continue
        if not started:
            started = True
            for j in range(len(row)):
                shift[j] = row[j] * factor
        for j in range(len(row)):
            value = row[j] * factor - shift[j]
            out[j] = value
            sums[j] += value
            squares[j] += value * value


@dataclass
class _Sums:
    """Means and centred sums over some pixels, which add up by Chan's formula."""

    count: int
    ion_mean: np.ndarray
    region_mean: np.ndarray
    ion_squares: np.ndarray
    region_squares: np.ndarray
    products: np.ndarray

    def add(self, other: "_Sums") -> None:
        if other.count == 0:
            return
        share = other.count / (self.count + other.count)
        ions, regions = other.ion_mean - self.ion_mean, other.region_mean - self.region_mean
        self.ion_squares += other.ion_squares + self.count * share * ions**2
        self.region_squares += other.region_squares + self.count * share * regions**2
        self.products += other.products
        self.products += np.outer(self.count * share * regions, ions)
        self.ion_mean += share * ions
        self.region_mean += share * regions
        self.count += other.count


def _no_sums(features: int, regions: int) -> _Sums:
    sizes = features, regions
    return _Sums(0, *(np.zeros(size) for size in (*sizes, *sizes, sizes[::-1])))


def _measure(
    raw: Spectra, gain: np.ndarray, memberships: Sequence[np.ndarray], blocks: list[slice]
) -> _Sums:
    """The sums over a stretch of blocks, all shifted by its first spectrum."""
    whole = slice(blocks[0].start, blocks[-1].stop)
    members = np.stack([own[whole] for own in memberships]).astype(np.float64)
    start = members.mean(axis=1, keepdims=True)
    members -= start
    moments, products = np.zeros((3, raw.shape[1])), np.zeros((len(members), raw.shape[1]))
    filled, shifted = (
        np.zeros(members.shape[1], bool),
        np.empty((blocks[0].stop - whole.start, raw.shape[1]), np.float32),
    )
    for rows in blocks:
        block, own = (
            np.ascontiguousarray(raw[rows], np.float32),
            slice(rows.start - whole.start, rows.stop - whole.start),
        )
        _moments(block, gain[rows], shifted, filled[own], moments, filled[: own.start].any())
        products += (
            (members[:, own] / len(block)).astype(np.float32)
            @ shifted[: len(block)]
            * np.float64(len(block))
        )
    if (count := int(filled.sum())) == 0:
        return _no_sums(raw.shape[1], len(members))
    shift, sums, squares = moments
    mean = members[:, filled].mean(axis=1)
    return _Sums(
        count,
        shift + sums / count,
        start[:, 0] + mean,
        squares - sums**2 / count,
        np.square(members[:, filled] - mean[:, np.newaxis]).sum(axis=1),
        products - np.outer(mean, sums),
    )


def sums_of(dataset: Dataset, regions: Sequence[Region], progress: Progress) -> _Sums:
    check_memory(
        400 * len(regions) * dataset.n_features,
        "Finding the markers of so many regions",
        "Pick peaks first, or keep fewer regions.",
    )
    measure = partial(
        _measure, *split_gain(dataset.spectra), [region.membership for region in regions]
    )
    total = _no_sums(dataset.n_features, len(regions))
    with serial_blas():
        for part in iter_pass(measure, dataset.spectra, progress, "Finding marker ions"):
            total.add(part)
    return total


def correlations(sums: _Sums) -> np.ndarray:
    """(regions, ions) Pearson r; 0 where either does not vary."""
    ion_varies = sums.ion_squares > sums.count * (_ROUNDING * sums.ion_mean) ** 2
    region_varies = sums.region_squares > sums.count * (10 * _ROUNDING * sums.region_mean) ** 2
    spread = np.sqrt(np.outer(sums.region_squares * region_varies, sums.ion_squares * ion_varies))
    return np.clip(
        np.divide(sums.products, spread, out=np.zeros_like(spread), where=spread > 0), -1, 1
    )


def _benjamini_hochberg(ascending_p: np.ndarray) -> np.ndarray:
    scaled = ascending_p * len(ascending_p) / np.arange(1, len(ascending_p) + 1)
    return np.minimum(np.minimum.accumulate(scaled[::-1])[::-1], 1)


def find_markers(
    dataset: Dataset, regions: Sequence[Region], *, progress: Progress = silent
) -> "pd.DataFrame":
    """Correlate every ion with each region's membership, over the non-empty pixels.

    Returns
    -------
    DataFrame
        ``label`` (from 1), ``mz``, ``r``, ``p``, ``p_adjusted``, ``region``, ``note`` and
        ``steps``; a row for each region and ion, each region's best marker first. Where the
        ion or the region does not vary, r is 0 and p is 1.

    Notes
    -----
    p is two-sided, and ``p_adjusted`` is Benjamini and Hochberg's within each region. Both
    flatter: neighbouring pixels are not independent, and regions found in these very spectra
    are bound to differ. Rank by r.
    """
    import pandas as pd
    from scipy.special import betainc

    regions = [regions] if isinstance(regions, Region) else regions
    if not regions:
        raise InputError("There are no regions to find marker ions for.")
    for region in regions:
        region.check_fits(dataset.n_pixels)
    sums = sums_of(dataset, regions, progress)
    all_r = correlations(sums)
    tables, steps = [], "; ".join(map(str, dataset.steps))
    for label, (region, r) in enumerate(zip(regions, all_r, strict=True), 1):
        p = betainc((sums.count - 2) / 2, 0.5, 1 - r**2) if sums.count > 2 else np.ones_like(r)
        by_p, adjusted = np.argsort(p, kind="stable"), np.empty_like(p)
        adjusted[by_p] = _benjamini_hochberg(p[by_p])
        columns = {"label": label, "mz": dataset.mz, "r": r, "p": p, "p_adjusted": adjusted}
        table = pd.DataFrame(columns | {"region": region.name, "note": P_NOTE, "steps": steps})
        tables.append(table.iloc[np.argsort(-r, kind="stable")])
    return pd.concat(tables, ignore_index=True)
