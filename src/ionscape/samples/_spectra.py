"""Noisy peak tables for a map of tissue kinds."""

import numpy as np
from scipy import ndimage

_MARKERS_PER_KIND = 6
_COUNTS_PER_ION = 60


def smooth_field(shape: tuple[int, ...], sigma: float, rng: np.random.Generator) -> np.ndarray:
    """Smooth noise of unit variance, the source of everything irregular in a phantom."""
    field = ndimage.gaussian_filter(rng.standard_normal(shape), sigma, mode="wrap")
    return field / field.std()


def profiles(
    parents: dict[str, str | None], n_ions: int, rng: np.random.Generator
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return (kinds, ions) mean spectra and each kind's marker ions, the strongest first.

    A kind with a parent is a variation of it, which is what makes regions nest.
    """
    unused = list(rng.permutation(n_ions))
    markers = {kind: np.array([unused.pop() for _ in range(_MARKERS_PER_KIND)]) for kind in parents}
    shared = np.exp(rng.normal(0, 0.8, n_ions))
    shared[np.concatenate(list(markers.values()))] = 0.25
    means: dict[str, np.ndarray] = {}
    for kind, parent in parents.items():
        spectrum = means[parent] if parent else shared
        means[kind] = spectrum * np.exp(rng.normal(0, 0.12 if parent else 0.35, n_ions))
        means[kind][markers[kind]] = np.geomspace(9 if parent else 12, 2, _MARKERS_PER_KIND)
    return np.stack(list(means.values())), markers


def measure(
    means: np.ndarray, kinds: np.ndarray, measured: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Spectra of the measured cells, with gentle gradients, uneven yield and counting noise."""
    drifts = np.stack([smooth_field(kinds.shape, 7, rng)[measured] for _ in range(4)], axis=1)
    wobble = rng.standard_normal((len(drifts), 6))
    loadings = rng.normal(0, 0.03, (10, means.shape[1]))
    ion_yield = 0.08 * smooth_field(kinds.shape, 3, rng)[measured] + 0.06 * wobble[:, 0]
    log_rate = np.einsum("pk,ki->pi", np.hstack([drifts, wobble]), loadings)
    rate = means[kinds[measured]] * np.exp(log_rate + ion_yield[:, np.newaxis])
    return rng.poisson(_COUNTS_PER_ION * rate).astype(np.float32)
