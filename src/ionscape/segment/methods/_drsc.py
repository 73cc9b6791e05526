"""DR-SC (Liu et al. 2022): a factor model whose classes follow a Potts prior."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_softmax, logsumexp

from ionscape.core import share_of

from .._method import Found, Problem
from .._settings import Setting
from ..parts._columns import Standardised, moments, standardised
from ..parts._grid import ACROSS_SECTIONS, neighbour_table, window
from ..parts._heads import gaussian_mixture
from ..parts._pca import principal_components

SETTINGS = (
    Setting("factors", 15, "Hidden dimensions of the spectra (q)", 1, 100),
    Setting("ions", 500, "How many of the most variable ions are used", 2),
    Setting("rounds", 24, "The most rounds of fitting", 1, 1000),
    ACROSS_SECTIONS,
)
SMOOTHNESS_GRID = np.arange(1, 11) / 2
_FIRST_SMOOTHNESS = 1.5
_SWEEPS = 5
_TOLERANCE = 1e-5
_FLOOR = 1e-4  # under variances, of data whose average variance is 1


@dataclass(frozen=True, eq=False)
class Model:
    """x = loadings z + noise, where z of class k is normal with means[k] and covariances[k]."""

    loadings: np.ndarray
    noise: np.ndarray
    means: np.ndarray
    covariances: np.ndarray


def _log_intensities(spectra: np.ndarray, most_ions: int) -> np.ndarray:
    logged = spectra
    if spectra.min() >= 0:  # else they are no counts, and have no logarithm
        logged = spectra / np.float32(moments(spectra).mean.sum())
        np.log1p(np.multiply(logged, 1e4, out=logged), out=logged)
    if spectra.shape[1] <= most_ions:
        return logged
    return logged.take(np.sort(np.argsort(-moments(logged).total)[:most_ions]), axis=1)


def expectations(
    model: Model, data: Standardised
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Log densities less a term of the pixel alone; and the parts of the posterior of z.

    Given class k, z has covariance ``spreads[k]`` and mean ``(evidence + pulls[k]) @ spreads[k]``.
    """
    weighted = model.loadings / model.noise[:, np.newaxis]
    evidence, gram = data.times(weighted).astype(np.float64), model.loadings.T @ weighted
    precisions = np.linalg.inv(model.covariances)
    spreads = np.linalg.inv(gram + precisions)
    volumes = np.linalg.slogdet(model.covariances)[1] - np.linalg.slogdet(spreads)[1]
    densities = np.empty((len(evidence), len(model.means)))
    for label, (mean, spread) in enumerate(zip(model.means, spreads, strict=True)):
        rest = evidence - gram @ mean
        explained = np.einsum("ij,ij->i", rest @ spread, rest)
        densities[:, label] = (
            evidence @ mean + (explained - mean @ gram @ mean - volumes[label]) / 2
        )
    return densities, evidence, np.einsum("kij,kj->ki", precisions, model.means), spreads


def _refit(
    data: Standardised,
    variances: np.ndarray,
    shares: np.ndarray,
    evidence: np.ndarray,
    pulls: np.ndarray,
    spreads: np.ndarray,
) -> Model:
    count, width = evidence.shape
    expected, second = np.zeros_like(evidence), np.zeros((width, width))
    means, covariances = [], []
    for share, pull, spread in zip(shares.T, pulls, spreads, strict=True):
        z, size = (evidence + pull) @ spread, max(share.sum(), 1e-9)
        weighted = z * share[:, np.newaxis]
        mean, products = weighted.sum(axis=0) / size, weighted.T @ z
        means.append(mean)
        covariances.append(products / size - np.outer(mean, mean) + spread)
        expected += weighted
        second += products + size * spread
    crossed = data.transposed_times(expected)
    loadings = np.linalg.solve(second, crossed.T).T
    noise = np.maximum(variances - (loadings * crossed).sum(axis=1) / count, _FLOOR)
    return Model(loadings, noise, np.array(means), np.array(covariances))


def _start(
    problem: Problem, data: Standardised, factors: int
) -> tuple[Model, np.ndarray, np.ndarray]:
    width, seed = max(min(factors, len(data.mean) - 1), 1), problem.seed
    scores, axes = principal_components(
        data, width, seed=seed, progress=share_of(problem.progress, 0, 0.1)
    )
    fitting = share_of(problem.progress, 0.1, 0.3)
    mixture = gaussian_mixture(scores, problem.k, covariance="tied", seed=seed, progress=fitting)
    labels = np.unique(mixture.argmax(axis=1), return_inverse=True)[1]
    variances = np.square(moments(data.matrix).deviation * data.factor)
    classes = moments(scores, labels)
    noise = np.maximum(variances - np.square(axes) @ np.square(classes.deviation), _FLOOR)
    within = scores - classes.class_means[labels]
    tied = within.T @ within / len(within) + _FLOOR * np.eye(scores.shape[1])
    model = Model(axes, noise, classes.class_means, np.stack([tied] * len(classes.sizes)))
    return model, labels, variances


def _alike(labels: np.ndarray, table: np.ndarray, classes: int) -> np.ndarray:
    """(pixels, classes): how many neighbours have each label."""
    pixel, slot = np.nonzero(table >= 0)
    pairs = pixel * classes + labels[table[pixel, slot]]
    return np.bincount(pairs, minlength=len(labels) * classes).reshape(-1, classes)


def _best_smoothness(shares: np.ndarray, alike: np.ndarray) -> float:
    # The prior's normaliser depends only on how many labels have 0, 1, 2... neighbours.
    tallies = np.stack([(alike == n).sum(axis=1) for n in range(alike.max() + 1)], axis=1)
    weights = np.exp(np.outer(np.arange(tallies.shape[1]), SMOOTHNESS_GRID / 2))
    fit = SMOOTHNESS_GRID / 2 * np.sum(shares * alike) - np.log(tallies @ weights).sum(axis=0)
    return float(SMOOTHNESS_GRID[np.argmax(fit)])


def run(problem: Problem, *, factors: int, ions: int, rounds: int, across_sections: bool) -> Found:
    data = standardised(_log_intensities(problem.spectra, ions), each=False)
    steps = window(across_sections=across_sections)
    table = neighbour_table(problem.positions, steps[np.abs(steps).sum(axis=1) == 1])
    model, labels, variances = _start(problem, data, factors)
    smoothness, before, classes = _FIRST_SMOOTHNESS, -np.inf, len(model.means)
    alike = _alike(labels, table, classes)
    for done in range(rounds):
        problem.progress("Fitting regions and factors", 0.3 + 0.7 * done / rounds)
        densities, *posterior = expectations(model, data)
        best = -np.inf
        for _ in range(_SWEEPS):
            joint = densities + log_softmax(smoothness / 2 * alike, axis=1)
            labels, total = joint.argmax(axis=1), joint.max(axis=1).sum()
            alike = _alike(labels, table, classes)
            if total - best < _TOLERANCE:
                break
            best = total
        marginal = logsumexp(joint, axis=1, keepdims=True)
        shares = np.exp(joint - marginal)
        own_terms = np.sum(variances / model.noise + np.log(2 * np.pi * model.noise))
        likelihood = marginal.sum() - len(labels) * own_terms / 2
        smoothness = _best_smoothness(shares, alike)
        if abs(likelihood - before) < _TOLERANCE * abs(likelihood):
            break
        model, before = _refit(data, variances, shares, *posterior), likelihood
    return Found(labels, shares, facts={"smoothness": smoothness, "rounds": done + 1})
