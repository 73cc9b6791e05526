"""A worker process, seen from outside: give it an order, watch its memory, end it."""

import json
import os
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import psutil

from ionscape.core import Cancelled, Progress, free_memory_bytes

from ._files import as_json
from ._task import Ending, Order, Status

_POLL_S = 0.05
_RESERVE_MB = 250  # left to the viewer and the system
_WORTH_ENDING_MB = 500  # a smaller worker is not why memory is short
_REUSE_MB = 300  # a worker that holds more would inflate the next task's peak
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Worker:
    """Not multiprocessing's kind of process, which would run the user's script again."""

    def __init__(self, threads: int) -> None:
        environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, str(threads))
        environment["PYTHONPATH"] = os.pathsep.join(str(path) for path in sys.path if path)
        self._output = tempfile.TemporaryFile()  # noqa: SIM115
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", "ionscape.batch._worker", str(threads)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._output,
            env=environment,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._process = psutil.Process(self._child.pid)
        self._messages: queue.SimpleQueue[dict[str, Any] | None] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self._child.stdout is not None
        with self._child.stdout as lines:
            for line in lines:
                with suppress(ValueError):  # cut short, or printed while Python started
                    if isinstance(message := json.loads(line), dict):
                        self._messages.put(message)
        self._messages.put(None)

    def _family(self) -> list[psutil.Process]:
        """In a virtual environment on Windows, the interpreter is a child of a launcher."""
        children = self._process.children(recursive=True) if sys.platform == "win32" else []
        return [self._process, *children]

    def _resident_mb(self) -> float:
        try:
            return sum(process.memory_info().rss for process in self._family()) / 1e6
        except psutil.Error:
            return 0.0

    @property
    def is_reusable(self) -> bool:
        return self._child.poll() is None and self._resident_mb() < _REUSE_MB

    def run(self, order: Order, progress: Progress, is_cancelled: Callable[[], bool]) -> Ending:
        assert self._child.stdin is not None
        with suppress(OSError):  # a dead worker is noticed below
            self._child.stdin.write(as_json(vars(order)).encode() + b"\n")
            self._child.stdin.flush()
        start, peak_mb = time.perf_counter(), 0.0
        while not is_cancelled():
            resident_mb = self._resident_mb()
            peak_mb = max(peak_mb, resident_mb)
            try:
                message = self._messages.get(timeout=_POLL_S)
            except queue.Empty:
                message = {}
            if message and "status" in message:
                return Ending(Status(message.pop("status")), **message)
            if message:
                progress(message["stage"], message["done"])
            ending = self._death() if message is None else _shortage(order, resident_mb)
            if ending:
                self.close()
                return replace(ending, seconds=time.perf_counter() - start, peak_mb=peak_mb)
        self.close()
        raise Cancelled

    def _death(self) -> Ending:
        code = self._child.wait()
        self._output.seek(max(self._output.seek(0, os.SEEK_END) - 2000, 0))
        by_system = -code == getattr(signal, "SIGKILL", None)
        cause = "was killed, perhaps for lack of memory" if by_system else f"ended with code {code}"
        detail = self._output.read().decode(errors="replace")
        return Ending(Status.KILLED, f"Its process {cause}.", detail=detail)

    def close(self) -> None:
        with suppress(psutil.Error):
            for process in self._family()[1:]:
                process.kill()
        self._child.kill()
        self._child.wait()
        with suppress(OSError):
            assert self._child.stdin is not None
            self._child.stdin.close()
        self._output.close()


def _shortage(order: Order, resident_mb: float) -> Ending | None:
    """Stop a task before the system picks a process to kill, which might be the viewer."""
    if order.memory_limit_mb and resident_mb > order.memory_limit_mb:
        return Ending(Status.OUT_OF_MEMORY, f"It needed over {order.memory_limit_mb:,.0f} MB.")
    if resident_mb > _WORTH_ENDING_MB and free_memory_bytes() < _RESERVE_MB * 1e6:
        message = f"It was stopped at {resident_mb:,.0f} MB, when no more memory was free."
        return Ending(Status.OUT_OF_MEMORY, message)
    return None


def blocked_by(order: Order, earlier: tuple[Ending, ...]) -> Ending | None:
    """The ending of a task that needs one that did not finish."""
    for name, ending in zip(order.earlier_paths, earlier, strict=True):
        if ending.status != Status.DONE:
            return Ending(ending.status, f"{name} did not finish. {ending.message}")
    return None
