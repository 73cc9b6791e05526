"""Make regions of the selection, or of a map's automatic regions."""

from dataclasses import replace

import numpy as np

from ionscape.core import Progress, Region, region_colour
from ionscape.hsne import regions_of_groups

from ...layers import Layers
from ...widgets import RegionDialog
from .._page import Page


def ask_to_keep(page: Page) -> None:
    layers, workspace, raw = page.layers, page.workspace, page.workspace.raw
    current, probability = workspace.exploration.trail[-1], workspace.exploration.probability
    assert probability is not None and raw is not None
    if not (probability > 0.5).any():
        workspace.complain(
            "These few points hold no pixel of their own. Select more, or look closer."
        )
        return
    count, scale = current.selected.sum(), current.view.scale
    made_by = f"Selection of {count:,} HSNE landmarks at scale {scale}"

    def keep(name: str, colour: str, note: str) -> None:
        if workspace.raw is not None and workspace.raw.spectra is raw.spectra:
            _add(layers, [Region(name, probability, colour, note, made_by)])

    groups = np.zeros(len(current.view), int) if current.groups is None else current.groups
    colour = region_colour(int(np.bincount(groups[current.selected]).argmax()))
    RegionDialog(page, "Keep as region", *workspace.names_and_colours([colour])[0], keep).open()


def keep_all(page: Page) -> None:
    layers, workspace, kept = page.layers, page.workspace, page.workspace.regions
    view, groups = workspace.exploration.trail[-1].view, workspace.exploration.trail[-1].groups
    assert groups is not None

    def work(progress: Progress) -> list[Region]:
        found = regions_of_groups(view, groups, progress)
        return [new for new in found if not any(_is_near_copy(new, old) for old in kept)]

    def done(regions: list[Region]) -> None:
        looks = workspace.names_and_colours([region.colour for region in regions])
        named = zip(regions, looks, strict=True)
        _add(layers, [replace(own, name=name, colour=colour) for own, (name, colour) in named])

    workspace.jobs.start("keep", work, done)


def _is_near_copy(first: Region, second: Region) -> bool:
    """One would hide the region that the user named."""
    one, other = first.membership > 0.5, second.membership > 0.5
    return bool(np.count_nonzero(one & other) >= 0.8 * np.count_nonzero(one | other))


def _add(layers: Layers, regions: list[Region]) -> None:
    workspace = layers.workspace
    if not regions:
        workspace.tell("All of these regions are kept already.")
        return
    layers.brushes.stop_picking()
    workspace.set_regions([*workspace.regions, *regions])
    what = regions[0].name if len(regions) == 1 else f"{len(regions)} regions"
    workspace.tell(f"Kept {what}, on the Regions page.")
