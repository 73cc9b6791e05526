"""Write a data set in the format that its extension names."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ionscape.core import (
    Dataset,
    InputError,
    Progress,
    Region,
    Step,
    check_not_input,
    iter_blocks,
    silent,
    staged_file,
)

from . import arrays, imzml, store, text
from ._record import ALIGN_STEP
from ._within import Within, mask_of

_WRITERS: dict[str, Callable[[Dataset, Path, Iterator[np.ndarray]], None]] = {
    ".imzML": imzml.write_imzml,
    ".npz": arrays.write_npz,
    ".csv": text.write_plain_table,
    ".h5ad": arrays.write_h5ad,
    ".zarr": store.write_store,
}
WRITTEN_SUFFIXES = tuple(_WRITERS)


def check_target(path: Path, inputs: Iterable[str]) -> str:
    """Refuse a place that cannot take a data set, before any work; return its format."""
    suffix = next((known for known in _WRITERS if known.lower() == path.suffix.lower()), None)
    if suffix is None:
        raise InputError(
            f"ionscape cannot write {path.name}. End its name in {', '.join(_WRITERS)}."
        )
    inputs = list(inputs)
    for written in (path, path.with_suffix(".ibd")) if suffix == ".imzML" else (path,):
        check_not_input(written, inputs)
    if os.path.isdir(path) and not (suffix == ".zarr" and store.is_store(path)):  # noqa: PTH112
        raise InputError(f"{path} is a folder that ionscape did not write. Choose another name.")
    return suffix


def _part_of(dataset: Dataset, within: Within) -> Dataset:
    part = dataset.select(mask_of(within, dataset.n_pixels))
    steps = [step for step in part.steps if part._moved_from is None or step.name != ALIGN_STEP]
    steps.append(Step("keep region", {"name": within.name} if isinstance(within, Region) else {}))
    return replace(part._at(part._input_coordinates), steps=tuple(steps))


def write(
    dataset: Dataset,
    path: str | os.PathLike[str],
    *,
    within: Within = None,
    progress: Progress = silent,
) -> None:
    """Write ``.imzML``, ``.npz``, ``.csv``, ``.h5ad`` or ``.zarr``, a block at a time.

    The steps, pixel size and samples go with the data. If it fails, nothing is left.

    Parameters
    ----------
    within
        Write this region, these regions or this mask alone. Its pixels have the coordinates of
        the input file, also after sections were aligned.
    """
    path, dataset = Path(path), dataset if within is None else _part_of(dataset, within)
    writer = _WRITERS[check_target(path, dataset.sources)]
    with staged_file(path, dataset.sources) as staged:
        blocks = iter_blocks(
            lambda rows: dataset.spectra[rows], dataset.row_blocks(), progress, "Writing"
        )
        writer(dataset, staged, blocks)
