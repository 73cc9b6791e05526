"""METASPACE's pixel intensities: a row per ion, and a column such as ``x3_y7`` per pixel."""

import re
from functools import partial

import numpy as np

from ionscape.core import Dataset, Progress, Step

from .._assemble import assemble
from .._grid import pixel_numbers
from .._spool import Spool
from ._lines import Reader, TextFile
from ._numbers import Body

_PIXEL = re.compile(r"(?:.*_)?x(\d{1,9})_y(\d{1,9})", re.IGNORECASE)
_CLIPPED = "METASPACE clips the hot spots of these intensities, and rounds them."


def detect_metaspace(file: TextFile) -> Reader | None:
    for number, separator, names in file.head_rows():
        mz_columns = [column for column, name in enumerate(names) if name.lower() in ("mz", "m/z")]
        if mz_columns and any(map(_PIXEL.fullmatch, names)):
            return partial(_read, file, number, separator, names, mz_columns[0])
    return None


def _read(
    file: TextFile,
    line: int,
    separator: str,
    names: list[str],
    mz_column: int,
    memory_bytes: int,
    progress: Progress,
) -> Dataset:
    pixels = {
        column: found for column, name in enumerate(names) if (found := _PIXEL.fullmatch(name))
    }
    # The names of molecules are quoted twice, which leaves their commas outside the quotes.
    free_text = mz_column + 1 if mz_column + 1 < min(pixels) else None
    body = Body(file, line, separator, names, [mz_column, *pixels], free_text)
    mz, spool, measured = [], Spool(len(pixels), memory_bytes), np.zeros(len(pixels), bool)
    for _, values in body.blocks(None, progress):
        mz.append(values[:, 0].copy())
        measured |= ~np.isnan(values[:, 1:]).all(axis=0)
        spool.add(values[:, 1:])
    coords = np.array([(int(found[1]), int(found[2]), 0) for found in pixels.values()])
    dataset = assemble(
        spool.finish(lines_are_ions=True),
        np.concatenate(mz),
        pixel_numbers(coords, file.name, (None, None, None)),
        file.name,
        warnings=(_CLIPPED,),
        repeats_are_normal=True,  # regions of interest may overlap
        spectrum_type="centroid",
        steps=(Step("normalise", {"method": "tic"}),) if "tic_normalized" in file.name else (),
    )
    first = np.sort(np.unique(coords, axis=0, return_index=True)[1])
    return dataset.select(measured[first]) if measured.any() else dataset
