"""The program of a worker process: orders in and reports out, each a line of JSON."""

import gc
import importlib
import json
import os
import queue
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import psutil

from ionscape.core import InputError, set_threads

from ._files import read_data, read_result, write_result
from ._task import Ending, Job, Order, Status

_REPORT_S = 0.1
_SAMPLE_S = 0.02


def _high_water_bytes() -> int:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


class _PeakMemory:
    """Samples resident memory. Where the process sets a new record, the system's figure counts."""

    def __init__(self) -> None:
        self._process, self._record = psutil.Process(), _high_water_bytes()
        self._peak, self._stopped = self._process.memory_info().rss, threading.Event()
        threading.Thread(target=self._sample, daemon=True).start()

    def _sample(self) -> None:
        while not self._stopped.wait(_SAMPLE_S):
            self._peak = max(self._peak, self._process.memory_info().rss)

    def stop_mb(self) -> float:
        self._stopped.set()
        record = _high_water_bytes()
        now = self._process.memory_info().rss
        return max(self._peak, now, record if record > self._record else 0) / 1e6


def _job(order: Order, send: Callable[[dict[str, Any]], None]) -> Job:
    last_stage, last_time = "", 0.0

    def progress(stage: str, done: float) -> None:
        nonlocal last_stage, last_time
        if stage != last_stage or time.monotonic() - last_time > _REPORT_S:
            last_stage, last_time = stage, time.monotonic()
            send({"stage": stage, "done": float(done)})

    if not Path(order.data_path).is_dir():
        raise InputError(f"This worker cannot see the folder {Path(order.data_path).parent}.")
    earlier = {}
    for name, path in order.earlier_paths.items():
        if (kept := read_result(Path(path))) is None:
            raise InputError(f"The result of {name} could not be read back from {path}.")
        earlier[name] = kept[0]
    return Job(read_data(Path(order.data_path)), order.settings, earlier, progress)


def _carry_out(order: Order, send: Callable[[dict[str, Any]], None]) -> Ending:
    memory, start, detail = _PeakMemory(), time.perf_counter(), ""
    try:
        module, name = order.function.split(":")
        function, job = getattr(importlib.import_module(module), name), _job(order, send)
        start = time.perf_counter()
        result = function(job)
        seconds, peak_mb = time.perf_counter() - start, memory.stop_mb()
        write_result(Path(order.result_path), result, seconds, peak_mb)
        return Ending(Status.DONE, "", seconds, peak_mb)
    except InputError as error:
        status, message = Status.FAILED, str(error)
    except MemoryError:
        status, message = Status.OUT_OF_MEMORY, "It needed more memory than this computer has free."
    except Exception as error:
        status, message = Status.FAILED, f"{type(error).__name__}: {error}"
        detail = traceback.format_exc()
    return Ending(status, message, time.perf_counter() - start, memory.stop_mb(), detail)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the parent, which ends us
    set_threads(int(sys.argv[1]))
    # Private copies of both pipes: what libraries print or read must not touch the messages.
    inbox, outbox = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    orders: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    sending = threading.Lock()

    def listen() -> None:
        for line in inbox:
            orders.put(line)
        os._exit(0)  # the parent is gone, so nobody wants the work

    def send(message: dict[str, Any]) -> None:
        with sending:
            outbox.write(json.dumps(message).encode() + b"\n")
            outbox.flush()

    threading.Thread(target=listen, daemon=True).start()
    while True:
        ending = _carry_out(Order(**json.loads(orders.get())), send)
        gc.collect()
        send(asdict(ending))


if __name__ == "__main__":
    main()
