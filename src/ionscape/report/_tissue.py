"""Figures of the tissue: regions and ions, over the stain where there is one."""

import math
import os
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy import ndimage

from ionscape.core import Dataset, InputError, Region, merge_regions
from ionscape.markers import ion_intensity
from ionscape.register import Histology, input_to_cells, section_numbers

from ._contrast import contrast_limits
from ._drawing import add_scale_bar, aspect_of, evenly_spread, plane_of, save_figure, show_plane

_STAIN_SIDE = 1200
_WIDTH_IN = 7.0


def stain_on_grid(dataset: Dataset, histology: Histology) -> np.ndarray:
    """The picture as RGB over the data's bounding box, at finer steps than its pixels."""
    assert histology.matrix is not None
    picture, fine = histology._picture, max(_STAIN_SIDE / max(dataset.shape[1:]), 1)
    tall, wide = np.array(picture.overview.shape[:2]) / picture.shape
    to_overview = np.array([[wide, 0, (wide - 1) / 2], [0, tall, (tall - 1) / 2], [0, 0, 1]])
    shape = round(dataset.shape[1] * fine), round(dataset.shape[2] * fine)
    down, right = np.array(dataset.shape[1:]) / shape
    to_cells = np.array([[right, 0, (right - 1) / 2], [0, down, (down - 1) / 2], [0, 0, 1]])
    placed = input_to_cells(dataset, histology.section) @ histology.matrix
    matrix = to_overview @ np.linalg.inv(placed) @ to_cells
    return np.dstack(
        [
            ndimage.affine_transform(
                colour, matrix[1::-1, 1::-1], matrix[1::-1, 2], shape, order=1, cval=255
            )
            for colour in np.moveaxis(picture.overview, 2, 0)
        ]
    )


def show_ion(
    axes: Axes, dataset: Dataset, values: np.ndarray, place: int, **settings: object
) -> object:
    low, high = contrast_limits(values)
    return show_plane(
        axes, dataset, plane_of(dataset, values, place), vmin=low, vmax=high, **settings
    )


def outline(axes: Axes, plane: np.ndarray, colour: str, width: float = 1.0) -> None:
    if plane.any():
        y, x = (np.arange(-1, size + 1) for size in plane.shape)
        limits = axes.get_xlim(), axes.get_ylim()
        axes.contour(x, y, np.pad(plane, 1), [0.5], colors=[colour], linewidths=width)
        axes.set(xlim=limits[0], ylim=limits[1])


def panels(dataset: Dataset, count: int, columns: int) -> tuple[Figure, list[Axes]]:
    rows = math.ceil(count / columns)
    tall = float(np.clip(aspect_of(dataset) * dataset.shape[1] / dataset.shape[2], 0.25, 1.3))
    figure = Figure(
        figsize=(_WIDTH_IN, rows * (_WIDTH_IN / columns * tall + 0.4)), layout="constrained"
    )
    every = list(figure.subplots(rows, columns, squeeze=False).ravel())
    for axes in every:
        axes.set_axis_off()
    return figure, every[:count]


def _places(dataset: Dataset, section: int | None) -> list[int]:
    places = np.unique(dataset.positions[:, 0])
    if section is None:
        return evenly_spread(places)
    if section not in (numbers := section_numbers(dataset, places)):
        raise InputError(f"There is no section z = {section}.")
    return [int(places[numbers.index(section)])]


def tissue_figure(
    dataset: Dataset,
    regions: Sequence[Region] = (),
    histology: Sequence[Histology] = (),
    ion: tuple[str, np.ndarray] | None = None,
    section: int | None = None,
    legend: bool = True,
) -> Figure:
    """Regions are filled on a blank ground, tinted over a stain, and outlined over an ion."""
    places = _places(dataset, section)
    figure, every = panels(dataset, len(places), min(math.ceil(math.sqrt(len(places))), 3))
    stains = {own.section: own for own in histology if own.matrix is not None}
    labels = merge_regions(regions, dataset.n_pixels)
    for axes, place, z in zip(every, places, section_numbers(dataset, places), strict=True):
        plane = plane_of(dataset, labels, place, -1)
        if z in stains:
            extent = (-0.5, dataset.shape[2] - 0.5, dataset.shape[1] - 0.5, -0.5)
            axes.imshow(stain_on_grid(dataset, stains[z]), extent=extent, aspect=aspect_of(dataset))
        if ion is not None:
            shown = show_ion(axes, dataset, ion[1], place, alpha=0.55 if z in stains else 1.0)
        else:
            ground = "none" if z in stains else "#e4e4e4"
            colours = to_rgba_array([ground, *(region.colour for region in regions), "none"])
            show_plane(axes, dataset, colours[plane], alpha=0.3 if z in stains else 1.0)
        for label, region in enumerate(regions, 1) if ion is not None or z in stains else ():
            outline(axes, plane == label, region.colour)
        if dataset.shape[0] > 1:
            axes.set_title(f"z = {z}", fontsize=9)
    add_scale_bar(every[-1], dataset)
    if ion is not None:
        figure.colorbar(shown, ax=every, shrink=0.6, label=ion[0], extend="max")  # type: ignore[arg-type]
    if regions and legend:
        patches = [Patch(color=region.colour) for region in regions]
        box = figure.legend(
            patches, ["x"] * len(regions), loc="outside lower center", ncols=3, frameon=False
        )
        for text, region in zip(box.get_texts(), regions, strict=True):
            text.set(text=region.name, parse_math=False)  # matplotlib hides names that start with _
    return figure


def fit_figure(dataset: Dataset, histology: Histology, values: np.ndarray) -> Figure:
    """The stain beside a checkerboard of it and `values`, in which a bad fit breaks edges."""
    place = (histology.section - dataset.origin[0]) // dataset.stride[0]
    figure, every = panels(dataset, 2, 2)
    stain, extent = (
        stain_on_grid(dataset, histology),
        (-0.5, dataset.shape[2] - 0.5, dataset.shape[1] - 0.5, -0.5),
    )
    for axes in every:
        axes.imshow(stain, extent=extent, aspect=aspect_of(dataset))
    squares = (np.indices(dataset.shape[1:]) // max(max(dataset.shape[1:]) // 12, 1)).sum(
        axis=0
    ) % 2
    shown = show_ion(every[1], dataset, values, place)
    shown.set_data(np.where(squares, plane_of(dataset, values, place), np.nan))  # type: ignore[attr-defined]
    add_scale_bar(every[0], dataset)
    return figure


def write_figure(
    dataset: Dataset,
    regions: Sequence[Region],
    path: str | os.PathLike[str],
    *,
    histology: Sequence[Histology] = (),
    mz: float | None = None,
    section: int | None = None,
) -> None:
    """Draw the regions, with a legend and a scale bar, as ``.png`` or ``.svg``.

    With `mz`, they are outlined on that ion. Without a `section`, up to twelve are drawn.
    """
    ion = None if mz is None else (f"m/z {mz:.4f}", ion_intensity(dataset, mz))
    inputs = (*dataset.sources, *(str(own.path) for own in histology))
    save_figure(tissue_figure(dataset, regions, histology, ion, section), path, inputs)
