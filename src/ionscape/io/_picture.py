"""Microscope pictures: TIFF of every kind, SVS, PNG and JPEG. Large ones are read as needed."""

import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ionscape.core import Cancelled, InputError, Progress, check_memory, silent, spans

PICTURE_SUFFIXES = (".tif", ".tiff", ".svs", ".png", ".jpg", ".jpeg")
OVERVIEW_SIDE = 2048
_MOST_UNTILED_PIXELS = 400_000_000
_UNTILED_PIXEL_BYTES = 14  # decoded, as RGB, and twice as an array
_BAND_PIXELS = 1 << 24
_PLAUSIBLE_UM = (0.02, 20.0)  # beyond that it is a printer's dots per inch
_UM_PER_UNIT = {"nm": 1e-3, "µm": 1.0, "um": 1.0, "mm": 1e3, 2: 25_400.0, 3: 10_000.0}


@dataclass(frozen=True, eq=False)
class Level:
    """(height, width, channels) bytes, worked out for the two slices that are asked for."""

    shape: tuple[int, int, int]
    read: Callable[[slice, slice], np.ndarray]
    dtype = np.dtype(np.uint8)
    ndim = 3

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __getitem__(self, key: Any) -> np.ndarray:
        key = (*(key if isinstance(key, tuple) else (key,)), *[slice(None)] * 3)[:3]
        wanted = [range(size)[part] for part, size in zip(key[:2], self.shape, strict=False)]
        rows, columns = (
            slice(w.start, w.stop, w.step) if isinstance(w, range) else slice(w, w + 1, 1)
            for w in wanted
        )
        single = (slice(None) if isinstance(w, range) else 0 for w in wanted)
        return self.read(rows, columns)[(*single, key[2])]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[:], dtype)


@dataclass(frozen=True, eq=False)
class Picture:
    """RGB `levels`, the full size first. The last is in memory, and 2,048 pixels long at most.

    `full_shape` is given for a small copy that stands in for a picture that was lost.
    """

    path: str
    levels: tuple[Any, ...]
    pixel_size_um: float | None = None
    full_shape: tuple[int, int] | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.full_shape or (self.levels[0].shape[0], self.levels[0].shape[1])

    @property
    def overview(self) -> np.ndarray:
        return self.levels[-1]

    def preview(self, side: int) -> np.ndarray:
        """A copy of at most `side` pixels along either edge."""
        from PIL import Image

        image = Image.fromarray(self.overview)
        image.thumbnail((side, side))
        return np.asarray(image)

    def looks_like(self, other: "Picture") -> bool:
        """Whether it is the same picture, perhaps saved in another way."""
        from PIL import Image

        small = [
            Image.fromarray(p.overview).resize((48, 48), Image.Resampling.BOX)
            for p in (self, other)
        ]
        first, second = (np.asarray(image, float) for image in small)
        return (
            self.shape == other.shape and np.abs(first - second).mean() <= 0.1 * first.std() + 0.5
        )


def _as_rgb(values: np.ndarray, top: float, has_alpha: bool) -> np.ndarray:
    """(height, width, channels) of any type as RGB bytes, on white where it is transparent."""
    if values.dtype != np.uint8 or top != 255:
        values = np.clip(np.nan_to_num(values * (255 / top)), 0, 255).astype(np.uint8)
    if has_alpha:
        opacity = values[..., -1:] / np.float32(255)
        values = np.rint(values[..., :-1] * opacity + 255 * (1 - opacity)).astype(np.uint8)
    return values[..., [[0, 0, 0], [0, 1, 0], [0, 1, 2]][min(values.shape[2], 3) - 1]]


def _brightest(values: np.ndarray) -> float:
    """Deep pictures seldom use their whole range."""
    if values.dtype == np.uint8:
        return 255.0
    finite = values[np.isfinite(values)].astype(float)
    return float(np.percentile(finite, 99.9) or finite.max() or 1) if finite.size else 1.0


def _tiff_level(array: Any, axes: str, paint: Callable[[np.ndarray], np.ndarray]) -> Level:
    """Of a stack or a series in time, the first plane."""
    colour = next((axis for axis in "SC" if axis in axes), None)
    kept = [axis for axis in axes if axis in ("Y", "X", colour)]

    def read(rows: slice, columns: slice) -> np.ndarray:
        parts: dict[str | None, slice] = {"Y": rows, "X": columns, colour: slice(0, 4)}
        values = array[tuple(parts.get(axis, 0) for axis in axes)]
        values = values.transpose([kept.index(axis) for axis in ("Y", "X", colour) if axis])
        return paint(np.atleast_3d(values))

    return Level((array.shape[axes.index("Y")], array.shape[axes.index("X")], 3), read)


def _tiff_pixel_size_um(file: Any) -> float | None:
    page, size = file.pages.first, None
    if found := re.search(r"\|\s*MPP\s*=\s*(\d+[.,]?\d*)", page.description):
        size = float(found[1].replace(",", "."))
    elif found := re.search(r'PhysicalSizeX="(\d*\.?\d+(?:[eE][-+]?\d+)?)"', page.description):
        unit = re.search(r'PhysicalSizeXUnit="([^"]+)"', page.description)
        size = float(found[1]) * _UM_PER_UNIT.get(unit[1] if unit else "um", 1.0)
    elif "XResolution" in page.tags and page.resolution[0] > 0:
        size = _UM_PER_UNIT.get(int(page.resolutionunit), 0.0) / page.resolution[0]
    return size if size and _PLAUSIBLE_UM[0] <= size <= _PLAUSIBLE_UM[1] else None


def _open_tiff(path: Path) -> tuple[list[Any], float | None]:
    import tifffile
    import zarr

    file = tifffile.TiffFile(path)  # stays open for as long as its levels are in use
    series = max(
        file.series, key=lambda found: found.keyframe.imagelength * found.keyframe.imagewidth
    )
    page = series.keyframe
    _check_untiled(math.prod(page.chunks[:2]), path)
    ends = (
        max(map(sum, zip(k.dataoffsets, k.databytecounts, strict=True)))
        for k in (level.keyframe for level in series.levels)
    )
    if max(ends) > path.stat().st_size:
        raise InputError(f"{path.name} was cut short. Copy it again.")
    arrays = [
        zarr.open_array(series.aszarr(level=number), mode="r")
        for number in range(len(series.levels))
    ]
    smallest = _tiff_level(arrays[-1], series.axes, lambda values: values)
    top = 255.0
    if series.dtype != np.uint8:
        step = max(smallest.shape[0] // 16, 1)
        top = _brightest(smallest[::step, ::4])
    has_alpha = any(sample in (1, 2) for sample in page.extrasamples)

    def paint(values: np.ndarray) -> np.ndarray:
        if page.photometric == tifffile.PHOTOMETRIC.PALETTE:
            return (np.asarray(page.colormap).T[values[..., 0]] >> 8).astype(np.uint8)
        if page.photometric == tifffile.PHOTOMETRIC.SEPARATED and values.shape[2] == 4:
            clear = 1 - values / top
            return np.clip(255 * clear[..., :3] * clear[..., 3:], 0, 255).astype(np.uint8)
        shown = _as_rgb(values, top, has_alpha and values.shape[2] in (2, 4))
        return 255 - shown if page.photometric == tifffile.PHOTOMETRIC.MINISWHITE else shown

    return [_tiff_level(array, series.axes, paint) for array in arrays], _tiff_pixel_size_um(file)


def _check_untiled(pixels: int, path: Path) -> None:
    remedy = "Save it as a pyramidal OME-TIFF, with QuPath for example."
    if pixels > _MOST_UNTILED_PIXELS:
        raise InputError(
            f"{path.name} has {pixels / 1e6:,.0f} million pixels in one piece, and the limit is "
            f"400 million. {remedy}"
        )
    check_memory(_UNTILED_PIXEL_BYTES * pixels, f"Opening {path.name}", remedy)


def _open_plain(path: Path, start: bytes) -> np.ndarray:
    """Pixels stay as they are stored, whatever turn the camera noted, as they do in QuPath."""
    from PIL import JpegImagePlugin, PngImagePlugin

    # Not Image.open, whose own limit on the size is below what scanners export.
    kind = PngImagePlugin.PngImageFile if start == b"\x89P" else JpegImagePlugin.JpegImageFile
    with kind(path) as image:
        _check_untiled(image.width * image.height, path)
        if image.mode.startswith("I"):
            values = np.atleast_3d(np.asarray(image))
            return _as_rgb(values, _brightest(values[::4, ::4]), False)
        if image.has_transparency_data:
            return _as_rgb(np.asarray(image.convert("RGBA")), 255, True)
        return np.asarray(image.convert("RGB"))


def _thinned(level: Any, step: int) -> Level:
    def read(rows: slice, columns: slice) -> np.ndarray:
        rows, columns = (
            slice(part.start * step, part.stop * step, part.step * step) for part in (rows, columns)
        )
        return level[rows, columns]

    return Level((level.shape[0] // step, level.shape[1] // step, 3), read)


def _shrunk(level: Any, factor: int, progress: Progress) -> np.ndarray:
    """Block means, a band at a time."""
    from PIL import Image

    height, width = (max(size // factor, 1) * factor for size in level.shape[:2])
    bands = []
    for rows in spans(height, factor * max(_BAND_PIXELS // (width * factor), 1)):
        progress("Reading the image", rows.start / height)
        bands.append(np.asarray(Image.fromarray(level[rows, :width]).reduce(factor)))
    return np.concatenate(bands)


def _with_overview(levels: list[Any], progress: Progress) -> tuple[Any, ...]:
    """Stop at the first level that is small enough, or make one from the smallest."""
    levels = levels[: 1 + sum(max(level.shape) > OVERVIEW_SIDE for level in levels)]
    factor = math.ceil(max(levels[-1].shape) / OVERVIEW_SIDE)
    if factor == 1:
        return (*levels[:-1], np.asarray(levels[-1]))
    between = [_thinned(levels[-1], step) for step in (2, 4, 8, 16, 32) if 1.5 * step < factor]
    return (*levels, *between, _shrunk(levels[-1], factor, progress))


def open_picture(path: str | os.PathLike[str], progress: Progress = silent) -> Picture:
    """Of a pyramid, only the smallest level is read now."""
    path = Path(path)
    try:
        with path.open("rb") as file:
            start = file.read(2)
        if start in (b"II", b"MM"):
            levels, size_um = _open_tiff(path)
        elif start in (b"\x89P", b"\xff\xd8"):
            levels, size_um = [_open_plain(path, start)], None
        else:
            raise InputError(f"{path.name} is not a TIFF, SVS, PNG or JPEG image.")
        if min(levels[0].shape[:2]) < 16:
            raise InputError(f"{path.name} is too small to be a picture of a section.")
        return Picture(str(path.resolve()), _with_overview(levels, progress), size_um)
    except (InputError, Cancelled, MemoryError):
        raise
    except Exception as error:  # each codec has its own exception
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"{path} could not be read: {error.strerror}.") from error
        raise InputError(f"{path.name} is damaged, or of a kind that cannot be read.") from error
