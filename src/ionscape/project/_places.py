"""Files that a project refers to, and finding them after they were moved."""

import os
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any


def place_of(file: str, project: Path) -> dict[str, str | None]:
    """With forward slashes, so that a project opens on any system."""
    try:
        relative = Path(os.path.relpath(file, project.resolve().parent)).as_posix()
    except ValueError:  # on another drive
        relative = None
    return {"absolute": Path(file).as_posix(), "relative": relative}


def name_of(place: Mapping[str, Any]) -> str:
    return PurePosixPath(place["absolute"]).name


def find(place: Mapping[str, Any], project: Path, hint: Path | None) -> Path | None:
    """Look where the user pointed, as seen from the project, at the old place, and beside it."""
    ends, folder = PurePosixPath(place["absolute"]).parts[1:], project.resolve().parent
    # Files of one name may lie in a folder each.
    pointed = (
        [base.joinpath(*ends[-depth:]) for depth in (2, 1) for base in (hint, hint.parent)]
        if hint
        else []
    )
    relative = [folder / place["relative"]] if place["relative"] else []
    candidates = [*pointed, *relative, Path(place["absolute"]), folder / ends[-1]]
    return next((path for path in candidates if os.path.exists(path)), None)  # noqa: PTH110
