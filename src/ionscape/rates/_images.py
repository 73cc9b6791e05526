"""One ion's corrected image, given the scale field."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ionscape.core import random_stream

from ._denoise import Smoother
from ._grid import AROUND, SIDES, Grid, some_of
from ._limits import detected_in, fill_undetected
from ._noise import counting_variance, filled_in, unexplained

_SAMPLED_PAIRS = 4000
_WIDEST = 10.0  # on the log scale
_STREAM = 201
_F = np.float32


class Measured(NamedTuple):
    """One ion in every pixel. Where it is undetected, its limit stands in."""

    detected: np.ndarray
    logs: np.ndarray  # corrected
    limits: np.ndarray
    counting: np.ndarray  # the counting part of the variance of `logs`


class Corrector:
    """Corrects ions one at a time, on any thread. All arrays cover the solved pixels alone."""

    def __init__(
        self,
        pixels: Grid,
        scale: np.ndarray,
        totals: np.ndarray,
        counting: np.ndarray,
        limit_shift: np.ndarray,
    ) -> None:
        self._pixels, self._smoother = pixels, Smoother(pixels)
        self._log_scale, self._log_totals = np.log(scale).astype(_F), np.log(totals).astype(_F)
        self._counting, self._limit_shift = counting.astype(_F), limit_shift.astype(_F)
        offsets = [(sign * y, sign * x) for y, x in AROUND for sign in (1, -1)]
        self._around = np.stack([pixels.neighbour(*offset) for offset in offsets], axis=1)

    def measure(self, values: np.ndarray) -> Measured | None:
        """None for an ion that is nowhere."""
        detected = detected_in(values)
        if not detected.any():
            return None
        raw = np.log(np.where(detected, values, _F(np.inf)))
        limits = (raw - self._limit_shift).min() + self._limit_shift
        raw = np.where(detected, raw, limits)
        counting = counting_variance((raw - self._log_totals)[:, np.newaxis], self._counting)
        return Measured(detected, raw - self._log_scale, limits - self._log_scale, counting[:, 0])

    def noise_pairs(self, seed: int) -> list[np.ndarray]:
        """Samples of the pixels that are one apart, and two apart."""
        rng = random_stream(seed, _STREAM)
        return [some_of(self._pixels.pairs(reach, SIDES), _SAMPLED_PAIRS, rng) for reach in (1, 2)]

    def roughness(self, values: np.ndarray, samples: list[np.ndarray]) -> list[float]:
        """The variance beyond counting between each sample's pairs, or NaN."""
        ion, found = self.measure(values), []
        if ion is None:
            return [np.nan] * len(samples)
        for pairs in samples:
            first, second = pairs[:, ion.detected[pairs].all(axis=0), np.newaxis]
            squares = (ion.logs[first] - ion.logs[second]) ** 2
            found.append(unexplained(squares, ion.counting[first] + ion.counting[second])[0] / 2)
        return found

    def interval(self, values: np.ndarray, steady: float, level: float) -> np.ndarray:
        """(2, pixels) bounds from each pixel's own value: 0 to the limit where undetected."""
        ion = self.measure(values)
        if ion is None:
            return np.zeros((2, len(values)))
        reach = NormalDist().inv_cdf(0.5 + level / 2) * np.sqrt(ion.counting + steady)
        reach = np.minimum(reach, _WIDEST)
        low, high = np.exp(np.stack([ion.logs - reach, ion.logs + reach]), dtype=np.float64)
        return np.stack([low * ion.detected, high])

    def denoise(self, values: np.ndarray, steady: float) -> np.ndarray:
        ion = self.measure(values)
        if ion is None:
            return np.zeros(len(values), _F)
        variances = ion.counting + _F(steady)
        some = np.s_[:: 1 + np.count_nonzero(ion.detected) // _SAMPLED_PAIRS]
        usual = np.median(variances[ion.detected][some])
        sd, centre = np.sqrt(usual), np.median(ion.logs[ion.detected][some])
        targets, weights = ion.logs.copy(), usual / variances
        bounds = np.full(len(values), np.inf, _F)
        if not ion.detected.all():
            missed = ~ion.detected
            targets[missed], bounds[missed] = fill_undetected(
                ion.logs, ion.detected, ion.limits, self._around, sd
            )
            weights[missed] = min(usual, 1)  # a guess is good to a factor of e
        smooth = self._smoother((targets - centre) / sd, weights, (bounds - centre) / sd)
        return np.exp(np.minimum(smooth * sd + centre, 88))


def steady_noise(roughness: np.ndarray) -> np.ndarray:
    """Each ion's noise variance, from (ions, 2) variances at distances of one and two pixels.

    Noise is the same at both, whereas fine structure grows with distance. An ion is given more
    noise than the others only as far as that shows it to be noise.
    """
    near = filled_in(roughness[:, 0])
    at_no_distance = np.nan_to_num(2 * near - roughness[:, 1], nan=np.inf)
    return np.clip(at_no_distance, np.minimum(near, np.median(near)), near)
