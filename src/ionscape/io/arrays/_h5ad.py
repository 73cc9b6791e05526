"""AnnData: pixels are observations, and m/z values are variables."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ionscape.core import Dataset, InputError, Progress, Spectra, row_blocks

from .._assemble import assemble, grid_of, numbers
from .._record import record_of, with_record, xyz_of
from .._spool import Spool
from ..text import axis_of, is_sample, mz_of
from ._hdf5 import check_small, open_hdf5

_MZ_COLUMNS = ("mz", "m/z", "m_z", "mass", "mz_value", "mzs")


def _mz(var: Any, name: str) -> list[float | None]:
    columns = {str(column).lower(): var[column] for column in var}
    labels = next((columns[key] for key in _MZ_COLUMNS if key in columns), var.index)
    if labels.dtype.kind in "fiu":
        return labels.to_numpy().tolist()
    mz = [mz_of(str(label)) for label in labels]
    if None in mz or mz == list(range(len(mz))):  # anndata numbers variables that have no name
        raise InputError(
            f"{name} has no m/z values. Put them in var['mz'], or use them as var_names."
        )
    return mz


def _coords(file: Any, obs: Any, name: str) -> np.ndarray:
    from anndata.io import read_elem

    columns = {axis[0]: obs[column] for column in list(obs)[::-1] if (axis := axis_of(str(column)))}
    if {"x", "y"} <= set(columns):
        return np.column_stack([columns[axis].astype(float) for axis in "xyz" if axis in columns])
    for key in ("obsm/spatial", "obsm/X_spatial"):
        if key in file:
            coords = np.asarray(read_elem(check_small(file[key], name)))
            has_sections = "z" in columns and coords.shape[1:] == (2,)
            return np.column_stack([coords, columns["z"].astype(float)]) if has_sections else coords
    raise InputError(
        f"{name} has no coordinates. Put them in obsm['spatial'], or in obs['x'] and obs['y']."
    )


def _intensities(stored: Any, name: str, memory_bytes: int, progress: Progress) -> Spectra:
    from anndata.io import sparse_dataset

    layout = stored.attrs.get("encoding-type")
    matrix = sparse_dataset(stored) if layout in ("csr_matrix", "csc_matrix") else stored
    by_ion = layout == "csc_matrix"
    lines, width = matrix.shape[::-1] if by_ion else matrix.shape
    spool = Spool(width, memory_bytes, lines)
    for part in row_blocks(lines, max(width, 1)):
        progress("Reading the file", part.start / lines)
        block = matrix[:, part].T if by_ion else matrix[part]
        if matrix is not stored:
            block.check_format()  # a damaged index would otherwise write outside the array
            block = block.toarray()
        spool.add(numbers(block, "intensities", name))
    return spool.finish(lines_are_ions=by_ion)


def read_h5ad(path: Path, memory_bytes: int, progress: Progress) -> Dataset:
    from anndata.io import read_elem

    name = path.name
    with open_hdf5(path, "an AnnData file") as file:
        if "X" not in file:
            raise InputError(f"{name} has no matrix X of intensities.")
        obs, var = read_elem(file["obs"]), read_elem(file["var"])
        mz, grid = _mz(var, name), grid_of(_coords(file, obs, name), name)
        samples = next((np.asarray(obs[column]) for column in obs if is_sample(str(column))), None)
        record = read_elem(file["uns/ionscape"]) if "uns/ionscape" in file else None
        spectra = _intensities(file["X"], name, memory_bytes, progress)
    dataset = assemble(spectra, np.array(mz), grid, name, samples=samples)
    return dataset if record is None else with_record(dataset, str(record))


def write_h5ad(dataset: Dataset, path: Path, blocks: Iterator[np.ndarray]) -> None:
    import anndata
    import h5py
    import pandas as pd

    coords = xyz_of(dataset)
    obs = pd.DataFrame(dict(zip("xyz", coords.T, strict=False)))
    obs.index = obs.index.astype(str).astype(object)
    if dataset.samples is not None:
        names, codes = np.unique(dataset.samples, return_inverse=True)
        obs["sample"] = pd.Categorical.from_codes(
            codes, pd.Index(names.tolist(), object if names.dtype.kind == "U" else None)
        )
    var = pd.DataFrame({"mz": dataset.mz}, pd.Index(map(repr, dataset.mz.tolist()), object))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Variable names are not unique")
        frame = anndata.AnnData(
            obs=obs, var=var, obsm={"spatial": coords}, uns={"ionscape": record_of(dataset)}
        )
    frame.write_h5ad(path)
    with h5py.File(path, "a") as file:  # anndata would want all of X in memory
        file.pop("X", None)
        matrix = file.create_dataset("X", (dataset.n_pixels, dataset.n_features), np.float32)
        matrix.attrs.update({"encoding-type": "array", "encoding-version": "0.2.0"})
        for block, rows in zip(blocks, dataset.row_blocks(), strict=True):
            matrix[rows] = block
