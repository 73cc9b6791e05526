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
