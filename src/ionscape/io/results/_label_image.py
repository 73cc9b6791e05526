"""Regions as OME-TIFF: one label image, or a probability map for each."""

import hashlib
import json
import math
import os
import re
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ionscape.core import Dataset, InputError, Region, check_memory, merge_regions, staged_file

from .._record import ALIGN_STEP

_NAMESPACE = "ionscape/labels/1"
_PIXEL_BYTES = 40  # labels, cells and their sorted copy


def _check_volume(dataset: Dataset, cell_bytes: int, work: str) -> None:
    needed = cell_bytes * math.prod(dataset.shape) + _PIXEL_BYTES * dataset.n_pixels
    check_memory(needed, work, "Close other programs, or save a table of pixels instead.")


def _data_mark(dataset: Dataset) -> dict[str, Any]:
    pixels = hashlib.sha256(np.sort(dataset.cells).astype("<i8").tobytes())
    pixels.update(np.array([dataset.origin, dataset.stride, dataset.shape], "<i8").tobytes())
    is_aligned = any(step.name == ALIGN_STEP for step in dataset.steps)
    return {"name": dataset.name, "pixels": pixels.hexdigest()[:16], "aligned": is_aligned}


def _is_of(dataset: Dataset, mark: dict[str, Any]) -> bool:
    """The very same pixels, or more or fewer pixels of one file, where nothing was moved."""
    own = _data_mark(dataset)
    if own["aligned"] != mark["aligned"]:
        return False
    return own["pixels"] == mark["pixels"] or (own["name"] == mark["name"] and not own["aligned"])


def _metadata(dataset: Dataset, regions: Sequence[Region], channels: int = 1) -> dict[str, Any]:
    depth = dataset.shape[0]
    metadata: dict[str, Any] = {"axes": "ZYX", "Name": "ionscape regions", "Plane": {}}
    for axis, size, origin, stride in zip(
        "ZYX", dataset.pixel_size_um, dataset.origin, dataset.stride, strict=True
    ):
        if size:
            metadata |= {f"PhysicalSize{axis}": size, f"PhysicalSize{axis}Unit": "µm"}
        cells = origin / stride + np.arange(depth) * (axis == "Z")
        metadata["Plane"][f"Position{axis}"] = (cells * (size or stride)).tolist() * channels
        metadata["Plane"][f"Position{axis}Unit"] = ["µm" if size else "pixel"] * depth * channels
    legend = [
        {"label": label, "name": region.name, "colour": region.colour, "note": region.note}
        for label, region in enumerate(regions, 1)
    ]
    values: dict[str, Any] = {
        "regions": legend,
        "origin_zyx": dataset.origin,
        "stride_zyx": dataset.stride,
    }
    values["data"] = _data_mark(dataset)
    values["steps"] = [str(step) for step in dataset.steps]
    metadata["MapAnnotation"] = {"Namespace": _NAMESPACE} | {
        key: _json_for_xml(value) for key, value in values.items()
    }
    return metadata


def _json_for_xml(value: object) -> str:
    """JSON escapes carry the characters that XML cannot hold at all."""
    text = json.dumps(value, ensure_ascii=False)
    return re.sub("[\ud800-\udfff\ufffe\uffff]", lambda found: json.dumps(found[0])[1:-1], text)


def write_label_image(
    dataset: Dataset, regions: Sequence[Region], path: str | os.PathLike[str]
) -> None:
    """Write the merged regions as (z, y, x) labels with pixel size, origin, names and colours."""
    import tifffile

    dtype = np.min_scalar_type(len(regions))
    _check_volume(dataset, dtype.itemsize, "The label image")
    labels = merge_regions(regions, dataset.n_pixels).astype(dtype)
    metadata = _metadata(dataset, regions)
    # An identifier made from the content, so that one result is always the same bytes.
    digest = hashlib.sha256(labels.tobytes() + repr(metadata).encode()).digest()
    metadata["UUID"] = uuid.UUID(bytes=digest[:16], version=4).urn
    with staged_file(path, dataset.sources) as staged:
        image = dataset.to_image(labels, 0)
        tifffile.imwrite(
            staged, image, ome=True, photometric="minisblack", compression="zlib", metadata=metadata
        )


def write_probability_maps(
    dataset: Dataset, regions: Sequence[Region], path: str | os.PathLike[str]
) -> None:
    """Write each region's membership as a channel of (z, y, x) floats; unmeasured cells are NaN."""
    import tifffile

    if not regions:
        raise InputError("There are no regions to save.")
    for region in regions:
        region.check_fits(dataset.n_pixels)
    _check_volume(dataset, 8, "Saving the probability maps")  # one volume overlaps the next
    metadata = _metadata(dataset, regions, len(regions)) | {"axes": "CZYX"}
    metadata["Channel"] = {"Name": [_json_for_xml(region.name)[1:-1] for region in regions]}
    with staged_file(path, dataset.sources) as staged:
        tifffile.imwrite(
            staged,
            (plane for region in regions for plane in dataset.to_image(region.membership)),
            shape=(len(regions), *dataset.shape),
            dtype=np.float32,
            ome=True,
            photometric="minisblack",
            compression="zlib",
            metadata=metadata,
        )


def _notes(description: str) -> dict[str, Any] | None:
    if _NAMESPACE not in description or "<!DOCTYPE" in description:
        return None
    entries = ElementTree.fromstring(description).findall(".//{*}MapAnnotation//{*}M")
    return {entry.attrib["K"]: json.loads(entry.text or "null") for entry in entries}


def holds_regions(path: str | os.PathLike[str]) -> bool:
    """Whether this is a label image or probability maps that ionscape wrote."""
    import tifffile

    try:
        with tifffile.TiffFile(path) as file:
            return _NAMESPACE in file.pages.first.description
    except Exception:  # whatever it is, it is not ours
        return False


def read_label_image(dataset: Dataset, path: str | os.PathLike[str]) -> list[Region]:
    """The regions of a label image or of probability maps that ionscape wrote for these data."""
    import tifffile

    name = Path(path).name
    try:
        with tifffile.TiffFile(path) as file:
            notes = _notes(file.pages.first.description)
            if notes is None:
                raise InputError(f"{name} is not a label image that ionscape wrote.")
            series = file.series[0]
            pixel_bytes = 12 * len(notes["regions"]) + 100
            needed = series.nbytes + pixel_bytes * dataset.n_pixels
            check_memory(needed, f"Importing {name}", "Close other programs.")
            # Not series.sizes, whose keys differ between releases of tifffile.
            sizes = dict(zip(series.axes, series.shape, strict=True))
            image = series.asarray().reshape(-1, *(sizes.get(axis, 1) for axis in "ZYX"))
        cells, between = np.divmod(dataset.coordinates - notes["origin_zyx"], dataset.stride)
        known = ((cells >= 0) & (cells < image.shape[1:]) & (between == 0)).all(axis=1)
        same_grid = tuple(notes["stride_zyx"]) == tuple(dataset.stride)
        if not (same_grid and known.any()) or not _is_of(dataset, notes["data"]):
            raise InputError(
                f"{name} is of other data, or of sections that were aligned otherwise."
            )
        values = np.zeros((len(image), dataset.n_pixels), np.float32)
        values[:, known] = np.nan_to_num(image[(slice(None), *cells[known].T)])
        return [
            Region(
                entry["name"],
                values[place] if image.dtype.kind == "f" else values[0] == entry["label"],
                entry["colour"],
                entry["note"],
                f"Imported from {name}",
            )
            for place, entry in enumerate(notes["regions"])
        ]
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path} could not be read: {error.strerror or error}.") from error
    except Exception as error:  # each codec has its own exception
        raise InputError(f"{name} is damaged, or not a TIFF image.") from error
