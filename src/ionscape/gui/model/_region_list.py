"""The regions, with the way back through their changes."""

from collections.abc import Callable, Iterable, Sequence

from ionscape.core import Region, region_colour

_UNDO_STEPS = 50


class RegionList:
    def __init__(self, changed: Callable[[], None]) -> None:
        self._changed = changed
        self.start_from(())

    def start_from(self, regions: tuple[Region, ...]) -> None:
        """With nothing to undo, and without `changed`."""
        self.regions = regions
        self.earlier: list[tuple[Region, ...]] = []
        self.undone: list[tuple[Region, ...]] = []

    def set(self, regions: Iterable[Region]) -> None:
        self.earlier, self.undone = [*self.earlier[1 - _UNDO_STEPS :], self.regions], []
        self.regions = tuple(regions)
        self._changed()

    def undo(self) -> None:
        self._step(self.earlier, self.undone)

    def redo(self) -> None:
        self._step(self.undone, self.earlier)

    def _step(self, source: list[tuple[Region, ...]], goal: list[tuple[Region, ...]]) -> None:
        if source:
            goal.append(self.regions)
            self.regions = source.pop()
            self._changed()


def free_looks(
    regions: Sequence[Region], preferred_colours: Sequence[str]
) -> list[tuple[str, str]]:
    """A name and a colour that none of `regions` has, for each preferred colour."""
    count = len(preferred_colours)
    indices = range(len(regions) + 2 * count)
    taken = {text for region in regions for text in (region.name, region.colour)}
    names = [name for index in indices if (name := f"Region {index + 1}") not in taken]
    spare = (c for c in map(region_colour, indices) if c not in {*taken, *preferred_colours})
    colours = [next(spare) if colour in taken else colour for colour in preferred_colours]
    return list(zip(names[:count], colours, strict=True))
