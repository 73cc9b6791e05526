"""How every numba kernel is compiled."""

from collections.abc import Callable
from typing import Any

import numba

# Not "nnan" or "ninf": kernels use infinity as a sentinel.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first call, cache on disk and release the GIL.

    Never ``parallel=True``: numba's fallback thread layer aborts when two threads enter it.
    """
    return numba.njit(nogil=True, cache=True, fastmath=_FAST_MATH, error_model="numpy")(function)
