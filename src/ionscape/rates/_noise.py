"""How noisy a log intensity is: a counting part that falls with intensity, and a steady part.

The variance is ``counting[pixel] / share + steady[ion]``, where `share` is the ion's part of the
pixel's total. Both are fitted to the differences between neighbours, so no unit is assumed.
"""

import numpy as np

from ._vote import vote

LEAST_VARIANCE = 1e-8
_MOST_VARIANCE = 1e4
_MEDIAN_SQUARE = 0.455  # of a standard normal
_FEWEST_PAIRS = 8
_FITTED_VALUES = 40_000


def column_medians(values: np.ndarray, fewest: int = 1) -> np.ndarray:
    """Medians that skip NaN; NaN for a column with fewer values than `fewest`."""
    if len(values) == 0:
        return np.full(values.shape[1], np.nan)
    ordered, count = np.sort(values, axis=0), np.count_nonzero(~np.isnan(values), axis=0)
    columns = np.arange(values.shape[1])
    middle = (ordered[np.maximum(count - 1, 0) // 2, columns] + ordered[count // 2, columns]) / 2
    return np.where(count >= fewest, middle, np.nan)


def unexplained(squares: np.ndarray, known: np.ndarray) -> np.ndarray:
    """For each column, the variance to add to `known` so that half the squares are typical."""
    return np.maximum(column_medians(squares / _MEDIAN_SQUARE - known, _FEWEST_PAIRS), 0)


def filled_in(variances: np.ndarray) -> np.ndarray:
    """Give the ions that were too rare to judge the variance of the noisier of the others."""
    known = variances[~np.isnan(variances)]
    typical = np.quantile(known, 0.75) if len(known) else 0.0
    return np.maximum(np.where(np.isnan(variances), typical, variances), LEAST_VARIANCE)


def counting_variance(log_shares: np.ndarray, counting: np.ndarray) -> np.ndarray:
    """The counting part for (pixels, ions) values; NaN stays NaN."""
    rarity = np.exp(-np.maximum(log_shares, -60))
    return np.minimum(rarity * counting.astype(np.float32)[:, np.newaxis], _MOST_VARIANCE)


def ballots(
    log_shares: np.ndarray, counting: np.ndarray, steady: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Values and variances as the vote takes them."""
    variances = counting_variance(log_shares, counting) + steady.astype(np.float32)
    missing = np.isnan(log_shares)
    variances[missing] = np.inf
    return np.where(missing, np.float32(0), log_shares), variances


def _best_factor(squares: np.ndarray, shape: np.ndarray) -> tuple[float, float]:
    """The log-likelihood and the factor of `shape` that explain the squares best."""

    def fit(factor: float) -> tuple[float, float]:
        variance = factor * shape + filled_in(unexplained(squares, factor * shape))
        scaled = squares / variance
        # A normal with a heavy-tailed tenth, which takes the real changes.
        density = (0.36 * np.exp(-np.minimum(scaled, 100) / 2) + 0.1 / (9 + scaled)) / variance**0.5
        return float(np.nansum(np.log(density))), factor

    whole = float(np.nanmedian(squares / shape)) / _MEDIAN_SQUARE
    _, rough = max(fit(whole * 3.0**power) for power in range(-6, 1))
    return max(fit(rough * 3.0**power) for power in (-0.6, -0.4, -0.2, 0, 0.2, 0.4))


def _residual_squares(
    ends: np.ndarray, counting: np.ndarray, steady: np.ndarray | None
) -> np.ndarray:
    """Squared differences between the two halves of `ends`, less their common step."""
    half = len(ends) // 2
    ratios = ends[:half] - ends[half:]
    ratios[np.count_nonzero(~np.isnan(ratios), axis=1) < 2] = np.nan
    if steady is None:
        return (ratios - column_medians(ratios.T).astype(np.float32)[:, np.newaxis]) ** 2
    logs, variances = ballots(ends, counting, steady)
    step = vote(logs, variances, np.arange(2 * half).reshape(2, half)).step
    squares = (ratios - step.astype(np.float32)[:, np.newaxis]) ** 2
    weights = (squares < 16 * (spread := variances[:half] + variances[half:])) / spread
    # An ion has drawn the step towards itself by its share of the weight.
    leverage = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-30)
    return squares / np.maximum(1 - leverage, 0.05)


def fit_noise(
    log_shares: np.ndarray, totals: np.ndarray, pairs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return `counting` by pixel and `steady` by ion, from a sample of neighbouring pairs.

    Counting noise is taken to fall with a pixel's total only if the data bear that out. After
    a normalisation, the totals say nothing.
    """
    ends, half = log_shares[pairs.ravel()], pairs.shape[1]
    counting, steady = np.zeros(len(totals)), None
    depths = [np.ones(len(totals)), np.clip(totals / np.median(totals), 1e-6, 1e6)]
    stride = 1 + half * ends.shape[1] // _FITTED_VALUES
    fitted = np.s_[:: 1 + stride // 12, :: min(stride, 12)]

    def of_pairs(by_pixel: np.ndarray) -> np.ndarray:
        variances = counting_variance(ends, by_pixel[pairs.ravel()])
        return variances[:half] + variances[half:]

    unit = float(np.exp(np.nanmedian(log_shares[:: 1 + len(totals) // 200])))
    shapes = [of_pairs(unit / depth) for depth in depths]
    for _ in range(3):
        squares = _residual_squares(ends, counting[pairs.ravel()], steady)
        if not (squares[fitted] >= 0).any():
            return counting, filled_in(np.full(ends.shape[1], np.nan))
        fits = [_best_factor(squares[fitted], shape[fitted]) for shape in shapes]
        best = int(fits[1][0] > fits[0][0])
        counting = fits[best][1] * unit / depths[best]
        steady = filled_in(unexplained(squares, fits[best][1] * shapes[best]) / 2)
    assert steady is not None
    return counting, steady
