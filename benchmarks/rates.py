"""Rate recovery beside TIC and PQN: accuracy, stability on real sections, time and memory.

python benchmarks/rates.py [paper] [tissue] [disc] [real] [speed]
"""

import multiprocessing
import sys
import tempfile
import threading
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import rates_cases as cases
from peers import REAL_DATA

import ionscape
from ionscape.rates import recover_rates

SEEDS = range(5)


def show(title, **columns):
    figures = "  ".join(f"{name} {np.mean(values):.4f}" for name, values in columns.items())
    print(f"  {title:42} {figures}", flush=True)


def compare(title, made, measure, known=True):
    """Print each method's mean error, all with the same denoising, and return our results."""
    found, errors = [recover_rates(case.dataset) for case in made], {}
    for rates, case in zip(found, made, strict=True):
        scales = {
            "TIC": cases.scale_of(cases.tic(case), case),
            "PQN": cases.scale_of(cases.pqn(case), case),
            "ours": rates.scale,
        }
        for name, scale in (scales | ({"known": case.scale} if known else {})).items():
            errors.setdefault(name, []).append(measure(cases.with_field(rates, scale), case))
    if known:
        errors["ratio"] = np.mean(errors["ours"]) / np.mean(errors["known"])
    show(title, **errors)
    return found


def paper():
    for noise in (0, 0.2):
        made = [cases.paper(seed, noise) for seed in SEEDS]
        found = compare(f"noise {noise}", made, cases.rmse)
        for level in (0.9, 0.5):
            covered = [cases.coverage(*pair, level) for pair in zip(found, made, strict=True)]
            detected, every = np.transpose(covered)
            show(f"  {level:.0%} intervals cover", detected=detected, all=every)


def tissue():
    compare("blobs, 3 seeds", [cases.tissue(seed=seed) for seed in range(3)], cases.rmse)
    for layout in ("cells", "layers", "slopes", "specks"):
        compare(layout, [cases.tissue(layout)], cases.rmse)
    compare("blobs, every ion varying", [cases.tissue(smooth=0.3)], cases.rmse)
    compare("blobs, 60% changing", [cases.tissue(share=0.6)], cases.rmse)
    for limits in ("sharp", "soft", "random"):
        made = [cases.restless(limits=limits, seed=seed) for seed in SEEDS]
        compare(f"no steady ion, {limits} limits", made, cases.rmse)


def disc():
    for change, ramp_px, shares in (
        ("triple", 0, (0.4, 0.6)),
        ("up", 0, (0.6, 0.8)),
        ("up", 14, (0.2, 0.4, 0.6)),
        ("both", 0, (0.8, 0.9, 1.0)),
    ):
        for share in shares:
            made = [cases.disc(share, change, ramp_px=ramp_px, seed=seed) for seed in SEEDS]
            compare(f"{share:.0%} {change}, ramp {ramp_px}", made, cases.contrast_error, False)
    compare("swamped", [cases.swamped(seed=seed) for seed in SEEDS], cases.contrast_error, False)


def log_scales(dataset):
    """Each method's log scale, and the pieces of ours."""
    case, rates = cases.Case(dataset, None, None), recover_rates(dataset, denoise=False)
    totals = dataset.spectra.sum(axis=1)
    scales = {"TIC": totals, "PQN": totals / cases.pqn(case).sum(axis=1), "ours": rates.scale}
    return {name: np.log(scale) for name, scale in scales.items()}, rates.pieces


def real():
    """The sd of the difference between the log scales from two halves of the common ions."""
    for name in ("her2-tumour/tumour.npz", "mouse-bladder/bladder.npz"):
        dataset = ionscape.read(REAL_DATA / name)
        dataset = dataset.select(ionscape.find_tissue(dataset))
        common = np.flatnonzero((dataset.spectra > 0).mean(axis=0) > 0.2)
        spreads = {}
        for seed in SEEDS:
            halves = np.array_split(np.random.default_rng(seed).permutation(common), 2)
            enough = np.all([(dataset.spectra[:, h] > 0).sum(axis=1) >= 5 for h in halves], axis=0)
            kept = dataset.select(enough)
            (first, pieces), (second, others) = (
                log_scales(replace(kept, spectra=kept.spectra[:, half], mz=kept.mz[half]))
                for half in map(np.sort, halves)
            )
            largest = np.all([own == np.bincount(own).argmax() for own in (pieces, others)], axis=0)
            for method in first:
                spreads.setdefault(method, []).append(
                    np.std((first[method] - second[method])[largest])
                )
        show(f"{name}, {len(common)} ions", **spreads)


def timed(path):
    """In a fresh process: the best of three times, PQN's, and the memory before and at the peak."""
    process = psutil.Process()
    recover_rates(cases.paper().dataset)  # loads the kernels
    before = peak = process.memory_info().rss
    dataset, finished = ionscape.read(path), threading.Event()

    def watch():
        nonlocal peak
        while not finished.wait(0.01):
            peak = max(peak, process.memory_info().rss)

    def seconds(work):
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    threading.Thread(target=watch).start()
    ours = min(seconds(lambda: recover_rates(dataset)) for _ in range(3))
    finished.set()
    return ours, seconds(lambda: cases.pqn(cases.Case(dataset, None, None))), before, peak


def speed():
    found = []
    for shape in ((123, 122), (388, 387)):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "data.npz"
            ionscape.write(cases.tissue(shape=shape).dataset, path)
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                ours, pqn, before, peak = pool.apply(timed, (path,))
        found.append((ours, peak, peak - before))
        sizes = {"peak GB": peak / 1e9, "of which added": (peak - before) / 1e9}
        show(f"{np.prod(shape):,} x 350", seconds=ours, PQN=pqn, ratio=ours / pqn, **sizes)
    seconds, peak, added = np.divide(found[1], found[0])
    show("ten times the pixels", time=seconds, peak=peak, added=added)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (paper, tissue, disc, real, speed)}
    for wanted in sys.argv[1:] or parts:
        print(wanted, flush=True)
        parts[wanted]()
