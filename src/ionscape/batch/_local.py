"""Orders on this computer: Dask's local scheduler, each of whose threads minds one process."""

import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

from ionscape.core import Cancelled, check_memory, free_memory_bytes, thread_count

from ._process import Worker, blocked_by
from ._task import Ending, Order, Status

_INTERPRETER_BYTES = 250_000_000  # a worker, with its libraries

#: Takes a task's name with its stage and progress, or its ending; or an error that ends the run.
Post = Callable[[tuple[str, tuple[str, float] | Ending | BaseException]], None]


def workers_that_fit(wanted: int | None, task_bytes: int) -> int:
    """Refuses if not even one does."""
    each = task_bytes + _INTERPRETER_BYTES
    check_memory(each, "Each part of this work", "Close other programs, or use a cluster.")
    return max(min(wanted or thread_count(), int(0.9 * free_memory_bytes() / each)), 1)


@contextmanager
def run_locally(orders: Sequence[Order], workers: int | None, post: Post) -> Iterator[None]:
    """Work through the orders until the block is left."""
    from dask.local import get_async

    count = min(workers or thread_count(), len(orders))
    threads = max(thread_count() // count, 1)
    idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
    stopped = threading.Event()

    def in_worker(order: Order) -> Ending:
        post((order.name, ("Starting", 0.0)))
        try:
            worker = idle.get_nowait()
        except queue.Empty:
            worker = Worker(threads)
        ending = worker.run(order, lambda *state: post((order.name, state)), stopped.is_set)
        if worker.is_reusable and ending.status == Status.DONE:
            idle.put(worker)
        else:
            worker.close()
        return ending

    def carry_out(order: Order, *earlier: Ending) -> Ending:
        if stopped.is_set():
            raise Cancelled
        ending = blocked_by(order, earlier) or in_worker(order)
        post((order.name, ending))
        return ending

    keys = {order.name: ("task", place) for place, order in enumerate(orders)}
    graph = {
        keys[order.name]: (
            partial(carry_out, order),
            *(keys.get(name, Ending(Status.DONE)) for name in order.earlier_paths),
        )
        for order in orders
    }

    def first_listed_first(state: dict[str, Any]) -> None:
        state["ready"].sort(reverse=True)

    def schedule() -> None:
        at_start, after_task = (
            lambda _, state: first_listed_first(state),
            lambda key, result, _, state, worker: first_listed_first(state),
        )
        callbacks = [(None, at_start, None, after_task, None)]
        try:
            with ThreadPoolExecutor(count, "ionscape-queue") as pool:
                get_async(pool.submit, count, graph, list(graph), callbacks=callbacks)
        except BaseException as error:
            post(("", error))

    thread = threading.Thread(target=schedule, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopped.set()
        thread.join()
        while not idle.empty():
            idle.get().close()
