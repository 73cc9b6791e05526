"""The spatial noise score (SNS) of every ion."""

from functools import reduce
from math import comb

import numpy as np

from ionscape.core import Dataset, Progress, iter_blocks, map_blocks, share_of, silent, split_gain
from ionscape.core._jit import kernel

from ..parts._columns import read_only
from ..parts._grid import neighbour_table, window
from ._extent import Extent, extent_of
from ._medians import STAGE, lower_medians

#: The score of an ion with no pattern, away from the tissue's edge.
PURE_NOISE = 93 / 256


@kernel
def _split(block: np.ndarray, gain: np.ndarray, cuts: np.ndarray, bits: np.ndarray) -> None:
    """Bit b of byte j says whether ion ``b * bytes + j`` is above its cut."""
    width = bits.shape[1]
    for i in range(len(block)):
        out, factor = bits[i], gain[i]
        for bit in range(8):
            values, limits = block[i, bit * width : (bit + 1) * width], cuts[bit * width :]
            mask = np.uint8(1 << bit)
            for j in range(len(values)):
                out[j] |= mask if values[j] * factor > limits[j] else np.uint8(0)


@kernel
def _tally(bits: np.ndarray, rows: np.ndarray, table: np.ndarray) -> np.ndarray:
    """For every ion, count the abnormal pixels and those above the cut.

    A byte holds eight ions, so unlike neighbours are added up in four planes of bits. The sum
    starts so that it carries into the fourth just when over half are unlike.
    """
    width = bits.shape[1]
    counts = np.zeros((2, 8, width), np.int32)
    ones, twos = np.empty(width, np.uint8), np.empty(width, np.uint8)
    fours, eights = np.empty(width, np.uint8), np.empty(width, np.uint8)
    for i in range(len(rows)):
        own, present = bits[rows[i]], 0
        for other in table[i]:
            present += other >= 0
        start = 7 - present // 2
        ones[:], twos[:] = 255 * (start & 1), 255 * (start >> 1 & 1)
        fours[:], eights[:] = 255 * (start >> 2 & 1), 0
        for other in table[i]:
            if other >= 0:
                theirs = bits[other]
                for j in range(width):
                    unlike = own[j] ^ theirs[j]
                    carry = ones[j] & unlike
                    further = twos[j] & carry
                    eights[j] |= fours[j] & further
                    ones[j], twos[j] = ones[j] ^ unlike, twos[j] ^ carry
                    fours[j] ^= further
        for bit in range(8):
            abnormal, above, mask = counts[0, bit], counts[1, bit], np.uint8(1 << bit)
            for j in range(width):
                abnormal[j] += np.int32(eights[j] & mask != 0)
            for j in range(width):
                above[j] += np.int32(own[j] & mask != 0)
    return counts


def _chance(share: np.ndarray, neighbour_counts: np.ndarray) -> np.ndarray:
    """The expected abnormal share if this `share` of the pixels were marked at random."""
    total = np.zeros_like(share)
    for present, weight in enumerate(neighbour_counts / neighbour_counts.sum()):
        for unlike in range(present // 2 + 1, present + 1):
            for own in (share, 1 - share):
                ways = comb(present, unlike) * (1 - own) ** unlike * own ** (present - unlike)
                total += weight * own * ways
    return total


def noise_scores(dataset: Dataset, extent: Extent, progress: Progress) -> np.ndarray:
    cuts = lower_medians(dataset.spectra, extent.filled, share_of(progress, 0, 0.6))
    # Where most pixels are saturated, nothing is above the median: split just under it.
    cuts = np.where(cuts < extent.highest, cuts, np.nextafter(cuts, np.float32(-np.inf)))
    raw, gain = split_gain(dataset.spectra)
    bits = np.zeros((dataset.n_pixels, -(-dataset.n_features // 8)), np.uint8)

    def split(block: slice) -> None:
        _split(read_only(raw[block]), gain[block], cuts, bits[block])

    map_blocks(split, dataset.row_blocks(), share_of(progress, 0.6, 0.8), STAGE)
    rows = np.flatnonzero(extent.filled)
    table = neighbour_table(dataset.positions[rows], window())
    table = np.where(table >= 0, rows[table], -1)

    def tally(block: slice) -> np.ndarray:
        return _tally(bits, rows[block], table[block])

    parts = iter_blocks(tally, dataset.row_blocks(), share_of(progress, 0.8, 1), STAGE)
    abnormal, above = reduce(np.add, parts).reshape(2, -1)[:, : dataset.n_features] / len(rows)
    around = np.bincount((table >= 0).sum(axis=1))
    chance, at_half = _chance(above, around), _chance(np.array([0.5]), around)
    scores = np.divide(abnormal * at_half, chance, out=np.zeros_like(chance), where=chance > 0)
    return np.where(extent.varies, scores, np.nan)


def spatial_noise(dataset: Dataset, *, progress: Progress = silent) -> np.ndarray:
    """The spatial noise score of each ion: 0 for a clean pattern, about 0.36 for pure noise.

    Each image is split at its median over the non-empty pixels. The score is the share of pixels
    that are unlike over half of the 8 around them in their section. Constant ions get NaN.

    Notes
    -----
    An ion that is mostly zero splits unevenly, which alone would lower its score. So scores are
    multiplied by what chance gives for an even split over what it gives for the ion's own.
    """
    extent = extent_of(dataset, share_of(progress, 0, 0.2))
    return noise_scores(dataset, extent, share_of(progress, 0.2, 1))
