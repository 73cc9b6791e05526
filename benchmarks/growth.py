"""Time and memory of every engine at a usual size and at ten times the pixels.

    python benchmarks/growth.py [ENGINE ...]

Each figure comes from a process of its own, after a small run that loads the kernels. Memory is
the process's peak during the work. Files, alignment and the deep methods have their own
benchmarks.
"""

import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import ionscape
from ionscape.samples._cohort import generated_cohort
from ionscape.samples._kidney import _kidney

USUAL_PIXELS, WARMING_PIXELS, PATIENTS = 10_000, 4_500, 48
METHODS = (
    *("auto", "pca_Kmeans", "pca_GMM", "pca_HC", "pca_Spectral", "tsne_Kmeans", "umap_Kmeans"),
    *("Leiden", "Louvain", "SSC", "DRSC", "Banksy", "eLIMS"),
)


def section(pixels):
    side = round(np.sqrt(pixels / 0.545))  # the share of the square that is measured
    return _kidney("section", (1, side, side), (None, 50.0, 50.0), 9, 0)


def tissue(pixels):
    return ionscape.normalise(section(pixels).dataset)


def true_regions(pixels):
    sample = section(pixels)
    regions = [ionscape.Region(name, sample.truth == name) for name in np.unique(sample.truth)]
    return ionscape.normalise(sample.dataset), regions


def overview(pixels):
    data = tissue(pixels)

    def work():
        view = ionscape.build_hierarchy(data).view()
        return view.layout(), ionscape.find_regions(view)

    return data, work


def markers(pixels):
    data, regions = true_regions(pixels)
    return data, partial(ionscape.find_markers, data, regions)


def case(pixels):
    data, regions = true_regions(pixels)

    def work():
        project = ionscape.Project(dataset=data, regions=regions)
        with tempfile.TemporaryDirectory() as folder:
            ionscape.save_project(project, Path(folder) / "case.ionscape")
            ionscape.write_report(project, Path(folder) / "case.html")

    return data, work


def rates(pixels):
    data = section(pixels).dataset
    return data, partial(ionscape.recover_rates, data, ionscape.find_tissue(data))


def cohort(pixels):
    sample = generated_cohort(PATIENTS, 4 + round(np.sqrt(4 / np.pi * pixels / PATIENTS)), 0)
    data, clinical = ionscape.normalise(sample.dataset), ionscape.read_clinical(sample.clinical)
    return data, lambda: ionscape.analyse_cohort(ionscape.spatial_tsne(data), clinical)


def on_tissue(function, pixels, **settings):
    data = tissue(pixels)
    return data, partial(function, data, **settings)


ENGINES = {
    "map": overview,
    "markers": markers,
    "report": case,
    "rates": rates,
    "cohort": cohort,
    "noise": partial(on_tissue, ionscape.spatial_noise),
    **{name: partial(on_tissue, ionscape.segment_tissue, method=name, k=6) for name in METHODS},
}


def resident_mb(field):
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1e3


def measure(engine, pixels):
    ENGINES[engine](WARMING_PIXELS)[1]()
    data, work = ENGINES[engine](pixels)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    start = time.perf_counter()
    work()
    return data.n_pixels, data.n_features, time.perf_counter() - start, resident_mb("VmHWM")


def main():
    for engine in sys.argv[1:] or ENGINES:
        runs = []
        for pixels in (USUAL_PIXELS, 10 * USUAL_PIXELS):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                runs.append(pool.submit(measure, engine, pixels).result())
        (few, features, quick, small), (many, _, slow, large) = runs
        print(
            f"{engine:13}{few:,} and {many:,} x {features}: {quick:.2f} and {slow:.2f} s "
            f"({slow / quick:.1f}x), peak {small:.0f} and {large:.0f} MB",
            flush=True,
        )


if __name__ == "__main__":
    main()
