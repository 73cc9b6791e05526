"""The picture of a run: the map, the regions in the tissue, and their best markers."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ionscape.core import Dataset, Region, merge_regions

from ._drawing import evenly_spread, plane_of, save_figure, section_title, show_plane


def write_overview(
    path: Path,
    dataset: Dataset,
    regions: Sequence[Region],
    markers: pd.DataFrame,
    points: np.ndarray,
    point_regions: np.ndarray,
    point_weights: np.ndarray,
) -> None:
    """Draw the map's `points`, coloured by their region's index, beside the tissue."""
    figure = Figure(figsize=(13, 6.5), layout="constrained")
    figure.suptitle(dataset.name, parse_math=False)
    grid = figure.add_gridspec(1, 2, width_ratios=[2, 3])
    left, right = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    colours = to_rgba_array(["#303030", *(region.colour for region in regions), "none"])
    axes = left.subplots()
    area = np.clip(point_weights / point_weights.mean(), 0.3, 5) * min(40, 12_000 / len(points))
    axes.scatter(points[:, 0], points[:, 1], area, colours[point_regions + 1], linewidths=0)
    axes.set(title=f"HSNE map of {len(points):,} landmarks", xticks=[], yticks=[])
    axes.set_aspect("equal", "datalim")

    labels = merge_regions(regions, dataset.n_pixels)
    shown = evenly_spread(dataset.positions[:, 0])
    columns = math.ceil(math.sqrt(len(shown)))
    panels = right.subplots(math.ceil(len(shown) / columns), columns, squeeze=False).ravel()
    for panel in panels:
        panel.set_axis_off()
    for panel, section in zip(panels, shown, strict=False):
        show_plane(panel, dataset, colours[plane_of(dataset, labels, section, -1)])
        if len(shown) > 1:
            panel.set_title(section_title(dataset, section), fontsize=9)

    sizes = np.bincount(labels, minlength=len(regions) + 1)[1:]
    best = markers.groupby("label").first()
    handles = [
        Patch(color=region.colour, label=f"{region.name}: {size:,} px, m/z {mz:.4f} (r {r:.2f})")
        for region, size, mz, r in zip(regions, sizes, best["mz"], best["r"], strict=True)
    ]
    legend = figure.legend(handles=handles, loc="outside lower center", ncols=4, fontsize=8)
    for text in legend.get_texts():
        text.set_parse_math(False)
    save_figure(figure, path, dpi=110)
