"""Orders on a dask.distributed cluster, whose workers mind one process for each task."""

import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from ionscape.core import Cancelled, InputError

from ._local import Post
from ._process import Worker, blocked_by
from ._scheduler import check_workers
from ._task import Ending, Order, Status

_ASK_S = 0.25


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

    data = Path(orders[0].data_path)
    check_workers(client, [str(data.parent), str(data)], [str(data.parent)], "Choose")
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
