"""Regions as an OME-TIFF label image."""

import hashlib
import json
import os
import re
import uuid
from collections.abc import Sequence
from typing import Any

import numpy as np

from ionscape.core import Dataset, Region, merge_regions, staged_file


def _metadata(dataset: Dataset, regions: Sequence[Region]) -> dict[str, Any]:
    depth = dataset.shape[0]
    metadata: dict[str, Any] = {"axes": "ZYX", "Name": "ionscape regions", "Plane": {}}
    for axis, size, origin, stride in zip(
        "ZYX", dataset.pixel_size_um, dataset.origin, dataset.stride, strict=True
    ):
        if size:
            metadata |= {f"PhysicalSize{axis}": size, f"PhysicalSize{axis}Unit": "µm"}
        cells = origin / stride + np.arange(depth) * (axis == "Z")
        metadata["Plane"][f"Position{axis}"] = (cells * (size or stride)).tolist()
        metadata["Plane"][f"Position{axis}Unit"] = ["µm" if size else "pixel"] * depth
    legend = [
        {"label": label, "name": region.name, "colour": region.colour, "note": region.note}
        for label, region in enumerate(regions, 1)
    ]
    values = {"regions": legend, "origin_zyx": dataset.origin, "stride_zyx": dataset.stride}
    values["steps"] = [str(step) for step in dataset.steps]
    metadata["MapAnnotation"] = {"Namespace": "ionscape/labels/1"} | {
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

    labels = merge_regions(regions, dataset.n_pixels).astype(np.min_scalar_type(len(regions)))
    metadata = _metadata(dataset, regions)
    # An identifier made from the content, so that one result is always the same bytes.
    digest = hashlib.sha256(labels.tobytes() + repr(metadata).encode()).digest()
    metadata["UUID"] = uuid.UUID(bytes=digest[:16], version=4).urn
    with staged_file(path, dataset.sources) as staged:
        image = dataset.to_image(labels, 0)
        tifffile.imwrite(
            staged, image, ome=True, photometric="minisblack", compression="zlib", metadata=metadata
        )
