"""The matrix of a data set, wherever it is kept."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np


class Spectra(Protocol):
    """Pixels by features, float32. Indexed as ``[rows]`` or ``[rows, columns]``."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __getitem__(self, key: Any, /) -> Any: ...


@dataclass(frozen=True, eq=False)
class ScaledSpectra:
    """Spectra times one factor per pixel, applied on reading so that nothing is copied."""

    raw: Spectra
    gain: np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        return self.raw.shape

    def __getitem__(self, key: Any) -> np.ndarray:
        values = self.raw[key]
        gain = self.gain[key[0] if isinstance(key, tuple) else key]
        return values * (gain[:, np.newaxis] if values.ndim == 2 else gain)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[:], dtype)


def split_gain(spectra: Spectra) -> tuple[Spectra, np.ndarray]:
    """Return raw spectra and their factors, for kernels that multiply as they read."""
    if isinstance(spectra, ScaledSpectra):
        return spectra.raw, spectra.gain
    return spectra, np.ones(spectra.shape[0], np.float32)
