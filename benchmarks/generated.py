"""Large generated matrices that behave like profile spectra."""

import numpy as np


def profile_spectra(pixels, features, seed=0):
    """Twelve tissues that vary along twelve directions, as Gaussian peaks with counting noise."""
    rng = np.random.default_rng(seed)
    peaks = max(features // 25, 20)
    offsets = np.arange(features) - rng.uniform(0, features, (peaks, 1))
    shapes = np.exp(-0.5 * (offsets / 2) ** 2).astype(np.float32)
    tissues = rng.normal(3, 1, peaks) + rng.normal(0, 0.5, (12, peaks))
    directions = rng.normal(0, 0.08, (12, peaks))
    spectra = np.empty((pixels, features), np.float32)
    for start in range(0, pixels, 1000):
        rows = np.arange(start, min(start + 1000, pixels))
        heights = np.exp(
            tissues[rows * 12 // pixels] + rng.normal(size=(len(rows), 12)) @ directions
        )
        mean = heights.astype(np.float32) @ shapes + 1
        noise = rng.standard_normal(mean.shape, np.float32)
        spectra[rows] = np.maximum(mean + np.sqrt(mean) * noise, 0)
    return spectra


def stacked(pixels, sections):
    """x, y, z that fill square sections line by line."""
    side = int(np.ceil(np.sqrt(pixels / sections)))
    index = np.arange(pixels)
    return np.stack([index % side, index // side % side, index // side**2], axis=1)
