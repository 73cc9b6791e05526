"""Kaplan-Meier curves, the log-rank test and hazard ratios."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from ionscape.core._jit import kernel

Z_95 = 1.959963984540054
_LARGEST_LOG_RATIO = 30.0


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Of the patients that are both in the images and in the table. No `time`: yes or no."""

    time: np.ndarray | None
    event: np.ndarray

    def take(self, chosen: np.ndarray) -> "Outcomes":
        return Outcomes(None if self.time is None else self.time[chosen], self.event[chosen])

    def excess(self) -> np.ndarray:
        """Each patient's events less those expected: the log-rank scores, for survival."""
        if self.time is None:
            return self.event - self.event.mean()
        times, at_risk, deaths = _risk_table(self.time, self.event)
        return self.event - np.cumsum(deaths / at_risk)[np.searchsorted(times, self.time)]


def _risk_table(
    time: np.ndarray, event: np.ndarray, times: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    times = np.unique(time) if times is None else times
    place = np.searchsorted(times, time)
    at_risk = np.cumsum(np.bincount(place, minlength=len(times))[::-1])[::-1]
    return times, at_risk, np.bincount(place, event, len(times))


def kaplan_meier(time: np.ndarray, event: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct times, and the share that survives past each."""
    times, at_risk, deaths = _risk_table(time, event)
    return times, np.cumprod(1 - deaths / at_risk)


@kernel
def _log_rank(
    members: np.ndarray, pairs: np.ndarray, seats: np.ndarray, time: np.ndarray, event: np.ndarray
) -> np.ndarray:
    k = members.shape[1]
    squares = np.zeros((len(seats), len(pairs)))
    for shuffle in range(len(seats)):
        at_risk, deaths = np.zeros(k), np.zeros(k)
        excess, variance = np.zeros(len(pairs)), np.zeros(len(pairs))
        anyone_died = False
        for seat in range(len(time) - 1, -1, -1):
            for group in range(k):
                at_risk[group] += members[seats[shuffle, seat], group]
                deaths[group] += members[seats[shuffle, seat], group] * event[seat]
            anyone_died |= event[seat] > 0
            if anyone_died and (seat == 0 or time[seat - 1] < time[seat]):
                for pair in range(len(pairs)):
                    one, other = pairs[pair, 0], pairs[pair, 1]
                    n, d = at_risk[one] + at_risk[other], deaths[one] + deaths[other]
                    if d > 0 and n > 1:
                        excess[pair] += deaths[one] - d * at_risk[one] / n
                        variance[pair] += (
                            at_risk[one] * at_risk[other] * d * (n - d) / (n * n * (n - 1))
                        )
                for group in range(k):
                    deaths[group] = 0
                anyone_died = False
        for pair in range(len(pairs)):
            if variance[pair] > 0:
                squares[shuffle, pair] = excess[pair] ** 2 / variance[pair]
    return squares


def log_rank_p(
    members: np.ndarray, pairs: np.ndarray, holders: np.ndarray, time: np.ndarray, event: np.ndarray
) -> np.ndarray:
    """(shuffles, pairs) p-values, where patient ``holders[shuffle, i]`` has outcome i.

    `members` is (patients, groups). A patient in both groups of a pair counts in both.
    """
    order = np.argsort(time, kind="stable")
    squares = _log_rank(
        np.ascontiguousarray(members, np.float64),
        np.ascontiguousarray(pairs, np.int64),
        np.ascontiguousarray(holders[:, order], np.int64),
        time[order].astype(np.float64),
        event[order].astype(np.float64),
    )
    return special.erfc(np.sqrt(squares / 2))


def hazard_ratio(
    one: np.ndarray, other: np.ndarray, time: np.ndarray, event: np.ndarray
) -> tuple[float, float, float]:
    """Cox's ratio of two groups (masks), with Efron's rule for ties, and its 95% interval."""
    times = np.unique(time)
    _, risk_1, deaths_1 = _risk_table(time[one], event[one], times)
    _, risk_0, deaths_0 = _risk_table(time[other], event[other], times)
    deaths = (deaths_1 + deaths_0).astype(int)
    at = np.repeat(np.arange(len(times)), deaths)
    gone = (np.arange(len(at)) - (np.cumsum(deaths) - deaths)[at]) / deaths[at]
    ones, others = risk_1[at] - gone * deaths_1[at], risk_0[at] - gone * deaths_0[at]

    def chances(log_ratio: float) -> np.ndarray:
        return ones / (ones + others * np.exp(-log_ratio))

    def score(log_ratio: float) -> float:
        return deaths_1.sum() - chances(log_ratio).sum()

    rises, falls = score(-_LARGEST_LOG_RATIO) > 1e-6, score(_LARGEST_LOG_RATIO) < -1e-6
    if not (rises and falls):  # one group had no event while the other was still followed
        return np.inf if rises else 0.0 if falls else np.nan, np.nan, np.nan
    best = optimize.brentq(score, -_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO)
    reach = Z_95 / np.sqrt((chances(best) * (1 - chances(best))).sum())
    return float(np.exp(best)), float(np.exp(best - reach)), float(np.exp(best + reach))
