"""Charts of regions: a spectrum, a volcano plot, and box plots of an ion."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ionscape.core import Region, pixels_of

_MOST_STICKS = 4000


def draw_spectrum(
    axes: Axes, mz: np.ndarray, mean: np.ndarray, colour: str, marked: Sequence[float]
) -> None:
    tallest = np.sort(np.argsort(-np.abs(mean), kind="stable")[:_MOST_STICKS])
    axes.vlines(mz[tallest], 0, mean[tallest], colour, linewidths=0.9)
    for own in marked:
        height = mean[np.argmin(np.abs(mz - own))]
        axes.plot(own, height, "kv", markersize=4)
    axes.set(xlabel="m/z", ylabel="mean intensity")
    axes.spines[["top", "right"]].set_visible(False)


def draw_volcano(axes: Axes, table: pd.DataFrame, first: Region, second: Region | None) -> None:
    """Each point is an ion of `compare_regions`; an infinite fold sits at the edge."""
    fold = table["log2_fold"].to_numpy()
    edge = 1.1 * max(np.abs(fold[np.isfinite(fold)]).max(initial=0), 1)
    clear = np.abs(table["auc"] - 0.5) >= 0.2
    colours = np.where(table["auc"] > 0.5, first.colour, second.colour if second else "#1c232b")
    axes.scatter(
        np.clip(fold, -edge, edge),
        table["minus_log10_p"],
        14,
        np.where(clear, colours, "#8a8a8a"),
        linewidths=0,
    )
    axes.axvline(0, color="#8a8a8a", linewidth=0.5)
    axes.set(xlabel="log2 fold change", ylabel="−log10 p", xlim=(-1.05 * edge, 1.05 * edge))
    axes.spines[["top", "right"]].set_visible(False)


def box_statistics(values: np.ndarray, regions: Sequence[Region]) -> list[dict[str, float]]:
    """Quartiles, with whiskers at 5% and 95%."""
    keys = ("whislo", "q1", "med", "q3", "whishi")
    return [
        dict(
            zip(
                keys,
                np.percentile(values[mask], [5, 25, 50, 75, 95]) if mask.any() else [np.nan] * 5,
                strict=True,
            )
        )
        for mask in pixels_of(regions, len(values))
    ]


def draw_boxes(
    axes: Axes, boxes: list[dict[str, float]], regions: Sequence[Region], title: str
) -> None:
    line = {"color": "#8a8a8a"}
    drawn = axes.bxp(
        boxes,
        widths=0.6,
        showfliers=False,
        patch_artist=True,
        medianprops={"color": "k"},
        whiskerprops=line,
        capprops=line,
    )
    for box, region in zip(drawn["boxes"], regions, strict=True):
        box.set(facecolor=region.colour, edgecolor="#8a8a8a")
    names = [name if len(name := region.name) < 15 else f"{name[:13]}…" for region in regions]
    axes.set_xticks(
        range(1, len(regions) + 1),
        names,
        parse_math=False,
        rotation=40,
        ha="right",
        rotation_mode="anchor",
    )
    axes.set_ylabel(title)
    axes.spines[["top", "right"]].set_visible(False)
