"""Orders on a dask.distributed cluster, whose workers mind one process for each task."""

import os
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from ionscape import __version__
from ionscape.core import Cancelled, InputError, Progress

from ._local import Post
from ._process import Worker, blocked_by
from ._task import Ending, Order, Status

_CONNECT_S = 3
_WORKERS_S = 10
_ASK_S = 0.25


@contextmanager
def connected(address: str, progress: Progress) -> Iterator[Any]:
    """A client of the scheduler at `address`, once that has a worker."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs one more package. Run: pip install "ionscape[cluster]"'
        ) from None
    progress("Calling the scheduler", 0.0)
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, AssertionError, OverflowError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Check that it is running, and that the "
            "address has the form tcp://HOST:PORT."
        ) from error
    try:
        deadline = time.monotonic() + _WORKERS_S
        while not client.nthreads():
            progress("Waiting for the scheduler's workers", 0.0)
            if time.monotonic() > deadline:
                raise InputError(f"The scheduler at {address} has no workers. Start some first.")
            time.sleep(0.1)
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=_CONNECT_S)


def _inspect(data_path: str) -> tuple[str, bool]:
    return __version__, Path(data_path).is_dir() and os.access(Path(data_path).parent, os.W_OK)


def _check_workers(client: Any, data_path: str) -> None:
    for worker, answer in client.run(_inspect, data_path, on_error="return").items():
        if isinstance(answer, BaseException) or answer[0] != __version__:
            raise InputError(f"The worker at {worker} needs ionscape {__version__} installed.")
        if not answer[1]:
            raise InputError(
                f"The worker at {worker} cannot see, or cannot write to, {Path(data_path).parent}. "
                "Choose a folder that all computers share under the same path."
            )


def _carry_out(order: Order, run: str, *earlier: Ending) -> Ending:
    from distributed import Event, get_worker

    if blocked := blocked_by(order, earlier):
        return blocked
    host, stop, asked = get_worker(), Event(run), time.monotonic()

    def is_cancelled() -> bool:
        nonlocal asked
        if time.monotonic() - asked < _ASK_S:
            return False
        asked = time.monotonic()
        return stop.is_set()

    def progress(stage: str, done: float) -> None:
        host.log_event(run, [order.name, stage, done])

    progress("Starting", 0.0)
    worker = Worker(1)  # Dask gives a task one core
    try:
        return worker.run(order, progress, is_cancelled)
    except Cancelled:
        return Ending(Status.KILLED, "It was cancelled.")
    finally:
        worker.close()


def _report(post: Post, name: str, future: Any) -> None:
    from distributed import KilledWorker

    try:
        post((name, future.result()))
    except KilledWorker:
        post((name, Ending(Status.KILLED, "Every worker that took it on was lost.")))
    except BaseException as error:
        if future.status == "error":
            post((name, Ending(Status.FAILED, f"{type(error).__name__}: {error}")))
        else:
            post((name, InputError("The scheduler was lost. Run again to go on from here.")))


@contextmanager
def run_on_cluster(orders: Sequence[Order], client: Any, post: Post) -> Iterator[None]:
    """Work through the orders until the block is left."""
    from distributed import Event

    _check_workers(client, orders[0].data_path)
    run = f"ionscape-{uuid.uuid4().hex}"
    client.subscribe_topic(run, lambda event: post((event[1][0], (event[1][1], event[1][2]))))
    futures: dict[str, Any] = {}
    try:
        for place, order in enumerate(orders):
            earlier = [futures.get(name, Ending(Status.DONE)) for name in order.earlier_paths]
            futures[order.name] = client.submit(
                partial(_carry_out, order, run), *earlier, key=f"{run}-{place}", priority=-place
            )
            futures[order.name].add_done_callback(partial(_report, post, order.name))
        yield
    finally:
        if client.status == "running" and not all(future.done() for future in futures.values()):
            with suppress(OSError):
                client.cancel(list(futures.values()))
                Event(run, client).set()
