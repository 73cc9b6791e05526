"""The exact median of every ion in one pass.

A sample of rows brackets each median. The pass counts the values on either side and keeps the
few inside, among which the median is then picked.
"""

import numpy as np

from ionscape.core import (
    Progress,
    Spectra,
    iter_blocks,
    map_blocks,
    random_stream,
    row_blocks,
    spans,
    split_gain,
)
from ionscape.core._jit import kernel

from ..parts._columns import read_only

_BRACKET_SD = 4.0
_LEAST_SAMPLE = 2048
STAGE = "Scoring the noise of each ion"


@kernel
def _sift(
    block: np.ndarray, gain: np.ndarray, filled: np.ndarray, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Counts under, up to `low` and up to `high`; and the columns and values strictly between."""
    width = len(low)
    counts = np.zeros((3, width), np.int32)
    under, to_low, to_high = counts[0], counts[1], counts[2]
    columns, values = np.empty(block.size + 1, np.uint32), np.empty(block.size, np.float32)
    inside, found = np.empty(width, np.uint8), np.uint64(0)
    for i in range(len(block)):
        if not filled[i]:
            continue
        row, factor, first = block[i], gain[i], found
        for j in range(width):
            value = row[j] * factor
            under[j] += np.int32(value < low[j])
            to_low[j] += np.int32(value <= low[j])
            to_high[j] += np.int32(value <= high[j])
        for j in range(width):
            value = row[j] * factor
            inside[j] = (value > low[j]) & (value < high[j])
        for j in range(width):
            columns[found] = j
            found += np.uint64(inside[j])
        for entry in range(first, found):
            values[entry] = row[columns[entry]] * factor
    return counts, columns[:found], values[:found]


@kernel
def _file(columns: np.ndarray, values: np.ndarray, kept: np.ndarray, held: np.ndarray) -> None:
    for entry in range(len(columns)):
        column = columns[entry]
        kept[column, min(held[column], kept.shape[1] - 1)] = values[entry]
        held[column] += 1


def lower_medians(spectra: Spectra, filled: np.ndarray, progress: Progress) -> np.ndarray:
    """Over the `filled` rows; of an even count, the lower of the middle two."""
    rows, width = np.flatnonzero(filled), spectra.shape[1]
    rank, size = (len(rows) - 1) // 2, max(round(len(rows) ** (2 / 3)), _LEAST_SAMPLE)
    if len(rows) <= size:
        return np.partition(spectra[rows], rank, axis=0)[rank]
    # The sample sets only the speed, not the result.
    sample = spectra[np.sort(random_stream(0, 105).choice(rows, size, replace=False))]
    reach = round(_BRACKET_SD * np.sqrt(size) / 2)

    def bracket(columns: slice) -> np.ndarray:
        ordered = np.ascontiguousarray(sample[:, columns].T)
        ordered.sort()
        return ordered[:, [size // 2 - reach, size // 2 + reach]]

    low, high = np.concatenate(map_blocks(bracket, spans(width, 64))).T.copy()
    raw, gain = split_gain(spectra)
    kept = np.empty((width, round(3 * reach / size * len(rows))), np.float32)
    held, counts = np.zeros(width, np.int64), np.zeros((3, width), np.int64)

    def sift(block: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return _sift(read_only(raw[block]), gain[block], filled[block], low, high)

    for part, columns, values in iter_blocks(sift, row_blocks(len(filled), width), progress, STAGE):
        counts += part
        _file(columns, values, kept, held)
    under, to_low, to_high = counts
    medians = high.copy()
    medians[rank < to_low] = low[rank < to_low]
    missed = (rank < under) | (rank >= to_high) | (held > kept.shape[1])
    for column in np.flatnonzero((to_low <= rank) & (rank < to_low + held) & ~missed):
        between, place = kept[column, : held[column]], rank - to_low[column]
        between.partition(place)
        medians[column] = between[place]
    if missed.any():
        medians[missed] = np.partition(spectra[:, np.flatnonzero(missed)][rows], rank, axis=0)[rank]
    return medians
