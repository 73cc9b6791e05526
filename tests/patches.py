"""Homogeneous noisy patches of known phenotypes, as in figure S15 of Abdelmoula et al. (2016)."""

import numpy as np

import ionscape


def patches(phenotypes, count, layout="voronoi", side=80, ions=120, noise=0.5, seed=0):
    """Returns a data set and each pixel's phenotype. Noise is uniform, relative to the mean peak.

    "tiles" are equal and touch; "apart" do not touch; "voronoi" are uneven; "spots" are small
    discs in a field of the first phenotype.
    """
    rng = np.random.default_rng(seed)
    y, x = np.mgrid[:side, :side].reshape(2, -1)
    kept = np.ones(len(x), bool)
    across = int(np.ceil(np.sqrt(count)))
    step = -(-side // across)
    if layout == "voronoi":
        centres = rng.uniform(0, side, (count, 2, 1))
        patch = np.hypot(y - centres[:, 0], x - centres[:, 1]).argmin(axis=0)
    else:
        patch = np.minimum(y // step * across + x // step, count - 1)
        if layout == "apart":
            kept = (y % step > 1) & (x % step > 1)
        if layout == "spots":
            patch[np.hypot(y % step - step / 2, x % step - step / 2) > step / 4] = 0
    truth = np.append(np.arange(phenotypes), rng.integers(0, phenotypes, count - phenotypes))[patch]
    spectra = rng.lognormal(0, 0.8, ions) * rng.lognormal(0, 0.4, (phenotypes, ions))
    measured = spectra[truth] + noise * spectra.mean() * rng.random((len(x), ions))
    coordinates = np.stack([x, y], axis=1)[kept]
    return ionscape.from_arrays(measured[kept], 1000.0 + np.arange(ions), coordinates), truth[kept]
