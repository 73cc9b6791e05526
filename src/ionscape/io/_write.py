"""Write a data set in the format that its extension names."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from ionscape.core import (
    Dataset,
    InputError,
    Progress,
    check_not_input,
    iter_blocks,
    silent,
    staged_file,
)

from . import _h5ad, _npz, imzml, store, text

_WRITERS: dict[str, Callable[[Dataset, Path, Iterator[np.ndarray]], None]] = {
    ".imzML": imzml.write_imzml,
    ".npz": _npz.write_npz,
    ".csv": text.write_plain_table,
    ".h5ad": _h5ad.write_h5ad,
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


def write(dataset: Dataset, path: str | os.PathLike[str], *, progress: Progress = silent) -> None:
    """Write ``.imzML``, ``.npz``, ``.csv``, ``.h5ad`` or ``.zarr``, a block at a time.

    The steps, pixel size and samples go with the data. If it fails, nothing is left.
    """
    path = Path(path)
    writer = _WRITERS[check_target(path, dataset.sources)]
    with staged_file(path, dataset.sources) as staged:
        blocks = iter_blocks(
            lambda rows: dataset.spectra[rows], dataset.row_blocks(), progress, "Writing"
        )
        writer(dataset, staged, blocks)
