"""From points to labels, by scikit-learn: k-means and Gaussian mixtures."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from ionscape.core import Progress, map_blocks, random_stream, row_blocks, silent

from .._method import MethodFailed

_EM_ROUNDS, _EM_STEP = 100, 5


@cache
def _openmp() -> Any:
    import sklearn.cluster  # noqa: F401  (loads the library that is to be limited)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="openmp")


@contextmanager
def repeatable_sklearn() -> Iterator[None]:
    """On one thread, since its sums depend on their number; and quiet about convergence."""
    from sklearn.exceptions import ConvergenceWarning

    with _openmp().limit(limits=1), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield


def kmeans(
    points: np.ndarray, k: int, *, starts: int = 10, seed: int = 0, progress: Progress = silent
) -> np.ndarray:
    """The labels of the tightest of several k-means++ starts."""
    from sklearn.cluster import KMeans

    fits = []
    with repeatable_sklearn():
        for done, state in enumerate(random_stream(seed, 102).integers(2**31, size=starts)):
            progress("Grouping by k-means", done / starts)
            fits.append(KMeans(k, n_init=1, random_state=state).fit(points))
            fits = [min(fits, key=lambda fit: fit.inertia_)]
    return fits[0].labels_


def gaussian_mixture(
    points: np.ndarray,
    k: int,
    *,
    covariance: str = "full",
    starts: int = 3,
    seed: int = 0,
    progress: Progress = silent,
) -> np.ndarray:
    """(points, k) probabilities, by EM from the best of `starts` k-means."""
    from sklearn.mixture import GaussianMixture

    points = points.astype(np.float64) / max(float(points.std()), 1e-300)
    stage = "Fitting a Gaussian mixture"
    labels = kmeans(points, k, starts=starts, seed=seed, progress=lambda *_: progress(stage, 0))
    groups = [points[labels == label] for label in np.unique(labels)]
    scatter = np.array([np.atleast_2d(np.cov(group.T, bias=True)) for group in groups])
    weights = np.array([len(group) for group in groups]) / len(points)
    scatter += 1e-6 * np.eye(points.shape[1])
    if covariance == "diag":
        precisions = 1 / np.diagonal(scatter, axis1=1, axis2=2)
    else:
        pooled = np.tensordot(weights, scatter, 1)
        precisions = np.linalg.inv(pooled if covariance == "tied" else scatter)
        precisions = (precisions + np.swapaxes(precisions, -1, -2)) / 2
    model = GaussianMixture(
        len(groups),
        covariance_type=covariance,
        max_iter=_EM_STEP,
        warm_start=True,
        weights_init=weights,
        means_init=np.array([group.mean(axis=0) for group in groups]),
        precisions_init=precisions,
        init_params="random_from_data",
        random_state=0,
    )
    with repeatable_sklearn():
        for done in range(0, _EM_ROUNDS, _EM_STEP):
            progress(stage, done / _EM_ROUNDS)
            try:
                if model.fit(points).converged_:
                    break
            except ValueError as error:
                raise MethodFailed("The mixture collapsed. Ask for fewer regions.") from error
        return model.predict_proba(points)


def nearest_centre(
    points: np.ndarray, centres: np.ndarray, progress: Progress = silent
) -> np.ndarray:
    half_norms = np.einsum("ij,ij->i", centres, centres) / 2

    def assign(rows: slice) -> np.ndarray:
        products = points[rows] @ centres.T
        products -= half_norms
        return products.argmax(axis=1)

    blocks = row_blocks(len(points), len(centres))
    return np.concatenate(map_blocks(assign, blocks, progress, "Grouping near-identical spectra"))


def small_groups(points: np.ndarray, most: int, seed: int, progress: Progress) -> np.ndarray:
    """Number at most `most` groups from 0: the points themselves, or those around random ones."""
    if len(points) <= most:
        return np.arange(len(points))
    points = points - points.mean(axis=0)
    chosen = random_stream(seed, 103).choice(len(points), most, replace=False)
    return np.unique(nearest_centre(points, points[chosen], progress), return_inverse=True)[1]
