"""Progress reports, which are also the way to cancel, and timing by stage."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

#: Called with a stage in plain words and the share of all work done. Raises Cancelled to stop.
Progress = Callable[[str, float], None]


def silent(stage: str, done: float) -> None:
    """Report nothing and never cancel."""


def share_of(progress: Progress, start: float, stop: float) -> Progress:
    """Give a step the stretch from `start` to `stop` of its caller's progress."""
    return lambda stage, done: progress(stage, start + (stop - start) * done)


class Stopwatch:
    """Wall-clock seconds by stage."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds[stage] = self.seconds.get(stage, 0.0) + time.perf_counter() - start
