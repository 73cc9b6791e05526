"""Pictures of segmentations."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure, FigureBase
from matplotlib.patches import Patch, Rectangle

from ionscape.core import Dataset, region_colour
from ionscape.segment import Comparison, Segmentation, fullest_section

from .._drawing import evenly_spread, plane_of, save_figure, section_title, show_plane


def _panels(figure: FigureBase, dataset: Dataset, count: int, wide: float) -> list[Axes]:
    """Panels for sections, in a grid that suits a figure `wide` times its height."""
    _, height, width = dataset.shape
    columns = min(max(round(math.sqrt(count * wide * height / width)), 1), count)
    panels = figure.subplots(math.ceil(count / columns), columns, squeeze=False).ravel()
    for panel in panels:
        panel.set_axis_off()
    return list(panels[:count])


def _draw(
    axes: Axes, dataset: Dataset, result: Segmentation, section: int, colours: Sequence[str]
) -> None:
    labels = plane_of(dataset, result.labels, section, 0)
    show_plane(axes, dataset, to_rgba_array(["none", *colours])[labels])


def tissue_figure(
    dataset: Dataset, result: Segmentation, colours: Sequence[str], captions: Sequence[str] = ()
) -> Figure:
    """The clusters in up to 12 sections, with a legend that `captions` add to."""
    figure = Figure(figsize=(10, 7), layout="constrained")
    shown = evenly_spread(dataset.positions[:, 0])
    for panel, section in zip(_panels(figure, dataset, len(shown), 1.6), shown, strict=True):
        _draw(panel, dataset, result, section, colours)
        if len(shown) > 1:
            panel.set_title(section_title(dataset, section), fontsize=9)
    sizes, captions = np.bincount(result.labels)[1:], captions or [""] * len(colours)
    handles = [
        Patch(color=colour, label=f"Region {label}: {size:,} px{caption}")
        for label, (colour, size, caption) in enumerate(
            zip(colours, sizes, captions, strict=True), 1
        )
    ]
    figure.legend(handles=handles[:36], loc="outside lower center", ncols=3, fontsize=8)
    return figure


def draw_maps(figure: FigureBase, dataset: Dataset, board: Comparison, wide: float) -> None:
    section, results = fullest_section(dataset), board.results
    panels = _panels(figure, dataset, len(results), wide)
    for panel, (name, result) in zip(panels, results.items(), strict=True):
        _draw(panel, dataset, result, section, board._colours(result))
        panel.set_title(name, fontsize=8, parse_math=False)


def draw_scores(axes: Axes, board: Comparison) -> None:
    """Points are numbered as the rows of the heat map are."""
    corner = 0, board.min_eta2
    axes.add_patch(
        Rectangle(corner, board.max_pas, 1 - board.min_eta2, color="#009e73", alpha=0.12)
    )
    axes.axvline(board.max_pas, color="grey", linestyle="--", linewidth=0.8)
    axes.axhline(board.min_eta2, color="grey", linestyle="--", linewidth=0.8)
    pas, eta2 = np.array([(result.pas, result.eta2) for result in board.results.values()]).T
    axes.scatter(pas, eta2, 130, "#0072b2", edgecolors="white", linewidths=0.5, zorder=3)
    for number, place in enumerate(zip(pas, eta2, strict=True), 1):
        axes.text(*place, str(number), color="white", fontsize=7, ha="center", va="center")
    low, high = min(eta2.min(), board.min_eta2), max(eta2.max(), board.min_eta2)
    axes.set_ylim(low - 0.04, high + 0.04)
    axes.set(xlabel="PAS (lower is more coherent)", ylabel="Median η² (higher is more distinct)")


def draw_agreement(axes: Axes, board: Comparison) -> None:
    table = board.nmi()
    image, places = axes.imshow(table, vmin=0, vmax=1, cmap="viridis"), range(len(table))
    names = [f"{name}  {place + 1}" for place, name in enumerate(table.index)]
    axes.set_yticks(places, names, fontsize=7, parse_math=False)
    axes.set_xticks(places, [str(place + 1) for place in places], fontsize=7)
    axes.figure.colorbar(image, ax=axes, label="Agreement (NMI)", shrink=0.8)


def _save(figure: Figure, title: str, path: Path) -> None:
    figure.suptitle(title, parse_math=False)
    save_figure(figure, path, dpi=110)


def write_overview(
    path: Path, dataset: Dataset, result: Segmentation, markers: pd.DataFrame
) -> None:
    best = markers.groupby("label").first()
    captions = [f", m/z {mz:.4f} (r {r:.2f})" for mz, r in zip(best["mz"], best["r"], strict=True)]
    figure = tissue_figure(dataset, result, list(map(region_colour, range(len(best)))), captions)
    scores = f"PAS {result.pas:.3f}, median η² {result.eta2:.3f}"
    _save(figure, f"{dataset.name}: {result.method}, {scores}", path)


def write_leaderboard(path: Path, dataset: Dataset, board: Comparison) -> None:
    figure = Figure(figsize=(13, 13), layout="constrained")
    above, below = figure.subfigures(2, 1, height_ratios=[3, 2])  # type: ignore[misc]
    draw_maps(above, dataset, board, 1.7)
    left, right = below.subplots(1, 2)
    draw_scores(left, board)
    draw_agreement(right, board)
    _save(figure, dataset.name, path)
