"""Run a list of tasks: resume what is kept, hand out the rest, and report."""

import os
import queue
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ionscape import __version__
from ionscape.core import InputError, Progress, Stored, silent

from ._cluster import run_on_cluster
from ._files import key_of, read_result, shared_data
from ._local import run_locally, workers_that_fit
from ._scheduler import connected
from ._task import Ending, Order, Outcome, Status, Task

_POLL_S = 0.05


def _import_path(task: Task) -> str:
    module, name = task.function.__module__, task.function.__qualname__
    if module == "__main__" or not name.isidentifier():
        raise ValueError(f"Workers cannot import {module}.{name}: put it at the top of a module.")
    return f"{module}:{name}"


def _orders(
    tasks: Sequence[Task], data_path: Path, data_key: str, memory_limit_mb: float | None
) -> list[Order]:
    keys: dict[str, str] = {}
    paths: dict[str, str] = {}
    orders = []
    for task in tasks:
        if task.name in keys or not set(task.needs) <= set(keys):
            raise ValueError(f"{task.name!r} is listed twice, or before a task that it needs.")
        function, needed = _import_path(task), {name: keys[name] for name in task.needs}
        keys[task.name] = key_of([__version__, data_key, function, task.settings, needed])
        path = paths[task.name] = str(data_path.parent / f"{keys[task.name]}.npz")
        earlier = {name: paths[name] for name in task.needs}
        settings = dict(task.settings)
        orders.append(
            Order(task.name, function, settings, str(data_path), earlier, path, memory_limit_mb)
        )
    return orders


def _outcome(order: Order, ending: Ending) -> Outcome:
    status, message, kept = ending.status, ending.message, None
    if status == Status.DONE and (kept := read_result(Path(order.result_path))) is None:
        status, message = Status.FAILED, f"Its result could not be read from {order.result_path}."
    result = kept[0] if kept else None
    return Outcome(order.name, status, message, ending.seconds, ending.peak_mb, result)


def _in_words(outcome: Outcome) -> str:
    figures = f"{outcome.seconds:.1f} s, {outcome.peak_mb:,.0f} MB"
    how = "kept from an earlier run" if outcome.resumed else outcome.status
    return f"{outcome.name}: {how} ({figures}). {outcome.message}".rstrip()


def run_tasks(
    tasks: Sequence[Task],
    data: Stored,
    *,
    folder: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    task_bytes: int = 0,
    memory_limit_mb: float | None = None,
    progress: Progress = silent,
    log: Callable[[str], object] = lambda line: None,
    on_outcome: Callable[[Outcome], object] = lambda outcome: None,
) -> list[Outcome]:
    """Run the tasks, roughly in order, and return an outcome for each. See `ionscape.batch`.

    Parameters
    ----------
    folder
        Where results are kept. Without it, nothing is, and there can be no `scheduler`.
    workers
        How many tasks run at once on this computer; by default one for each thread.
    task_bytes
        What one task is expected to need. No more run at once on this computer than fit.
    memory_limit_mb
        For each task. With or without it, a task is stopped when the computer's memory runs out.
    log, on_outcome
        Get a line when a task starts or ends, and each outcome as it arrives.
    """
    if workers is not None and workers < 1:
        raise InputError(f"The number of workers must be at least 1, not {workers}.")
    address = (scheduler or "").strip()
    if address and folder is None:
        raise InputError("A scheduler needs a folder that its workers share with this computer.")
    if task_bytes and not address:
        workers = workers_that_fit(workers, task_bytes)
    outcomes: dict[str, Outcome] = {}
    running: dict[str, tuple[str, float]] = {}
    events: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()

    def note(line: str) -> None:
        log(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {line}")

    def arrive(outcome: Outcome) -> None:
        outcomes[outcome.name] = outcome
        running.pop(outcome.name, None)
        note(_in_words(outcome))
        on_outcome(outcome)

    def report() -> None:
        stage = next((f"{name}: {stage}" for name, (stage, _) in running.items()), "")
        done = len(outcomes) + sum(min(max(share, 0), 1) for _, share in running.values())
        progress(stage or "Working through the queue", done / max(len(tasks), 1))

    with ExitStack() as stack:
        client = stack.enter_context(connected(address, progress)) if address else None
        if folder is None:
            scratch = tempfile.TemporaryDirectory(prefix="ionscape-", ignore_cleanup_errors=True)
            folder = stack.enter_context(scratch)
        data_path, key = stack.enter_context(shared_data(data, Path(folder).absolute(), progress))
        waiting = {}
        for order in _orders(tasks, data_path, key, memory_limit_mb):
            if kept := read_result(Path(order.result_path)):
                arrive(Outcome(order.name, Status.DONE, "", kept[1], kept[2], kept[0], True))
            else:
                waiting[order.name] = order
            report()
        if orders := list(waiting.values()):
            stack.enter_context(
                run_on_cluster(orders, client, events.put)
                if client
                else run_locally(orders, workers, events.put)
            )
        while len(outcomes) < len(tasks):
            try:
                name, event = events.get(timeout=_POLL_S)
            except queue.Empty:
                name, event = "", None
            if isinstance(event, BaseException):
                raise event
            if isinstance(event, Ending):
                arrive(_outcome(waiting[name], event))
                if event.detail.strip():
                    log(event.detail.rstrip())
            elif event and name not in outcomes:
                if name not in running:
                    note(f"{name}: started.")
                running[name] = event
            report()
    return [outcomes[task.name] for task in tasks]
