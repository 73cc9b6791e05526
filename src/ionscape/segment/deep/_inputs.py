"""The steps from which each method makes its own input."""

import numpy as np

from .._method import MethodFailed
from ..parts._columns import inverse, moments, standardised
from ..parts._pca import principal_components
from ._trainer import Trainer

_DOMINANT_SHARE = 0.05


def seen_in(spectra: np.ndarray, least_pixels: int) -> np.ndarray:
    """Without the ions that fewer pixels have, unless that is all of them."""
    common = np.count_nonzero(spectra, axis=0) >= least_pixels
    return spectra[:, common] if 0 < common.sum() < len(common) else spectra


def most_variable(spectra: np.ndarray, count: int) -> np.ndarray:
    """The ions with the most variance for their mean."""
    if spectra.shape[1] <= count:
        return spectra
    found = moments(spectra)
    dispersion = found.total * inverse(np.abs(found.mean))
    return spectra[:, np.sort(np.argsort(-dispersion, kind="stable")[:count])]


def scaled(
    trainer: Trainer,
    spectra: np.ndarray,
    total: float | None,
    *,
    log: bool = False,
    without_dominant: bool = False,
) -> np.ndarray:
    """A copy in which each pixel sums to `total`, or to the median sum; then perhaps log1p."""
    if spectra.min() < 0:
        trainer.notes.append("There are negative values, so no total or logarithm was taken.")
        return spectra / np.float32(np.sqrt(np.mean(moments(spectra).deviation ** 2)))
    sums = spectra.sum(axis=1, dtype=np.float64)
    if without_dominant:
        minor = ~(spectra > (_DOMINANT_SHARE * sums).astype(np.float32)[:, np.newaxis]).any(axis=0)
        rest = spectra @ minor.astype(np.float32)
        # Among few ions most are dominant, and a total of the others would be noise.
        sums = rest if minor.mean() > 0.5 and rest.min() > 0 else sums
    if spectra.shape[1] == 1:  # its share of the total is the same everywhere
        sums = np.full(len(sums), sums.mean())
    factors = (total or np.median(sums[sums > 0])) * inverse(sums)
    values = spectra * factors.astype(np.float32)[:, np.newaxis]
    found = moments(values)
    if not (found.deviation > 1e-5 * found.mean).any():
        raise MethodFailed("The pixels differ only in their totals, which this method removes.")
    return np.log1p(values, out=values) if log else values


def z_scores(values: np.ndarray) -> np.ndarray:
    return standardised(values)[:]


def components(trainer: Trainer, values: np.ndarray, count: int, *, z_score: bool) -> np.ndarray:
    """Principal components; fewer than `count` if the data have fewer."""
    data = standardised(values, each=z_score)
    scores, _ = principal_components(data, count, seed=trainer.problem.seed)
    return scores if z_score else scores / np.float32(data.factor[0])
