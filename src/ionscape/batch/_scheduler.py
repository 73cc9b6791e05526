"""Reaching a dask.distributed scheduler, and checking its workers before any work."""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from ionscape import __version__
from ionscape.core import InputError, Progress

_CONNECT_S = 3
_WORKERS_S = 10


@contextmanager
def connected(address: str, progress: Progress) -> Iterator[Any]:
    """A client of the scheduler at `address`, once that has a worker."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs one more package. In the ionscape folder, run: "
            'pip install ".[cluster]"'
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


def check_scheduler(address: str | None, progress: Progress) -> None:
    """Refuse an address at which nobody answers."""
    if address:
        with connected(address, progress):
            pass


def _inspect(read: Sequence[str], written: Sequence[str]) -> tuple[str, list[str]]:
    """Runs on a worker: its version, and what it cannot do."""
    faults = [f"see {path}" for path in read if not os.access(path, os.R_OK)]
    faults += [f"write to {path}" for path in written if not os.access(path, os.W_OK)]
    return __version__, faults


def check_workers(client: Any, read: Sequence[str], written: Sequence[str], remedy: str) -> None:
    """Each must have this version of ionscape, and be able to use these paths."""
    for worker, answer in client.run(_inspect, read, written, on_error="return").items():
        if isinstance(answer, OSError):
            continue  # it has just died, and the scheduler will notice
        if isinstance(answer, BaseException) or answer[0] != __version__:
            raise InputError(f"The worker at {worker} needs ionscape {__version__} installed.")
        if answer[1]:
            raise InputError(
                f"The worker at {worker} cannot {answer[1][0]}. {remedy} a folder that all "
                "computers share under the same path."
            )
