"""Speed and memory of segmentation, beside peers in the same run.

python benchmarks/segmentation_speed.py noise auto banksy methods [--pixels N] [--methods A,B]
"""

import argparse
import contextlib
import io
import time

import numpy as np
from scipy import ndimage
from segmentation_phantoms import phantom

import ionscape
from ionscape.core import Dataset
from ionscape.segment import METHODS, compare_methods, segment_tissue, spatial_noise
from ionscape.segment._scores import nmi

K = 8


def section(pixels, ions, **options):
    side = int(np.sqrt(pixels / 0.85)) + 1
    dataset, truth = phantom("mosaic", (1, side, side), K, ions, pixels=pixels, **options)
    return ionscape.normalise(dataset), truth


def timed(work, repeats=1):
    """The median seconds, and the result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds)), result


def plain_noise(spectra, positions):
    """The score of dense ions in one section, as one would write it with numpy and scipy."""
    cells = tuple(positions[:, 1:].T)
    ring, image = np.ones((3, 3), np.uint8), np.zeros(positions[:, 1:].max(axis=0) + 1, np.uint8)
    ring[1, 1], image[cells] = 0, 1
    present, scores = ndimage.convolve(image, ring, mode="constant")[cells], []
    for above in np.ascontiguousarray((spectra > np.median(spectra, axis=0)).T):
        image[cells] = above
        around = ndimage.convolve(image, ring, mode="constant")[cells]
        scores.append(np.mean(2 * np.where(above, present - around, around) > present))
    return np.array(scores)


def noise(pixels, _):
    small, _ = section(pixels, 129)
    rng, raw = np.random.default_rng(0), small.spectra[:]
    spectra = np.empty((pixels, 2578), np.float32)
    for rows in np.array_split(np.arange(pixels), 100):
        jitter = 1 + 0.3 * rng.random((len(rows), 2578), np.float32)
        spectra[rows] = (np.tile(raw[rows], 20)[:, :2578] + 1) * jitter
    dataset = Dataset(spectra=spectra, mz=np.arange(2578.0), positions=small.positions)
    ours, found = timed(lambda: spatial_noise(dataset), 5)
    theirs, expected = timed(lambda: plain_noise(spectra, dataset.positions))
    print(f"SNS, {pixels:,} x 2,578: {ours:.2f} s; numpy and scipy {theirs:.2f} s")
    print(f"  {theirs / ours:.1f}x; largest difference {np.abs(found - expected).max():.1e}")


def auto(pixels, _):
    from sklearn.cluster import KMeans
    from sklearn.decomposition import PCA

    gradual = {"contrast": 0.02, "drift": 0.15}
    for name, options in (("distinct tissues", {}), ("gradual change", gradual)):
        dataset, _ = section(pixels, 500, **options)
        spectra = dataset.spectra[:]
        ours, found = timed(lambda: segment_tissue(dataset, "auto", K), 3)  # noqa: B023
        peer = KMeans(K, random_state=0)
        theirs, _ = timed(lambda: peer.fit(PCA(30).fit_transform(spectra)), 3)  # noqa: B023
        print(f"auto, {pixels:,} x 500, {name} (aim: {found.details['aim']}): {ours:.2f} s")
        print(f"  {ours / theirs:.1f}x the time of PCA with one start of k-means ({theirs:.2f} s)")


def pybanksy_matrix(spectra, xy, surroundings=0.8):
    import anndata
    from banksy.embed_banksy import create_nbr_matrix
    from banksy.main import concatenate_all, generate_spatial_weights_fixed_nbrs

    with contextlib.redirect_stdout(io.StringIO()):
        weights = {
            m: generate_spatial_weights_fixed_nbrs(xy, m, 15, "scaled_gaussian", verbose=False)[0]
            for m in (0, 1)
        }
        data = anndata.AnnData(spectra)
        around = create_nbr_matrix(data, {"w": {"weights": weights}}, "w", 1, verbose=False)
        return concatenate_all([spectra, around[0], around[1]], surroundings)


def banksy(pixels, _):
    from banksy.main import LeidenPartition
    from sklearn.decomposition import PCA

    pixels = min(pixels, 20_000)
    dataset, truth = section(pixels, 200)
    ours, found = timed(lambda: segment_tissue(dataset, "Banksy", K), 3)

    def peer():
        matrix = pybanksy_matrix(dataset.spectra[:], dataset.positions[:, :0:-1].astype(float))
        with contextlib.redirect_stdout(io.StringIO()):
            graph = LeidenPartition(PCA(20).fit_transform(matrix), num_nn=50, verbose=False)
            labels, _ = graph.partition(found.details["resolution"], n_iterations=2, seed=1234)
        return np.asarray(labels.dense) + 1

    theirs, labels = timed(peer)
    print(f"Banksy, {pixels:,} x 200, with its search for k: {ours:.2f} s")
    print(f"  pybanksy at the resolution found, 2 passes: {theirs:.2f} s; {theirs / ours:.1f}x")
    print(f"  NMI with truth {nmi(found.labels, truth):.3f}; pybanksy {nmi(labels, truth):.3f}")


def methods(pixels, names):
    dataset, truth = section(pixels, 500)
    table = compare_methods(dataset, names, K, reference=truth).scores()
    print(table[["method", "seconds", "peak_mb", "nmi_truth", "status"]].round(2).to_string())


def main():
    parts = {part.__name__: part for part in (noise, auto, banksy, methods)}
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--pixels", type=int, default=112_023)
    parser.add_argument("--methods", default=",".join(m.name for m in METHODS if not m.requires))
    asked = parser.parse_args()
    for part in asked.parts:
        parts[part](asked.pixels, asked.methods.split(","))


if __name__ == "__main__":
    main()
