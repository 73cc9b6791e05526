import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from planted import on_grid

from ionscape import InputError, normalise

LEVELS = {
    "tic": np.sum,
    "rms": lambda row: np.sqrt(np.mean(row**2)),
    "median": lambda row: np.median(row[row > 0]),
}


@given(st.sampled_from(list(LEVELS)), st.integers(0, 1000), st.integers(-20, 20))
def test_every_filled_pixel_gets_the_median_level_and_the_input_is_untouched(method, seed, power):
    rng = np.random.default_rng(seed)
    raw = on_grid(rng.poisson(0.8, (31, 6)) * rng.uniform(1, 9, (31, 1)) * 10.0**power)
    before = raw.spectra.astype(np.float64)
    filled = before.any(axis=1)
    after = np.asarray(normalise(raw, method).spectra, np.float64)
    wanted = np.median([LEVELS[method](row) for row in before[filled]])
    np.testing.assert_allclose([LEVELS[method](row) for row in after[filled]], wanted, rtol=1e-5)
    assert not after[~filled].any()
    np.testing.assert_array_equal(raw.spectra, before)


def test_rows_and_columns_read_the_same_values(section):
    spectra = normalise(section.dataset).spectra
    whole = np.asarray(spectra)
    for key in (3, slice(2, 9), np.s_[:, 4], np.s_[:, [4, 7]], np.s_[[5, 1]], np.s_[3, 2:5]):
        np.testing.assert_array_equal(spectra[key], whole[key])


@pytest.mark.parametrize(
    ("dataset", "reason"),
    [
        (on_grid(np.array([[1.0, -2], [3, 4]])), "negative values"),
        (normalise(on_grid(np.array([[1.0, 2], [3, 4]]))), "already normalised"),
        (on_grid(np.array([[1.0], [3]])), "single ion"),
    ],
)
def test_some_data_are_left_alone_with_a_warning(dataset, reason):
    result = normalise(dataset, "rms")
    assert result.spectra is dataset.spectra
    assert reason in result.warnings[-1]


def test_an_unknown_method_lists_the_known_ones(section):
    with pytest.raises(InputError, match="tic, rms, median, reference, none"):
        normalise(section.dataset, "max")


def test_a_reference_ion_levels_the_pixels_that_have_it():
    dataset = on_grid(np.array([[1.0, 2], [3, 4], [5, 8], [7, 0]]))
    result = normalise(dataset, "reference", reference_mz=101.001)
    assert result.spectra[:].tolist() == [[2, 4], [3, 4], [2.5, 4], [0, 0]]
    assert (
        "missing from 1 pixel" in result.warnings[0] and result.steps[0].settings["mz"] == 101.001
    )
    with pytest.raises(InputError, match="nearest ion is 101"):
        normalise(dataset, "reference", reference_mz=101.4)
