"""Figures of the map: the scatter, the tissue in its colours, and the choice of k."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ionscape.cohort import Colouring, SpatialMap, by_cluster

from .._drawing import aspect_of, evenly_spread

_MOST_POINTS = 30_000
_MOST_SECTIONS = 6
_MOST_KEYS = 20
_LONGEST_SIDE = 2000
_SCORE_NAMES = {"edges": "Correlation of edges", "coherence": "Score", "density": "Score"}


def plain(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def draw_scores(axes: Axes, made: SpatialMap) -> None:
    """The curve, with the best three marked."""
    scores = made.scores
    counts = sorted(scores)
    plain(axes).plot(counts, [scores[k] for k in counts], ".-", color="#0072b2")
    for k, rank in zip(scores, ("1st", "2nd", "3rd"), strict=False):
        axes.plot(k, scores[k], "o", color="#d55e00")
        axes.annotate(rank, (k, scores[k]), (0, 6), textcoords="offset points", ha="center")
    axes.axvline(made.k, color="grey", linestyle=":", zorder=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5], min_n_ticks=1))
    axes.margins(y=0.15)
    axes.set(xlabel="Number of clusters, k", ylabel=_SCORE_NAMES[made._settings.rule])


def _draw_points(axes: Axes, made: SpatialMap, colouring: Colouring, title: str) -> None:
    """A view from one corner, the nearest points on top."""
    corner = np.array([[0.77, -0.27, 0.58], [-0.64, -0.32, 0.7], [0, 0.91, 0.42]])
    step = math.ceil(len(made.embedding) / _MOST_POINTS)
    seen = made.embedding[::step] @ corner
    order = np.argsort(seen[:, 2])
    area = min(20, 25_000 / len(seen))
    axes.scatter(seen[order, 0], seen[order, 1], area, colouring.colours[::step][order], lw=0)
    axes.set_title(title, parse_math=False)
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()
    if 0 < len(colouring.key) <= _MOST_KEYS:
        patches = [Patch(color=colour) for _, colour in colouring.key]
        names = [f" {name[:24]}" for name, _ in colouring.key]  # a leading "_" would hide one
        legend = axes.legend(
            patches, names, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4, fontsize=8
        )
        for text in legend.get_texts():
            text.set_parse_math(False)


def _tissue_image(made: SpatialMap, colours: np.ndarray) -> np.ndarray:
    """RGBA, with a few of the sections side by side."""
    z, y, x = made.dataset.positions[made.pixels].T
    sections = evenly_spread(z, _MOST_SECTIONS)
    shown = np.isin(z, sections)
    step = math.ceil(max(np.ptp(y), np.ptp(x), 1) / _LONGEST_SIDE)
    y, x = (y - y.min()) // step, (x - x.min()) // step
    row, column = np.divmod(np.searchsorted(sections, z), 3)
    y, x = (y + row * (y.max() + 2))[shown], (x + column * (x.max() + 2))[shown]
    image = np.zeros((y.max() + 1, x.max() + 1, 4), np.float32)
    image[y, x, :3], image[y, x, 3] = colours[shown], 1
    return image


def map_figure(made: SpatialMap) -> Figure:
    figure = Figure(figsize=(13, 8), layout="constrained")
    (points, tissue), (curve, clusters) = figure.subplots(2, 2, width_ratios=[1, 2.2])
    figure.suptitle(made.dataset.name, parse_math=False)
    _draw_points(points, made, Colouring(made.colours, []), "t-SNE map")
    draw_scores(curve, made)
    aspect, clustered = aspect_of(made.dataset), by_cluster(made)
    for axes, colours, title in (
        (tissue, made.colours, "The tissue in the map's colours"),
        (clusters, clustered.colours, f"{made.k} clusters"),
    ):
        axes.imshow(_tissue_image(made, colours), interpolation="nearest", aspect=aspect)
        axes.set_title(title)
        axes.set_axis_off()
    handles = [Patch(color=colour, label=name) for name, colour in clustered.key]
    figure.legend(handles=handles, loc="outside lower right", ncols=15, fontsize=8, frameon=False)
    return figure


def colourings_figure(made: SpatialMap, colourings: Mapping[str, Colouring]) -> Figure:
    """The map once for each colouring, to judge by eye what the clusters follow."""
    figure = Figure(figsize=(4.5 * len(colourings), 5), layout="constrained")
    panels = figure.subplots(1, len(colourings), squeeze=False)[0]
    for axes, (title, colouring) in zip(panels, colourings.items(), strict=True):
        _draw_points(axes, made, colouring, title[:40])
    return figure
