"""Colours for the mapped pixels, by cluster, patient, intensity or a clinical column."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ionscape.core import InputError, region_colour

from ..clinical._cells import Column, is_missing, numbers
from ._map import SpatialMap

_UNKNOWN = "#606060"
_RAMP = ("#482878", "#31688e", "#1f9e89", "#6ece58", "#fde725")  # viridis, less its darkest
_MOST_NUMBERED_KINDS = 8


@dataclass(frozen=True, eq=False)
class Colouring:
    """(mapped, 3) sRGB from 0 to 1, and a key of names and ``#rrggbb``."""

    colours: np.ndarray
    key: list[tuple[str, str]]


def _rgb(colours: Sequence[str]) -> np.ndarray:
    return np.array([list(bytes.fromhex(colour[1:])) for colour in colours], np.float32) / 255


def _by_kind(kinds: np.ndarray, names: Sequence[str]) -> Colouring:
    """Kind -1 is unknown."""
    key = [(name, region_colour(index)) for index, name in enumerate(names)]
    colours = _rgb([*(colour for _, colour in key), _UNKNOWN])[kinds]
    return Colouring(colours, key + [("unknown", _UNKNOWN)] * bool((kinds < 0).any()))


def by_cluster(made: SpatialMap) -> Colouring:
    return _by_kind(made._clusters, [str(n + 1) for n in range(made.k)])


def by_patient(made: SpatialMap) -> Colouring:
    return _by_kind(made._owner, made.patients)


def by_value(values: np.ndarray, low: float, high: float) -> Colouring:
    """NaN is unknown."""
    place = np.clip((values - low) / ((high - low) or 1), 0, 1) * (len(_RAMP) - 1)
    colours = np.stack([np.interp(place, range(len(_RAMP)), c) for c in _rgb(_RAMP).T], axis=1)
    unknown = np.isnan(values)
    colours[unknown] = _rgb([_UNKNOWN])
    key = [(f"{low:.4g}", _RAMP[0]), (f"{high:.4g}", _RAMP[-1])]
    return Colouring(
        colours.astype(np.float32), key + [("unknown", _UNKNOWN)] * bool(unknown.any())
    )


def by_column(made: SpatialMap, cells: Sequence[str]) -> Colouring:
    """`cells` has one for each patient. Many different numbers make a scale, all else kinds."""
    names = sorted({cell for cell in cells if not is_missing(cell)})
    places = {name: place for place, name in enumerate(names)}
    kinds = np.array([places.get(cell, -1) for cell in cells])[made._owner]
    if len(names) > _MOST_NUMBERED_KINDS:
        try:
            values = numbers(Column("", "", range(len(names)), names), None)[0]
        except InputError:
            return _by_kind(kinds, names)
        return by_value(np.append(values, np.nan)[kinds], values.min(), values.max())
    return _by_kind(kinds, names)
