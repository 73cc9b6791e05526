import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ionscape
from ionscape import InputError

GOOD = {
    "intensities": np.arange(1.0, 13).reshape(4, 3),
    "mz": np.array([300.0, 100, 200]),
    "coords": np.array([[7, -2], [5, -2], [5, -1], [6, -1]]),
}
SORTED = GOOD["intensities"][:, [1, 2, 0]]


def read(folder, **changes):
    arrays = {key: value for key, value in (GOOD | changes).items() if value is not None}
    np.savez(folder / "a.npz", **arrays)
    return ionscape.read(folder / "a.npz")


@pytest.mark.parametrize("dtype", ["<f4", ">f8", "<u2", "<i8", "<f2"])
@pytest.mark.parametrize("order", "CF")
def test_rows_keep_their_order_and_coordinates_and_mz_ascend(tmp_path, dtype, order):
    dataset = read(tmp_path, intensities=GOOD["intensities"].astype(dtype, order=order))
    np.testing.assert_array_equal(dataset.spectra, SORTED)
    assert dataset.mz.tolist() == [100, 200, 300] and dataset.shape == (1, 2, 3)
    np.testing.assert_array_equal(dataset.coordinates[:, :0:-1], GOOD["coords"])
    assert dataset.warnings == () and dataset.pixel_size_um == (None, None, None)


def test_sections_samples_and_pixel_size(tmp_path):
    coords = np.c_[GOOD["coords"], [3, 3, 5, 5]]
    dataset = read(tmp_path, coords=coords, sample=list("aabb"), pixel_size_um=[np.nan, 30, 50])
    assert dataset.shape == (3, 2, 3) and dataset.origin == (3, -2, 5)
    assert dataset.samples.tolist() == list("aabb") and dataset.pixel_size_um == (None, 30, 50)


def test_values_that_are_not_finite_are_masked_and_counted_without_touching_the_callers_array():
    values = GOOD["intensities"].astype(np.float32)
    values[0], values[1, 0] = np.nan, -np.inf
    dataset = ionscape.from_arrays(values, [1, 2, 3], GOOD["coords"])
    assert dataset.spectra[:2].tolist() == [[0, 0, 0], [0, 5, 6]] and np.isnan(values[0]).all()
    assert dataset.warnings[0].startswith("4 missing") and dataset.warnings[1].startswith(
        "1 pixel is"
    )


def test_a_repeated_pixel_keeps_its_first_spectrum(tmp_path):
    dataset = read(tmp_path, coords=[[0, 0], [1, 0], [0, 0], [1, 1]])
    np.testing.assert_array_equal(dataset.spectra, SORTED[[0, 1, 3]])
    assert "1 spectrum with the coordinates of an earlier one" in dataset.warnings[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mz": None}, "no array called mz"),
        ({"intensities": np.zeros((4, 3))}, "is zero"),
        ({"intensities": np.full((4, 3), np.nan)}, "zero, missing or infinite"),
        ({"intensities": GOOD["intensities"].T}, "transposed"),
        ({"intensities": np.ones((2, 2, 3))}, "table of pixels"),
        ({"intensities": np.ones((4, 3), complex)}, "real numbers"),
        ({"intensities": np.ones((0, 3)), "coords": np.ones((0, 2))}, "no pixels"),
        ({"intensities": np.ones((4, 0)), "mz": []}, "no m/z"),
        ({"mz": [1, np.nan, 3]}, "not numbers"),
        ({"coords": np.ones((4, 5))}, "columns x, y"),
        ({"coords": [[0, 0], [1, 0], [np.nan, 1], [1, 1]]}, "pixel 3"),
        ({"coords": [[0, 0], [1, 0], [2, 1], [10**6, 10**6]]}, "stray coordinate"),
        ({"sample": np.array([{}, {}, {}, {}])}, "unsafe to load"),
        ({"sample": [1, 2]}, "one sample for each"),
        ({"pixel_size_um": [0, 1, 1]}, "three positive lengths"),
    ],
)
def test_faults_are_named(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, **changes)


@given(st.data(), st.sampled_from([np.savez, np.savez_compressed]))
def test_a_damaged_archive_is_read_rightly_or_refused(tmp_path, data, save):
    save(tmp_path / "a.npz", **GOOD)
    content = bytearray((tmp_path / "a.npz").read_bytes())
    content[data.draw(st.integers(0, len(content) - 1))] ^= data.draw(st.integers(1, 255))
    kept = data.draw(st.just(len(content)) | st.integers(0, len(content)))
    (tmp_path / "a.npz").write_bytes(content[:kept])
    try:
        np.testing.assert_array_equal(ionscape.read(tmp_path / "a.npz").spectra, SORTED)
    except InputError as error:
        assert "a.npz" in str(error)
