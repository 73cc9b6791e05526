"""A data set as a Zarr 3 group; docs/formats.md describes it."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ionscape.core import Dataset, InputError, Totals, serial_blas

from .._grid import check_box
from .._record import parse_record, record_of
from ._limits import check_size
from ._shards import Shards

STORE_VERSION = 1


def attributes_of(path: Path) -> dict[str, Any]:
    """Our attributes of the group; none if it is not ours."""
    try:
        ours = json.loads((path / "zarr.json").read_bytes())["attributes"]["ionscape"]
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return {}
    return ours if isinstance(ours, dict) else {}


def is_store(path: Path) -> bool:
    return bool(attributes_of(path))


class _Adder:
    """Works out the `Totals` of the blocks that pass by, unless some value is negative or huge."""

    def __init__(self, features: int) -> None:
        self._totals: list[np.ndarray] = []
        self._shares, self._is_usable = np.zeros(features), True

    def note(self, block: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            self._totals.append(totals := block.sum(axis=1))
            self._shares += (
                np.divide(1, totals, out=np.zeros_like(totals), where=totals > 0) @ block
            )
        self._is_usable &= bool(block.min() >= 0 and np.isfinite(totals).all())
        return block

    def arrays(self) -> dict[str, np.ndarray]:
        usable = self._is_usable and np.isfinite(self._shares).all()
        return {"totals": np.concatenate(self._totals), "shares": self._shares} if usable else {}


def write_store(
    dataset: Dataset,
    path: Path,
    blocks: Iterator[np.ndarray],
    more_attributes: Callable[[], dict[str, Any]] = dict,
) -> None:
    """`more_attributes` is called last, when all blocks have been seen."""
    import zarr
    from zarr.codecs import BytesCodec, ShardingCodec

    check_size(4 * dataset.n_pixels * dataset.n_features, path.parent)
    group = zarr.create_group(path, zarr_format=3)
    shards = Shards.plan(path / "intensities", dataset.n_pixels, dataset.n_features)
    group.create_array(
        "intensities",
        shape=shards.shape,
        dtype="<f4",
        chunks=shards.shard,
        serializer=ShardingCodec(chunk_shape=shards.tile, index_codecs=[BytesCodec()]),
        compressors=None,
        chunk_key_encoding={"name": "default", "separator": "."},
        dimension_names=("pixel", "mz"),
    )
    adder = _Adder(dataset.n_features)
    with serial_blas():
        shards.write(map(adder.note, blocks))
    arrays, sample_names = (
        {"mz": dataset.mz, "positions": dataset.positions, **adder.arrays()},
        None,
    )
    if dataset.samples is not None:
        names, arrays["sample"] = np.unique(dataset.samples, return_inverse=True)
        sample_names = names.tolist()
    for name, values in arrays.items():
        config: Any = {"write_empty_chunks": True}
        group.create_array(name, data=values, chunks=values.shape, compressors=None, config=config)
    group.attrs["ionscape"] = {
        "store_version": STORE_VERSION,
        "origin_zyx": list(dataset.origin),
        "stride_zyx": list(dataset.stride),
        "sample_names": sample_names,
        "record": json.loads(record_of(dataset)),
        "warnings": list(dataset.warnings),
    } | more_attributes()


def _read_small(folder: Path) -> np.ndarray:
    """zarr would read a lost chunk as zeros, and run whatever codec the folder names."""
    about = json.loads((folder / "zarr.json").read_bytes())
    if [codec["name"] for codec in about["codecs"]] != ["bytes"]:
        raise ValueError(f"{folder.name} was rewritten")
    chunk = folder.joinpath("c", *["0"] * len(about["shape"]))
    dtype = np.dtype(
        {"float32": "<f4", "float64": "<f8", "int32": "<i4", "int64": "<i8"}[about["data_type"]]
    )
    return np.fromfile(chunk, dtype).reshape(about["shape"])


def _open(path: Path, ours: dict[str, Any]) -> Dataset:
    about = json.loads((path / "intensities" / "zarr.json").read_bytes())
    mz, positions = _read_small(path / "mz"), _read_small(path / "positions")
    height, width = about["codecs"][0]["configuration"]["chunk_shape"]
    shards = Shards(path.resolve() / "intensities", (len(positions), len(mz)), (height, width))
    if (
        about["shape"] != list(shards.shape)
        or about["data_type"] != "float32"
        or min(height, width) < 1
    ):
        raise ValueError("its arrays do not fit together")
    if positions.shape[1:] != (3,) or positions.min(axis=0).any() or not (np.diff(mz) >= 0).all():
        raise ValueError("its positions or m/z values are out of order")
    check_box((positions.max(axis=0).astype(np.int64) + 1).tolist(), path.name)
    shards.check()
    totals = None
    if (path / "totals").is_dir():
        of_pixels, shares = _read_small(path / "totals"), _read_small(path / "shares")
        totals = Totals(of_pixels.reshape(len(positions)), shares.reshape(len(mz)))
    samples = None
    if ours["sample_names"] is not None:
        samples = np.array(ours["sample_names"])[
            _read_small(path / "sample").reshape(len(positions))
        ]
    record = parse_record(json.dumps(ours["record"]))
    (z, y, x), (step_z, step_y, step_x) = (
        map(int, ours[key]) for key in ("origin_zyx", "stride_zyx")
    )
    return Dataset(
        spectra=shards.spectra(totals),
        mz=mz,
        positions=positions,
        origin=(z, y, x),
        stride=(step_z, step_y, step_x),
        pixel_size_um=record["pixel_size_um"],
        samples=samples,
        spectrum_type=record["spectrum_type"],
        name=path.name,
        steps=record["steps"],
        warnings=tuple(map(str, ours["warnings"])),
    )


def read_store(path: Path) -> Dataset:
    """Open a store without reading its intensities."""
    ours = attributes_of(path)
    if not ours:
        raise InputError(
            f"{path.name} is not a store that ionscape wrote. "
            "Export the data from the program that made it as imzML or .h5ad."
        )
    try:
        if ours["store_version"] > STORE_VERSION:
            raise InputError(
                f"{path.name} comes from a newer version of ionscape. Update ionscape."
            )
        return _open(path, ours)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, IndexError) as error:
        raise InputError(
            f"{path.name} is damaged or incomplete ({error}). Copy or convert it again."
        ) from error
