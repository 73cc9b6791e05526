"""The argument `within`, by which every function is limited to a part of the tissue."""

from collections.abc import Sequence

import numpy as np

from ionscape.core import InputError, Region

#: A region, several, or True for each pixel to use. None is all pixels.
Within = Region | Sequence[Region] | np.ndarray | None


def mask_of(within: Within, n_pixels: int) -> np.ndarray:
    """A region gives the pixels that it holds by more than half."""
    if within is None:
        return np.ones(n_pixels, bool)
    given = [within] if isinstance(within, Region) else within
    if all(isinstance(region, Region) for region in given):
        mask = np.zeros(n_pixels, bool)
        for region in given:
            region.check_fits(n_pixels)
            mask |= region.membership > 0.5
        what = f"Region {given[0].name!r} holds" if len(given) == 1 else "The chosen regions hold"
    else:
        mask, what = np.asarray(given), "The mask holds"
        if mask.dtype != bool or mask.shape != (n_pixels,):
            raise InputError(f"A mask needs True or False for each of the {n_pixels:,} pixels.")
    if not mask.any():
        raise InputError(f"{what} no pixels.")
    return mask
