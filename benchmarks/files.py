"""Opening imzML and drawing an ion beside pyimzml; converting and preparing at two sizes.

    python benchmarks/files.py [open] [growth]

It writes up to 20 GB into the temporary folder, and deletes it.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from generated import stacked
from pyimzml.ImzMLParser import ImzMLParser, getionimage
from pyimzml.ImzMLWriter import ImzMLWriter

import ionscape

PLANTED = np.linspace(405, 495, 60)


def profile(rng):
    """8,000 points on one axis."""
    mz = np.linspace(400, 500, 8000)
    shapes = np.exp(-0.5 * ((mz - PLANTED[:, None]) / 0.02) ** 2).astype(np.float32)
    while True:
        heights = rng.uniform(20, 200, len(PLANTED)).astype(np.float32)
        yield mz, heights @ shapes + 10 + rng.standard_normal(len(mz), np.float32)


def centroids(rng, peaks=800):
    """Peaks that stray by 2 ppm, and a quarter as many of noise."""
    common = np.linspace(200, 1200, peaks)
    while True:
        mz = np.r_[common * (1 + rng.normal(0, 2e-6, peaks)), rng.uniform(200, 1200, peaks // 4)]
        yield np.sort(mz), rng.gamma(2, 100, len(mz))


def few_centroids(rng):
    return centroids(rng, 80)


def peak_table(rng):
    """500 peaks on one axis."""
    mz = np.linspace(200, 1200, 500)
    while True:
        yield mz, rng.gamma(2, 100, 500)


def write_imzml(folder, kind, pixels):
    path, mode = (
        folder / f"{kind.__name__}.imzML",
        "processed" if "centroids" in kind.__name__ else "continuous",
    )
    spectrum_type = "profile" if kind is profile else "centroid"
    with ImzMLWriter(str(path), mode=mode, spec_type=spectrum_type) as writer:
        spectra = kind(np.random.default_rng(0))
        for (mz, values), coords in zip(spectra, stacked(pixels, 1) + 1, strict=False):
            writer.addSpectrum(mz, values, tuple(coords.tolist()))
    return path


def timed(work, repeats=1):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return float(np.median(times)), result


def opening(folder, kind):
    """pyimzml only reads the index. We also read, check and, if need be, bin every spectrum."""
    path = write_imzml(folder, kind, 100_000)
    theirs, parser = timed(lambda: ImzMLParser(str(path)))
    ours, dataset = timed(lambda: ionscape.read(path))
    print(f"{kind.__name__}, 100,000 spectra, {dataset.n_features:,} features")
    print(f"  open {ours:.1f} s, pyimzml {theirs:.1f} s, {theirs / ours:.1f}x")
    ionscape.write(dataset, folder / "store.zarr")
    store = ionscape.read(folder / "store.zarr")
    mz = float(dataset.mz[np.argmax(dataset.spectra[:50].sum(axis=0))])
    theirs, expected = timed(lambda: getionimage(parser, mz, mz * 1e-5), 3)
    ours, image = timed(lambda: store.to_image(ionscape.ion_intensity(store, mz), 0), 9)
    agree = np.mean(np.isclose(image[0], expected, rtol=1e-5))
    print(f"  ion image {1000 * ours:.1f} ms, pyimzml {1000 * theirs:.0f} ms, {theirs / ours:.0f}x")
    print(f"  {agree:.2%} of its pixels agree")


def command(*arguments):
    """Seconds and peak memory in GB of a process of its own."""
    # A child of this large process would inherit its peak, so a small go-between measures.
    measure = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    line = [sys.executable, "-c", measure, sys.executable, "-m", "ionscape", *map(str, arguments)]
    seconds, result = timed(lambda: subprocess.run(line, capture_output=True, check=True))
    return seconds, int(result.stdout.split()[-1]) * 1024 / 1e9


def growth(folder, kind):
    for pixels in (15_000, 150_000):
        path = write_imzml(folder, kind, pixels)
        size_gb = path.with_suffix(".ibd").stat().st_size / 1e9
        print(f"{kind.__name__}, {pixels:,} spectra, {size_gb:.1f} GB")
        for name in ("convert", "prepare"):
            seconds, peak_gb = command(name, path, "-o", folder / "out.zarr")
            print(f"  {name} {seconds:.1f} s, peak {peak_gb:.2f} GB", flush=True)


def main():
    cases = {
        "open": (opening, (peak_table, few_centroids, centroids)),
        "growth": (growth, (profile, centroids)),
    }
    for run, kinds in (cases[name] for name in sys.argv[1:] or cases):
        for kind in kinds:
            with tempfile.TemporaryDirectory() as folder:
                os.environ["IONSCAPE_CACHE"] = folder
                run(Path(folder), kind)


if __name__ == "__main__":
    main()
