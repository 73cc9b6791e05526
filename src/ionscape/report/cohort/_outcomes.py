"""Figures of outcome: survival curves, patients by cluster, and the validation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import FigureBase
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from ionscape.cohort import CLASS_COLOURS, Cohort, Outcomes, kaplan_meier, ratio_of
from ionscape.core import region_colour

from ._maps import plain

_MOST_IONS = 30
_OUTLINE = withStroke(linewidth=2.6, foreground="#00000050")  # or yellow would hardly show
_RATIOS = LogNorm(1 / 4, 4, clip=True)

#: A name, a colour, and a mask of patients.
Group = tuple[str, str, np.ndarray]


def _curves(figure: FigureBase, groups: Sequence[Group], outcomes: Outcomes, unit: str) -> None:
    assert outcomes.time is not None
    axes, table = figure.subplots(2, height_ratios=[11, 0.6 + len(groups)], sharex=True)
    longest = max(float(outcomes.time.max()), 1e-9)
    ticks = [t for t in MaxNLocator(6, steps=[1, 2, 5]).tick_values(0, longest) if t <= longest]
    for row, (_, colour, members) in enumerate(groups):
        time, event = outcomes.time[members], outcomes.event[members]
        times, alive = kaplan_meier(time, event)
        style: dict[str, Any] = {"color": colour, "path_effects": [_OUTLINE]}
        axes.step([0, *times], [100, *100 * alive], where="post", linewidth=1.8, **style)
        censored = np.isin(times, time[~event])
        axes.plot(times[censored], 100 * alive[censored], "|", markersize=8, **style)
        table.axhspan(row - 0.45, row + 0.45, color=colour, alpha=0.4, linewidth=0)
        for tick in ticks:
            table.text(tick, row, np.sum(time >= tick), ha="center", va="center", fontsize=8)
    plain(axes).set(ylabel="Surviving (%)", ylim=(-2, 103), xticks=ticks)
    axes.set(xlabel=f"Time ({unit})" if unit else "Time", xlim=(-0.04 * longest, 1.04 * longest))
    axes.tick_params(labelbottom=True)
    table.set_yticks(range(len(groups)), [name for name, _, _ in groups], fontsize=8)
    table.set_ylim(len(groups) - 0.5, -0.5)
    table.set_title("Number at risk", loc="left", fontsize=8, pad=2)
    table.tick_params(length=0, labelbottom=False)
    table.spines[:].set_visible(False)


def _counts(axes: Axes, groups: Sequence[Group], outcomes: Outcomes) -> None:
    """Patients with and without the outcome, side by side."""
    for shift, had, colour, name in (
        (-0.2, True, "black", "with"),
        (0.2, False, "silver", "without"),
    ):
        heights = [np.sum(outcomes.event[members] == had) for _, _, members in groups]
        places = np.arange(len(groups)) + shift
        bars = axes.bar(places, heights, 0.4, color=colour, label=f"{name} the outcome")
        axes.bar_label(bars, fontsize=8)
    axes.set_xticks(range(len(groups)), [name for name, _, _ in groups])
    axes.margins(y=0.25)
    axes.legend(frameon=False, fontsize=8, ncols=2, loc="upper center")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    plain(axes).set_ylabel("Patients")


def _clusters(cohort: Cohort, k: int, prefix: str = "") -> list[Group]:
    return [(f"{prefix}{n + 1}", region_colour(n), m) for n, m in enumerate(cohort._members(k).T)]


def draw_survival(figure: FigureBase, cohort: Cohort, most: int = 20) -> None:
    """A curve for each cluster; with over `most`, for the best pair alone."""
    groups = _clusters(cohort, cohort.map.k, "Cluster ")
    if len(groups) > most:
        groups = [groups[cohort._best[side] - 1] for side in ("first", "second")]
    filled = [group for group in groups if group[2].any()]
    _curves(figure, filled, cohort._outcomes, cohort.clinical._time_unit)


def draw_bars(figure: FigureBase, cohort: Cohort, counts: Sequence[int]) -> None:
    """Patients in each cluster: coloured by hazard ratio, or split by a yes-or-no outcome."""
    outcomes, shades = cohort._outcomes, ScalarMappable(_RATIOS, colormaps["coolwarm"])
    panels = figure.subplots(len(counts), squeeze=False)[:, 0]
    for axes, k in zip(panels, counts, strict=True):
        groups = _clusters(cohort, k)
        axes.set_xlabel(f"Cluster, at k = {k}")
        if outcomes.time is None:
            _counts(axes, groups, outcomes)
            continue
        ratios = np.array([ratio_of(members, ~members, outcomes)[0] for _, _, members in groups])
        colours = shades.to_rgba(np.clip(np.nan_to_num(ratios, nan=1), 0.01, 100))
        sizes = [members.sum() for _, _, members in groups]
        bars = axes.bar(range(1, k + 1), sizes, color=colours, edgecolor="grey")
        axes.bar_label(bars, [f"{r:.2g}" if 0 < r < 99 else "" for r in ratios], fontsize=8)
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        plain(axes).set(ylabel="Patients", xticks=range(1, k + 1, 1 + k // 21))
    if outcomes.time is not None:
        scale = figure.colorbar(shades, ax=list(panels), label="Hazard ratio to other patients")
        scale.set_ticks([0.25, 0.5, 1, 2, 4], labels=["¼", "½", "1", "2", "4"])
        scale.minorticks_off()


def draw_validation(figure: FigureBase, cohort: Cohort) -> None:
    """The outcomes of the left-out patients, by what was predicted for them."""
    assert cohort.validation is not None
    predicted = cohort.validation.folds["predicted"].to_numpy()
    groups = [
        (name.capitalize(), colour, predicted == name)
        for name, colour in zip(("poor", "favourable"), CLASS_COLOURS[1:], strict=True)
        if name in predicted
    ]
    if cohort.clinical.time is None:
        axes = figure.subplots()
        _counts(axes, groups, cohort._outcomes)
        axes.set_xlabel("Predicted")
    else:
        _curves(figure, groups, cohort._outcomes, cohort.clinical._time_unit)


def draw_stable_ions(figure: FigureBase, cohort: Cohort) -> None:
    assert cohort.validation is not None
    ions, axes = cohort.validation.ions, plain(figure.subplots())
    shown = ions.head(_MOST_IONS)
    colours = ["#0072b2" if stable else "silver" for stable in shown["stable"]]
    axes.bar(range(len(shown)), 100 * shown["share"], color=colours)
    axes.set_xticks(range(len(shown)), [f"{mz:.6g}" for mz in shown["mz"]], rotation=90, fontsize=7)
    axes.axhline(80, color="black", linestyle=":")
    part = f", the first {len(shown)} of {len(ions)}" * (len(shown) < len(ions))
    name = f"m/z{part}" if len(ions) else "No ion was found in any fold"
    axes.set(xlabel=name, ylabel="Found in folds (%)", ylim=(0, 103))
