"""The ion on display."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Ion:
    """An m/z window and its intensity in every pixel. With no `mz`, the total ion count."""

    values: np.ndarray
    mz: float | None = None
    tolerance_da: float = 0.0
