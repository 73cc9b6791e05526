"""The hierarchy at full size: beside nptsne, each stage beside its limit, and from a store.

    python benchmarks/scale.py [peer] [stages] [rare] [store] [volume] [--keep FOLDER]

`store` needs 5 GB of disk and `volume` 42 GB; both are deleted afterwards unless they are kept.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from generated import lazy_volume, profile_spectra
from hierarchy import beside_nptsne

import ionscape
from ionscape.core import map_blocks, serial_blas, spans

SIZES = {"store": (148_044, 8_073, 26), "volume": (1_362_830, 7_680, 75)}
# The peak that the system reports for a child includes its parent's.
COMMAND = """
import atexit, ionscape.cli
atexit.register(lambda: print(*(line for line in open("/proc/self/status") if "VmHWM" in line)))
ionscape.cli.main()
"""


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def in_memory():
    return replace(lazy_volume(*SIZES["store"]), spectra=profile_spectra(*SIZES["store"][:2]))


def best_of(count, work):
    return min((timed(work) for _ in range(count)), key=lambda run: run[1])


def stages():
    dataset = in_memory()
    spectra, blocks = dataset.spectra, dataset.row_blocks()
    ionscape.build_hierarchy(ionscape.sample_section().dataset)  # loads the kernels
    normalised, normalising = best_of(2, lambda: ionscape.normalise(dataset))
    hierarchy, building = best_of(2, lambda: ionscape.build_hierarchy(normalised))
    with serial_blas():
        _, reading = best_of(2, lambda: map_blocks(lambda rows: spectra[rows].max(), blocks))
        axes, square = (
            np.ones((spectra.shape[1], 32), np.float32),
            np.ones((1024, 1024), np.float32),
        )
        _, product = timed(lambda: map_blocks(lambda rows: spectra[rows] @ axes, blocks))
        _, seconds = timed(lambda: map_blocks(lambda _: (square @ square)[0, 0], range(32)))
    flops = 32 * 2 * 1024**3 / seconds
    first = hierarchy._scales[0].transitions
    picks = np.random.default_rng(0).integers(first.nnz, size=1 << 24)
    _, seconds = timed(
        lambda: map_blocks(lambda part: first.indices.take(picks[part])[0], spans(1 << 24, 1 << 16))
    )
    lookup = seconds / (1 << 24)
    points = sum(hierarchy.sizes[:-1])
    updates = sum(
        np.square(np.diff(s.influence.indptr), dtype=float).sum() for s in hierarchy._scales[1:]
    )
    ones = np.ones(first.shape[0], np.float32)
    _, sweep = best_of(3, lambda: first @ ones)
    per_entry = sweep / first.nnz / 2
    limits = {
        "normalise": (reading, "one read"),
        "reduce": (product, "one product with 32 axes"),
        "neighbours": (2 * 32 * 400 * len(ones) / flops, "400 distances a point at BLAS speed"),
        "landmarks": (
            16 * per_entry * sum(s.transitions.nnz for s in hierarchy._scales[:-1]),
            "16 sparse products",
        ),
        "influence": (100 * points * lookup, "one scattered look-up for each walk"),
        "overlap": (updates * per_entry, "its sums at the speed of a sparse product"),
    }
    for stage, seconds in {"normalise": normalising, **hierarchy._seconds}.items():
        limit, what = limits.get(stage, (None, ""))
        print(
            f"  {stage:12} {seconds:5.2f} s" + (f"   limit {limit:.2f} s, {what}" if limit else "")
        )
    ionscape.set_threads(1)
    _, alone = best_of(2, lambda: ionscape.build_hierarchy(ionscape.normalise(dataset)))
    ionscape.set_threads(None)
    print(
        f"  two threads {normalising + building:.2f} s, one {alone:.2f} s: "
        f"{alone / (normalising + building):.2f}x"
    )


def rare():
    """Groups that are another tissue, and groups that differ from their own in one ion."""
    pixels, features = 150_000, 1_000
    dataset = replace(lazy_volume(pixels, features, 26), spectra=profile_spectra(pixels, features))
    groups = {}
    for place, size in enumerate((20, 10)):
        for kind, start in (("another tissue", 20_000), ("one ion", 90_000)):
            groups[size, kind] = rows = np.arange(size) + start + 30_000 * place
            if kind == "one ion":
                dataset.spectra[rows, np.argsort(dataset.spectra[rows].mean(axis=0))[place]] += 60
            else:
                dataset.spectra[rows] = profile_spectra(12 * size, features, seed=place + 1)[:size]
    top = ionscape.build_hierarchy(ionscape.normalise(dataset)).view()
    for (size, kind), rows in groups.items():
        own = np.isin(top.pixels, rows)
        lit = np.flatnonzero(top.probability(own) > 0.5)
        dice = 2 * np.isin(lit, rows).sum() / (len(lit) + size)
        print(f"  {size} pixels, {kind}: {own.sum()} landmarks at the top, Dice {dice:.2f}")


def make_store(case, folder):
    pixels, features, _ = SIZES[case]
    path = Path(folder) / f"{case}.zarr"
    if not path.exists():
        if shutil.disk_usage(folder).free < 1.1 * 4 * pixels * features:
            sys.exit(f"{folder} has no room for {4 * pixels * features / 1e9:.0f} GB.")
        ionscape.write(lazy_volume(*SIZES[case]), path)
    return path


def forget(path):
    """Drop the store from the system's cache, so that both sizes start on the disk."""
    for file in (path / "intensities").iterdir():
        with file.open("rb") as opened:
            os.fsync(opened.fileno())
            os.posix_fadvise(opened.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def read_once(path):
    def read(file):
        with file.open("rb", buffering=0) as opened:
            room = bytearray(1 << 22)
            while opened.readinto(room):
                pass

    map_blocks(read, sorted((path / "intensities").iterdir()))


def run_command(case, folder):
    path, pixels = make_store(case, folder), SIZES[case][0]
    forget(path)
    _, reading = timed(lambda: read_once(path))
    forget(path)
    start = time.perf_counter()
    command = [sys.executable, "-c", COMMAND, "hsne", path, "-o", Path(folder) / "out"]
    peak_kb = int(subprocess.run(command, capture_output=True, check=True).stdout.split()[-2])
    seconds = time.perf_counter() - start
    summary = json.loads((Path(folder) / "out" / "summary.json").read_text())
    print(
        f"  {seconds:.1f} s, {1e6 * seconds / pixels:.0f} us a voxel, "
        f"peak {peak_kb * 1024 / 1e9:.2f} GB; "
        f"one read {reading:.1f} s\n  {summary['seconds']}\n  {summary['landmarks']}"
    )


if __name__ == "__main__":
    arguments = sys.argv[1:]
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.pop() if "--keep" in arguments else scratch
        cases = {"peer": beside_nptsne, "stages": stages, "rare": rare}
        for case in [word for word in arguments if word != "--keep"] or [*cases, *SIZES]:
            print(case, flush=True)
            run_command(case, folder) if case in SIZES else cases[case]()
