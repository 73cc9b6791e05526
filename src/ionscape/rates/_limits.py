"""What to make of values under an ion's detection limit."""

import numpy as np

_LEAST_FILL = 1e-4  # of the limit
_RARE = 0.03
_FLOOR_SHARE = 0.01


def detected_in(values: np.ndarray) -> np.ndarray:
    """Where one ion was seen. Some programs write the limit itself in place of a zero."""
    lowest = values.min()
    if lowest > 0:
        is_lowest = values == lowest
        repeats = int(np.count_nonzero(is_lowest))
        if max(10, _FLOOR_SHARE * len(values)) < repeats < len(values):
            others = values[~is_lowest]
            if 10 * np.count_nonzero(others == others.min()) < min(repeats, len(others)):
                return ~is_lowest
    return values > 0


def fill_undetected(
    logs: np.ndarray, detected: np.ndarray, limits: np.ndarray, around: np.ndarray, sd: float
) -> tuple[np.ndarray, np.ndarray]:
    """A guess and an upper bound for each undetected pixel of one ion.

    `logs` are corrected, and `limits` is the least detected intensity as each pixel's correction
    would leave it. `around` lists each pixel's eight neighbours, with -1 for none.
    """
    missed = np.flatnonzero(~detected)
    neighbours, bounds = around[missed], limits[missed]
    exists = neighbours >= 0
    seen = exists & detected[neighbours]
    count, possible = seen.sum(axis=1), exists.sum(axis=1)
    nearby = np.where(seen, logs[neighbours], 0).sum(axis=1) / np.maximum(count, 1)
    # Half the limit, if many values lie just above it; next to nothing if the ion is absent.
    just_above = np.count_nonzero(detected & (logs < limits + np.log(2))) / len(missed)
    fill = np.log(max(min(just_above, 1) ** 2 / 2, _LEAST_FILL))
    far_below = np.minimum(np.median(bounds) + fill, bounds - np.log(2))
    is_gap = 2 * count > possible
    # After a normalisation, or with peaks lost at random, the limit does not explain the gaps.
    holes = count >= 7
    if np.count_nonzero((nearby > bounds + 3 * sd + 0.1)[holes]) > np.count_nonzero(holes) / 2:
        bounds = np.where(is_gap, np.maximum(bounds, nearby + 3 * sd), bounds)
    fits = (count > 0) & (nearby < bounds)
    # Or a rare ion would spread from each of its pixels to all around it.
    faded = nearby + 2 * np.log(np.clip(just_above / _RARE, _LEAST_FILL, 1))
    nearby = np.where(is_gap, nearby, np.maximum(faded, np.minimum(far_below, nearby)))
    return np.where(fits, nearby, np.where(is_gap, bounds - min(sd, 0.7), far_below)), bounds
