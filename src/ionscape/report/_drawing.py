"""What all figures share: sections to scale, a scale bar, and saving."""

import io
import math
import os
import threading
import warnings
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import IO

import numpy as np
from matplotlib import font_manager, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import offset_copy

from ionscape.core import Dataset, InputError, staged_file

FIGURE_SUFFIXES = (".png", ".svg")
_LONGEST_SIDE = 2000
_WIDE_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "PingFang SC",
    "Hiragino Sans GB",
    "Arial Unicode MS",
    "Malgun Gothic",
    "WenQuanYi Micro Hei",
)
_saving = threading.Lock()  # matplotlib's settings are global


def aspect_of(dataset: Dataset) -> float:
    _, size_y, size_x = dataset.pixel_size_um
    return size_y / size_x if size_y and size_x else 1.0


def plane_of(
    dataset: Dataset, values: np.ndarray, place: int, fill: float = np.nan, axis: int = 0
) -> np.ndarray:
    """``dataset.to_image(values, fill).take(place, axis)``, without the rest of the volume."""
    rows, others = dataset.positions[:, axis] == place, np.delete(np.arange(3), axis)
    dtype = np.result_type(values.dtype, np.float32) if np.isnan(fill) else values.dtype
    plane = np.full(np.take(dataset.shape, others), fill, dtype)
    plane[tuple(dataset.positions[rows][:, others].T)] = values[rows]
    return plane


def evenly_spread(sections: np.ndarray, most: int = 12) -> list[int]:
    """At most so many of the distinct `sections`, from the first to the last."""
    distinct = np.unique(sections)
    return distinct[np.unique(np.linspace(0, len(distinct) - 1, most).round().astype(int))].tolist()


def section_title(dataset: Dataset, place: int) -> str:
    return f"z = {dataset.origin[0] + dataset.stride[0] * place}"


def show_plane(axes: Axes, dataset: Dataset, plane: np.ndarray, **settings: object) -> object:
    """Draw a section's (rows, columns) in cells of the bounding box."""
    step = math.ceil(max(plane.shape[:2]) / _LONGEST_SIDE)
    extent = (-0.5, plane.shape[1] - 0.5, plane.shape[0] - 0.5, -0.5)
    axes.set_axis_off()
    settings = {
        "interpolation": "nearest",
        "extent": extent,
        "aspect": aspect_of(dataset),
    } | settings
    return axes.imshow(plane[::step, ::step], **settings)  # type: ignore[arg-type]


def add_scale_bar(axes: Axes, dataset: Dataset) -> None:
    """A round length under the picture; in pixels if their size is unknown."""
    size_um, width = dataset.pixel_size_um[2] or dataset.pixel_size_um[1], dataset.shape[2]
    rough = max(width * (size_um or 1) / 4, size_um or 1)
    power = 10 ** math.floor(math.log10(rough))
    length = next(power * factor for factor in (5, 2, 1) if power * factor <= rough)
    words = f"{length:g} pixels"
    if size_um:
        words = f"{length / 1000:g} mm" if length >= 1000 else f"{length:g} µm"
    share = length / (size_um or 1) / width
    below = offset_copy(axes.transAxes, axes.get_figure(root=True), y=-7, units="points")
    bar = Line2D(
        [0, share],
        [0, 0],
        linewidth=3,
        color="k",
        solid_capstyle="butt",
        transform=below,
        clip_on=False,
    )
    axes.add_artist(bar)
    axes.annotate(
        words,
        (share, 0),
        (5, -7),
        xycoords="axes fraction",
        textcoords="offset points",
        va="center",
        fontsize=8,
    )


@cache
def _families() -> list[str]:
    installed = set(font_manager.get_font_names())
    return ["DejaVu Sans", *(name for name in _WIDE_FONTS if name in installed)]


def use_known_fonts(figure: Figure) -> None:
    """Let letters of other scripts use a font of this computer."""
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            text.set_fontfamily(_families())
        if any(letter < " " and letter != "\n" for letter in text.get_text()):  # XML has none
            text.set_text(
                " ".join(text.get_text().translate(dict.fromkeys(range(32), " ")).split())
            )


def render(figure: Figure, target: Path | IO[bytes], kind: str, dpi: int) -> None:
    """In SVG, text stays text."""
    use_known_fonts(figure)
    with (
        _saving,
        rc_context({"svg.fonttype": "none", "svg.hashsalt": "ionscape"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        metadata = {"Date": None} if kind == "svg" else None
        figure.savefig(target, format=kind, dpi=dpi, bbox_inches="tight", metadata=metadata)


def png_of(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    render(figure, buffer, "png", 130)
    return buffer.getvalue()


def save_figure(
    figure: Figure, path: str | os.PathLike[str], inputs: Iterable[str] = (), dpi: int = 200
) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in FIGURE_SUFFIXES:
        raise InputError("End the name of a figure in .png or .svg.")
    with staged_file(path, inputs) as staged:
        render(figure, staged, suffix[1:], dpi)
