"""Refusing work that would not fit, before the system ends the program for it."""

from contextlib import suppress
from pathlib import Path

from ._errors import InputError

_RESERVE_BYTES = 300_000_000
_NEGLIGIBLE_BYTES = 50_000_000


def _left_in_cgroup() -> float:
    """Containers and cluster jobs have a limit of their own, below the computer's."""
    left = float("inf")
    with suppress(OSError, ValueError, IndexError):
        own = Path("/proc/self/cgroup").read_text("utf-8").split("0::")[1].split()[0]
        group = Path(f"/sys/fs/cgroup{own}")
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError, KeyError):  # "max" is no limit
                used = dict(
                    map(str.split, (folder / "memory.stat").read_text("ascii").splitlines())
                )
                left = min(
                    left, int((folder / "memory.max").read_text("ascii")) - int(used["anon"])
                )
    return left


def free_memory_bytes() -> float:
    import psutil

    return min(psutil.virtual_memory().available, _left_in_cgroup())


def check_memory(needed_bytes: float, work: str, remedy: str) -> None:
    """`work` begins the message, as in "Building the map", and `remedy` ends it."""
    if needed_bytes > _NEGLIGIBLE_BYTES and needed_bytes + _RESERVE_BYTES > (
        free := free_memory_bytes()
    ):
        raise InputError(
            f"{work} needs about {(needed_bytes + _RESERVE_BYTES) / 1e9:,.1f} GB of memory, "
            f"and {free / 1e9:,.1f} GB are free. {remedy}"
        )
