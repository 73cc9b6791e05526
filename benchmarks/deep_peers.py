"""STAGATE, GraphST and SpaGCN beside their packages, from counts to labels.

    python benchmarks/deep_peers.py --python PEERS/bin/python

PEERS is an environment of its own with stagate-modern, graphst-modern and spagcn-modern. This file
runs there too, so it imports ionscape late. Both sides get the same data, epochs and rate, and a
small run first that is not timed. scikit-learn's tied mixture stands in for R's mclust.
"""

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from sklearn.metrics import normalized_mutual_info_score

K, SEEDS = 6, (0, 1, 2)
EPOCHS = {"STAGATE": 80, "GraphST": 150, "SpaGCN": 200}
OUR_SETTINGS = {"SpaGCN": {"start": "k-means", "tolerance": 0}}


def mixture(points, seed):
    from sklearn.mixture import GaussianMixture

    model = GaussianMixture(K, covariance_type="tied", n_init=3, random_state=seed)
    return model.fit_predict(np.asarray(points, np.float64))


def theirs(method, counts, places, epochs, seed):
    import scanpy
    import torch

    data = scanpy.AnnData(counts.copy(), obsm={"spatial": places.astype(float)})
    if method == "GraphST":
        from GraphST.GraphST import GraphST
        from sklearn.decomposition import PCA

        rebuilt = GraphST(data, epochs=epochs, random_seed=seed).train().obsm["emb"]
        return mixture(PCA(20, random_state=seed).fit_transform(rebuilt), seed)
    scanpy.pp.normalize_total(data, target_sum=1e4 if method == "STAGATE" else None)
    scanpy.pp.log1p(data)
    if method == "STAGATE":
        import STAGATE_pyG

        STAGATE_pyG.Cal_Spatial_Net(data, rad_cutoff=1.5)
        trained = STAGATE_pyG.train_STAGATE(data, n_epochs=epochs, random_seed=seed)
        return mixture(trained.obsm["STAGATE"], seed)
    import SpaGCN

    torch.manual_seed(seed)
    np.random.seed(seed)  # noqa: NPY002  (the package draws from it)
    distances = SpaGCN.calculate_adj_matrix(*places.T.tolist(), histology=False)
    model = SpaGCN.SpaGCN()
    model.set_l(SpaGCN.search_l(0.5, distances))
    model.train(data, distances, lr=0.005, max_epochs=epochs, init="kmeans", n_clusters=K, tol=0)
    return model.predict()[0]


def ours(method, counts, places, epochs, seed):
    from ionscape.core import Dataset
    from ionscape.segment import segment_tissue

    positions = np.pad(places, ((0, 0), (1, 0)))
    dataset = Dataset(spectra=counts, mz=100.0 + np.arange(counts.shape[1]), positions=positions)
    settings = {"epochs": epochs} | OUR_SETTINGS.get(method, {})
    return segment_tissue(dataset, method, K, settings=settings, seed=seed).labels


def measure(side, method, file):
    """The median seconds and the mean NMI over the seeds."""
    counts, places, truth = (np.load(file)[name] for name in ("counts", "places", "truth"))
    side(method, counts[:400], places[:400], 2, 0)
    seconds, scores = [], []
    for seed in SEEDS:
        start = time.perf_counter()
        labels = side(method, counts, places, EPOCHS[method], seed)
        seconds.append(time.perf_counter() - start)
        scores.append(normalized_mutual_info_score(truth, labels))
    return float(np.median(seconds)), float(np.mean(scores))


def main(python, methods, pixels):
    from deep_speed import IONS
    from segmentation_phantoms import phantom

    shape = (1, *[int(np.sqrt(pixels / 0.85)) + 1] * 2)
    dataset, truth = phantom(shape=shape, k=K, ions=IONS, contrast=0.12, pixels=pixels, seed=7)
    print("| method | seconds | package | ratio | NMI | package |")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "section.npz"
        np.savez(file, counts=dataset.spectra[:], places=dataset.positions[:, 1:], truth=truth)
        for method in methods:
            command = [python, "-I", __file__, "--methods", method, "--as-peer", str(file)]
            ended = subprocess.run(command, capture_output=True, text=True)
            if ended.returncode:
                raise SystemExit(f"The package of {method} failed:\n{ended.stderr[-1500:]}")
            peer_s, peer_nmi = json.loads(ended.stdout.splitlines()[-1])
            seconds, nmi = measure(ours, method, file)
            times = f"{seconds:.2f} | {peer_s:.2f} | {peer_s / seconds:.1f}"
            print(f"| {method} | {times} | {nmi:.3f} | {peer_nmi:.3f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    side = parser.add_mutually_exclusive_group(required=True)
    side.add_argument("--python", help="the interpreter that has the packages")
    side.add_argument("--as-peer", help=argparse.SUPPRESS)
    parser.add_argument("--methods", default=",".join(EPOCHS))
    parser.add_argument("--pixels", type=int, default=3000)
    asked = parser.parse_args()
    if asked.as_peer:
        print(json.dumps(measure(theirs, asked.methods, asked.as_peer)))
    else:
        main(asked.python, asked.methods.split(","), asked.pixels)
