"""One profile spectrum at a time: smoothing, baseline, noise and peaks."""

from dataclasses import dataclass

import numpy as np
import scipy  # its parts load on first use, and normalising needs none

from ionscape.io import strongest_maxima

_FWHM_PER_SD = 2.355
_BASELINE_WIDTHS = 12
_NOISE_POINTS = 512


def _noise(values: np.ndarray) -> np.ndarray:
    """The local standard deviation at each point of (spectra, points), from second differences."""
    rough = np.abs(np.diff(values, 2, axis=1))
    count = max(rough.shape[1] // _NOISE_POINTS, 1)
    size = rough.shape[1] // count
    windows = rough[:, : count * size].reshape(len(rough), count, size)
    # Peaks are clipped away, and so are zeros, which are cut-off noise rather than none.
    detected = used = windows > 0
    for _ in range(4):
        mean = np.einsum("ijk,ijk->ij", windows, used) / np.maximum(used.sum(axis=2), 1)
        used = detected & (windows <= 3.5 * mean[..., np.newaxis].astype(np.float32))
    sd = mean / (0.78 * np.sqrt(6)) * np.sqrt(detected.mean(axis=2))
    sd = np.maximum(sd, 1e-6 * np.abs(values).max(axis=1, keepdims=True)).astype(np.float32)
    return sd[:, np.minimum(np.arange(values.shape[1]) // size, count - 1)]


@dataclass(frozen=True)
class Cleaner:
    """`width_points` and `width_ppm` are the usual full width of a peak at half its height."""

    width_points: float
    width_ppm: float
    smooth: bool
    baseline: bool

    @classmethod
    def fit(
        cls, sample: list[tuple[np.ndarray, np.ndarray]], smooth: bool, baseline: bool
    ) -> "Cleaner":
        points, ppm = [], []
        for mz, values in sample:
            eased = scipy.ndimage.gaussian_filter1d(values.astype(np.float64), 0.5)
            apex = strongest_maxima(eased, len(eased))
            apex = apex[eased[apex] > np.roll(eased, -1)[apex]]
            heights = scipy.signal.peak_prominences(eased, apex, wlen=1001)[0]
            best = apex[np.argsort(-heights)[:5]][
                np.sort(heights)[::-1][:5] > heights.max(initial=0) / 4
            ]
            widths, _, left, right = scipy.signal.peak_widths(eased, best, wlen=1001)
            edges = np.interp([left, right], np.arange(len(mz)), mz)
            points.extend(widths)
            ppm.extend((edges[1] - edges[0]) / np.maximum(mz[best], 1e-9) * 1e6)
        return cls(float(np.median(points or [3])), float(np.median(ppm or [0])), smooth, baseline)

    def clean(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return (spectra, points) without baseline and smoothed, and their noise before that."""
        values = np.nan_to_num(values, posinf=0, neginf=0)
        if values.shape[1] < 3:
            return values, np.zeros_like(values)
        noise = _noise(values)
        eased = scipy.ndimage.gaussian_filter1d(
            values, max(self.width_points / _FWHM_PER_SD / 2, 0.5), axis=1
        )
        cleaned = eased if self.smooth else values
        if not self.baseline:
            return cleaned, noise
        window = 2 * round(_BASELINE_WIDTHS * max(self.width_points, 3) / 2) + 1
        floor = scipy.ndimage.maximum_filter1d(
            scipy.ndimage.minimum_filter1d(eased, window, axis=1), window, axis=1
        )
        # That floor runs along the bottom of the noise; lift it to the middle.
        step = 1 + values.shape[1] // 1000
        lift = np.median(
            (eased - floor)[:, ::step] / np.maximum(noise[:, ::step], 1e-30), axis=1, keepdims=True
        )
        return cleaned - floor - np.minimum(lift, 1.5) * noise, noise

    def peaks(
        self, mz: np.ndarray, cleaned: np.ndarray, noise: np.ndarray, snr: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The m/z of one cleaned spectrum's peaks, and their full widths at half height in Da."""
        reach = 2 * round(4 * self.width_points) + 3
        # Noise on a peak's top or flank is a maximum too, but does not stand out by itself.
        apex, _ = scipy.signal.find_peaks(cleaned, height=snr * noise)
        apex = apex[cleaned[apex] > 0]
        bases = scipy.signal.peak_prominences(cleaned, apex, wlen=reach)
        kept = bases[0] > np.maximum(snr / 2 * noise[apex], 0.1 * cleaned[apex])
        apex = apex[kept]
        _, _, left, right = scipy.signal.peak_widths(
            cleaned, apex, prominence_data=tuple(part[kept] for part in bases)
        )
        edges = np.interp([left, right], np.arange(len(mz)), mz)
        # A Gaussian is a parabola in the logarithm, which three points fix.
        before, top, after = np.log(
            np.maximum([cleaned[apex + s] for s in (-1, 0, 1)], 1e-3 * cleaned[apex]),
            dtype=np.float64,
        )
        shift = (before - after) / np.minimum(2 * (before - 2 * top + after), -1e-12)
        gaps = np.stack([mz[apex] - mz[apex - 1], mz[apex + 1] - mz[apex]])
        return mz[apex] + np.clip(shift, -0.5, 0.5) * gaps.min(axis=0), edges[1] - edges[0]
