import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from planted import on_grid
from scipy import stats

from ionscape import InputError, Region, find_markers, ion_intensity, mean_spectrum, normalise


@given(st.sampled_from([8, 300, 40_000]), st.sampled_from([0, 1e4]), st.integers(-15, 15))
def test_r_and_p_match_scipy_over_the_non_empty_pixels(pixels, offset, power):
    rng = np.random.default_rng(pixels)
    members = rng.random((2, pixels)).astype(np.float32)
    spectra = rng.gamma(2, size=(pixels, 6)) + offset
    spectra[:, 2] += 0.1 * members[0]
    spectra[:2] = 0
    dataset = on_grid(spectra * 10.0**power)
    table = find_markers(dataset, [Region("a", members[0]), Region("b", members[1])])
    for label, rows in table.groupby("label"):
        assert rows["r"].is_monotonic_decreasing
        rows = rows.sort_values("mz")
        true = stats.pearsonr(
            dataset.spectra[2:].T.astype(float), members[label - 1, 2:].astype(float), axis=1
        )
        np.testing.assert_allclose(rows["r"], true.statistic, atol=1e-5)
        np.testing.assert_allclose(rows["p"], true.pvalue, rtol=0.01)
        np.testing.assert_allclose(rows["p_adjusted"], stats.false_discovery_control(rows["p"]))


def test_markers_are_taken_on_the_normalised_intensities(section):
    dataset, tumour = normalise(section.dataset), section.truth == "tumour"
    best = find_markers(dataset, [Region("tumour", tumour)]).iloc[0]
    assert best["r"] == pytest.approx(
        np.corrcoef(ion_intensity(dataset, best["mz"]), tumour)[0, 1], abs=1e-5
    )
    assert "not independent" in best["note"]


def test_what_does_not_vary_marks_nothing():
    rng = np.random.default_rng(0)
    share = rng.integers(1, 9, 200)
    # After normalising, the first ion is constant but for rounding.
    spectra = np.stack([0 * share + 3, 0 * share, share, 10 - share], 1) * rng.uniform(
        1, 9, (200, 1)
    )
    table = find_markers(
        normalise(on_grid(spectra)), [Region("a", share > 4), Region("all", share > 0)]
    )
    flat = table[(table["mz"] < 102) | (table["label"] == 2)]
    assert (flat["r"] == 0).all() and (flat["p"] == 1).all() and table["r"].max() > 0.8


def test_an_ion_image_adds_up_its_window():
    dataset = on_grid(np.arange(12).reshape(3, 4))
    assert ion_intensity(dataset, 101.0005).tolist() == [1, 5, 9]
    assert ion_intensity(dataset, 101.5, tolerance_da=0.5).tolist() == [3, 11, 19]
    assert ion_intensity(dataset, 101, tolerance_ppm=10_000).tolist() == [3, 15, 27]
    with pytest.raises(InputError, match=r"nearest ion is 100\.0000"):
        ion_intensity(dataset, 50)


def test_mean_spectra():
    dataset = on_grid(np.arange(12).reshape(3, 4))
    np.testing.assert_allclose(mean_spectrum(dataset), [4, 5, 6, 7], rtol=1e-6)
    np.testing.assert_allclose(mean_spectrum(dataset, Region("a", [0.25, 0, 0.75])), [6, 7, 8, 9])
