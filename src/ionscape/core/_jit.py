"""How every numba kernel is compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.registry import cpu_target

# Not "nnan" or "ninf": kernels use infinity as a sentinel.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first call, cache on disk and release the GIL.

    Never ``parallel=True``: numba's fallback thread layer aborts when two threads enter it.
    """
    compiled = numba.njit(nogil=True, fastmath=_FAST_MATH, error_model="numpy")(function)
    if hasattr(compiled, "enable_caching"):  # not under NUMBA_DISABLE_JIT
        with suppress(RuntimeError):  # no folder can be written to, so every run compiles
            compiled.enable_caching()
    return compiled


def load_runtime() -> None:
    """numba's one-off start-up, which would otherwise be billed to the first kernel."""
    cpu_target.target_context.refresh()
