"""Principal components of all pixels."""

from dataclasses import replace

import numpy as np
import scipy.linalg

from ionscape.core import Progress, random_stream, share_of, silent

from ._columns import Standardised

_EXACT_COLUMNS = 1600
_POWER_ROUNDS = 5
_SPARE_AXES = 20
_STAGE = "Learning the main spectral patterns"


def principal_components(
    data: Standardised, count: int, *, seed: int = 0, progress: Progress = silent
) -> tuple[np.ndarray, np.ndarray]:
    """Return (pixels, count) scores and (columns, count) axes; fewer if the data have fewer.

    Exact up to 1,600 columns, and by subspace iteration above.
    """
    rows, columns = data.matrix.shape
    count = max(min(count, columns, rows - 1), 1)

    def during(start: float, stop: float) -> Standardised:
        return replace(data, progress=share_of(progress, start, stop), stage=_STAGE)

    if columns <= _EXACT_COLUMNS:
        wanted = columns - count, columns - 1
        energy, axes = scipy.linalg.eigh(during(0, 0.8).transposed_times(), subset_by_index=wanted)
    else:
        axes = random_stream(seed, 100).standard_normal((columns, count + _SPARE_AXES))
        for done in np.linspace(0, 0.8, _POWER_ROUNDS, endpoint=False):
            step = during(done, done)
            axes = np.linalg.qr(step.transposed_times(step.times(axes)))[0]
        scores = during(0.8, 0.8).times(axes).astype(np.float64)
        energy, turn = np.linalg.eigh(scores.T @ scores)
        energy, axes = energy[-count:], axes @ turn[:, -count:]
    axes = axes[:, energy >= 1e-7 * energy[-1]][:, ::-1]  # the rest is rounding
    axes = axes * np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(axes.shape[1])])
    return during(0.8, 1).times(axes), axes
