"""Compile the numba kernels while the user is still looking at the data.

Compiling holds the GIL, so another process does it and this one loads the cached result.
"""

import atexit
import hashlib
import os
import subprocess
import sys
import time
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

from ionscape.core import Progress


def _run_the_map() -> None:
    from ionscape import build_hierarchy, find_markers, find_regions, normalise, sample_section

    dataset = normalise(sample_section().dataset)
    view = build_hierarchy(dataset).view()
    view.layout()
    find_markers(dataset, find_regions(view))


def _run_the_rest() -> None:
    import ionscape
    from ionscape.samples._cohort import generated_cohort

    sample = generated_cohort(12, 10, 2)
    ionscape.segment_tissue(sample.dataset, keep_percent=50)
    ionscape.recover_rates(ionscape.sample_competition().dataset)
    made, clinical = ionscape.spatial_tsne(sample.dataset), ionscape.read_clinical(sample.clinical)
    ionscape.analyse_cohort(made, clinical, permutations=9).classifier.predict(sample.dataset)


@cache
def _stamp(part: str) -> Path:
    """A file that says that this part of this installation has been compiled."""
    sources = sorted(
        (str(own), own.stat().st_mtime) for own in Path(__file__).parents[1].rglob("*.py")
    )
    key = repr((sources, sys.version, version("numba"), os.environ.get("NUMBA_CACHE_DIR")))
    name = f"{hashlib.sha256(key.encode()).hexdigest()[:16]}-{part}"
    return user_cache_path("ionscape", appauthor=False) / "compiled" / name


@cache
def start_compiling() -> subprocess.Popen[bytes] | None:
    """Start the helper process, once, unless an earlier one has finished."""
    if _stamp("rest").exists():
        return None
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
    """Wait for those of the map. The other engines' follow in the background."""
    process = start_compiling()
    while process is not None and process.poll() is None and not _stamp("map").exists():
        progress("Getting ready (slow on the first run only)", 0.0)
        time.sleep(0.05)


if __name__ == "__main__":
    for name, run in {"map": _run_the_map, "rest": _run_the_rest}.items():
        if name in (sys.argv[1:] or [name]):
            run()
            with suppress(OSError):
                _stamp(name).parent.mkdir(parents=True, exist_ok=True)
                _stamp(name).touch()
