"""How much goes in memory, and where and how much on disk."""

import os
import shutil
from pathlib import Path

from platformdirs import user_cache_path

from ionscape.core import InputError, free_memory_bytes

_MOST_BYTES = 2 * 10**12
# Of the free memory. Removing the slide, or a cohort's choice of pixels, makes a second copy.
_USUAL_SHARE, _GREATEST_SHARE = 1 / 3, 0.8


def _setting(variable: str, default: float) -> float:
    text = os.environ.get(variable, "").strip()
    try:
        value = float(text.replace(",", ".")) if text else default
    except ValueError:
        value = -1
    if not 0 <= value < 1e9:
        raise InputError(f"{variable} must be a number of gigabytes, not {text!r}.")
    return value


def memory_limit(default_gb: float = 1.0) -> int:
    """The size in bytes above which a matrix is kept on disk; lower while memory is short."""
    free_gb = max(free_memory_bytes(), 0) / 1e9
    wanted_gb = _setting("IONSCAPE_MEMORY_GB", min(default_gb, _USUAL_SHARE * free_gb))
    return int(1e9 * min(wanted_gb, _GREATEST_SHARE * free_gb))


def cache_limit() -> int:
    return int(1e9 * _setting("IONSCAPE_CACHE_GB", 100.0))


def cache_folder() -> Path:
    """Our own subfolder, because old entries in it are deleted."""
    base = os.environ.get("IONSCAPE_CACHE") or user_cache_path("ionscape", appauthor=False)
    folder = Path(base) / "ionscape-stores"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"The cache {folder} could not be made: {error.strerror}. "
            "Set IONSCAPE_CACHE to another folder."
        ) from error
    return folder


def check_size(size_bytes: int, folder: Path | None = None) -> None:
    """Refuse a matrix that is past the limit, or that the folder's disk cannot take."""
    needed = f"The intensities need {size_bytes / 1e9:,.1f} GB"
    if size_bytes > _MOST_BYTES:
        raise InputError(f"{needed}, over the limit of {_MOST_BYTES / 1e9:,.0f} GB.")
    if folder is not None and size_bytes > (free := shutil.disk_usage(folder).free):
        raise InputError(f"{needed}, but the disk of {folder} has {free / 1e9:,.1f} GB free.")
