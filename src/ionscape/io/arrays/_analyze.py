"""Analyze 7.5 as imaging software writes it: a header, the m/z values, and the intensities."""

import struct
from pathlib import Path

import numpy as np

from ionscape.core import Dataset, InputError, LazySpectra, Progress

from .._assemble import assemble
from .._grid import check_box, pixel_numbers
from .._siblings import sibling

_TRIPLE = "An Analyze 7.5 data set is three files that belong together: .hdr, .img and .t2m."
_TYPES = {2: "u1", 4: "i2", 8: "i4", 16: "f4", 64: "f8", 512: "u2", 768: "u4"}


def is_analyze(path: Path) -> bool:
    """Without its .t2m, the pair is an MRI scan."""
    return bool(sibling(path, ".t2m", _TRIPLE))


def read_analyze(path: Path, memory_bytes: int, progress: Progress) -> Dataset:
    hdr, img, t2m = (sibling(path, suffix, _TRIPLE) for suffix in (".hdr", ".img", ".t2m"))
    with hdr.open("rb") as file:
        header = file.read(348)
    order = "<" if header[41:42] == b"\0" else ">"
    if len(header) < 112 or not 3 <= struct.unpack_from(f"{order}h", header, 40)[0] <= 7:
        raise InputError(f"{hdr.name} is damaged, or is not an Analyze 7.5 header.")
    dimensions, _, width, height, depth = struct.unpack_from(f"{order}5H", header, 40)
    depth = max(depth, 1) if dimensions > 3 else 1
    (code,) = struct.unpack_from(f"{order}h", header, 70)
    if code not in _TYPES:
        raise InputError(f"{hdr.name} has Analyze data type {code}, which is not an intensity.")
    # The header's 16 bits cannot count a long spectrum, so the .t2m gives its length.
    dtype, features, pixels = (
        np.dtype(order + _TYPES[code]),
        t2m.stat().st_size // 4,
        width * height * depth,
    )
    if img.stat().st_size != pixels * features * dtype.itemsize or not pixels * features:
        raise InputError(
            f"{img.name} has {img.stat().st_size:,} bytes, but {pixels:,} pixels of {features:,} "
            f"values need {pixels * features * dtype.itemsize:,}. One of the three files is cut "
            "short, or they do not belong together."
        )
    check_box([depth, height, width], hdr.name)
    # In millimetres; writers that do not know the size put 1.
    x_um, y_um = (
        float(f"{1000 * size:.6g}") if 0 < size < 1 else None
        for size in struct.unpack_from(f"{order}2f", header, 84)
    )
    coords = np.indices((depth, height, width)).reshape(3, -1)[::-1].T + np.array([1, 1, depth > 1])

    def read_rows(rows: np.ndarray) -> np.ndarray:
        stored = np.memmap(img, dtype, "r", shape=(pixels, features))
        with np.errstate(over="ignore"):
            return np.array(stored[rows], np.float32)

    return assemble(
        LazySpectra((pixels, features), read_rows),
        np.fromfile(t2m, f"{order}f4", features),
        pixel_numbers(coords, hdr.name, (None, y_um, x_um)),
        hdr.name,
        sources=tuple(str(file.resolve()) for file in (hdr, img, t2m)),
    )
