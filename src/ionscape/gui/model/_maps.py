"""One HSNE map, and a trail of them as a project keeps it."""

from dataclasses import dataclass, field
from itertools import takewhile
from typing import TYPE_CHECKING

import numpy as np

from ionscape.core import Stored

if TYPE_CHECKING:
    from ionscape.hsne import Hierarchy, View

_ARRAYS = ("selected", "positions", "groups", "scope")


@dataclass(eq=False)
class Map:
    """A view with all that was worked out for it, so that going back recomputes nothing."""

    view: "View"
    selected: np.ndarray
    positions: np.ndarray | None = None  # a worker thread swaps in new arrays as it settles
    groups: np.ndarray | None = None
    group_count: int | None = None  # as asked for; None lets the data decide
    settled: bool = False
    scope: np.ndarray | None = None  # the tissue that it covers, unless that is all
    shown: np.ndarray | None = field(default=None, repr=False)


def finished(trail: list[Map]) -> list[Map]:
    return list(takewhile(lambda step: step.settled and step.groups is not None, trail))


def store_trail(trail: list[Map]) -> Stored:
    maps, arrays = finished(trail), dict[str, np.ndarray]()
    for depth, step in enumerate(maps):
        own = {"landmarks": step.view._landmarks} | {name: getattr(step, name) for name in _ARRAYS}
        arrays |= {f"{depth}.{name}": array for name, array in own.items() if array is not None}
    facts = [{"scale": step.view.scale, "group_count": step.group_count} for step in maps]
    return Stored({"maps": facts}, arrays)


def restore_trail(hierarchy: "Hierarchy", stored: Stored) -> list[Map]:
    from ionscape.hsne import View

    return [
        Map(
            View(hierarchy, facts["scale"], stored.arrays[f"{depth}.landmarks"]),
            stored.arrays[f"{depth}.selected"],
            stored.arrays[f"{depth}.positions"],
            stored.arrays[f"{depth}.groups"],
            facts["group_count"],
            settled=True,
            scope=stored.arrays.get(f"{depth}.scope"),
        )
        for depth, facts in enumerate(stored.facts.get("maps", ()))
    ]
