"""What makes large data quick, or refuses them."""

from dataclasses import replace

import numpy as np
import pytest
from generated import lazy_volume, profile_spectra
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import KNeighborsClassifier

import ionscape
from ionscape.core import _memory, silent
from ionscape.embed import undirected
from ionscape.hsne._scale import rows_of, strongest_columns, strongest_links
from ionscape.hsne._small_groups import strong_components
from ionscape.hsne._walks import WALKS, _deal_steps
from ionscape.markers import preview_markers, total_ion_count


@given(st.integers(0, 1000), st.integers(1, 3))
def test_strong_components_are_scipys(seed, close):
    steps = np.random.default_rng(seed).integers(-4, 5, (80, 3))
    columns = np.clip(np.arange(80)[:, np.newaxis] + steps, 0, 79).astype(np.int32)
    links = np.ones(80 * close), (np.repeat(np.arange(80), close), columns[:, :close].ravel())
    theirs = connected_components(sparse.csr_array(links, (80, 80)), True, "strong")[1]
    ours = strong_components(columns, close)
    np.testing.assert_array_equal(np.equal.outer(ours, ours), np.equal.outer(theirs, theirs))


@given(st.integers(0, 1000), st.integers(1, 8))
def test_the_strongest_links_among_some_nodes_are_those_of_the_dense_matrix(seed, count):
    rng = np.random.default_rng(seed)
    dense = ((rng.random((30, 30)) < 0.4) | np.eye(30, dtype=bool)) * rng.random((30, 30), "f")
    among, graph = np.sort(rng.choice(30, 17, replace=False)), sparse.csr_array(dense)
    part = dense[np.ix_(among, among)]
    kept = np.where(part >= np.sort(part, axis=1)[:, [-count]], part, 0)
    expected = kept * (part.sum(axis=1) / kept.sum(axis=1))[:, np.newaxis]
    found = strongest_links(graph, among, count, silent).toarray()
    np.testing.assert_allclose(found, expected, rtol=1e-5)
    np.testing.assert_array_equal(strongest_columns(graph), dense.argmax(axis=1))
    np.testing.assert_array_equal(undirected(graph).toarray(), dense + dense.T)


@given(st.integers(0, 1000), st.floats(1, 12))
@example(0, 1.4140625)  # the first point draws the lowest offset
def test_each_link_and_the_landmarks_together_get_their_share_of_the_steps(seed, skew):
    rng = np.random.default_rng(seed)
    dense = rng.random((150, 150), "f") ** skew
    dense /= dense.sum(axis=1, keepdims=True)
    is_landmark = rng.random(150) < 0.2
    places = np.where(is_landmark, ~np.arange(150), np.arange(150)).astype(np.int32)
    steps = np.empty((150, WALKS), np.int32)
    _deal_steps(0, 150, *rows_of(sparse.csr_array(dense)), places, np.uint64(seed), steps)
    dealt = (steps[:, :, np.newaxis] == places).sum(axis=1)
    assert np.abs(dealt - WALKS * dense).max() < 1.001
    assert np.abs((dealt - WALKS * dense) @ is_landmark).max() < 1.001


def test_a_large_view_with_its_fewer_links_still_parts_the_tissues(monkeypatch):
    monkeypatch.setattr("ionscape.hsne._hierarchy._LARGE_VIEW", 1000)
    data = replace(lazy_volume(6000, 500, 1), spectra=profile_spectra(6000, 500))
    top = ionscape.build_hierarchy(ionscape.normalise(data)).view(1)
    view = top.drill(np.ones(len(top), bool), top.layout())
    tissue, points = view.pixels // 500, view.layout()
    labels = ionscape.merge_regions(ionscape.find_regions(view, 12), 6000)
    assert adjusted_rand_score(np.arange(6000) // 500, labels) > 0.98
    near = KNeighborsClassifier().fit(points[::2], tissue[::2])
    assert near.score(points[1::2], tissue[1::2]) > 0.98


def test_the_rough_light_of_a_moving_lasso_is_near_the_exact_one(organ):
    view = ionscape.build_hierarchy(ionscape.normalise(organ.dataset)).view()
    selected = organ.truth[view.pixels] == "cortex"
    exact, rough = view.probability(selected) > 0.5, view._rough_probability(selected) > 0.5
    assert (exact & rough).sum() > 0.97 * (exact | rough).sum()


@pytest.mark.parametrize("kind", ["islets", "cortex"])
def test_provisional_markers_are_near_the_exact_ones(organ, kind, monkeypatch):
    monkeypatch.setattr("ionscape.markers._preview._SAMPLE_VALUES", 400_000)
    data, region = ionscape.normalise(organ.dataset), ionscape.Region("r", organ.truth == kind)
    exact = ionscape.find_markers(data, [region]).sort_values("mz")["r"]
    np.testing.assert_allclose(preview_markers(data, region)["r"], exact, atol=0.12)


def test_a_store_is_normalised_and_averaged_without_being_read(section, tmp_path):
    ionscape.write(section.dataset, tmp_path / "a.zarr")
    data = ionscape.read(tmp_path / "a.zarr")
    (tmp_path / "a.zarr").rename(tmp_path / "gone")
    expected = ionscape.normalise(section.dataset)
    np.testing.assert_array_equal(total_ion_count(data), section.dataset.spectra.sum(axis=1))
    np.testing.assert_array_equal(ionscape.normalise(data).spectra.gain, expected.spectra.gain)
    mean = ionscape.mean_spectrum(ionscape.normalise(data))
    np.testing.assert_allclose(mean, expected.spectra[:].mean(axis=0, dtype=float), rtol=1e-5)


def test_work_that_would_not_fit_is_refused_at_once_with_the_figure(organ, monkeypatch):
    monkeypatch.setattr(_memory, "free_memory_bytes", lambda: 2e8)
    with pytest.raises(ionscape.InputError, match=r"needs about 0\.[45] GB .* 0\.2 GB are free"):
        ionscape.build_hierarchy(organ.dataset, progress=lambda *_: 1 / 0)


def test_a_group_of_one_ion_is_not_hidden_by_one_that_differs_in_hundreds(monkeypatch):
    monkeypatch.setattr("ionscape.embed._rare_ions._EXAMINED_VALUES", 1)  # as with many pixels
    data = replace(lazy_volume(12_000, 1000, 1), spectra=profile_spectra(12_000, 1000))
    data.spectra[100:120] = profile_spectra(240, 1000, seed=1)[:20]
    rows = np.arange(7000, 7010)
    data.spectra[rows, data.spectra[rows].mean(axis=0).argmin()] += 60
    top = ionscape.build_hierarchy(ionscape.normalise(data)).view()
    lit = top.probability(np.isin(top.pixels, rows)) > 0.5
    assert np.flatnonzero(lit).tolist() == rows.tolist()
