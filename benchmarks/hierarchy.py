"""The hierarchy beside nptsne's: time, peak memory and recall.

    python benchmarks/hierarchy.py [bladder] [small] [colorectal]

Each program runs in a process of its own. Our time includes normalising; nptsne is given the
normalised matrix.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from generated import profile_spectra, stacked
from peers import REAL_DATA, native_output_hidden, read_hsne, recall

import ionscape

SIZES = {"small": (20_000, 2_000), "colorectal": (148_044, 8_073)}


def load(case):
    if case == "bladder":
        whole = ionscape.read(REAL_DATA / "mouse-bladder" / "bladder.npz")
        filled = whole.spectra[:].any(axis=1)
        return ionscape.from_arrays(whole.spectra[filled], whole.mz, whole.positions[filled, ::-1])
    pixels, features = SIZES[case]
    return ionscape.from_arrays(
        profile_spectra(pixels, features), np.arange(features), stacked(pixels, 26)
    )


def ours(dataset, path, _):
    ionscape.build_hierarchy(ionscape.sample_section().dataset)  # loads the kernels
    start = time.perf_counter()
    hierarchy = ionscape.build_hierarchy(ionscape.normalise(dataset))
    seconds = time.perf_counter() - start
    print("  stages:", {stage: round(s, 2) for stage, s in hierarchy._seconds.items()}, flush=True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    ionscape.write_hsne(hierarchy, path)
    return seconds, peak


def nptsne(dataset, path, scales):
    from nptsne import HSne

    spectra = np.asarray(ionscape.normalise(dataset).spectra)
    with native_output_hidden():
        start = time.perf_counter()
        hsne = HSne(False)
        hsne.create_hsne(spectra, scales)
        seconds = time.perf_counter() - start
        hsne.save(str(path))
    return seconds, None


def measure(program, case, scales):
    dataset = load(case)
    with tempfile.TemporaryDirectory() as folder:
        seconds, peak_kb = program(dataset, Path(folder) / "h.hsne", scales)
        levels = read_hsne(Path(folder) / "h.hsne")
    found = recall(ionscape.normalise(dataset).spectra, levels[0]["T"])
    sizes = [level["T"].shape[0] for level in levels]
    line = f"  {program.__name__:7} {seconds:7.2f} s  recall {found:.3f}  landmarks {sizes}"
    if peak_kb:
        peak = 1024 * peak_kb
        line += f"  peak {peak / 1e9:.2f} GB = {peak / dataset.spectra.nbytes:.2f}x the data"
    print(line, flush=True)
    return seconds, len(levels)


def beside_nptsne(cases=()):
    for case in cases or ["bladder", "colorectal"]:
        print(case, flush=True)
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            seconds, scales = pool.apply(measure, (ours, case, None))
            peer_seconds, _ = pool.apply(measure, (nptsne, case, scales))
        print(f"  {peer_seconds / seconds:.1f}x nptsne", flush=True)


if __name__ == "__main__":
    beside_nptsne(sys.argv[1:])
