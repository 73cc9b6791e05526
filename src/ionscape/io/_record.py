"""What ionscape adds to the data files it writes: the steps, and what the format cannot hold."""

import json
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ionscape.core import Dataset, Step

RECORD_VERSION = 1
ALIGN_STEP = "align sections"


def xyz_of(dataset: Dataset) -> np.ndarray:
    """The input's x and y, and its z unless that is all 0."""
    coords = dataset.coordinates[:, ::-1]
    return coords if coords[:, 2].any() else coords[:, :2]


def record_of(dataset: Dataset, **more: Any) -> str:
    record = {
        "version": RECORD_VERSION,
        "steps": [{"name": step.name, "settings": dict(step.settings)} for step in dataset.steps],
        "spectrum_type": dataset.spectrum_type,
        "pixel_size_um": dataset.pixel_size_um,
    }
    return json.dumps(record | more)


def parse_record(text: str) -> dict[str, Any]:
    """Raises ValueError unless this is a record that can be trusted."""
    try:
        record = json.loads(text)
        if record["version"] > RECORD_VERSION:
            raise ValueError("it comes from a newer version of ionscape")
        z, y, x = (None if size is None else float(size) for size in record["pixel_size_um"])
        steps = tuple(Step(str(step["name"]), dict(step["settings"])) for step in record["steps"])
        sizes_fit = all(size is None or 0 < size < np.inf for size in (z, y, x))
        if record["spectrum_type"] not in (None, "profile", "centroid") or not sizes_fit:
            raise ValueError("it is damaged")
    except (KeyError, TypeError, RecursionError, json.JSONDecodeError) as error:
        raise ValueError("it is damaged") from error
    return record | {"steps": steps, "pixel_size_um": (z, y, x)}


def with_record(dataset: Dataset, text: str) -> Dataset:
    """Apply a record. One that cannot be read does not block loading."""
    try:
        record = parse_record(text)
    except ValueError as error:
        warning = f"The record of how these data were prepared was not used: {error}."
        return replace(dataset, warnings=(*dataset.warnings, warning))
    z, y, x = (
        own or noted
        for own, noted in zip(dataset.pixel_size_um, record["pixel_size_um"], strict=True)
    )
    return replace(
        dataset,
        steps=record["steps"],
        spectrum_type=record["spectrum_type"],
        pixel_size_um=(z, y, x),
    )


def sidecar_of(table: Path) -> Path:
    """A comment line would trip other programs, so a table's record lies beside it."""
    return table.with_name(f"{table.name}.ionscape.json")


def _mark_of(table: Path) -> str:
    with table.open("rb") as file:
        return f"{table.stat().st_size}-{zlib.crc32(file.read(1 << 20))}"


def write_sidecar(dataset: Dataset, table: Path) -> None:
    if dataset.steps or dataset.spectrum_type or any(dataset.pixel_size_um):
        sidecar_of(table).write_text(record_of(dataset, table=_mark_of(table)), encoding="ascii")


def with_sidecar(dataset: Dataset, table: Path) -> Dataset:
    """Apply the table's record, unless the table has changed since."""
    if not sidecar_of(table).is_file():
        return dataset
    text = sidecar_of(table).read_text(encoding="ascii", errors="replace")
    if json.dumps(_mark_of(table)) in text:
        return with_record(dataset, text)
    warning = f"{sidecar_of(table).name} was not used, because the table has changed since."
    return replace(dataset, warnings=(*dataset.warnings, warning))
