"""The faults of the reference implementation, each designed out."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from planted import dice, on_grid, patch, tissues
from sklearn.metrics import adjusted_rand_score

import ionscape
from ionscape.embed import reduce_spectra


def labels_of(view):
    return ionscape.merge_regions(ionscape.find_regions(view), view.hierarchy.dataset.n_pixels)


def everything(dataset, path, seed=0):
    hierarchy = ionscape.build_hierarchy(dataset, seed=seed)
    ionscape.write_hsne(hierarchy, path)
    view = hierarchy.view()
    markers = ionscape.find_markers(dataset, ionscape.find_regions(view, seed=seed))
    return path.read_bytes(), view.layout(seed=seed).tobytes(), markers.to_csv()


@pytest.mark.parametrize("features", [20, 1200])
def test_one_seed_gives_the_same_bytes_for_any_threads_and_beside_other_work(features, tmp_path):
    dataset = ionscape.normalise(on_grid(tissues(9000, features, noise=4)[0]))
    ionscape.set_threads(1)
    alone = everything(dataset, tmp_path / "a")
    ionscape.set_threads(3)
    with ThreadPoolExecutor(2) as engines:
        same, other = engines.map(lambda s: everything(dataset, tmp_path / str(s), s), (0, 1))
    assert same == alone
    assert other[0] != alone[0]


@pytest.mark.parametrize(
    ("features", "size", "ions", "raised_sd", "scattered"),
    [
        (50, 40, 1, 12, True),
        (200, 40, 1, 10, False),
        (2000, 40, 1, 10, True),  # too little to change a distance
        (2000, 40, 600, 1.5, True),  # no single ion stands out
        (100, 10, 50, 3, True),
        (100, 100, 50, 3, False),
    ],
)
def test_a_small_distinct_group_reaches_the_top_scale(features, size, ions, raised_sd, scattered):
    spectra, _ = tissues(20_000, features)
    rows = np.random.default_rng(1).choice(5000, size, False) if scattered else patch(20_000, size)
    spectra[rows, 7 : 7 + ions] += raised_sd
    group = np.isin(np.arange(20_000), rows)
    view = ionscape.build_hierarchy(ionscape.normalise(on_grid(spectra))).view()
    assert view.scale >= 1 and group[view.pixels].sum() >= 3
    assert dice(view.probability(group[view.pixels]) > 0.5, group) >= 0.9
    assert view.probability(np.arange(len(view))).min() >= 0.99
    labels = labels_of(view)
    assert labels.max() == 5 and dice(labels == 5, group) >= 0.9


@pytest.mark.parametrize("case", ["heavy tail", "second islet", "other tissue has it", "lacks it"])
def test_one_ion_sets_a_group_apart_among_real_difficulties(case):
    rng, rows = np.random.default_rng(0), patch(20_000, 40)
    rates = np.repeat(rng.uniform(20, 60, (4, 600)), 5000, axis=0)
    rates[:, 7] = 60 if case == "lacks it" else 2
    if case == "heavy tail":
        rates[:, 7] = rng.lognormal(0, 1, 20_000) * (rng.random(20_000) < 0.2)
    rates[15_000:, 7] += 100 * (case == "other tissue has it")
    rates[rows + 2000, 7] += 400 * (case == "second islet")
    rates[rows, 7] = 0 if case == "lacks it" else 100
    group = np.isin(np.arange(20_000), rows)
    view = ionscape.build_hierarchy(ionscape.normalise(on_grid(rng.poisson(rates)))).view()
    assert dice(view.probability(group[view.pixels]) > 0.5, group) >= 0.9


@pytest.mark.parametrize("method", ["tic", "none"])
def test_low_counts_make_no_small_groups(method):
    rng = np.random.default_rng(0)
    dataset = on_grid(rng.poisson(rng.gamma(1, 1, 100), (10_000, 100)))
    assert reduce_spectra(ionscape.normalise(dataset, method)).points.shape[1] == 100


def test_sparse_noise_makes_no_small_groups():
    spectra, kind = tissues(20_000, 300)
    spectra[:, 100:] *= np.random.default_rng(0).random((20_000, 200)) < 0.002
    spectra[:, 100:] /= 5
    assert (
        adjusted_rand_score(kind, labels_of(ionscape.build_hierarchy(on_grid(spectra)).view())) == 1
    )


def test_many_small_groups_do_not_crowd_out_the_tissues():
    spectra, kind = tissues(20_000, 60, kinds=6)
    for group in range(30):
        spectra[group * 600 : group * 600 + 15, [group, group + 30]] += 15
    labels = labels_of(ionscape.build_hierarchy(on_grid(spectra)).view())
    assert labels.max() == 15 and adjusted_rand_score(kind, labels) > 0.95


def test_empty_pixels_get_nothing_and_identical_ones_stay_together():
    spectra, kind = tissues(3000, 20, kinds=3)
    spectra[:600], kind[:600] = 0, -1
    spectra[1200:2100], kind[1200:2100] = 30, 7
    spectra[:, 3] = spectra.any(axis=1) * 5
    view = ionscape.build_hierarchy(on_grid(spectra)).view()
    np.testing.assert_allclose(view.probability(np.arange(len(view))), kind >= 0, atol=1e-4)
    assert view.weights.sum() == pytest.approx(2400, rel=1e-4)
    assert adjusted_rand_score(kind, labels_of(view)) == 1


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize(("pixels", "kinds"), [(50, 2), (50, 3), (95, 2), (500, 4), (3000, 1)])
def test_tiny_and_noiseless_data_give_their_kinds(pixels, kinds, noise):
    spectra, kind = tissues(pixels, 30, kinds, noise)
    assert (
        adjusted_rand_score(kind, labels_of(ionscape.build_hierarchy(on_grid(spectra)).view())) == 1
    )


@given(st.integers(1, 700), st.integers(1, 8), st.floats(0.2, 30), st.integers(-25, 25))
def test_no_probability_is_ever_lost(pixels, features, mean_count, power):
    spectra = np.random.default_rng(pixels).poisson(mean_count, (pixels, features)) * 10.0**power
    spectra[0] = 10.0**power
    view = ionscape.build_hierarchy(on_grid(spectra)).view()
    total = sum(region.membership for region in ionscape.find_regions(view))
    np.testing.assert_allclose(total, spectra.any(axis=1), atol=1e-3)
    assert np.isfinite(view.layout()).all()


def test_all_zero_data_are_refused():
    with pytest.raises(ionscape.InputError, match="is zero"):
        ionscape.build_hierarchy(on_grid(np.zeros((100, 3))))


def test_a_large_layout_makes_no_dense_square():
    view = ionscape.build_hierarchy(on_grid(tissues(12_000, 10)[0])).view(0)
    tracemalloc.start()
    view.layout()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 12_000**2 / 2
