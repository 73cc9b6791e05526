"""Small data sets with known truth, shared by the tests."""

import numpy as np

from ionscape.core import Dataset


def on_grid(spectra, width=None):
    """Lay the rows out line by line."""
    count, features = spectra.shape
    width = width or int(np.sqrt(count))
    index = np.arange(count)
    positions = np.stack([0 * index, index // width, index % width], axis=1).astype(np.int32)
    mz = 100.0 + np.arange(features)
    return Dataset(spectra=spectra.astype(np.float32), mz=mz, positions=positions)


def tissues(count, features, kinds=4, noise=1.0, seed=0):
    """Positive spectra of several kinds, in bands, with white noise. Returns spectra and kinds."""
    rng = np.random.default_rng(seed)
    kind = np.arange(count) * kinds // count
    means = rng.uniform(10, 20, (kinds, features)).astype(np.float32)
    return means[kind] + noise * rng.standard_normal((count, features), np.float32), kind


def patch(count, size, width=None):
    """Row numbers of a compact patch inside the first band of `on_grid` data."""
    width, side = width or int(np.sqrt(count)), int(np.ceil(np.sqrt(size)))
    return (np.arange(size) // side + 3) * width + np.arange(size) % side + 5


def dice(first, second):
    return 2 * np.sum(first & second) / (first.sum() + second.sum())


def save_npz(path, dataset):
    np.savez(path, intensities=dataset.spectra, mz=dataset.mz, coords=dataset.positions[:, ::-1])
    return path


def profiles(
    pixels=200, resolution=20_000, drift_ppm=3, span=(400, 460), peaks=25, seed=0, shift_ppm=0
):
    """Noisy profile spectra on a sloping baseline. Returns the axis, spectra, peaks and areas."""
    planted = np.linspace(*span, peaks + 2)[1:-1] + np.random.default_rng(1).uniform(
        -0.3, 0.3, peaks
    )
    rng = np.random.default_rng(seed)
    mz = np.exp(np.arange(*np.log(span), 1 / resolution / 4))
    sd = planted / resolution / 2.355
    heights = np.geomspace(15, 3000, peaks) * rng.uniform(0.7, 1.3, (pixels, peaks))
    spectra = 40 * np.exp(-3 * np.linspace(0, 1, len(mz))) + 5 + rng.normal(size=(pixels, len(mz)))
    drift = 1 + 1e-6 * (shift_ppm + rng.normal(0, drift_ppm, (pixels, 1)))
    for centre, width, height in zip(planted, sd, heights.T, strict=True):
        near = np.abs(mz - centre) < 10 * width
        spectra[:, near] += height[:, None] * np.exp(
            -0.5 * ((mz[near] - centre * drift) / width) ** 2
        )
    return mz, spectra.astype(np.float32), planted, heights * sd * np.sqrt(2 * np.pi)


def ppm_apart(found, planted):
    assert len(found) == len(planted)
    return np.abs(found / planted - 1).max() * 1e6
