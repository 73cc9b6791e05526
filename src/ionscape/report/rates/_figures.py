"""Pictures of recovered rates."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ionscape.core import Dataset
from ionscape.rates import Rates

from .._drawing import plane_of, save_figure, show_plane

_IONS_SHOWN = 4
_PANEL_INCHES = 2.6


def _shown_section(dataset: Dataset, rates: Rates) -> int:
    return int(np.bincount(dataset.positions[rates.pieces > 0, 0]).argmax())


def _panels(dataset: Dataset, rates: Rates, rows: int, columns: int) -> tuple[Figure, np.ndarray]:
    tall = np.clip(dataset.shape[1] / dataset.shape[2], 0.4, 1.5) * _PANEL_INCHES
    size = columns * (_PANEL_INCHES + 0.45), rows * (tall + 0.3) + 0.4
    figure = Figure(figsize=size, layout="constrained")
    z = dataset.origin[0] + dataset.stride[0] * _shown_section(dataset, rates)
    figure.suptitle(dataset.name + (f", z = {z}" if dataset.shape[0] > 1 else ""), parse_math=False)
    return figure, figure.subplots(rows, columns, squeeze=False)


def _draw(axes: Axes, dataset: Dataset, rates: Rates, values: np.ndarray, **style: Any) -> Any:
    drawn = show_plane(
        axes, dataset, plane_of(dataset, values, _shown_section(dataset, rates)), **style
    )
    axes.set_axis_on()  # for the label of the row
    axes.set(xticks=[], yticks=[], frame_on=False)
    return drawn


def ions_figure(dataset: Dataset, rates: Rates) -> Figure:
    """The ions that TIC distorts most: as measured, after TIC, recovered, and how certainly."""
    ions = rates._examples[:_IONS_SHOWN]
    figure, panels = _panels(dataset, rates, len(ions), 4)
    for ion, row in zip(ions, panels, strict=True):
        images = rates._images(ion)
        for axes, values in zip(row, images, strict=True):
            drawn = _draw(axes, dataset, rates, values, vmin=0, vmax=images.top)
        figure.colorbar(drawn, ax=row, shrink=0.85, pad=0.01)
        row[0].set_ylabel(f"m/z {dataset.mz[ion]:.4f}")
    titles = "As measured", "TIC-normalised", "Recovered", "Width of the 90% interval"
    for axes, title in zip(panels[0], titles, strict=True):
        axes.set_title(title)
    return figure


def field_figure(dataset: Dataset, rates: Rates) -> Figure:
    """The scale field, what TIC does to every ion, and the support."""
    figure, ((scale, imprint, support),) = _panels(dataset, rates, 1, 3)
    printed = rates.scale / np.where(rates.pieces > 0, rates._arrays["totals"], np.nan)
    for axes, title, values, colours in (
        (scale, "Scale field", rates.scale, "cividis"),
        (imprint, "Imprint of TIC", printed / np.nanmedian(printed), "PuOr_r"),
    ):
        reach = max(float(np.exp(np.nanquantile(np.abs(np.log(values)), 0.99))), 1.1)
        drawn = _draw(axes, dataset, rates, values, cmap=colours, norm=LogNorm(1 / reach, reach))
        bar = figure.colorbar(drawn, shrink=0.85, ticks=[1 / reach, 1, reach], format="%.2g")
        bar.minorticks_off()
        axes.set_title(title)
    drawn = _draw(support, dataset, rates, rates.support, cmap="RdYlBu", vmin=0, vmax=1)
    figure.colorbar(drawn, shrink=0.85)
    support.set_title("Support")
    return figure


def write_figures(folder: Path, dataset: Dataset, rates: Rates) -> None:
    """Write ions.png and field.png."""
    save_figure(ions_figure(dataset, rates), folder / "ions.png", dpi=100)
    save_figure(field_figure(dataset, rates), folder / "field.png", dpi=110)
