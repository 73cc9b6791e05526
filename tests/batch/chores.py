"""Tasks for the queue's tests. Workers import them from here."""

import os
import time
from pathlib import Path

import numpy as np
import psutil

from ionscape.core import InputError, Stored


def scaled_sum(job):
    print("noise on standard output")
    job.progress("Adding", 0.5)
    total = job.data.arrays["values"].sum(axis=0) * job.settings["factor"]
    total = total + sum(earlier.arrays["total"] for earlier in job.earlier.values())
    return Stored({"pid": os.getpid()}, {"total": total})


def misbehave(job):
    how = job.settings["how"]
    if how == "refuse":
        raise InputError("Too few pixels.")
    if how == "ask too much":
        np.empty(1 << 60, np.uint8)
    if how == "die":
        psutil.Process().kill()
    if how == "grow":
        held = np.ones(job.settings["mb"] * 1_000_000, np.uint8)
        time.sleep(job.settings["seconds"])
        return Stored({"held": len(held)})
    return 1 / 0


def wait_for_file(job):
    """Never reports progress, as library code does not."""
    gate = Path(job.settings["gate"])
    (gate.parent / f"{os.getpid()}.pid").touch()
    while not gate.exists():
        time.sleep(0.02)
    return Stored({"pid": os.getpid()})
