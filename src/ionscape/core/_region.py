"""Regions: named, coloured, fuzzy sets of pixels."""

import colorsys
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ._errors import InputError
from ._threads import spans

# Okabe and Ito's eight, then eight that stay apart from them under simulated colour blindness.
# None is dark: the smallest clouds get the last colours, on a nearly black map.
_PALETTE = (
    "#e69f00", "#56b4e9", "#009e73", "#f0e442", "#cc79a7", "#0072b2", "#d55e00", "#bbbbbb",
    "#8877ff", "#cceebb", "#00ffff", "#88bb77", "#995577", "#557755", "#cc2222", "#bb2299",
)  # fmt: skip
_CACHED_PIXELS = 1 << 14
_GOLDEN_RATIO = 0.618034


def region_colour(index: int) -> str:
    """The default colour of the region at `index`, from 0."""
    if index < len(_PALETTE):
        return _PALETTE[index]
    channels = colorsys.hsv_to_rgb(index * _GOLDEN_RATIO % 1, 0.6, 0.9)
    return "#" + "".join(f"{round(255 * value):02x}" for value in channels)


@dataclass(frozen=True, eq=False)
class Region:
    """A part of the tissue, however it was found.

    Attributes
    ----------
    membership : (pixels,) float32
        From 0 to 1, in the order of the data set's pixels.
    colour
        ``#rrggbb``.
    made_by
        How it was made, in words.
    """

    name: str
    membership: np.ndarray
    colour: str = _PALETTE[0]
    note: str = ""
    made_by: str = ""

    def __post_init__(self) -> None:
        membership = np.asarray(self.membership, np.float32)
        if membership.ndim != 1 or not (
            membership.min(initial=0) >= 0 and membership.max(initial=0) <= 1
        ):
            raise InputError(f"Region {self.name!r} needs one value from 0 to 1 for each pixel.")
        if not re.fullmatch("#[0-9a-fA-F]{6}", self.colour):
            raise InputError(f"The colour {self.colour!r} is not of the form #rrggbb.")
        object.__setattr__(self, "membership", membership)

    def union(self, other: "Region") -> "Region":
        """This region with the other's tissue added. It keeps its name and colour."""
        other.check_fits(len(self.membership))
        # Shares of one pixel add up, as between neighbouring clouds; a nested region's do not.
        first, second = self.membership, other.membership
        shared = np.sum((first > 0.5) & (second > 0.5))
        nested = shared > 0.1 * min(np.sum(first > 0.5), np.sum(second > 0.5))
        joined = np.maximum(first, second) if nested else np.minimum(first + second, 1)
        note = "\n".join(dict.fromkeys(filter(None, (self.note, other.note))))
        return replace(self._edited(joined, f"merged with {other.name}"), note=note)

    def without(self, other: "Region") -> "Region":
        """This region less the other's tissue."""
        other.check_fits(len(self.membership))
        left = np.where(other.membership > 0.5, 0, self.membership)
        return self._edited(left, f"less {other.name}")

    def _edited(self, membership: np.ndarray, how: str) -> "Region":
        history = dict.fromkeys(filter(None, (*self.made_by.split("; "), how)))
        return replace(self, membership=membership, made_by="; ".join(history))

    def check_fits(self, n_pixels: int) -> None:
        """Refuse a region that was made on other data."""
        if len(self.membership) != n_pixels:
            raise InputError(
                f"Region {self.name!r} covers {len(self.membership):,} pixels, "
                f"but the data have {n_pixels:,}."
            )


def merge_regions(regions: Sequence[Region], n_pixels: int) -> np.ndarray:
    """Give each pixel one label: ``i + 1`` for ``regions[i]``, or 0 for none.

    Of the regions that hold more than half of a pixel, the smallest wins, so that an islet
    shows inside its parent; of equal ones, the first. A pixel that several regions share, none
    holding half, goes to the strongest if together they hold more than half.
    """
    for region in regions:
        region.check_fits(n_pixels)
    sizes = [np.count_nonzero(region.membership > 0.5) for region in regions]
    labels, largest_first = np.zeros(n_pixels, np.int32), np.argsort(sizes, kind="stable")[::-1]
    for rows in spans(n_pixels, _CACHED_PIXELS) if regions else ():
        shares = np.stack([region.membership[rows] for region in regions])
        own = labels[rows]
        for index in largest_first:
            np.copyto(own, index + 1, where=shares[index] > 0.5, casting="unsafe")
        shared = np.flatnonzero((own == 0) & (shares.sum(axis=0) > 0.5))
        own[shared] = shares[:, shared].argmax(axis=0) + 1
    return labels


def pixels_of(
    regions: Sequence[Region], n_pixels: int, labels: np.ndarray | None = None
) -> list[np.ndarray]:
    """A mask for each region: what bears its label, and what it holds under a smaller region."""
    labels = merge_regions(regions, n_pixels) if labels is None else labels
    return [(labels == label) | (r.membership > 0.5) for label, r in enumerate(regions, 1)]


def carried(regions: Sequence[Region], rows: np.ndarray) -> tuple[Region, ...]:
    """The regions on other pixels, given the old row of each; -1 is a pixel that is new."""
    return tuple(
        replace(region, membership=np.where(rows < 0, 0, region.membership[rows]))
        for region in regions
    )
