import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ionscape import InputError
from ionscape.io._grid import infer_grid

CELLS = np.array([(x, y) for y in range(12) for x in range(30) if x not in (7, 8) and x + y != 9])


@given(
    st.sampled_from([5.5, 20, 33.333, 150]),
    st.sampled_from([1, 1.5]),
    st.floats(-1e5, 1e5),
    st.sampled_from([0, 0.02]),
)
def test_stage_positions_give_back_the_cells_and_the_pitch(step, aspect, offset, jitter):
    rng = np.random.default_rng(0)
    cells, steps = rng.permutation(CELLS), np.array([step, step * aspect])
    grid = infer_grid((cells + rng.uniform(-jitter, jitter, cells.shape)) * steps + offset, "a")
    np.testing.assert_array_equal(grid.positions[:, :0:-1], cells)
    np.testing.assert_allclose(grid.pixel_size_um[:0:-1], steps, rtol=2e-3)
    assert "micrometres" in grid.warnings[0]


def test_whole_micrometres_keep_their_own_coordinates():
    grid = infer_grid(CELLS * [20, 50] + 1003, "a")
    assert (grid.origin, grid.stride) == ((0, 1003, 1003), (1, 50, 20))
    assert grid.pixel_size_um == (None, 50, 20)


def test_rounded_micrometres_and_millimetres():
    np.testing.assert_array_equal(
        infer_grid(np.round(CELLS * 33.33), "a").positions[:, :0:-1], CELLS
    )
    assert infer_grid(CELLS * 0.05, "a").pixel_size_um == (None, 50, 50)
    assert infer_grid(CELLS * 2, "a", unit_um=1).pixel_size_um == (None, 2, 2)


def test_sparse_pixel_numbers_stay_as_they_are():
    cells = np.random.default_rng(0).integers(0, 400, (300, 2))
    grid = infer_grid(cells, "a")
    np.testing.assert_array_equal((grid.positions + grid.origin)[:, :0:-1], cells)
    assert grid.warnings == ()


def test_scattered_spots_are_refused():
    with pytest.raises(InputError, match="regular grid"):
        infer_grid(np.random.default_rng(0).uniform(0, 500, (300, 2)), "a")


@pytest.mark.parametrize(
    ("scale", "units", "z", "size", "depth"),
    [
        (0.05, (1000, 1), [0, 20, 40], (20, 50, 50), 3),
        (0.05, (None, None), [10, 20, 30], (None, 50, 50), 3),
        (20, (1, 1), [0, 4, 8], (4, 20, 20), 3),
        (1, (None, 1), [0, 4, 12], (4, None, None), 4),
        (1, (None, 1), [0, 120, 250], (125, None, None), 3),
        (1, (None, None), [0, 1, 3], (None, None, None), 4),
    ],
)
def test_z_has_a_unit_of_its_own(scale, units, z, size, depth):
    grid = infer_grid(
        np.vstack([np.c_[CELLS * scale, [level] * len(CELLS)] for level in z]), "a", *units
    )
    assert grid.pixel_size_um == size and grid.positions[:, 0].max() + 1 == depth
