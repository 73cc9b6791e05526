import numpy as np
import pytest
from scipy import stats
from scipy.spatial import distance
from sklearn.metrics import roc_auc_score

import ionscape
from ionscape import InputError, Region
from ionscape.markers import _versus, painted


def test_a_comparison_agrees_with_scipy_and_scikit_learn(section, regions):
    data, (tumour, core, *_) = section.dataset, regions
    table = ionscape.compare_regions(data, core, tumour)
    assert table["mz"][0] in section.marker_mz["necrotic core"]
    table = table.sort_values("mz")
    first, second = (
        data.spectra[section.truth == kind].astype(float) for kind in ("necrotic core", "tumour")
    )
    np.testing.assert_allclose(
        table["log2_fold"], np.log2(first.mean(0) / second.mean(0)), atol=1e-6
    )
    np.testing.assert_allclose(
        table["minus_log10_p"], -np.log10(stats.mannwhitneyu(first, second).pvalue), atol=1e-6
    )
    truth = np.repeat([1, 0], [len(first), len(second)])
    assert table["auc"].iloc[7] == pytest.approx(
        roc_auc_score(truth, np.append(first[:, 7], second[:, 7]))
    )


def test_a_large_region_is_ranked_on_a_sample_and_says_so(section, regions, monkeypatch):
    exact = ionscape.compare_regions(section.dataset, regions[2]).sort_values("mz")
    monkeypatch.setattr(_versus, "_RANKED_VALUES", 400_000)
    sampled = ionscape.compare_regions(section.dataset, regions[2]).sort_values("mz")
    assert "sampled" in sampled["note"][0] and "sampled" not in exact["note"][0]
    np.testing.assert_allclose(sampled["auc"], exact["auc"], atol=0.04)
    np.testing.assert_array_equal(sampled["log2_fold"], exact["log2_fold"])
    with pytest.raises(InputError, match="fewer than two"):
        ionscape.compare_regions(section.dataset, regions[0], regions[0])


def test_colocalisation_agrees_with_scipy(section):
    data = section.dataset
    values = ionscape.ion_intensity(data, section.marker_mz["pelvis"][0]) + 5
    table = ionscape.colocalised_ions(data, values)
    assert set(table["mz"][:3]) <= set(section.marker_mz["pelvis"])
    for name, metric in (("r", "correlation"), ("cosine", "cosine")):
        expected = 1 - distance.cdist([values], data.spectra.T, metric)[0]
        np.testing.assert_allclose(table.sort_values("mz")[name], expected, atol=1e-5)


def test_sizes_are_in_real_units(organ):
    inside = organ.truth == "tumour"
    (row,) = ionscape.measure_regions(organ.dataset, [Region("t", inside)]).to_dict("records")
    assert row["pixels"] == inside.sum() and row["volume_mm3"] == pytest.approx(
        inside.sum() * 0.0025
    )


def test_pieces_add_up_to_the_region_and_the_smallest_stay_together():
    data = ionscape.from_arrays(np.ones((400, 1)), [1], np.argwhere(np.ones((20, 20))))
    y, x = data.positions[:, 1:].T
    dots = Region("dots", ((y % 2 == 0) & (x % 2 == 0)) | (y == 0))
    pieces = ionscape.split_region(data, dots)
    assert [piece.membership.sum() for piece in pieces] == [20, *[1] * 28, 62]
    assert pieces[0].name == "dots 1" and pieces[-1].name == "dots (the rest)"
    np.testing.assert_array_equal(sum(piece.membership for piece in pieces), dots.membership)
    with pytest.raises(InputError, match="one piece"):
        ionscape.split_region(data, Region("diagonal", x == y))


def test_merging_adds_shares_but_not_a_nested_region():
    left, right = Region("l", [1, 0.4, 0, 0], note="a"), Region("r", [0, 0.4, 1, 0], note="b")
    assert left.union(right).membership.tolist() == pytest.approx([1, 0.8, 1, 0])
    assert left.union(right).note == "a\nb"
    assert left.union(left).membership.tolist() == left.membership.tolist()
    assert left.union(right).without(right).membership.tolist() == pytest.approx([1, 0.8, 0, 0])


def test_a_stroke_takes_pixels_from_neighbours_but_not_from_a_parent():
    parent, child, other = (
        Region(n, np.isin(np.arange(9), own))
        for n, own in (("p", range(6)), ("c", [0]), ("o", [6, 7]))
    )
    stroke = np.isin(np.arange(9), [1, 6])
    after = painted([parent, child, other], stroke, 2)
    assert after[0] is parent and ionscape.merge_regions(after, 9).tolist() == [
        2,
        2,
        1,
        1,
        1,
        1,
        2,
        3,
        0,
    ]
    assert ionscape.merge_regions(painted(after, stroke, 1), 9).tolist() == [
        2,
        1,
        1,
        1,
        1,
        1,
        1,
        3,
        0,
    ]
    assert ionscape.merge_regions(painted(after, stroke, 0), 9).tolist() == [
        2,
        0,
        1,
        1,
        1,
        1,
        0,
        3,
        0,
    ]
