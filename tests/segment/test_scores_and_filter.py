from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from planted import on_grid
from scipy import stats
from segmentation_phantoms import phantom
from segmentation_speed import plain_noise
from sklearn.metrics import normalized_mutual_info_score

import ionscape
from ionscape.core import InputError, silent
from ionscape.segment import segment_tissue, spatial_noise, sweep_ion_filter
from ionscape.segment._scores import abnormal_share, median_eta2, nmi
from ionscape.segment.ions import _medians


@given(st.integers(0, 999), st.floats(0.05, 1), st.integers(1, 3))
def test_pas_equals_a_count_by_hand(seed, density, depth):
    rng = np.random.default_rng(seed)
    positions = rng.permutation(np.argwhere(rng.random((depth, 7, 9)) < density))
    positions = np.vstack([positions, [[0, 9, 20 + seed % 2 * 5000]]])
    labels = rng.integers(0, 3, len(positions))
    steps = np.abs(positions[:, np.newaxis] - positions)
    near = (steps[..., 0] == 0) & (steps.max(axis=2) == 1)
    unlike = (near & (labels[:, np.newaxis] != labels)).sum(axis=1)
    assert abnormal_share(labels, positions) == np.mean(unlike > near.sum(axis=1) / 2)


@given(st.integers(0, 999))
def test_eta2_and_nmi_equal_other_implementations(seed):
    rng = np.random.default_rng(seed)
    labels, other = rng.integers(0, 3, 90), rng.integers(0, 4, 90)
    spectra = (rng.normal(size=(90, 5)) + np.outer(labels, rng.random(5)) + 1e3).astype("f4")
    f = stats.f_oneway(*(spectra[labels == n].astype(float) for n in range(3))).statistic
    with_constant = np.column_stack([spectra, np.full(90, 7)])
    assert median_eta2(labels, with_constant) == pytest.approx(np.median(2 * f / (2 * f + 87)))
    expected = normalized_mutual_info_score(labels[other > 0], other[other > 0])
    assert nmi(labels + 1, other) == pytest.approx(expected)


@pytest.mark.parametrize("bracket", [4.0, 0.3])
def test_medians_are_exact_even_where_the_sample_misleads(bracket, monkeypatch):
    monkeypatch.setattr(_medians, "_BRACKET_SD", bracket)
    rng = np.random.default_rng(0)
    counts = rng.poisson(np.geomspace(0.1, 500, 30), (9000, 30))
    spectra = np.hstack([rng.normal(size=(9000, 30)), counts]).astype(np.float32)
    filled = rng.random(9000) < 0.9
    expected = np.quantile(spectra[filled], 0.5, axis=0, method="lower")
    assert np.array_equal(_medians.lower_medians(spectra, filled, silent), expected)


def test_noise_scores_equal_the_plain_formula_in_a_section_and_in_a_stack(plain):
    dataset = plain[0]
    expected = plain_noise(dataset.spectra[:], dataset.positions)
    assert spatial_noise(dataset) == pytest.approx(expected, abs=2e-3)
    mirrored = dataset.positions * [1, 1, -1] + [1, 0, dataset.shape[2]]
    stack = replace(
        dataset,
        spectra=np.vstack([dataset.spectra[:]] * 2),
        positions=np.vstack([dataset.positions, mirrored]).astype(np.int32),
    )
    assert spatial_noise(stack) == pytest.approx(expected, abs=2e-3)


def test_sparse_noise_scores_as_noise_and_a_sparse_pattern_as_clean():
    rng, (y, x) = np.random.default_rng(0), np.divmod(np.arange(200 * 200), 200)
    blob, chance = np.hypot(y - 60, x - 60) < 25, rng.random((4, len(x)))
    ions = [1 + chance[0], chance[1] < 0.1, chance[2] < 0.002, chance[3] < 0.9, blob, ~blob]
    scores = spatial_noise(on_grid(np.column_stack([*ions, 0 * x, 0 * x + 3])))
    assert scores[:4] == pytest.approx(93 / 256, abs=0.015)
    assert (scores[4:6] < 0.02).all() and np.isnan(scores[6:]).all()


def test_the_filter_keeps_the_patterned_ions_and_the_sweep_finds_them():
    dataset, truth = phantom(shape=(1, 40, 40), k=3, ions=300, informative=0.05, contrast=0.3)
    kept = segment_tissue(dataset, "pca_Kmeans", 3, keep_percent=3)
    assert len(kept.ions_mz) == 9 and kept.ions_mz.max() < 115
    assert nmi(kept.labels, truth) > 0.6
    sweep = sweep_ion_filter(dataset, 3).set_index("keep_percent")
    assert list(sweep["ions"]) == [15, 30, 60, 120, 180, 240, 300]
    assert sweep["suggested"].idxmax() <= 20 and sweep["pas"][5] < sweep["pas"][100] / 2


@pytest.mark.parametrize("percent", [0, 1, -5, 101, float("nan")])
def test_a_filter_that_keeps_nothing_is_refused(plain, percent):
    with pytest.raises(InputError, match=r"keeps none|up to 100%"):
        segment_tissue(plain[0], keep_percent=percent)


@pytest.mark.parametrize("k", [0, 1, 2.5, 4, 101, 10**6])
def test_a_k_that_the_data_cannot_bear_is_refused(k):
    dataset = ionscape.normalise(on_grid(np.eye(3)[np.arange(144) // 48] + 1))
    with pytest.raises(InputError, match="regions"):
        segment_tissue(dataset, "pca_Kmeans", k)
