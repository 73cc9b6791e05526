"""The input of ``tsne`` and ``cohort``: data, and regions that were exported from the window."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ionscape import io
from ionscape.core import Dataset, InputError, Progress, Region

from ._run import open_input


@dataclass(frozen=True, eq=False)
class Input:
    dataset: Dataset
    patients: list[Region] | None
    within: list[Region] | None
    sources: list[str]


def _regions_of_table(dataset: Dataset, path: Path) -> list[Region]:
    """From ``x,y[,z],label[,region]``. Label 0, and a pixel that is not listed, is in none."""
    wanted = {"x", "y", "label"}
    sheet = io.read_sheet(
        path, lambda cells: wanted <= set(map(str.lower, cells)), "the headings x, y and label"
    )
    places = {heading.lower(): place for place, heading in enumerate(sheet.header)}
    pixel_at = {
        tuple(cell): pixel for pixel, cell in enumerate(dataset._input_coordinates.tolist())
    }
    pixels: dict[str, list[int]] = {}
    for number, cells in sheet.rows:
        try:
            z, y, x, label = (
                float(str(cells[places[name]]).replace(",", ".")) if name in places else 0.0
                for name in ("z", "y", "x", "label")
            )
        except ValueError:
            raise InputError(
                f"Row {number:,} of {path.name} needs numbers for x, y and label."
            ) from None
        if label and (z, y, x) not in pixel_at:
            raise InputError(
                f"Row {number:,} of {path.name} is at x {x:g}, y {y:g}, where {dataset.name} has "
                "no pixel. These regions may be of other data."
            )
        if label:
            name = cells[places["region"]] if "region" in places else ""
            name = f"{name or label:.15g}" if isinstance(name or label, float) else str(name)
            pixels.setdefault(name.removeprefix("'"), []).append(pixel_at[z, y, x])
    every = np.arange(dataset.n_pixels)
    return [Region(name, np.isin(every, held)) for name, held in pixels.items()]


def _regions(dataset: Dataset, path: Path | None) -> list[Region] | None:
    if path is None:
        return None
    is_image = path.suffix.lower() in (".tif", ".tiff")
    regions = (io.read_label_image if is_image else _regions_of_table)(dataset, path)
    if not regions:
        raise InputError(f"{path.name} holds no regions.")
    return regions


def open_cohort(
    files: list[str],
    sample: Dataset | None,
    patients: Path | None,
    within: Path | None,
    progress: Progress,
) -> Input:
    """Several files are a patient each."""
    if sample is not None:
        dataset = sample
    elif len(files) == 1:
        dataset = open_input(files[0], progress)
    else:
        dataset = io.read_several(files, "cohort", progress=progress)
    sources = [*dataset.sources, *(str(path) for path in (patients, within) if path)]
    return Input(dataset, _regions(dataset, patients), _regions(dataset, within), sources)
