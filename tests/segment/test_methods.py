"""What every method must do, and what sets each apart."""

from dataclasses import replace

import numpy as np
import pytest
from planted import on_grid
from scipy import stats
from scipy.cluster.hierarchy import fcluster, linkage
from segmentation_phantoms import phantom, smoothed_kmeans
from segmentation_speed import pybanksy_matrix

import ionscape
from ionscape.core import serial_blas
from ionscape.segment import METHODS, segment_tissue
from ionscape.segment._method import Problem
from ionscape.segment._scores import abnormal_share, median_eta2, nmi
from ionscape.segment.methods import _banksy, _drsc, _elims, _gmm, _kmeans, _spectral, _ssc, _ward
from ionscape.segment.parts import _pca
from ionscape.segment.parts._columns import standardised
from ionscape.segment.parts._graphs import jaccard_graph, leiden, louvain

NAMES = [method.name for method in METHODS if not method.requires]
QUICK = [name for name in NAMES if not name.startswith(("tsne_", "umap_", "eLIMS"))]


def agree(first, second):
    return nmi(np.asarray(first) + 1, np.asarray(second) + 1)


def on_points(module, points, k, **settings):
    problem = Problem(spectra=points.astype("f4"), positions=np.zeros((len(points), 3), int), k=k)
    with serial_blas():
        return module.run(problem, **{s.name: s.default for s in module.SETTINGS} | settings).labels


def shuffled(dataset):
    return replace(dataset, positions=np.random.default_rng(0).permutation(dataset.positions))


@pytest.fixture(scope="module")
def awkward():
    """Two sections in pieces, with a lone pixel, empty pixels and constant ions, in any order."""
    dataset, truth = phantom(shape=(2, 20, 26), k=3, ions=20, contrast=0.9, noise=0.15)
    rows = np.random.default_rng(0).permutation(np.flatnonzero(dataset.positions[:, 2] != 11))
    spectra, positions = dataset.spectra[rows], dataset.positions[rows]
    spectra[:, :2], spectra[:9], positions[-1] = (0, 5), 0, (1, 30, 40)
    return replace(dataset, spectra=spectra, positions=positions), truth[rows]


@pytest.mark.parametrize("name", NAMES)
def test_every_method_recovers_planted_patches(awkward, name):
    dataset, truth = awkward
    result = segment_tissue(dataset, name, 3, settings={"members": 2} if name == "eLIMS" else None)
    assert nmi(result.labels, truth) > (0.7 if name == "Banksy" else 0.9)
    assert not result.labels[:9].any() and set(result.labels[9:]) == {1, 2, 3}
    assert np.array_equal(result.ions_mz, dataset.mz[2:])
    assert result.pas == abnormal_share(result.labels[9:], dataset.positions[9:])
    assert result.eta2 == pytest.approx(median_eta2(result.labels[9:], dataset.spectra[9:]))


@pytest.mark.parametrize("name", [*QUICK, "tsne_Kmeans"])
def test_noiseless_tiny_and_oddly_scaled_data(name):
    kinds = np.arange(400) // 200
    # Powers of two: among identical spectra, a change in the last digit decides who is a neighbour.
    for unit in (2.0**-66, 2.0**66):
        flat = on_grid(unit * np.array([[1, 2, 3.0], [3, 1, 1]])[kinds])
        assert agree(segment_tissue(flat, name, 2).labels, kinds) > 0.7
    tiny = on_grid(np.array([[1.0], [1.1], [1.2], [5], [5.1], [5.3]]), 3)
    assert set(segment_tissue(tiny, name, 2).labels) == {1, 2}


@pytest.mark.parametrize("name", ["auto", "pca_Kmeans", "Leiden", "SSC", "DRSC", "umap_Kmeans"])
def test_a_seed_repeats_for_any_number_of_threads(name):
    dataset, _ = phantom(shape=(1, 24, 24), k=3, ions=12, contrast=0.1)
    first = segment_tissue(dataset, name, 5, seed=3)
    ionscape.set_threads(1)
    assert np.array_equal(segment_tissue(dataset, name, 5, seed=3).labels, first.labels)


@pytest.mark.parametrize("exact_columns", [1600, 0])
def test_pca_equals_the_singular_value_decomposition(plain, exact_columns, monkeypatch):
    monkeypatch.setattr(_pca, "_EXACT_COLUMNS", exact_columns)
    spectra = plain[0].spectra[:]
    left, values, _ = np.linalg.svd(stats.zscore(spectra.astype(float)), full_matrices=False)
    scores, _ = _pca.principal_components(standardised(spectra), 3)
    assert np.abs(scores) == pytest.approx(np.abs(left[:, :3] * values[:3]), abs=1e-3)


def test_ward_equals_scipy_and_holds_on_groups():
    points = np.random.default_rng(0).normal(size=(1200, 3))
    for k in (2, 9, 40):
        expected = fcluster(linkage(points, "ward"), k, "maxclust")
        assert agree(on_points(_ward, points, k), expected) == pytest.approx(1)
    kinds = np.arange(1200) % 3
    assert agree(on_points(_ward, points + 9 * kinds[:, None], 3, leaves=200), kinds) > 0.99


def test_a_mixture_parts_nested_clusters_and_spectral_parts_rings_where_kmeans_cannot():
    rng, kinds = np.random.default_rng(0), np.arange(900) % 2
    nested = rng.normal(size=(900, 3)) * np.where(kinds, 0.1, 3)[:, None]
    assert agree(on_points(_gmm, nested, 2), kinds) > 0.9
    angles, radii = rng.uniform(0, 2 * np.pi, 900), 1 + 2 * kinds + rng.normal(0, 0.1, 900)
    rings = radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    for nodes in (2000, 200):
        assert agree(on_points(_spectral, rings, 2, nodes=nodes), kinds) == pytest.approx(1)
    assert max(agree(on_points(_kmeans, points, 2), kinds) for points in (nested, rings)) < 0.4


@pytest.mark.parametrize("first", ["pca", "tsne", "umap"])
def test_the_maps_unroll_what_pca_cannot(first):
    rng, kinds = np.random.default_rng(0), np.arange(400) % 2
    sphere = rng.normal(size=(400, 3))
    sphere *= ((1 + 5 * kinds) / np.linalg.norm(sphere, axis=1))[:, None]
    found = agree(segment_tissue(on_grid(sphere), f"{first}_HC", 2).labels, kinds)
    assert found < 0.4 if first == "pca" else found > 0.9


def test_communities_reach_igraphs_modularity_and_leidens_are_connected():
    import igraph
    from scipy.sparse.csgraph import connected_components

    graph = jaccard_graph(np.random.default_rng(0).normal(size=(700, 4)), 12)
    network = igraph.Graph.Weighted_Adjacency(graph.toarray(), mode="undirected")
    expected = network.community_multilevel("weight").modularity
    for partition in (louvain(graph, 0), leiden(graph, 0)):
        labels = partition(1.0)
        assert network.modularity(labels.tolist(), "weight") > expected - 0.015
        assert partition(4.0).max() > labels.max()
    for members in (np.flatnonzero(labels == label) for label in set(labels)):
        assert connected_components(graph[members][:, members])[0] == 1


def test_ssc_shrinks_away_the_ions_that_do_not_differ():
    dataset, truth = phantom(shape=(1, 30, 30), k=3, ions=20, contrast=0.8, informative=0.3)
    kept = [_ssc.shrunken_centroids(dataset.spectra, truth - 1, s)[2] != 0 for s in (0, 2, 5)]
    assert kept[0].all() and (kept[2] <= kept[1]).all() and kept[2].sum() < kept[1].sum()
    logged = replace(dataset, spectra=np.log1p(dataset.spectra))
    result = segment_tissue(logged, "SSC", 3, settings={"shrinkage": 3, "adaptive": True})
    assert nmi(result.labels, truth) > 0.9
    assert set(result.selected_ions()["mz"]) == set(dataset.mz[:6])
    assert np.array_equal(result.probabilities.argmax(axis=1) + 1, result.labels)
    assert result.probabilities.sum(axis=1) == pytest.approx(1, abs=1e-5)


def test_drsc_learns_its_smoothing_and_has_the_models_density(plain):
    assert segment_tissue(plain[0], "DRSC", 3).details["smoothness"] >= 3
    assert segment_tissue(shuffled(plain[0]), "DRSC", 3).details["smoothness"] == 0.5
    rng = np.random.default_rng(0)
    data, loadings, noise = standardised(rng.random((9, 5))), rng.random((5, 2)), rng.random(5) + 1
    model = _drsc.Model(loadings, noise, rng.random((2, 2)), np.array([np.eye(2), np.eye(2) + 1]))
    own_term = stats.multivariate_normal(np.zeros(5), np.diag(noise)).logpdf(data[:])
    for label, found in enumerate(_drsc.expectations(model, data)[0].T):
        covariance = loadings @ model.covariances[label] @ loadings.T + np.diag(noise)
        expected = stats.multivariate_normal(loadings @ model.means[label], covariance)
        assert found + own_term == pytest.approx(expected.logpdf(data[:]), abs=1e-4)


def test_banksy_equals_pybanksy(plain):
    pytest.importorskip("banksy")
    from banksy.main import LeidenPartition

    spectra = plain[0].spectra[:]
    untied = plain[0].positions + np.random.default_rng(0).normal(0, 0.1, (len(spectra), 3))
    untied[:, 0] = 0
    ours = _banksy.banksy_matrix(spectra, untied, 0.8, 15)[:]
    assert np.abs(ours - pybanksy_matrix(spectra.astype(float), untied[:, :0:-1])).max() < 1e-3
    shares = ours.var(axis=0).reshape(3, -1).mean(axis=1)
    assert shares == pytest.approx([0.2, 1.6 / 3, 0.8 / 3], abs=1e-4)
    points = ours[:, 20:40].copy()
    theirs = LeidenPartition(points.astype(float), num_nn=12, verbose=False).snn_weighted
    difference = _banksy.shared_neighbour_graph(points, 12, 0) - (theirs + theirs.T)
    assert np.abs(difference.toarray()).max() < 1e-3


def test_banksy_parts_two_mixtures_of_the_same_spectra():
    rng, half = np.random.default_rng(0), np.arange(1600) // 800
    cell = rng.random(1600) < np.where(half, 0.85, 0.15)
    dataset = on_grid(rng.uniform(5, 20, (2, 15))[cell * 1] + rng.normal(size=(1600, 15)))
    matrix = _banksy.banksy_matrix(dataset.spectra, dataset.positions * 1.0, 0.8, 15)[:]
    assert agree(on_points(_kmeans, matrix, 2), half) > 0.7 > agree(cell, half)
    blind = [
        segment_tissue(given, "Banksy", 2, settings={"surroundings": 0}).labels
        for given in (dataset, shuffled(dataset))
    ]
    assert agree(blind[0], cell) == agree(blind[1], cell) == pytest.approx(1)


def test_elims_outvotes_a_random_member():
    rng = np.random.default_rng(0)
    truth = rng.integers(0, 4, 500)
    votes = [rng.permutation(4)[truth] for _ in range(4)] + [rng.integers(0, 4, 500)]
    assert agree(_elims.consensus(np.column_stack(votes), 4, 0.4), truth) == pytest.approx(1)


@pytest.mark.parametrize("layout", ["mosaic", "layers", "islets"])
def test_auto_beats_kmeans_with_and_without_a_blur(layout):
    dataset, truth = phantom(layout, (1, 60, 60), contrast=0.25, seed=20)
    dataset = ionscape.normalise(dataset)
    rivals = segment_tissue(dataset, "pca_Kmeans", 5).labels, smoothed_kmeans(dataset, 5)
    found = nmi(segment_tissue(dataset, k=5).labels, truth)
    assert found > max(0.85, *(nmi(labels, truth) for labels in rivals))


def test_auto_suggests_k_and_does_not_smooth_what_has_no_pattern(section, plain):
    assert segment_tissue(ionscape.normalise(section.dataset)).k == len(set(section.truth))
    assert segment_tissue(plain[0]).k == 3
    scattered = segment_tissue(shuffled(plain[0]), k=3)
    assert scattered.details["strength"] <= 0.2 and nmi(scattered.labels, plain[1]) > 0.95


def test_auto_slices_gradual_change_for_contrast():
    dataset, _ = phantom(shape=(1, 60, 60), contrast=0, drift=0.15, informative=1)
    ours, plain = (segment_tissue(dataset, name, 5) for name in ("auto", "pca_Kmeans"))
    assert ours.details["separation"] < 6
    assert ours.pas < plain.pas / 2 and ours.eta2 > 0.85 * plain.eta2


@pytest.mark.parametrize("name", ["Leiden", "Louvain", "pca_Spectral"])
def test_specks_of_hot_ions_do_not_use_up_k_but_a_lone_islet_stays(name):
    dataset, truth = phantom(shape=(1, 44, 44), k=4, contrast=0.3)
    hot, specks = dataset.spectra.copy(), np.arange(0, 1600, 16).reshape(4, 25)
    for ion, rows in enumerate(specks):
        hot[rows, 2 * ion : 2 * ion + 2] += 20 * hot[:, 2 * ion : 2 * ion + 2].mean(axis=0)
    specked = replace(dataset, spectra=hot)
    plain = segment_tissue(specked, name, 4, settings={"join_specks": False})
    assert np.bincount(plain.labels)[1] > 0.9 * dataset.n_pixels
    result = segment_tissue(specked, name, 4)
    assert nmi(result.labels, truth) > 0.85 and "Tiny groups" in result.warnings[0]

    rest = ~np.isin(np.arange(dataset.n_pixels), specks[1:])
    islet = segment_tissue(specked.select(rest), name, 2)
    assert np.bincount(islet.labels)[2] == 25
    assert not any("Tiny groups" in warning for warning in islet.warnings)


def test_seldom_detected_ions_make_crumbs_which_are_named_and_which_the_filter_removes():
    dataset, truth = phantom(shape=(1, 44, 44), k=3, ions=12, contrast=0.4)
    seldom = np.random.default_rng(0).random((dataset.n_pixels, 2)) < 0.04
    spectra = dataset.spectra.copy()
    spectra[:, :2] *= seldom
    sparse = replace(dataset, spectra=spectra)
    crumbs = segment_tissue(sparse, "pca_Spectral", 3, settings={"join_specks": False})
    assert crumbs.pas < 0.1 and "2 others are scattered in it" in crumbs.warnings[0]
    mended = segment_tissue(sparse, "pca_Spectral", 3, keep_percent=50)
    assert nmi(crumbs.labels, truth) < 0.1 < 0.6 < nmi(mended.labels, truth)
    assert mended.warnings == ()
