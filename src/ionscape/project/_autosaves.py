"""Copies of unsaved work, which outlive a crash."""

import os
import uuid
from contextlib import suppress
from pathlib import Path

import platformdirs
import psutil

from ionscape.io import PROJECT_SUFFIX as SUFFIX


def _folder() -> Path:
    return Path(
        os.environ.get("IONSCAPE_AUTOSAVE")
        or platformdirs.user_data_path("ionscape", False) / "autosave"
    )


def _mark(pid: int) -> str:
    """With its starting time, since the number of a process is used again."""
    return f"{pid}-{int(psutil.Process(pid).create_time())}"


def new_autosave() -> Path:
    return _folder() / f"{_mark(os.getpid())}-{uuid.uuid4().hex[:8]}{SUFFIX}"


def abandoned_autosaves() -> list[Path]:
    """Those whose program is no longer running, the newest first."""
    found = []
    for path in _folder().glob(f"*-*-*{SUFFIX}"):
        with suppress(psutil.Error, ValueError):
            if path.name.startswith(f"{_mark(int(path.name.split('-')[0]))}-"):
                continue
        with suppress(OSError):
            found.append((path.stat().st_mtime, path))
    return [path for _, path in sorted(found, reverse=True)]
