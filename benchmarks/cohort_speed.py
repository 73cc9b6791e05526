"""The gastric cohort: 3D t-SNE beside openTSNE, permutations, and leaving out each patient.

python benchmarks/cohort_speed.py map [--pixels N]     # all 54,833 take openTSNE 22 minutes
python benchmarks/cohort_speed.py validation FOLDER [--minutes M]     # run it again to go on
"""

import argparse
import json
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from peers import REAL_DATA
from scipy.spatial import KDTree

import ionscape
from ionscape import cohort
from ionscape.cohort.mapping._embedding import embed_pixels
from ionscape.cohort.statistics._search import search
from ionscape.core import silent

GASTRIC = REAL_DATA / "gastric-cohort"


def gastric():
    table = cohort.read_clinical(GASTRIC / "Clinical_data.csv")
    return ionscape.read(GASTRIC / "gastric.npz"), table


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def neighbours_kept(spectra, positions, k):
    """The share of a pixel's k nearest spectra that are among its k nearest in the map."""
    asked = slice(None, None, 1 + len(spectra) // 5000)
    true, found = (
        KDTree(each).query(each[asked], k + 1)[1][:, 1:] for each in (spectra, positions)
    )
    return np.mean([len(np.intersect1d(a, b)) / k for a, b in zip(true, found, strict=True)])


def report(name, dataset, embed):
    positions, seconds = timed(lambda: np.array(embed(dataset)))
    kept = ", ".join(f"{neighbours_kept(dataset.spectra, positions, k):.3f}" for k in (15, 90))
    print(f"{name:9}{dataset.n_pixels:7,} pixels {seconds:7.2f} s  of 15 and 90 kept {kept}")
    return seconds


def ours(dataset):
    return embed_pixels(dataset, 30, False, 0, silent)[1]


def open_tsne(dataset):
    from openTSNE import TSNE

    peer = TSNE(3, negative_gradient_method="bh", n_jobs=-1, random_state=0)
    return peer.fit(dataset.spectra)


def the_map(pixels):
    dataset, table = gastric()
    subset = dataset.select(np.random.default_rng(0).permutation(dataset.n_pixels) < pixels)
    made, seconds = timed(lambda: cohort.spatial_tsne(dataset))
    result = cohort.analyse_cohort(made, table, also_k=range(2, 21))
    print(f"The map and the choice of k = {made.k}: {seconds:.2f} s")
    report("ionscape", dataset, ours)
    for counts in ([made.k], range(2, 21)):
        members = {k: result._members(k) for k in counts}
        tests, seconds = timed(lambda: search(members, result._outcomes, 10_000, 0))  # noqa: B023
        print(f"10,000 permutations of {len(tests)} comparisons: {seconds:.2f} s")
    seconds = report("ionscape", subset, ours)
    print(f"{report('openTSNE', subset, open_tsne) / seconds:.0f}x openTSNE")


def one_run_mb():
    dataset, table = gastric()
    cohort.analyse_cohort(cohort.spatial_tsne(dataset), table)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6


def validation(folder, minutes):
    record = folder / "benchmark.json"
    spent = json.loads(record.read_text()) if record.exists() else {"seconds": 0, "worker_mb": 0}
    if "one_run_mb" not in spent:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            spent["one_run_mb"] = pool.submit(one_run_mb).result()
    dataset, table = gastric()
    result = cohort.analyse_cohort(cohort.spatial_tsne(dataset), table)
    start = time.perf_counter()

    def watch(stage, done):
        for worker in psutil.Process().children():
            with suppress(psutil.Error):
                spent["worker_mb"] = max(spent["worker_mb"], worker.memory_info().rss / 1e6)
        if time.perf_counter() - start > 60 * minutes:
            print(f"Stopped at {done:.0%}")
            raise ionscape.Cancelled

    with suppress(ionscape.Cancelled):
        result = result.validate(folder=folder, progress=watch)
    spent["seconds"] += time.perf_counter() - start
    record.write_text(json.dumps(spent))
    print(spent, cohort.about_comparison(result), cohort.about_validation(result), sep="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("part", choices=["map", "validation"])
    parser.add_argument("folder", type=Path, nargs="?", default=Path("folds"))
    parser.add_argument("--pixels", type=int, default=8000, help="how many openTSNE gets")
    parser.add_argument("--minutes", type=float, default=np.inf)
    given = parser.parse_args()
    if given.part == "map":
        the_map(given.pixels)
    else:
        validation(given.folder, given.minutes)
