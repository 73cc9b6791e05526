"""Generated sections with known regions, for the segmentation benchmarks and tests."""

import numpy as np
from scipy import ndimage

from ionscape.core import Dataset


def _field(shape, sigma, rng):
    field = ndimage.gaussian_filter(rng.standard_normal(shape), sigma, mode="wrap")
    return field / field.std()


def _bent_grid(shape, rng):
    _, y, x = np.indices(shape)
    return (axis + shape[2] / 40 * _field(shape, shape[2] / 10, rng) for axis in (y, x))


def patches(shape, k, rng, each=2):
    y, x = _bent_grid(shape, rng)
    seeds = rng.uniform(0.15, 0.85, (20 * k * each, 2)) * shape[1:]
    chosen = [seeds[0]]
    while len(chosen) < k * each:  # well spread, so that no kind is missing
        gaps = np.linalg.norm(seeds[:, None] - chosen, axis=2).min(axis=1)
        chosen.append(seeds[gaps.argmax()])
    return np.argmin([np.hypot(y - row, x - column) for row, column in chosen], axis=0) % k


def mosaic(shape, k, rng):
    return patches(shape, k, rng, each=8)


def layers(shape, k, rng):
    """Two wide kinds, and between them the others in layers one to three pixels thick."""
    y, _ = _bent_grid(shape, rng)
    kinds = [kind for wide in (0, 1) for kind in [wide] * 9 + _thin(k)]
    return np.array(kinds)[np.floor(y).astype(int) % len(kinds)]


def _thin(k):
    return [kind for kind in range(2, k) for _ in range(1 + kind % 3)]


def islets(shape, k, rng):
    """Patches, and two kinds that come only as spots of about 5 to 20 pixels."""
    kinds, (_, y, x) = patches(shape, k - 2, rng), np.indices(shape)
    for spot in range(shape[1] * shape[2] // 400):
        row, column = rng.uniform(0.15, 0.85, 2) * shape[1:]
        kinds[np.hypot(y - row, x - column) < rng.uniform(1.2, 2.5)] = k - 1 - spot % 2
    return kinds


LAYOUTS = {layout.__name__: layout for layout in (patches, mosaic, layers, islets)}


def phantom(
    layout="patches",
    shape=(1, 80, 80),
    k=5,
    ions=60,
    *,
    contrast=0.4,
    noise=0.25,
    drift=0.03,
    informative=0.6,
    pixels=None,
    seed=0,
):
    """Counts on a ragged outline, and the true kind of each pixel, from 1.

    `contrast`, `noise` and `drift` are standard deviations of log intensity: between kinds, from
    pixel to pixel (a part of it shared between ions), and of slow changes within a kind.
    """
    rng = np.random.default_rng(seed)
    kinds = LAYOUTS[layout](shape, k, rng)
    y, x = (axis / size - 0.5 for axis, size in zip(_bent_grid(shape, rng), shape[1:], strict=True))
    outward = (y**4 + x**4).ravel()
    inside = np.sort(np.argsort(outward, kind="stable")[: pixels or int(0.85 * outward.size)])
    kind = kinds.ravel()[inside]
    patterned = np.arange(ions) < max(informative * ions, 1)
    means = rng.normal(3.5, 1.2, ions) + rng.normal(0, contrast, (k, ions)) * patterned
    slow = [_field(shape, shape[2] / 12, rng).ravel()[inside] for _ in range(3)]
    shared = np.column_stack([*slow, rng.standard_normal((len(kind), 3))]).astype(np.float32)
    loadings = np.vstack(
        [rng.normal(0, drift, (3, ions)) * patterned, rng.normal(0, noise / 4, (3, ions))]
    )
    spectra = np.empty((len(kind), ions), np.float32)
    for start in range(0, len(kind), 2000):
        rows = slice(start, start + 2000)
        own = noise * rng.standard_normal(spectra[rows].shape, np.float32)
        spectra[rows] = rng.poisson(np.exp(means[kind[rows]] + shared[rows] @ loadings + own))
    positions = np.stack(np.unravel_index(inside, shape), axis=1)
    positions = (positions - positions.min(axis=0)).astype(np.int32)
    return Dataset(spectra=spectra, mz=100.0 + np.arange(ions), positions=positions), kind + 1


def smoothed_kmeans(dataset, k, sigma=1.0, scale=True):
    """The obvious rival of `auto`: k-means on spectra under a Gaussian blur. Labels from 1."""
    from sklearn.cluster import KMeans
    from sklearn.decomposition import PCA

    spectra = np.asarray(dataset.spectra[:])
    filled = spectra.any(axis=1)
    points = spectra[filled] / (np.maximum(spectra[filled].std(axis=0), 1e-30) if scale else 1)
    scores = np.zeros((dataset.n_pixels, min(30, dataset.n_features)))
    scores[filled] = PCA(scores.shape[1], random_state=0).fit_transform(points)

    def blur(values):
        image = dataset.to_image(values, 0.0)
        return ndimage.gaussian_filter(image, (0, sigma, sigma), mode="constant").ravel()

    cells = dataset.cells[filled]
    blurred = np.column_stack([blur(column)[cells] for column in scores.T])
    blurred /= blur(filled * 1.0)[cells, np.newaxis]
    labels = np.zeros(dataset.n_pixels, int)
    labels[filled] = KMeans(k, n_init=10, random_state=0).fit(blurred).labels_ + 1
    return labels
