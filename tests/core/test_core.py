import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from planted import on_grid

from ionscape import Cancelled, InputError, Region, merge_regions, set_threads
from ionscape.core import map_blocks, staged_file, staged_folder, touching_pairs


def test_unmeasured_cells_are_absent_not_zero():
    image = on_grid(np.ones((5, 2)), width=3).to_image(np.arange(5))
    np.testing.assert_array_equal(image, [[[0, 1, 2], [3, 4, np.nan]]])


@given(st.sets(st.tuples(st.integers(0, 2), st.integers(0, 4), st.integers(0, 4)), min_size=1))
def test_touching_pairs_match_a_search_of_all_pairs(cells):
    cells = np.array(list(cells))
    steps = cells[np.newaxis] - cells[:, np.newaxis]
    expected = np.argwhere((steps == [0, 0, 1]).all(2) | (steps == [0, 1, 0]).all(2))
    assert sorted(touching_pairs(cells).T.tolist()) == expected.tolist()


def test_a_nested_region_shows_inside_its_parent_in_either_order():
    parent, islet = Region("a", [1, 1, 1, 0.2]), Region("b", [0, 0.7, 0, 0.2])
    assert merge_regions([parent, islet], 4).tolist() == [1, 2, 1, 0]
    assert merge_regions([islet, parent], 4).tolist() == [2, 1, 2, 0]


def test_a_shared_pixel_goes_to_the_strongest_region():
    assert merge_regions([Region("a", [0.3]), Region("b", [0.4]), Region("c", [0.3])], 1) == [2]


@pytest.mark.parametrize("membership", [[1.5], [-0.1], [np.nan], [[1]]])
def test_a_membership_must_be_shares(membership):
    with pytest.raises(InputError, match="from 0 to 1"):
        Region("a", membership)


def test_a_region_of_other_data_is_refused():
    with pytest.raises(InputError, match="covers 1 pixels, but the data have 2"):
        merge_regions([Region("a", [1])], 2)


@pytest.mark.parametrize("threads", [1, 3])
def test_blocks_come_back_in_order_and_stop_soon_after_a_cancel(threads):
    set_threads(threads)
    assert map_blocks(lambda n: n * n, range(50)) == [n * n for n in range(50)]
    started = []

    def cancel(stage, done):
        if done > 0:
            raise Cancelled

    with pytest.raises(Cancelled):
        map_blocks(started.append, range(1000), cancel)
    assert len(started) <= 3 * threads


def test_blocks_really_run_at_once():
    set_threads(2)
    meeting = threading.Barrier(2, timeout=30)
    assert sorted(map_blocks(lambda _: meeting.wait(), range(2))) == [0, 1]


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing_else(tmp_path):
    (tmp_path / "a").write_text("old")
    for path in (tmp_path / "a", tmp_path / "new" / "deep" / "a"):
        with pytest.raises(InputError, match="No space left"), staged_file(path) as staged:
            staged.write_text("half")
            raise OSError(28, "No space left on device")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a", "old")]


def test_a_folder_of_results_spares_the_input_under_any_name(tmp_path):
    (tmp_path / "labels.csv").write_text("input")
    (tmp_path / "link.csv").symlink_to(tmp_path / "labels.csv")
    inputs = [str(tmp_path / "link.csv")]
    with pytest.raises(InputError, match="your input"), staged_folder(tmp_path, inputs) as folder:
        (folder / "a.csv").write_text("result")
        (folder / "labels.csv").write_text("result")
    assert {file.read_text() for file in tmp_path.iterdir()} == {"input"}
