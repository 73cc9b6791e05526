"""Seven molecules that compete for detection: the simulation of arXiv 2509.20636."""

import numpy as np
from scipy import ndimage

from ionscape.core import Dataset, random_stream

from ._kidney import Sample

_SIDE = 100
_PATTERNS = ("veins", "flat", "band", "ring", "squares", "large disc", "small disc")
_VEIN_SHARE = 0.277
_STREAM = 290


def _gradient_noise(cell_px: float, rng: np.random.Generator) -> np.ndarray:
    """One octave of Perlin's noise."""
    place = np.indices((_SIDE, _SIDE)) / cell_px
    corner = place.astype(int)
    within = place - corner
    fade = within**3 * (within * (6 * within - 15) + 10)
    angles = rng.uniform(0, 2 * np.pi, (corner.max() + 2,) * 2)
    noise = np.zeros((_SIDE, _SIDE))
    for down, right in np.ndindex(2, 2):
        angle = angles[corner[0] + down, corner[1] + right]
        slope = np.sin(angle) * (within[0] - down) + np.cos(angle) * (within[1] - right)
        noise += slope * (fade[0] if down else 1 - fade[0]) * (fade[1] if right else 1 - fade[1])
    return noise


def _true_rates(seed: int) -> np.ndarray:
    """The true rates, (pixels, 7), row by row."""
    rng = random_stream(seed, _STREAM)
    row, column = np.indices((_SIDE, _SIDE))
    noise = np.abs(sum(_gradient_noise(15 / 2**octave, rng) / 2**octave for octave in range(4)))
    veins = (noise < np.quantile(noise, _VEIN_SHARE)).astype(float)
    from_centre, from_disc = np.hypot(row - 50, column - 50), np.hypot(row - 70, column - 75)
    square = np.maximum(np.abs(row - 49.5), np.abs(column - 49.5)) // 5
    images = [
        100 * ndimage.gaussian_filter(veins, 1.2),
        np.full(row.shape, 5),
        np.where(np.abs(row + column - 99) < 20, 100, 10),
        np.where((from_centre > 35) & (from_centre < 45), 300, 15),
        np.where(square < 9, 2**square, 0),
        np.where(from_disc < 40, 50, 5),
        np.where(from_disc < 15, 200, 50),
    ]
    return np.stack([image.ravel() for image in images], axis=1)


def simulate(seed: int, noise_sd: float) -> tuple[np.ndarray, np.ndarray, Dataset]:
    """The true rates, each pixel's true scale, and the counts under log-normal noise."""
    rates, rng = _true_rates(seed), random_stream(seed, _STREAM + 1)
    totals = rng.integers(10**5, 10**7, len(rates))
    limits = rng.integers(0, 10**4, len(_PATTERNS))
    noisy = rates * np.exp(noise_sd * rng.standard_normal(rates.shape))
    counts = rng.multinomial(totals, noisy / noisy.sum(axis=1, keepdims=True))
    dataset = Dataset(
        spectra=np.where(counts < limits, 0, counts).astype(np.float32),
        mz=100.0 * np.arange(1, len(_PATTERNS) + 1),
        positions=np.argwhere(np.ones((1, _SIDE, _SIDE))).astype(np.int32),
        spectrum_type="centroid",
        name="competing molecules",
    )
    return rates, totals / noisy.sum(axis=1), dataset


def sample_competition(seed: int = 0) -> Sample:
    """Seven patterns at m/z 100 to 700, of which each pixel reports only the shares.

    Totals vary a hundredfold, and counts under a molecule's detection limit are 0. A pixel's
    `truth` is the pattern that is most abundant there.
    """
    rates, _, dataset = simulate(seed, 0.0)
    marker_mz = {name: dataset.mz[[ion]] for ion, name in enumerate(_PATTERNS)}
    return Sample(dataset, np.array(_PATTERNS)[rates.argmax(axis=1)], marker_mz)
