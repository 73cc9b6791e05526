"""What a segmentation method is given, what it returns, and its line in the registry.

docs/extending.md shows how to add one.
"""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib.util import find_spec
from types import ModuleType
from typing import Any

import numpy as np

from ionscape.core import InputError, Progress, check_memory, silent

from ._settings import Setting, Value, changed_settings


class MethodFailed(InputError):
    """The method cannot give a result for these data. The message becomes its status."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """The non-empty pixels and the kept ions, none of which is constant.

    Attributes
    ----------
    spectra : (pixels, ions) float32
        Normalised as the user chose, in any unit, perhaps negative. Read-only.
    positions : (pixels, 3) int32
        Grid cells as (z, y, x).
    k
        At least 2, and at most the number of distinct spectra.
    reduced : (pixels, axes) float32 or None
        The result of the method's `Reduction`, if it names one.
    pixels : (pixels,) or None
        Each pixel's row in the data set.
    hints
        Arrays from the caller, such as scribbles or an earlier run's `Found.state`. They come
        as they were given, so index those that cover the whole data set with `pixels`.
    """

    spectra: np.ndarray
    positions: np.ndarray
    k: int
    seed: int = 0
    progress: Progress = silent
    reduced: np.ndarray | None = None
    pixels: np.ndarray | None = None
    hints: Mapping[str, np.ndarray] = field(default_factory=dict)

    @property
    def points(self) -> np.ndarray:
        """The reduction, or without one the spectra."""
        return self.spectra if self.reduced is None else self.reduced


@dataclass(frozen=True, eq=False)
class Found:
    """A method's answer.

    Attributes
    ----------
    labels : (pixels,) int
        From 0; numbers may be skipped. They are renumbered by size afterwards.
    probabilities : (pixels, labels), ion_scores : (labels, ions)
        Indexed by label. An ion is selected for a label where its score is not 0.
    facts, notes
        What it chose by itself, as JSON; and warnings for the user.
    state
        Arrays to keep with the result, such as weights to go on from.
    """

    labels: np.ndarray
    probabilities: np.ndarray | None = None
    ion_scores: np.ndarray | None = None
    facts: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    state: Mapping[str, np.ndarray] = field(default_factory=dict)


@dataclass(frozen=True)
class Reduction:
    """A first stage that a comparison computes once for all methods that name it.

    `compute` takes a `Problem`, whose `reduced` is the result of `base`, and the settings as
    keywords. It must not use the problem's k.
    """

    name: str
    compute: Callable[..., np.ndarray]
    settings: tuple[Setting, ...] = ()
    base: "Reduction | None" = None

    @property
    def chain(self) -> tuple["Reduction", ...]:
        return (*self.base.chain, self) if self.base else (self,)


@dataclass(frozen=True)
class Requirement:
    """A package that ionscape does not install by itself."""

    module: str
    install: str


@dataclass(frozen=True)
class Method:
    """A line of the registry. `module` is relative to `ionscape.segment`.

    `about` is one sentence for the user; `spatial` says whether positions play a part. At
    its peak it holds `copies` of the matrix, and `pixel_bytes` more for each pixel.
    """

    name: str
    module: str
    about: str
    spatial: bool = False
    reduction: Reduction | None = None
    requires: Requirement | None = None
    copies: float = 0
    pixel_bytes: int = 1500

    @property
    def missing(self) -> str | None:
        """What the user must do before this method can run."""
        if self.requires is None or find_spec(self.requires.module):
            return None
        return f"{self.name} needs {self.requires.module}. Run: {self.requires.install}"

    @property
    def reductions(self) -> tuple[Reduction, ...]:
        return self.reduction.chain if self.reduction else ()

    def load(self) -> ModuleType:
        if self.missing:
            raise InputError(self.missing)
        return importlib.import_module(self.module, __package__)

    def settings(self) -> tuple[Setting, ...]:
        """Those of its reductions, then its own. This loads the module."""
        earlier = (setting for reduction in self.reductions for setting in reduction.settings)
        return (*earlier, *self.load().SETTINGS)

    def check(self, given: Mapping[str, object] | None) -> dict[str, Value]:
        """The given settings that differ from the defaults."""
        return changed_settings(self.name, self.settings(), given) if given else {}


def check_method_memory(method: Method | None, pixels: int, ions: int, besides: int = 0) -> None:
    """Refuse work on a matrix of this size that would not fit."""
    own = pixels * (4 * ions * method.copies + method.pixel_bytes) if method else 0
    check_memory(
        own + besides,
        f"{method.name if method else 'Segmentation'} on {pixels:,} pixels with {ions:,} ions",
        "Keep fewer ions, pick peaks first, or remove the slide.",
    )
