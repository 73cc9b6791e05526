"""Random streams that follow from the user's seed."""

import numpy as np

from ._errors import InputError


def random_stream(seed: int, *use: int) -> np.random.Generator:
    """A generator of its own for each `use`, so that no step's draws shift another's."""
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed must be a whole number from 0, not {seed!r}.")
    return np.random.default_rng([seed, *use])
