"""Passes over a store, and work on whole files, on a dask.distributed cluster."""

import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from ionscape.core import ELSEWHERE, InputError, Progress, serial_blas

from ._scheduler import check_workers, connected

_QUEUED_PER_THREAD = 4
_POLL_S, _NO_WORKERS_S = 0.1, 60


def _unpacked(pickled: bytes) -> Callable[[Any], Any]:
    import cloudpickle

    return cloudpickle.loads(pickled)


def _do(work: Callable[[Any], Any], part: Any) -> Any:
    with serial_blas():
        return work(part)


def _result(client: Any, future: Any, waiting: Callable[[], None]) -> Any:
    from distributed import KilledWorker

    staffed = time.monotonic()
    while True:
        try:
            return future.result(timeout=_POLL_S)
        except TimeoutError:
            waiting()
        except KilledWorker as error:
            raise InputError(
                "Every worker that took on one part was lost. Give them more memory."
            ) from error
        except BaseException as error:
            if future.status == "error" or isinstance(error, KeyboardInterrupt):
                raise
            raise InputError("The scheduler was lost.") from error
        if client.status != "running":
            raise InputError("The scheduler was lost.")
        if client.scheduler_info().get("workers"):
            staffed = time.monotonic()
        elif time.monotonic() - staffed > _NO_WORKERS_S:
            raise InputError("The scheduler has had no workers for a minute.")


def _on_cluster(
    address: str,
    work: Callable[[Any], Any],
    parts: Sequence[Any],
    paths: Sequence[str],
    progress: Progress,
    stage: str,
) -> Iterator[Any]:
    import cloudpickle

    with connected(address, progress) as client:
        check_workers(client, paths, [], "Keep the data, as a .zarr, in")
        run, ahead = (
            f"ionscape-{uuid.uuid4().hex}",
            _QUEUED_PER_THREAD * sum(client.nthreads().values()),
        )
        # A task, not scattered data: the scheduler can then make it again if its worker dies.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            shared = client.submit(_unpacked, cloudpickle.dumps(work), key=run)
        queued: deque[Any] = deque()
        try:
            for done in range(len(parts)):
                for place in range(done + len(queued), min(done + ahead, len(parts))):
                    queued.append(client.submit(_do, shared, parts[place], key=f"{run}-{place}"))
                waiting = partial(progress, stage, done / len(parts))
                waiting()
                yield _result(client, queued.popleft(), waiting)
        finally:
            with suppress(OSError):
                if queued and client.status == "running":
                    client.cancel(list(queued))


@contextmanager
def use_scheduler(address: str | None) -> Iterator[None]:
    """Inside this block, the workers of a Dask scheduler read stores and measure peaks.

    They open the data themselves, so all must see them under the same path. Spectra that are in
    memory are worked on here. The results are those of this computer alone. None changes nothing.
    """
    token = ELSEWHERE.set(partial(_on_cluster, address) if address else ELSEWHERE.get())
    try:
        yield
    finally:
        ELSEWHERE.reset(token)
