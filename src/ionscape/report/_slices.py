"""Three orthogonal slices through a volume."""

import os
from collections.abc import Sequence

import numpy as np
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from ionscape.core import Dataset, InputError, Region, merge_regions

from ._contrast import contrast_limits
from ._drawing import add_scale_bar, plane_of, save_figure

#: For each panel: the axis that is held, and those that run down and across.
SLICE_AXES = ((0, 1, 2), (2, 1, 0), (1, 0, 2))


def draw_slices(
    figure: Figure, dataset: Dataset, shown: np.ndarray | Sequence[Region], point: Sequence[int]
) -> None:
    """An ion's values, or regions, in the planes that meet at a (z, y, x) cell; to scale."""
    settings: dict = {"interpolation": "nearest"}
    if isinstance(shown, np.ndarray):
        values, fill, colours = shown, np.nan, None
        settings["vmin"], settings["vmax"] = contrast_limits(shown)
    else:
        values, fill = merge_regions(shown, dataset.n_pixels), -1
        colours = to_rgba_array(["#e4e4e4", *(region.colour for region in shown), "none"])
    depth, height, width = dataset.pixel_size_um
    sizes = np.array([depth or width or 1, height or width or 1, width or 1])
    extents = sizes * dataset.shape
    thick = max(extents[0], 0.12 * extents[1:].max())  # a thin stack would be a line
    grid = figure.add_gridspec(
        2, 2, width_ratios=[extents[2], thick], height_ratios=[extents[1], thick]
    )
    sizes = sizes * [thick / extents[0], 1, 1]
    for place, (held, down, across) in enumerate(SLICE_AXES):
        axes = figure.add_subplot(grid[place])
        plane = plane_of(dataset, values, point[held], fill, held)
        plane = plane.T if down > across else plane
        axes.imshow(
            plane if colours is None else colours[plane],
            aspect=sizes[down] / sizes[across],
            **settings,
        )
        axes.axhline(point[down], color="#ff2bd6", linewidth=0.6)
        axes.axvline(point[across], color="#ff2bd6", linewidth=0.6)
        at = dataset.origin[held] + dataset.stride[held] * point[held]
        stretched = ", z stretched" if held == 1 and thick > extents[0] else ""
        axes.set(xticks=[], yticks=[], anchor=("SE", "SW", "NE")[place])
        axes.set_title(f"{'zyx'[held]} = {at}{stretched}", fontsize=9, pad=2)
    add_scale_bar(figure.axes[-1], dataset)


def write_slices(
    dataset: Dataset,
    shown: np.ndarray | Sequence[Region],
    path: str | os.PathLike[str],
    *,
    through: tuple[int, int, int] | None = None,
) -> None:
    """Draw regions, or a value for each pixel, in three orthogonal slices, as ``.png`` or ``.svg``.

    They meet at the input's coordinates `through` (z, y, x), or in the middle.
    """
    point = np.array(dataset.shape) // 2
    if through is not None:
        point = (np.array(through) - dataset.origin) // dataset.stride
    if not ((point >= 0) & (point < dataset.shape)).all():
        raise InputError(f"The point {through} lies outside the data.")
    figure = Figure(figsize=(7, 6), layout="constrained")
    draw_slices(figure, dataset, shown, point.tolist())
    save_figure(figure, path, dataset.sources)
