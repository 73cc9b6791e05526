"""From a file's coordinates to cells of a grid."""

import math
from dataclasses import dataclass

import numpy as np

from ionscape.core import InputError, PixelSize

MOST_CELLS = 2**28
_LEAST_PITCH_UM = 5  # whole numbers in smaller steps are pixel numbers with gaps
NO_UNIT = "The coordinates have no unit"
_GAP_CELLS = 3
_OFF_GRID = 0.3  # of a step


@dataclass(frozen=True)
class Grid:
    """The fields of `Dataset` that place its pixels; triples are (z, y, x)."""

    positions: np.ndarray
    origin: tuple[int, int, int]
    stride: tuple[int, int, int]
    pixel_size_um: PixelSize
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class _Axis:
    index: np.ndarray
    origin: int = 0
    stride: int = 1
    step: float | None = None  # in the file's unit, where the coordinates are lengths


def _whole_axis(values: np.ndarray, are_lengths: bool, levels_needed: int) -> _Axis:
    whole = values.astype(np.int64)
    levels = np.unique(whole)
    stride = int(np.gcd.reduce(np.diff(levels))) if len(levels) > 1 else 1
    if are_lengths or (stride >= _LEAST_PITCH_UM and len(levels) >= levels_needed):
        step = float(stride) if len(levels) > 1 else None
        return _Axis((whole - levels[0]) // stride, int(levels[0]), stride, step)
    return _Axis(whole - levels[0], int(levels[0]))


def _pitch(plane: np.ndarray) -> float:
    """The usual distance from a spot to the next."""
    from scipy.spatial import KDTree

    spots = np.unique(plane[:200_000, 0] + 1j * plane[:200_000, 1])
    if len(spots) < 2:
        return 1.0
    points = np.stack([spots.real, spots.imag], axis=1)
    return float(np.median(KDTree(points).query(points[:: 1 + len(points) // 2000], 2)[0][:, 1]))


def _fitted_axis(values: np.ndarray, pitch: float) -> _Axis | None:
    """Evenly spaced lines through stage positions that jitter a little; None if there are none."""
    levels, level_of = np.unique(values, return_inverse=True)
    line = np.cumsum(np.diff(levels, prepend=levels[0]) > _OFF_GRID * pitch)[level_of]
    centres = np.bincount(line, values) / np.bincount(line)
    if np.abs(values - centres[line]).max() > _OFF_GRID * pitch:
        return None
    if len(centres) == 1:
        return _Axis(line)
    gaps = np.diff(centres)
    step = np.mean(gaps[gaps < 1.5 * np.quantile(gaps, 0.25)])
    counts = np.round(gaps / step)
    # Separately measured pieces may be offset from each other; lines within one may not.
    if counts.min() < 1 or (np.abs(gaps / step - counts)[counts <= 2] > _OFF_GRID).mean() > 0.1:
        return None
    if counts.sum() > MOST_CELLS:
        return None
    index = np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
    return _Axis(index[line], step=float(f"{step:.5g}"))


def _plane_axes(plane: np.ndarray, unit_um: float | None, name: str) -> list[_Axis]:
    whole = bool((plane == np.round(plane)).all())
    if whole:
        axes = [_whole_axis(values, unit_um is not None, 3) for values in plane.T]
        if any(axis.stride > 1 for axis in axes):  # then the other is a length too
            axes = (
                [_whole_axis(values, False, 2) for values in plane.T] if unit_um is None else axes
            )
        cells = math.prod(int(axis.index.max()) + 1 for axis in axes)
        if cells < 16 * len(plane) or len(plane) < 16:
            return axes
    pitch = _pitch(plane)
    fitted = [axis for values in plane.T if (axis := _fitted_axis(values, pitch))]
    if len(fitted) == 2 and (not whole or pitch >= _LEAST_PITCH_UM):
        # Whole numbers are lengths only if they were rounded from a step such as 33.3.
        return axes if whole and all(axis.stride > 1 for axis in axes) else fitted
    if whole:
        return axes
    raise InputError(
        f"The x and y of {name} do not lie on a regular grid. "
        "Give each pixel its column and row number instead."
    )


def _section_axis(values: np.ndarray, are_lengths: bool, warnings: list[str]) -> _Axis:
    levels, rank = np.unique(values, return_inverse=True)
    if (levels == np.round(levels)).all():
        axis = _whole_axis(values, are_lengths, 2)
        empty = int(axis.index.max()) + 1 - len(levels)
        if empty > len(levels) and not are_lengths:
            warnings.append(
                f"z skips {empty:,} section numbers, which stay empty. If z is a depth, give its "
                "unit in the heading, as in 'Z (um)'."
            )
        if empty <= len(levels) or not are_lengths:
            return axis
    if len(levels) == 1:
        return _Axis(rank)
    gaps = np.diff(levels)
    even = _fitted_axis(values, float(gaps.min()))
    if (
        even is None
        or even.index.max() > 2 * len(levels)
        or np.ptp(gaps / np.diff(np.unique(even.index))) > 0.01 * gaps.min()
    ):
        warnings.append("The sections are unevenly spaced. They were numbered in order from 0.")
        return _Axis(rank, step=float(gaps.mean()))
    return even


def infer_grid(
    coords: np.ndarray, name: str, unit_um: float | None = None, z_unit_um: float | None = None
) -> Grid:
    """Place (pixels, 2 or 3) x, y[, z], which are pixel numbers or lengths.

    The units are those of x and y, and of z, where the file gives them.
    """
    coords = coords.astype(np.float64)
    unusable = ~(np.abs(coords) < 1e15).all(axis=1)
    if unusable.any():
        raise InputError(
            f"{unusable.sum():,} pixels of {name} have no usable coordinates; "
            f"the first is pixel {np.argmax(unusable) + 1:,}."
        )
    x, y = _plane_axes(coords[:, :2], unit_um, name)
    lengths = [axis.step for axis in (x, y) if axis.step and axis.step != 1]
    sections = coords[:, 2] if coords.shape[1] == 3 else np.zeros(len(coords))
    warnings: list[str] = []
    axes = z, y, x = _section_axis(sections, z_unit_um is not None, warnings), y, x
    check_box([int(axis.index.max()) + 1 for axis in axes], name)

    if unit_um is None and lengths:
        unit_um, called = (1000.0, "millimetres") if max(lengths) < 1 else (1.0, "micrometres")
        steps = " by ".join(f"{step:g}" for step in lengths)
        warnings.append(f"{NO_UNIT} and move in steps of {steps}: they were taken for {called}.")
        z_unit_um = z_unit_um or (1.0 if unit_um == 1 else None)
    size_z, size_y, size_x = (
        float(f"{axis.step * unit:.6g}") if axis.step and unit else None
        for axis, unit in zip(axes, (z_unit_um, unit_um, unit_um), strict=True)
    )
    return Grid(
        np.stack([axis.index for axis in axes], axis=1).astype(np.int32),
        (z.origin, y.origin, x.origin),
        (z.stride, y.stride, x.stride),
        (size_z, size_y, size_x),
        tuple(warnings),
    )


def check_box(shape: list[int], name: str) -> None:
    """Refuse a (z, y, x) bounding box that no image could hold."""
    if math.prod(shape) > MOST_CELLS:
        raise InputError(
            f"The pixels of {name} span {' × '.join(f'{size:,}' for size in shape[::-1])} cells, "
            f"over the limit of {MOST_CELLS:,}. Look for a stray coordinate."
        )


def pixel_numbers(coords: np.ndarray, name: str, pixel_size_um: PixelSize) -> Grid:
    """Place (pixels, 3) whole x, y, z that are known to count pixels."""
    cells = coords[:, ::-1].astype(np.int64)
    z, y, x = cells.min(axis=0).tolist()
    check_box((np.ptp(cells, axis=0) + 1).tolist(), name)
    return Grid((cells - (z, y, x)).astype(np.int32), (z, y, x), (1, 1, 1), pixel_size_um, ())


def side_by_side(positions: np.ndarray, piece_of: np.ndarray, name: str) -> np.ndarray:
    """Move the pieces, numbered from 0, into rows of a roughly square sheet."""
    low = np.full((piece_of.max() + 1, 2), np.iinfo(np.int64).max)
    high = np.zeros_like(low)
    np.minimum.at(low, piece_of, positions[:, 1:])
    np.maximum.at(high, piece_of, positions[:, 1:])
    sizes = high - low + 1 + _GAP_CELLS
    width = max(sizes[:, 1].max(), 1.5 * np.sqrt(sizes.prod(axis=1).sum()))
    top = left = bottom = 0
    for piece, (piece_height, piece_width) in enumerate(sizes):
        if left + piece_width > width and piece > 1:
            top, left = bottom, 0
        low[piece] -= top, left
        left, bottom = left + piece_width, max(bottom, top + piece_height)
    moved = np.column_stack([positions[:, 0], positions[:, 1:] - low[piece_of]])
    check_box((moved.max(axis=0) + 1).tolist(), name)
    return moved.astype(np.int32)
