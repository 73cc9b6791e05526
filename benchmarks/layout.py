"""The layout of 2,000 landmarks beside openTSNE, each with its default schedule.

python benchmarks/layout.py
"""

import time

import numpy as np
from generated import profile_spectra, stacked
from openTSNE import TSNE, affinity
from peers import neighbours_kept
from scipy import sparse

import ionscape


def open_tsne(joint, start):
    joint = sparse.csr_matrix(joint.copy(), dtype=np.float64)
    affinities = affinity.PrecomputedAffinities(joint / joint.sum(), normalize=False)
    return np.array(
        TSNE(initialization=start, n_jobs=-1, random_state=0).fit(affinities=affinities)
    )


def main():
    pixels = 11_050  # gives about 2,000 landmarks
    dataset = ionscape.from_arrays(profile_spectra(pixels, 500), np.arange(500), stacked(pixels, 1))
    view = ionscape.build_hierarchy(ionscape.normalise(dataset)).view()
    joint = view._links() + view._links().T
    print(f"{len(view)} landmarks; the median of three runs")
    seconds = {}
    programs = {
        "ours": view.layout,
        "openTSNE, spectral start": lambda: open_tsne(joint, "spectral"),
        "openTSNE, random start": lambda: open_tsne(joint, "random"),
    }
    for name, lay_out in programs.items():
        times = []
        for _ in range(3):
            start = time.perf_counter()
            positions = lay_out()
            times.append(time.perf_counter() - start)
        seconds[name] = np.median(times)
        kept = neighbours_kept(joint, positions)
        print(f"  {name:26}{seconds[name]:6.2f} s  neighbours kept {kept:.3f}")
    ours = seconds.pop("ours")
    print(f"  {min(seconds.values()) / ours:.1f}x the fastest of openTSNE's")


if __name__ == "__main__":
    main()
