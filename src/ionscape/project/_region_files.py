"""Regions as files for other programs, and back, by the file's extension."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path

from ionscape import io
from ionscape.core import Dataset, InputError, Progress, Region, silent
from ionscape.register import Histology, import_outlines, write_geojson

_IMAGES, _OUTLINES = (".tif", ".tiff"), (".geojson", ".json")


def _picture_of(histology: Histology | None) -> Histology:
    if histology is None:
        raise InputError("Outlines lie on a picture. Give the fitted one as `histology`.")
    return histology


def write_regions(
    dataset: Dataset,
    regions: Sequence[Region],
    path: str | os.PathLike[str],
    *,
    probabilities: bool = False,
    histology: Histology | None = None,
    progress: Progress = silent,
) -> None:
    """Write regions in the form that the extension names; docs/formats.md describes each.

    - ``.ome.tif``: a label image; with `probabilities`, a channel for each region.
    - ``.csv``, ``.xlsx``: a table of ``x,y,z,label,region``.
    - ``.geojson``: outlines for QuPath, on the picture of `histology`.
    - ``.glb``, ``.ply``, ``.obj``, ``.stl``: closed surfaces.
    """
    suffix = Path(path).suffix.lower()
    if probabilities and suffix not in _IMAGES:
        raise InputError("Probabilities go into an image. End its name in .ome.tif.")
    if suffix in _IMAGES:
        (io.write_probability_maps if probabilities else io.write_label_image)(
            dataset, regions, path
        )
    elif suffix in io.TABLE_SUFFIXES:
        io.write_pixel_table(dataset, regions, path)
    elif suffix in _OUTLINES:
        write_geojson(dataset, regions, _picture_of(histology), path)
    elif suffix in io.MESH_SUFFIXES:
        io.write_surfaces(dataset, regions, path, progress=progress)
    else:
        known = ", ".join((".ome.tif", *io.TABLE_SUFFIXES, ".geojson", *io.MESH_SUFFIXES))
        raise InputError(
            f"Regions cannot be written as {Path(path).name}. End its name in {known}."
        )


def read_regions(
    dataset: Dataset, path: str | os.PathLike[str], *, histology: Histology | None = None
) -> list[Region]:
    """Regions from an image of `write_regions`, a table of x, y, z and label, or outlines.

    Outlines (``.geojson``) were drawn on the picture of `histology`, as in QuPath. Those with one
    name, or else of one class, make one region. Points, lines and outlines that cover no
    measured pixel are left out, with a Python warning.
    """
    suffix = Path(path).suffix.lower()
    if suffix in _OUTLINES:
        regions, notes = import_outlines(dataset, _picture_of(histology), path)
        for note in notes:
            warnings.warn(note, stacklevel=2)
        return regions
    return (io.read_label_image if suffix in _IMAGES else io.read_pixel_table)(dataset, path)
