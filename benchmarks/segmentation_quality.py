"""Scores of the methods on real sections, and their agreement with planted truth.

python benchmarks/segmentation_quality.py mouse-bladder her2-tumour indian-pines filter phantoms
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from peers import REAL_DATA
from segmentation_phantoms import LAYOUTS, phantom, smoothed_kmeans

import ionscape
from ionscape.report.segment import write_leaderboard
from ionscape.segment import METHODS, compare_methods, segment_tissue, sweep_ion_filter
from ionscape.segment._scores import abnormal_share, median_eta2, nmi

CLUSTERS = {"mouse-bladder": 6, "her2-tumour": 5, "indian-pines": 16}


def opened(name):
    file = next((REAL_DATA / name).glob("*.npz"))
    return ionscape.normalise(ionscape.read(file)), file if name == "indian-pines" else None


def real(name, methods, folder):
    (dataset, truth), k = opened(name), CLUSTERS[name]
    board = compare_methods(dataset, methods, k, reference=truth, folder=folder)
    rows = board.scores().drop(columns=["seconds", "peak_mb", "rank"]).to_dict("records")
    for sigma in (1, 2):
        labels = smoothed_kmeans(dataset, k, sigma)
        filled = labels > 0
        rows.append(
            {
                "method": f"k-means, blur {sigma}",
                "pas": abnormal_share(labels[filled], dataset.positions[filled]),
                "eta2": median_eta2(labels[filled], dataset.spectra[:][filled]),
                **({"nmi_truth": nmi(labels, board._reference)} if truth else {}),
            }
        )
    table = pd.DataFrame(rows).set_index("method")
    ours = table.loc["auto"]
    better = table.index[(table["pas"] < ours["pas"]) & (table["eta2"] > ours["eta2"])]
    print(f"{name}\n{table.round(3).to_string()}\nBetter than auto on both: {list(better)}")
    if folder:
        write_leaderboard(folder / f"{name}.png", dataset, board)


def ion_filter():
    for name, k in CLUSTERS.items():
        print(f"{name}\n{sweep_ion_filter(opened(name)[0], k).round(3).to_string()}")


def phantoms():
    """Seeds that played no part in setting the constants of `auto`."""
    rows = []
    for layout in LAYOUTS:
        for contrast in (0.3, 0.15):
            for seed in (10, 11):
                dataset, truth = phantom(layout, contrast=contrast, seed=seed)
                dataset = ionscape.normalise(dataset)
                names = ("auto", "pca_Kmeans", "Leiden", "SSC", "DRSC", "Banksy")
                found = {name: segment_tissue(dataset, name, 5).labels for name in names}
                found["k-means, blur 1"] = smoothed_kmeans(dataset, 5)
                rows += [(n, layout, contrast, nmi(labels, truth)) for n, labels in found.items()]
    table = pd.DataFrame(rows, columns=["method", "layout", "contrast", "nmi"])
    table = table.pivot_table("nmi", "method", ["contrast", "layout"], sort=False)
    print(np.round(table, 2).to_string())


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="+", choices=[*CLUSTERS, "filter", "phantoms"])
    parser.add_argument("--methods", default=",".join(m.name for m in METHODS if not m.requires))
    parser.add_argument("--folder", type=Path, help="keeps results to resume, and gets the maps")
    asked = parser.parse_args()
    for part in asked.parts:
        if part in CLUSTERS:
            real(part, asked.methods.split(","), asked.folder)
        else:
            {"filter": ion_filter, "phantoms": phantoms}[part]()


if __name__ == "__main__":
    main()
