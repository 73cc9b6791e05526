"""The one thread pool.

Work is cut into blocks whose bounds depend on the data alone, and results come back in block
order, so the number of threads never changes a result.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

from ._errors import InputError
from ._progress import Progress, silent

Block = TypeVar("Block")
Result = TypeVar("Result")

_lock = threading.Lock()
_requested_threads: int | None = None
_blas_users = 0
_blas_limit = ExitStack()


def set_threads(count: int | None) -> None:
    """Use `count` threads from now on; None means one for each core."""
    global _requested_threads
    if count is not None and count < 1:
        raise InputError(f"The number of threads must be at least 1, not {count}.")
    _requested_threads = count


def thread_count() -> int:
    if _requested_threads:
        return _requested_threads
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, thread_name_prefix="ionscape")


@cache
def _blas_keeper() -> ThreadPoolExecutor:
    """threadpoolctl obeys only the thread that set a limit, so one thread sets and lifts them."""
    return ThreadPoolExecutor(1, thread_name_prefix="ionscape-blas")


if hasattr(os, "register_at_fork"):  # a forked child has the pools but not their threads
    os.register_at_fork(after_in_child=_pool.cache_clear)
    os.register_at_fork(after_in_child=_blas_keeper.cache_clear)


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  (numba calls scipy's BLAS, which must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread: its sums would otherwise depend on the number of cores."""
    global _blas_users
    with _lock:
        if _blas_users == 0:
            blas = _blas()
            _blas_keeper().submit(lambda: _blas_limit.enter_context(blas.limit(limits=1))).result()
        _blas_users += 1
    try:
        yield
    finally:
        with _lock:
            _blas_users -= 1
            if _blas_users == 0:
                _blas_keeper().submit(_blas_limit.close).result()


def spans(count: int, size: int) -> list[slice]:
    """Cut ``range(count)`` into slices of at most `size`."""
    return [slice(start, min(start + size, count)) for start in range(0, count, max(size, 1))]


def iter_blocks(
    work: Callable[[Block], Result],
    blocks: Sequence[Block],
    progress: Progress = silent,
    stage: str = "",
) -> Generator[Result, None, None]:
    """Run `work` on every block and yield the results in order.

    Few blocks are queued at a time, so that two engines share the pool, memory stays bounded
    and a cancel takes effect soon. `work` must not use the pool itself.
    """
    threads = thread_count()
    progress(stage, 0.0)
    if threads == 1 or len(blocks) == 1:
        for done, block in enumerate(blocks, 1):
            yield work(block)
            progress(stage, done / len(blocks))
        return

    queued: deque[Future[Result]] = deque()
    submitted = 0
    try:
        for done in range(1, len(blocks) + 1):
            while submitted < len(blocks) and len(queued) < 3 * threads:
                queued.append(_pool(threads).submit(work, blocks[submitted]))
                submitted += 1
            yield queued.popleft().result()
            progress(stage, done / len(blocks))
    finally:
        wait([future for future in queued if not future.cancel()])


def map_blocks(
    work: Callable[[Block], Result],
    blocks: Sequence[Block],
    progress: Progress = silent,
    stage: str = "",
) -> list[Result]:
    """All results of `iter_blocks`."""
    return list(iter_blocks(work, blocks, progress, stage))
