"""Large generated matrices that behave like profile spectra."""

import numba
import numpy as np

from ionscape.core import Dataset, LazySpectra

_REACH = 10  # points to either side of a peak
_NOISE_VALUES = 1 << 25


@numba.njit(nogil=True, fastmath=True)
def _draw(heights, starts, shapes, noise, offsets, out):
    mean = np.empty(out.shape[1] + 2 * _REACH + 1, np.float32)
    for row in range(len(out)):
        mean[:] = 1
        for peak in range(len(starts)):
            for step in range(shapes.shape[1]):
                mean[starts[peak] + step] += heights[row, peak] * shapes[peak, step]
        level, own, spectrum = mean[_REACH:], noise[offsets[row] :], out[row]
        for point in range(len(spectrum)):
            spectrum[point] = max(level[point] + np.sqrt(level[point]) * own[point], np.float32(0))


def lazy_spectra(pixels, features, seed=0):
    """Twelve tissues that vary along twelve directions, as Gaussian peaks with counting noise.

    Each pixel's noise is its own stretch of one long random sequence, which is quick to make.
    """
    rng = np.random.default_rng(seed)
    peaks = max(features // 25, 20)
    centres = rng.uniform(0, features, peaks)
    starts = centres.astype(np.int64)
    offsets = starts[:, None] + np.arange(-_REACH, _REACH + 1) - centres[:, None]
    shapes = np.exp(-0.5 * (offsets / 2) ** 2).astype(np.float32)
    tissues = rng.normal(3, 1, peaks) + rng.normal(0, 0.5, (12, peaks))
    directions = rng.normal(0, 0.08, (12, peaks))
    variation = rng.normal(size=(pixels, 12))
    length = min(_NOISE_VALUES, pixels * features)
    noise = rng.standard_normal(length + features, np.float32)
    noise_starts = rng.choice(length, pixels, replace=False)

    def read(rows):
        heights = np.exp(
            tissues[rows * 12 // pixels] + np.einsum("ij,jk->ik", variation[rows], directions)
        )
        out = np.empty((len(rows), features), np.float32)
        _draw(heights.astype(np.float32), starts, shapes, noise, noise_starts[rows], out)
        return out

    return LazySpectra((pixels, features), read)


def profile_spectra(pixels, features, seed=0):
    lazy, spectra = lazy_spectra(pixels, features, seed), np.empty((pixels, features), np.float32)
    for start in range(0, pixels, 1000):
        spectra[start : start + 1000] = lazy[start : start + 1000]
    return spectra


def stacked(pixels, sections):
    """x, y, z that fill square sections line by line."""
    side = int(np.ceil(np.sqrt(pixels / sections)))
    index = np.arange(pixels)
    return np.stack([index % side, index // side % side, index // side**2], axis=1)


def lazy_volume(pixels, features, sections):
    """A data set whose spectra are made when they are read."""
    return Dataset(
        spectra=lazy_spectra(pixels, features),
        mz=2000.0 + np.arange(features),
        positions=stacked(pixels, sections)[:, ::-1].astype(np.int32),
        spectrum_type="profile",
    )
