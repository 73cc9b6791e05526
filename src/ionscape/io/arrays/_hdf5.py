"""What the two HDF5 formats share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ionscape.core import InputError

_MOST_SMALL_VALUES = 2**28


@contextmanager
def open_hdf5(path: Path, kind: str) -> Iterator[Any]:
    """Open a file that stands alone, and turn any damage into a plain message."""
    import h5py

    def points_outside(name: str, link: Any) -> str | None:
        if isinstance(link, h5py.HardLink) and isinstance(item := file[name], h5py.Dataset):
            return name if item.external or item.is_virtual else None
        return name if isinstance(link, h5py.ExternalLink) else None

    try:
        with h5py.File(path, "r", locking=False) as file:
            if outside := file.visititems_links(points_outside):
                raise InputError(
                    f"{path.name} keeps {outside} in another file. Save it as one file."
                )
            yield file
    except InputError:
        raise
    except (
        OSError,
        ValueError,
        KeyError,
        TypeError,
        IndexError,
        RuntimeError,
        SystemError,
    ) as error:
        raise InputError(f"{path.name} is damaged or is not {kind} ({error}).") from error


def check_small(item: Any, name: str) -> Any:
    """Refuse to load whole an array that only claims a great size."""
    if getattr(item, "size", 0) > _MOST_SMALL_VALUES:
        raise InputError(
            f"{name} has a list of over {_MOST_SMALL_VALUES:,} values, which is past the limit."
        )
    return item
