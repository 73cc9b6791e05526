"""Where on the m/z axis peaks fall, over any number of spectra, in fixed memory."""

from dataclasses import dataclass

import numpy as np

_LOWEST_MZ, _HIGHEST_MZ = 0.5, 2e6
_BINS_PER_TOLERANCE = 6
_FINEST_PPM = 0.5


@dataclass(frozen=True, eq=False)
class Windows:
    """Ascending, disjoint m/z intervals from `low` up to `high`, and what fell into them."""

    low: np.ndarray
    high: np.ndarray
    mz: np.ndarray
    count: np.ndarray

    def __getitem__(self, kept: np.ndarray) -> "Windows":
        return Windows(self.low[kept], self.high[kept], self.mz[kept], self.count[kept])


class MzHistogram:
    """Counts in bins of equal ppm. Pages of the arrays that no peak touches cost no memory."""

    def __init__(self, tolerance_ppm: float) -> None:
        self._step = max(tolerance_ppm / _BINS_PER_TOLERANCE, _FINEST_PPM) * 1e-6
        self._reach = max(round(tolerance_ppm * 1e-6 / self._step), 1)
        size = int(np.log(_HIGHEST_MZ / _LOWEST_MZ) / self._step) + 1
        self._count, self._mz_sum, self._width_sum = (np.zeros(size) for _ in range(3))
        self._first, self._last = size, -1

    def bins_of(self, mz: np.ndarray) -> np.ndarray:
        scaled = np.clip(mz, _LOWEST_MZ, _HIGHEST_MZ)
        np.log(scaled, out=scaled)
        scaled -= np.log(_LOWEST_MZ)
        scaled /= self._step
        return scaled.astype(np.intp)

    def add(self, mz: np.ndarray, bins: np.ndarray, widths: np.ndarray | None = None) -> None:
        """Count peaks, with their `bins_of`, which other threads may have worked out."""
        if len(bins):
            np.add.at(self._count, bins, 1.0)
            np.add.at(self._mz_sum, bins, mz)
            if widths is not None:
                np.add.at(self._width_sum, bins, widths)
            self._first, self._last = min(self._first, bins.min()), max(self._last, bins.max())

    def _sums(self, values: np.ndarray, low_bins: np.ndarray, high_bins: np.ndarray) -> np.ndarray:
        used = np.append(values[self._first : self._last + 1], 0)
        cuts = np.clip(np.stack([low_bins, high_bins], axis=1) - self._first, 0, len(used) - 1)
        return (
            np.add.reduceat(used, cuts.ravel())[::2] * (cuts[:, 1] > cuts[:, 0])
            if len(cuts)
            else used[:0]
        )

    def mean_widths(self, low_bins: np.ndarray, high_bins: np.ndarray) -> np.ndarray:
        count = self._sums(self._count, low_bins, high_bins)
        return self._sums(self._width_sum, low_bins, high_bins) / np.maximum(count, 1)

    def between(self, low_bins: np.ndarray, high_bins: np.ndarray) -> Windows:
        """The windows from each low bin up to, not including, its high bin."""
        count, mz_sum = (self._sums(v, low_bins, high_bins) for v in (self._count, self._mz_sum))
        low, high = (_LOWEST_MZ * np.exp(bins * self._step) for bins in (low_bins, high_bins))
        return Windows(low, high, np.where(count > 0, mz_sum / np.maximum(count, 1), low), count)

    def occupied(self) -> Windows:
        """Every bin that holds anything."""
        bins = self._first + np.flatnonzero(self._count[self._first : self._last + 1])
        return self.between(bins, bins + 1)

    def peak_bins(self) -> tuple[np.ndarray, np.ndarray]:
        """Low and high bins of a window of ± the tolerance around each mode of the counts."""
        from scipy import ndimage, signal

        reach = self._reach
        counts = np.pad(self._count[self._first : self._last + 1], 2 * reach)
        density = ndimage.gaussian_filter1d(counts.astype(np.float32), reach / 2)
        centres = signal.find_peaks(density, distance=1.6 * reach)[0] + self._first - 2 * reach
        # Move each to the mean of its peaks, as where two files are calibrated apart.
        for width in (round(1.6 * reach), reach):
            found = self.between(*_around(centres, width))
            centres = np.unique(self.bins_of(found.mz[found.count > 0]))
        return _around(centres, reach)

    @property
    def is_empty(self) -> bool:
        return self._last < 0


def _around(centres: np.ndarray, reach: int) -> tuple[np.ndarray, np.ndarray]:
    halfway = (centres[:-1] + centres[1:] + 1) // 2
    low, high = centres - reach, centres + reach + 1
    low[1:], high[:-1] = np.maximum(low[1:], halfway), np.minimum(high[:-1], halfway)
    return low, high
