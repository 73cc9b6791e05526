"""Time and memory of the deep methods.

python benchmarks/deep_speed.py kidney [--methods A,B]    each at its defaults, on 45,623 x 258
python benchmarks/deep_speed.py scaling [--methods A,B]   an epoch at ten times the pixels
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import suppress

import numpy as np
import psutil
from segmentation_phantoms import phantom
from sklearn.metrics import normalized_mutual_info_score

import ionscape
from ionscape.batch._worker import _PeakMemory
from ionscape.core import Cancelled
from ionscape.segment import compare_methods, deep, segment_tissue

IONS, K = 258, 6
TRAINING = ("Encoding spectra", "Training the network", "Sharpening the clusters")
TWO_PART = ("SEDR", "conST", "DeepST")
# Their short schedule samples pixels, so its steps would cost the same at any size.
WHOLE_EPOCHS = {
    "dcDeepMSI": {"schedule": "published", "colours": "PCA"},
    "isegMSI": {"schedule": "published", "colours": "PCA"},
    "sagMSI": {"schedule": "published"},
}


def section(pixels, **options):
    side = int(np.sqrt(pixels / 0.85)) + 1
    dataset, truth = phantom(shape=(1, side, side), k=K, ions=IONS, pixels=pixels, **options)
    return ionscape.normalise(dataset), truth


def kidney(methods, pixels):
    dataset, truth = section(pixels or 45_623, layout="mosaic", seed=5)
    print("| method | seconds | peak MB | NMI | epochs |")
    with tempfile.TemporaryDirectory() as folder:  # two methods share a UMAP, and both count it
        for method in methods:
            [run] = compare_methods(dataset, [method], K, folder=folder)._runs
            if run.result is None:
                print(f"| {method} | {run.status}: {run.message} |", flush=True)
                continue
            nmi = normalized_mutual_info_score(truth, run.result.labels)
            figures = f"{run.seconds:.0f} | {run.peak_mb:,.0f} | {nmi:.2f}"
            print(f"| {method} | {figures} | {run.result.details['epochs']} |", flush=True)


def epoch_cost(method, pixels, epochs=4):
    """Seconds for an epoch of each phase, summed; and peak MB above the loaded libraries."""
    import torch

    torch.optim.Adam([torch.zeros(1)])  # loads much of torch
    before_mb = psutil.Process().memory_info().rss / 1e6
    dataset, _ = section(pixels)
    memory, ticks = _PeakMemory(), defaultdict(list)

    def progress(stage, done):
        if stage in TRAINING:
            ticks[stage].append(time.perf_counter())
            if len(ticks[TRAINING[2 if method in TWO_PART else 1]]) == epochs:
                raise Cancelled

    settings = {"epochs": epochs} | WHOLE_EPOCHS.get(method, {})
    with suppress(Cancelled):
        segment_tissue(dataset, method, K, settings=settings, progress=progress)
    seconds = sum(np.median(np.diff(times)) for times in ticks.values())
    return seconds, memory.stop_mb() - before_mb


def scaling(methods, pixels):
    pixels = pixels or 8000
    print(f"| method | ms an epoch, {pixels:,} and {10 * pixels:,} | ratio | MB | ratio |")
    for method in methods:
        command = [sys.executable, __file__, "epoch", "--methods", method, "--pixels"]
        (small_s, small_mb), (large_s, large_mb) = (
            json.loads(subprocess.check_output([*command, str(n)])) for n in (pixels, 10 * pixels)
        )
        print(
            f"| {method} | {1e3 * small_s:,.0f}, {1e3 * large_s:,.0f} | {large_s / small_s:.1f} "
            f"| {small_mb:,.0f}, {large_mb:,.0f} | {large_mb / small_mb:.1f} |",
            flush=True,
        )


def epoch(methods, pixels):
    print(json.dumps(epoch_cost(methods[0], pixels)))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (kidney, scaling, epoch)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--methods", default=",".join(method.name for method in deep.METHODS))
    parser.add_argument("--pixels", type=int)
    asked = parser.parse_args()
    parts[asked.part](asked.methods.split(","), asked.pixels)
