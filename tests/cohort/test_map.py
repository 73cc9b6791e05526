from dataclasses import replace

import numpy as np
import pytest
from patches import patches
from planted import on_grid
from scipy.spatial import KDTree
from skimage.color import rgb2lab
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

import ionscape
from ionscape import InputError, Region
from ionscape.cohort import check_batches, spatial_tsne
from ionscape.cohort.mapping._choice import cut_map
from ionscape.cohort.mapping._kmeans import cluster_means, k_means
from ionscape.cohort.statistics._batches import patient_warnings
from ionscape.core import silent
from ionscape.embed import nearest_among, nearest_neighbours, transition_matrix
from ionscape.embed._tsne import Forces


@pytest.mark.parametrize(
    ("phenotypes", "count", "layout"),
    [(2, 2, "tiles"), (3, 9, "tiles"), (4, 9, "apart"), (7, 12, "voronoi"), (4, 4, "spots")],
)
def test_the_default_finds_the_planted_phenotypes(phenotypes, count, layout):
    dataset, truth = patches(phenotypes, count, layout, side=45, seed=21)
    made = spatial_tsne(ionscape.normalise(dataset))
    assert made.k == phenotypes and adjusted_rand_score(truth, made.labels) > 0.95
    assert sorted(made.scores) == list(range(2, 21)) and not made.warnings


def test_density_clusters_of_a_second_run():
    dataset, truth = patches(3, 4, "tiles", side=36)
    made = spatial_tsne(dataset, rule="density", second_run=True)
    assert adjusted_rand_score(truth, made.labels) > 0.95
    assert not np.array_equal(made.embedding, spatial_tsne(dataset, rule="density").embedding)


def test_the_papers_rule_peaks_where_the_edges_agree():
    dataset, truth = patches(4, 9, "tiles", side=60)
    rng = np.random.default_rng(0)
    embedding = (np.eye(4, 3)[truth] + rng.normal(0, 0.02, (3600, 3))).astype(np.float32)
    cuts = cut_map(embedding, dataset.positions, 0 * truth, "edges", None, 0, silent)
    assert cuts.ranking[0] == 4 and cuts.scores[4] > 0.75 > cuts.scores[20]


def test_the_default_does_not_run_away_on_a_continuum_of_patients():
    rng = np.random.default_rng(0)
    owner = np.repeat(np.arange(40), 100)
    positions = on_grid(np.zeros((4000, 1)), width=10).positions
    embedding = (rng.normal(size=(40, 3))[owner] + rng.normal(0, 0.4, (4000, 3))).astype("f4")
    assert cut_map(embedding, positions, owner, "coherence", None, 0, silent).ranking[0] < 10


def test_a_speck_of_an_island_does_not_hide_the_rest():
    rng = np.random.default_rng(0)
    owner = np.repeat(np.arange(40), 100)
    positions = on_grid(np.zeros((4000, 1)), width=10).positions
    embedding = (rng.normal(size=(40, 3))[owner] + rng.normal(0, 0.7, (4000, 3))).astype("f4")
    embedding[:80] = rng.normal(4.5, 0.3, (80, 3))
    cuts = cut_map(embedding, positions, owner, "coherence", None, 0, silent)
    assert np.bincount(cuts.labels[cuts.ranking[0]]).max() < 0.7 * 4000


def test_noise_is_called_noise():
    noise = on_grid(np.random.default_rng(0).random((900, 10)))
    assert "may be noise" in spatial_tsne(noise).warnings[0]


def test_a_map_repeats_for_any_number_of_threads_and_differs_by_seed():
    dataset, _ = patches(3, 4, side=36)
    ionscape.set_threads(1)
    one = spatial_tsne(dataset)
    ionscape.set_threads(3)
    three = spatial_tsne(dataset)
    np.testing.assert_array_equal(one.embedding, three.embedding)
    assert one.scores == three.scores
    assert not np.array_equal(spatial_tsne(dataset, seed=1).embedding, one.embedding)


def test_forces_stay_right_while_the_tree_is_only_stretched():
    rng = np.random.default_rng(0)
    graph = transition_matrix(nearest_neighbours(rng.normal(size=(900, 4)), 15), 5)
    forces, y = Forces(graph), rng.normal(0, 8, (3, 900)).astype(np.float32)
    for _ in range(5):
        y += rng.normal(0, 2, y.shape).astype(np.float32)
        forces.update(y)
        offsets = y[:, :, None] - y[:, None]
        exact = (offsets / (1 + np.square(offsets).sum(axis=0)) ** 2).sum(axis=2)
        assert np.linalg.norm(forces.repulsion - exact) < 0.05 * np.linalg.norm(exact)


def test_k_means_is_as_tight_as_scikit_learns(made):
    labels = k_means(made.embedding, 9, 0)
    ours = np.square(made.embedding - cluster_means(made.embedding, labels)[labels]).sum()
    assert ours < 1.03 * KMeans(9, n_init=5, random_state=0).fit(made.embedding).inertia_
    assert (np.diff(np.bincount(labels)) <= 0).all()


@pytest.mark.parametrize("unit", [1e-25, 1, 1e25])
def test_nearest_known_pixels_are_exact_in_any_unit(unit):
    points, queries = np.split(np.random.default_rng(0).random((2800, 7), np.float32), [2500])
    found = nearest_among(queries * np.float32(unit), points * np.float32(unit), 5)
    np.testing.assert_array_equal(found, KDTree(points).query(queries, 5)[1])


def test_the_axes_are_lightness_and_two_hues(made):
    lab = rgb2lab(made.colours)
    assert all(np.corrcoef(lab[:, n], made.embedding[:, n])[0, 1] > 0.85 for n in range(3))


def test_a_tissue_array_limited_to_its_tumour(planted):
    kept = np.isin(planted.dataset.samples, ["P01", "P02", "P03", "P04"])
    dataset, samples = planted.dataset.select(kept), planted.dataset.samples[kept]
    spectra = dataset.spectra.copy()
    spectra[0] = 0
    dataset = replace(dataset, spectra=spectra, samples=None)
    cores = [Region(name, samples == f"P0{n}") for n, name in enumerate("ABAC", 1)]
    made = spatial_tsne(dataset, k=2, patients=cores, within=[Region("tumour", samples != "P04")])
    assert made.patients == ["A", "B"] and "1 patient: C." in made.warnings[0]
    np.testing.assert_array_equal(made.labels > 0, (samples != "P04") & spectra.any(axis=1))
    assert made._counts().sum(axis=1)[1] == np.sum((samples == "P02") & spectra.any(axis=1))
    np.testing.assert_array_equal(ionscape.merge_regions(made.regions(), len(samples)), made.labels)
    with pytest.raises(InputError, match="'A' and 'D' overlap"):
        spatial_tsne(dataset, patients=[*cores, Region("D", samples == "P01")])


def test_few_distinct_spectra():
    three = on_grid(np.repeat(np.eye(3), 12, axis=0))
    assert spatial_tsne(three).k == 3
    with pytest.raises(InputError, match="only 3 different spectra"):
        spatial_tsne(three, k=4)
    with pytest.raises(InputError, match="single cluster"):
        spatial_tsne(on_grid(np.ones((36, 3))))
    with pytest.raises(InputError, match="single cluster"):
        spatial_tsne(three, k=1)


def test_the_batch_check_warns_only_of_what_was_planted(made):
    assert patient_warnings(made._counts(), made.patients) == []
    counts = np.array([[50, 50, 0]] * 7 + [[5, 0, 95]])
    assert "cluster 3 (h)" in patient_warnings(counts, "abcdefgh")[0]
    assert "in one cluster alone" in patient_warnings(100 * np.eye(2)[[0, 1] * 4], "abcdefgh")[0]
    by_make_up = [f"2024-03-0{n + 1} 1{p % 9}:00" for p, n in enumerate(made._counts().argmax(1))]
    assert check_batches(made._counts(), by_make_up, "Day", 0)[1]
    assert not check_batches(made._counts(), [str(n % 6) for n in range(48)], "Day", 0)[1]
