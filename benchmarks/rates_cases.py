"""Generated data whose true rates are known, and the measures that the tests share."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

import ionscape
from ionscape.core import silent
from ionscape.rates import Rates
from ionscape.rates._recover import _measure_noise
from ionscape.samples._competition import simulate


@dataclass
class Case:
    dataset: ionscape.Dataset
    rates: np.ndarray  # the truth, (pixels, ions)
    scale: np.ndarray  # what turns it into the expected intensities
    inside: np.ndarray | None = None  # where it changes, and well away from there
    outside: np.ndarray | None = None


def relative(values):
    values = np.asarray(values[:], np.float64)
    return values / np.maximum(values.mean(axis=0), 1e-300)


def rmse(values, case):
    """The mean over ions of the error of their images, each scaled to a mean of 1."""
    return np.sqrt(np.mean((relative(values) - relative(case.rates)) ** 2, axis=0)).mean()


def contrast_error(values, case):
    """The median over ions of the error in the log ratio of inside to outside."""

    def contrast(matrix):
        return np.log(matrix[case.inside].mean(axis=0) / matrix[case.outside].mean(axis=0))

    return abs(np.median(contrast(np.asarray(values[:])) - contrast(case.rates)))


def tic(case):
    return np.asarray(ionscape.normalise(case.dataset).spectra)


def pqn(case):
    """Probabilistic quotients: each pixel's median ratio to the median spectrum."""
    shares = tic(case)
    detected = np.where(shares > 0, shares, np.nan)
    ratios = detected / np.nanmedian(detected, axis=0)
    ratios[~shares.any(axis=1)] = 1
    return shares / np.nanmedian(ratios, axis=1)[:, None]


def with_field(found, scale):
    """The denoising of our result `found`, under another scale. The true one gives the floor."""
    arrays = found._arrays | {"scale": scale / np.nanmedian(scale)}
    rates = Rates(found._raw, found._facts, arrays)
    arrays["steady"] = _measure_noise(rates, 0, silent)
    return rates.dataset.spectra


def scale_of(normalised, case):
    with np.errstate(invalid="ignore"):
        return case.dataset.spectra.sum(axis=1) / normalised.sum(axis=1)


def coverage(rates, case, level):
    """The share of true relative rates inside their intervals: of the detected, and of all."""
    low, high = np.stack([rates.interval(mz, level) for mz in case.dataset.mz], axis=2)
    covered = (low <= relative(case.rates)) & (relative(case.rates) <= high)
    return covered[case.dataset.spectra > 0].mean(), covered.mean()


def paper(seed=0, noise=0.0):
    rates, scale, dataset = simulate(seed, noise)
    return Case(dataset, rates, scale)


def measured(log_rates, shape, noise, rng, censored=0.05, total=1e6, **more):
    """Poisson counts of each pixel's shares, with the lowest of each ion undetected."""
    rates = np.exp(log_rates, dtype=np.float32)
    counts = rates * np.exp(noise * rng.standard_normal(rates.shape, np.float32))
    scale = total * rng.lognormal(0, 0.3, len(rates)) / counts.sum(axis=1)
    for ion in range(counts.shape[1]):
        column = rng.poisson(counts[:, ion] * scale)
        counts[:, ion] = np.where(column < np.quantile(column, censored), 0, column)
    mz = np.sort(rng.uniform(100, 1000, counts.shape[1]))
    coords = np.argwhere(np.ones(shape))[:, ::-1]
    return Case(ionscape.from_arrays(counts, mz, coords), rates, scale, **more)


def _blurred(shape, width, rng):
    field = ndimage.gaussian_filter(rng.standard_normal(shape), width).ravel()
    return (field - field.mean()) / field.std()


def _areas(layout, shape, rng):
    """Six memberships from 0 to 1."""
    row, column = np.indices(shape).reshape(2, -1)
    if layout == "cells":
        centres = rng.uniform(0, 1, (40, 2)) * shape
        nearest = np.hypot(row[:, None] - centres[:, 0], column[:, None] - centres[:, 1])
        return [nearest.argmin(axis=1) % 6 == kind for kind in range(6)]
    if layout == "layers":
        depth = np.hypot(row, column - shape[1] / 3) + 3 * _blurred(shape, 6, rng)
        return [depth > edge for edge in np.quantile(depth, np.arange(1, 7) / 7)]
    fields = [_blurred(shape, 2.5 if layout == "specks" else 10, rng) for _ in range(6)]
    if layout == "slopes":
        return [1 / (1 + np.exp(-3 * (field - 0.5))) for field in fields]
    return [field > np.quantile(field, 0.9 if layout == "specks" else 0.7) for field in fields]


def tissue(layout="blobs", shape=(123, 122), ions=350, share=0.2, noise=0.2, smooth=0.0, seed=0):
    """Six areas, in each of which a share of the ions changes, mostly upwards.

    Layouts: blobs, cells, layers, slopes, specks. `smooth` lets every ion vary everywhere.
    """
    rng = np.random.default_rng(seed)
    folds = rng.normal(0.7, 0.8, (6, ions)) * (rng.random((6, ions)) < share)
    logs = np.array(_areas(layout, shape, rng), np.float32).T @ folds.astype(np.float32)
    logs += rng.normal(0, 1.5, ions)
    if smooth:
        fields = np.stack([_blurred(shape, 6, rng) for _ in range(20)], axis=1)
        logs += fields @ rng.normal(0, smooth / 20**0.5, (20, ions))
    return measured(logs, shape, noise, rng)


def disc(share=0.4, change="triple", noise=0.2, ramp_px=0, seed=0, side=48, ions=100):
    """A share of the ions changes in a disc: "triple", "up" 1.5-6 times, or "both" ways."""
    rng = np.random.default_rng(seed)
    radius = np.hypot(*(np.indices((side, side)).reshape(2, -1) - side / 2)) * 48 / side
    within = np.clip((15 - radius) / max(ramp_px, 1e-9) + 0.5, 0, 1)
    folds = np.full(ions, np.log(3)) if change == "triple" else rng.uniform(*np.log([1.5, 6]), ions)
    folds *= rng.choice([-1, 1], ions) if change == "both" else 1
    folds[rng.permutation(ions)[round(share * ions) :]] = 0
    logs = rng.normal(0, 1.5, ions) + np.outer(within, folds)
    return measured(logs, (side, side), noise, rng, 0, inside=within == 1, outside=within == 0)


def swamped(noise=0.2, seed=0, side=60, ions=30):
    """The first ion takes nine tenths of the total in one half; no other changes."""
    rng = np.random.default_rng(seed)
    half = np.arange(side * side) % side >= side // 2
    logs = np.tile(rng.normal(0, 1, ions), (side * side, 1))
    logs[half, 0] = np.log(9 * np.exp(logs[0]).sum())
    return measured(logs, (side, side), noise, rng, 0, inside=half, outside=~half)


def restless(rank=8, sd=0.5, limits="sharp", seed=0, shape=(70, 70), ions=36):
    """No ion is steady, and 30% of the values are missing.

    The `limits` are "sharp", "soft" (another for every value), or "random" losses.
    """
    rng = np.random.default_rng(seed)
    fields = np.stack([_blurred(shape, rng.choice([2, 5, 10]), rng) for _ in range(rank)], axis=1)
    fields[:, ::2] = np.tanh(4 * fields[:, ::2])
    logs = fields @ rng.normal(0, sd / rank**0.5, (rank, ions)) * rng.uniform(0.5, 1.5, ions)
    case = measured(logs + rng.normal(0, 1, ions), shape, 0.3, rng, 0)
    counts = case.dataset.spectra
    blur = {"sharp": 0, "soft": 0.6, "random": 5}[limits]
    seeming = counts * rng.lognormal(0, blur, counts.shape)
    counts[seeming < np.quantile(seeming, 0.3, axis=0)] = 0
    return case
