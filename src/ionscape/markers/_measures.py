"""The size, connected pieces and mean spectrum of regions."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ionscape.core import Dataset, InputError, Progress, Region, pixels_of, share_of

from ._ions import mean_spectrum

if TYPE_CHECKING:
    import pandas as pd

MOST_PIECES = 30


def _pixel_measures(dataset: Dataset) -> tuple[float, float]:
    """A pixel's area in mm², and its volume in mm³ if there are sections; NaN if unknown."""
    depth, height, width = (size / 1000 if size else np.nan for size in dataset.pixel_size_um)
    return height * width, height * width * depth if dataset.shape[0] > 1 else np.nan


def size_in_words(dataset: Dataset, pixels: int) -> str:
    """``1,200 pixels, 3 mm²``."""
    area, volume = _pixel_measures(dataset)
    size, unit = (area, "mm²") if dataset.shape[0] == 1 else (volume, "mm³")
    text = f"{pixels:,} pixel{'s' * (pixels != 1)}"
    if np.isnan(size):
        return text
    return (
        f"{text}, {np.format_float_positional(pixels * size, 3, fractional=False, trim='-')} {unit}"
    )


def measure_regions(dataset: Dataset, regions: Sequence[Region]) -> "pd.DataFrame":
    """``label, region, pixels, area_mm2, volume_mm3, colour, note, made_by`` for each region.

    A region includes those nested in it. In a stack, the area is the sum over its sections.
    What needs an unknown pixel size is NaN.
    """
    import pandas as pd

    pixels = np.array([mask.sum() for mask in pixels_of(regions, dataset.n_pixels)], int)
    area, volume = _pixel_measures(dataset)
    table = {"label": np.arange(len(regions)) + 1, "region": [region.name for region in regions]}
    sizes = {"pixels": pixels, "area_mm2": pixels * area, "volume_mm3": pixels * volume}
    words = {key: [getattr(r, key) for r in regions] for key in ("colour", "note", "made_by")}
    return pd.DataFrame({**table, **sizes, **words})


def split_region(dataset: Dataset, region: Region) -> list[Region]:
    """The region's connected pieces, largest first. Pixels connect at edges and corners.

    Past 30 pieces, the smallest stay together as the last.
    """
    from scipy import ndimage

    region.check_fits(dataset.n_pixels)
    image = dataset.to_image(region.membership > 0.5, False)[np.unique(dataset.positions[:, 0])]
    pieces, count = ndimage.label(image, np.ones((3, 3, 3)))
    if count < 2:
        raise InputError(f"{region.name} {'is all one piece' if count else 'holds no pixels'}.")
    section = np.unique(dataset.positions[:, 0], return_inverse=True)[1]  # a gap parts nothing
    piece_of = pieces[section, dataset.positions[:, 1], dataset.positions[:, 2]]
    by_size = np.argsort(-np.bincount(piece_of)[1:], kind="stable")
    rank_of = np.append(-1, np.minimum(np.argsort(by_size), MOST_PIECES - 1))[piece_of]
    return [
        replace(
            region._edited(region.membership * (rank_of == rank), "split into pieces"),
            name=f"{region.name} {'(the rest)' if count > rank + 1 == MOST_PIECES else rank + 1}",
        )
        for rank in range(min(count, MOST_PIECES))
    ]


def mean_spectra(dataset: Dataset, regions: Sequence[Region], progress: Progress) -> "pd.DataFrame":
    """``mz``, and a column for each region that has pixels, headed by its label and name."""
    import pandas as pd

    columns = {"mz": dataset.mz}
    for label, region in enumerate(regions, 1):
        if region.membership.any():
            part = share_of(progress, (label - 1) / len(regions), label / len(regions))
            columns[f"{label} {region.name}"] = mean_spectrum(dataset, region, progress=part)
    return pd.DataFrame(columns)
