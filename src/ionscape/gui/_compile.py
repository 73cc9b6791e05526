"""Compile the numba kernels while the user is still looking at the data.

Compiling holds the GIL, so another process does it and this one loads the cached result.
"""

import atexit
import subprocess
import sys
import time
from functools import cache

from ionscape.core import Progress


def run_every_kernel() -> None:
    """Do the whole job on a small section."""
    from ionscape import build_hierarchy, find_markers, find_regions, normalise, sample_section
    from ionscape.rates import recover_rates
    from ionscape.samples import sample_competition

    dataset = normalise(sample_section().dataset)
    view = build_hierarchy(dataset).view()
    view.layout()
    find_markers(dataset, find_regions(view))
    recover_rates(sample_competition().dataset)


@cache
def start_compiling() -> subprocess.Popen[bytes] | None:
    """Start the helper process, once."""
    try:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError:
        return None  # the kernels then compile on first use
    atexit.register(process.kill)
    return process


def wait_for_kernels(progress: Progress) -> None:
    process = start_compiling()
    while process is not None and process.poll() is None:
        progress("Getting ready (slow on the first run only)", 0.0)
        time.sleep(0.05)


if __name__ == "__main__":
    run_every_kernel()
