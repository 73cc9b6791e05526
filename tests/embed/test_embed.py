import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from peers import neighbours_kept
from planted import on_grid, tissues
from scipy import optimize, sparse, special, stats
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import NearestNeighbors

from ionscape.embed import (
    Neighbours,
    communities,
    nearest_neighbours,
    reduce_spectra,
    transition_matrix,
    tsne_layout,
)
from ionscape.embed._tsne import Forces


def graph_of(points, k=45):
    found = nearest_neighbours(points, k)
    return transition_matrix(found, k / 3), found.order


@given(st.integers(2, 500), st.integers(1, 20), st.booleans(), st.integers(0, 99))
def test_small_searches_are_exact_even_with_ties(count, width, tied, seed):
    rng = np.random.default_rng(seed)
    points = rng.integers(0, 3, (count, width)) if tied else 100 + rng.normal(size=(count, width))
    points = points.astype(np.float32)
    k = min(20, count - 1)
    found = nearest_neighbours(points, k)
    true = cdist(points[found.order], points[found.order], "sqeuclidean")
    np.fill_diagonal(true, np.inf)
    np.testing.assert_allclose(found.squared_distances, np.sort(true)[:, :k], atol=2e-4)
    np.testing.assert_allclose(
        np.take_along_axis(true, found.indices, 1), np.sort(true)[:, :k], atol=2e-4
    )
    assert all(len(set(row)) == k for row in found.indices)


@pytest.mark.parametrize(("width", "least"), [(3, 0.98), (30, 0.8)])
def test_large_searches_find_most_of_what_scikit_learn_finds(width, least):
    points = np.random.default_rng(0).normal(size=(15_000, width)).astype(np.float32)
    found = nearest_neighbours(points, 90)
    ordered = points[found.order]
    true = NearestNeighbors(n_neighbors=91).fit(ordered).kneighbors(ordered[::50])[1][:, 1:]
    assert np.mean([np.isin(a, b) for a, b in zip(true, found.indices[::50], strict=True)]) > least


@given(st.integers(-25, 25), st.sampled_from([0, 1e3]), st.integers(0, 99))
def test_transitions_match_a_root_finder_at_any_size_of_distance(power, offset, seed):
    shape = np.sort(np.random.default_rng(seed).gamma(2, size=(91, 90)), axis=1) + offset
    distances = (shape * 10.0**power).astype(np.float32)
    indices = (np.arange(91)[:, None] + np.arange(1, 91)).astype(np.int32) % 91
    rows = transition_matrix(Neighbours(np.arange(91), indices, distances), 30).data.reshape(91, 90)
    np.testing.assert_allclose(np.exp(stats.entropy(rows, axis=1)), 30, rtol=1e-3)
    first = distances[0].astype(np.float64) / 10.0**power
    beta = optimize.brentq(lambda b: stats.entropy(special.softmax(-b * first)) - np.log(30), 0, 99)
    np.testing.assert_allclose(rows[0], special.softmax(-beta * first), atol=1e-4)


def test_identical_spectra_share_a_point_and_empty_pixels_have_none():
    spectra = np.array([[1, 2], [0, 0], [2, 1], [1, 2], [-0.0, 0], [-1, -2]])
    reduced = reduce_spectra(on_grid(spectra))
    assert reduced.point_of_pixel.tolist() == [0, -1, 1, 0, -1, 2]


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize(("angle", "tolerance"), [(0.0, 1e-4), (0.7, 0.05)])
def test_forces_match_the_dense_gradient(dimensions, angle, tolerance):
    graph, _ = graph_of(tissues(1200, 10)[0])
    y = np.random.default_rng(0).normal(0, 8, (1200, dimensions)).astype(np.float32)
    joint = (graph + graph.T).toarray() / 2400
    u = 1 / (1 + cdist(y, y, "sqeuclidean")) - np.eye(1200)
    offsets = y[:, None] - y
    forces = Forces(graph, angle)
    normaliser = forces.update(np.ascontiguousarray(np.pad(y, [(0, 0), (0, 3 - dimensions)]).T))
    assert normaliser == pytest.approx(u.sum(), rel=tolerance)
    for found, weights in ((forces.attraction, joint * u), (forces.repulsion, u * u)):
        exact = np.einsum("ij,ijd->di", weights, offsets)
        assert np.linalg.norm(found[:dimensions] - exact) < tolerance * np.linalg.norm(exact)


def test_the_layout_keeps_neighbours_as_well_as_opentsne():
    from openTSNE import TSNE, affinity

    graph, _ = graph_of(tissues(800, 6, noise=2)[0])
    joint = sparse.csr_matrix(graph + graph.T, dtype=np.float64)
    peer = TSNE(initialization="random", random_state=0).fit(
        affinities=affinity.PrecomputedAffinities(joint / joint.sum(), normalize=False)
    )
    assert neighbours_kept(joint, tsne_layout(graph)) > neighbours_kept(joint, peer) - 0.02


def test_a_layout_survives_coincident_starts_and_no_links():
    positions = tsne_layout(sparse.csr_array((60, 60), dtype=np.float32), start=np.ones((60, 2)))
    assert np.isfinite(positions).all() and len(np.unique(positions, axis=0)) == 60


def test_communities_are_the_planted_ones():
    spectra, kind = tissues(1500, 20, kinds=6, noise=2)
    graph, order = graph_of(spectra)
    assert adjusted_rand_score(kind[order], communities(graph + graph.T, 1.0)) > 0.98
