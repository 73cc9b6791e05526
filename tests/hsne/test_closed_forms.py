"""The hierarchy against the method's formulas, and against nptsne."""

import numpy as np
import pytest
from peers import native_output_hidden, read_hsne, recall
from planted import on_grid, tissues
from scipy import stats

import ionscape


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    spectra, kind = tissues(16_000, 12, noise=2)
    spectra[5], spectra[7] = 0, spectra[6]
    hierarchy = ionscape.build_hierarchy(on_grid(spectra))
    path = tmp_path_factory.mktemp("hsne") / "h.hsne"
    ionscape.write_hsne(hierarchy, path)
    return hierarchy, read_hsne(path), path, kind


def test_the_file_lists_non_empty_pixels_in_input_order(built):
    hierarchy, scales, *_ = built
    assert [scale["T"].shape[0] for scale in scales] == hierarchy.sizes
    assert hierarchy.sizes[0] == 15_999 and len(scales) == 3
    assert recall(np.delete(hierarchy.dataset.spectra, 5, axis=0), scales[0]["T"]) > 0.85
    np.testing.assert_array_equal(scales[1]["pixels"], scales[1]["below"])
    np.testing.assert_array_equal(scales[2]["pixels"], scales[1]["pixels"][scales[2]["below"]])
    for scale in scales[1:]:
        assert (np.diff(scale["pixels"].astype(int)) > 0).all()
        np.testing.assert_array_equal(np.flatnonzero(scale["up"] >= 0), scale["below"])


def test_rows_sum_to_one_without_a_diagonal(built):
    for scale in built[1]:
        assert not scale["T"].diagonal().any() and scale["T"].has_sorted_indices
        for matrix in (scale["T"], scale.get("I", scale["T"])):
            np.testing.assert_allclose(matrix.sum(axis=1), 1, atol=1e-5)


def test_landmarks_are_where_walks_end(built):
    first, second, _ = built[1]
    arrivals = np.ones(first["T"].shape[0])
    for _ in range(16):
        arrivals = arrivals @ first["T"]
    assert (second["up"][arrivals > 2.5] >= 0).mean() > 0.98
    assert (second["up"][arrivals < 0.5] >= 0).mean() < 0.02


@pytest.mark.parametrize("level", [1, 2])
def test_influence_is_the_absorption_probability_with_no_more_than_binomial_noise(built, level):
    transitions, scale = built[1][level - 1]["T"], built[1][level]
    chosen = np.random.default_rng(0).random(len(scale["w"])) < 0.5
    exact = np.zeros(transitions.shape[0])
    for _ in range(300):
        exact[scale["below"]] = chosen
        exact = transitions @ exact
    error = scale["I"] @ chosen - exact
    assert abs(error.mean()) < 0.003
    assert np.mean(error**2) < 1.1 * np.mean(exact * (1 - exact)) / 100


@pytest.mark.parametrize("level", [1, 2])
def test_weights_and_transitions_follow_from_the_influence(built, level):
    scale = built[1][level]
    below = built[1][level - 1].get("w", np.ones(scale["I"].shape[0]))
    np.testing.assert_allclose(scale["w"], below @ scale["I"], rtol=1e-4)
    assert scale["w"].sum() == pytest.approx(15_999, rel=1e-4)
    overlap = (scale["I"].T @ (scale["I"] * below[:, None])).toarray()
    np.fill_diagonal(overlap, 0)
    overlap[overlap <= 0.001 * overlap.sum(axis=1, keepdims=True)] = 0
    overlap /= overlap.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(scale["T"].toarray(), overlap, atol=1.5e-3)
    assert np.abs(scale["T"].toarray() - overlap).mean() < 1e-7


def test_a_probability_map_is_the_chained_influence(built):
    hierarchy, scales, _, kind = built
    view = hierarchy.view()
    chosen = kind[np.delete(np.arange(16_000), 5)][scales[2]["pixels"]] == 1
    expected = np.insert(scales[1]["I"] @ (scales[2]["I"] @ chosen), 5, 0)
    np.testing.assert_allclose(view.probability(kind[view.pixels] == 1), expected, atol=1e-5)


def test_nptsne_loads_our_file_and_drills_to_the_same_landmarks(built, tmp_path):
    nptsne = pytest.importorskip("nptsne")
    hierarchy, scales, path, _ = built
    spectra = np.delete(hierarchy.dataset.spectra, 5, axis=0)
    pixel_of_row = np.delete(np.arange(16_000), 5)
    chosen = np.flatnonzero(spectra[scales[2]["pixels"], 0] > np.median(spectra[:, 0]))
    with native_output_hidden():
        peer = nptsne.HSne(False)
        assert peer.load_hsne(spectra, str(path))
        peer.save(str(tmp_path / "again.hsne"))
        cpu = nptsne.hsne_analysis.EmbedderType.CPU
        top = nptsne.hsne_analysis.Analysis(peer, cpu)
        drilled = nptsne.hsne_analysis.Analysis(peer, cpu, top, chosen.astype(np.uint32))
        theirs = set(pixel_of_row[drilled.landmark_orig_indexes])
    assert (tmp_path / "again.hsne").read_bytes() == path.read_bytes()
    view = hierarchy.view()
    ours = set(view.drill(np.isin(view.pixels, pixel_of_row[scales[2]["pixels"][chosen]])).pixels)
    ties = np.isclose(scales[2]["I"][:, chosen].sum(axis=1), 0.5)  # rounding decides for nptsne
    assert len(ours) > 500 and ours == theirs - set(pixel_of_row[scales[1]["pixels"][ties]])


@pytest.mark.parametrize(("pixels", "features"), [(3000, 40), (9000, 1200)])
def test_nptsnes_own_hierarchy_gives_the_same_maps_and_no_better_recall(pixels, features, tmp_path):
    nptsne = pytest.importorskip("nptsne")
    from generated import profile_spectra

    spectra, kind = profile_spectra(pixels, features), np.arange(pixels) * 12 // pixels
    with native_output_hidden():
        peer = nptsne.HSne(False)
        peer.create_hsne(spectra, 2)
        peer.save(str(tmp_path / "peer.hsne"))
    ionscape.write_hsne(ionscape.build_hierarchy(on_grid(spectra)), tmp_path / "ours.hsne")
    ours, theirs = (read_hsne(tmp_path / f"{name}.hsne") for name in ("ours", "peer"))
    assert recall(spectra, ours[0]["T"]) >= recall(spectra, theirs[0]["T"])
    maps = [scales[1]["I"] @ (kind[scales[1]["pixels"]] < 6) for scales in (ours, theirs)]
    assert stats.pearsonr(*maps).statistic > 0.97
