"""A task, what its function is given, and how it ended."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from ionscape.core import Progress, Stored


class Status(StrEnum):
    DONE = "ok"
    FAILED = "failed"
    OUT_OF_MEMORY = "out of memory"
    KILLED = "killed"


@dataclass(frozen=True, eq=False)
class Job:
    """What a task's function gets. `earlier` holds the results of the tasks that it needs."""

    data: Stored
    settings: Mapping[str, Any]
    earlier: Mapping[str, Stored]
    progress: Progress


@dataclass(frozen=True, eq=False)
class Task:
    """`needs` names tasks that come before this one in the list."""

    name: str
    function: Callable[[Job], Stored]
    settings: Mapping[str, Any] = field(default_factory=dict)
    needs: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Outcome:
    """How a task ended.

    Attributes
    ----------
    message
        Why it did not finish, in words for the user.
    seconds, peak_mb
        Wall-clock time of the function, and the most resident memory of its process meanwhile.
    resumed
        The result is from an earlier run, and so are the figures.
    """

    name: str
    status: Status
    message: str = ""
    seconds: float = 0.0
    peak_mb: float = 0.0
    result: Stored | None = None
    resumed: bool = False


@dataclass(frozen=True)
class Order:
    """A task as it travels to a worker: names and paths, and no data."""

    name: str
    function: str
    settings: Mapping[str, Any]
    data_path: str
    earlier_paths: Mapping[str, str]
    result_path: str
    memory_limit_mb: float | None


@dataclass(frozen=True)
class Ending:
    """What comes back. The result is in the order's file; `detail` is for the log."""

    status: Status
    message: str = ""
    seconds: float = 0.0
    peak_mb: float = 0.0
    detail: str = ""
