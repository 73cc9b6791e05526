"""Outlines as the GeoJSON that QuPath reads and writes.

Coordinates are x and y in pixels of the full-size image, from its top left corner.
"""

import json
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ionscape.core import InputError, staged_file

_MOST_BYTES = 500_000_000
_NOTE_KEY = "ANNOTATION_DESCRIPTION"  # QuPath's


@dataclass(frozen=True, eq=False)
class Outline:
    """`shape` is a shapely polygon or several. `name` and `colour` are None if none was given."""

    shape: Any
    name: str | None
    colour: str | None
    note: str = ""


def write_outlines(
    outlines: Sequence[Outline], path: str | os.PathLike[str], inputs: Iterable[str]
) -> None:
    from shapely.geometry import mapping

    def feature(outline: Outline) -> dict[str, Any]:
        colour = list(bytes.fromhex((outline.colour or "#ff0000")[1:]))
        properties: dict[str, Any] = {"objectType": "annotation", "name": outline.name}
        properties |= {"color": colour, "classification": {"name": outline.name, "color": colour}}
        if outline.note:
            properties["metadata"] = {_NOTE_KEY: outline.note}
        return {"type": "Feature", "geometry": mapping(outline.shape), "properties": properties}

    collection = {"type": "FeatureCollection", "features": list(map(feature, outlines))}
    with staged_file(path, inputs) as staged:
        staged.write_text(json.dumps(collection), encoding="ascii")


def _colour(holder: dict[str, Any]) -> str | None:
    """QuPath has written three numbers since 0.4, and one packed number before."""
    value = holder.get("color", holder.get("colorRGB"))
    if isinstance(value, int):
        return f"#{value & 0xFFFFFF:06x}"
    if isinstance(value, list) and len(value) >= 3:
        return "#" + bytes(int(channel) for channel in value[:3]).hex()
    return value if isinstance(value, str) and re.fullmatch("#[0-9a-fA-F]{6}", value) else None


def _outline(feature: dict[str, Any]) -> Outline | None:
    import shapely
    from shapely.geometry import shape

    geometry = feature.get("geometry", feature)
    if not geometry:
        return None
    whole = shape(geometry)
    if not abs(shapely.get_coordinates(whole)).max(initial=0) < 1e9:
        raise ValueError("a coordinate is not a number")
    # A line drawn by hand often crosses itself.
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(whole)))
    areas = [part for part in parts if part.geom_type == "Polygon" and not part.is_empty]
    if not areas:
        return None
    properties = feature.get("properties") or {}
    kind = properties.get("classification") or {}
    kind = kind if isinstance(kind, dict) else {"name": kind}
    name = properties.get("name") or kind.get("name") or ": ".join(kind.get("names", ()))
    note = (properties.get("metadata") or {}).get(_NOTE_KEY) or ""
    colour = _colour(properties) or _colour(kind)
    return Outline(shapely.union_all(areas), str(name) if name else None, colour, str(note))


def read_outlines(path: str | os.PathLike[str]) -> tuple[list[Outline], int]:
    """The areas in the file, and how many of its objects are points or lines."""
    path = Path(path)
    try:
        size = path.stat().st_size
        raw = path.read_bytes() if size <= _MOST_BYTES else None
    except OSError as error:
        raise InputError(f"{path} could not be read: {error.strerror or error}.") from error
    if raw is None:
        raise InputError(f"{path.name} is over the limit of 500 MB. Export the annotations alone.")
    try:
        content = json.loads(raw)
        features = content if isinstance(content, list) else content.get("features", [content])
        found = [_outline(feature) for feature in features]
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path.name} is not text in UTF-8. Export it again, uncompressed."
        ) from error
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path.name} is not GeoJSON, or was cut short: see line {error.lineno:,}."
        ) from error
    except Exception as error:  # JSON of any other shape
        raise InputError(f"{path.name} does not hold GeoJSON outlines that can be read.") from error
    outlines = [outline for outline in found if outline is not None]
    if not outlines:
        raise InputError(f"{path.name} holds no areas. Points and lines cannot become regions.")
    return outlines, len(found) - len(outlines)
