from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from slides import cube_of, left_over, patchwork, scattered, turn_xy

import ionscape
from ionscape import InputError
from ionscape.register import undo_alignment
from ionscape.register._shears import turn_cells


def moves(count, seed=0):
    rng = np.random.default_rng(seed)
    return np.column_stack([rng.uniform(-180, 180, count), rng.uniform(-12, 12, (count, 2))])


def test_a_changing_organ_comes_back_together_with_every_spectrum_whole(organ):
    stack, origins = scattered(cube_of(organ.dataset), organ.dataset.mz, moves(14), noise=0.3)
    found = ionscape.align_sections(stack)
    degrees, pixels = left_over(found.dataset, origins)
    assert degrees.max() < 1 and pixels.max() < 1
    assert found.dataset.spectra is stack.spectra
    assert len(np.unique(found.dataset.cells)) == stack.n_pixels
    np.testing.assert_array_equal(undo_alignment(found.dataset).coordinates, stack.coordinates)
    assert undo_alignment(found.dataset).steps == ()

    # The table says what was done.
    for z, angle, dx, dy, _ in found.transforms.to_numpy():
        own = stack.coordinates[:, 0] == z
        xy = (stack.coordinates[own, :0:-1] - found.centre_xy) @ turn_xy(angle).T + found.centre_xy
        assert np.abs(xy + np.array([dx, dy]) - found.dataset.coordinates[own, :0:-1]).max() < 1.3


def test_a_long_stack_does_not_drift_and_bad_sections_do_no_harm():
    sample = patchwork(1, (50, 64), grain=5)
    images = [cube_of(sample.dataset)[0]] * 40
    images[0] = (
        np.random.default_rng(0)
        .permuted(images[0].reshape(-1, 40), axis=0)
        .reshape(images[0].shape)
    )
    images[20] = cube_of(patchwork(2, (50, 64), grain=3, slide=False).dataset)[0]
    stack, origins = scattered(images, sample.dataset.mz, moves(40), noise=0.5)
    found = ionscape.align_sections(stack)
    degrees, pixels = left_over(found.dataset, origins, [z for z in range(1, 40) if z != 20])
    assert degrees.max() < 0.5 and pixels.max() < 0.5
    assert [text.split()[3] for text in found.dataset.warnings] == ["0", "20"]


@pytest.mark.parametrize("name", ["mouse-bladder", "her2-tumour"])
def test_planted_moves_of_a_noisy_real_section_come_back(real_data, name):
    real = ionscape.read(next((real_data / name).glob("*.npz")))
    stack, origins = scattered([cube_of(real)[0]] * 4, real.mz, moves(4, 1), noise=0.5)
    degrees, pixels = left_over(ionscape.align_sections(stack).dataset, origins)
    assert degrees.max() < 0.5 and pixels.max() < 0.5


def test_an_aligned_stack_stays_and_threads_do_not_matter(organ):
    found = ionscape.align_sections(organ.dataset)
    assert found.transforms["angle_deg"].abs().max() < 1
    assert np.abs(found.dataset.coordinates - organ.dataset.coordinates).max() <= 2
    ionscape.set_threads(1)
    assert ionscape.align_sections(organ.dataset).transforms.equals(found.transforms)


def test_oblong_pixels_turn_in_real_space(section):
    stack, _ = scattered(
        [cube_of(section.dataset)[0]] * 3, section.dataset.mz, [(0, 0, 0), (90, 3, 1), (-40, 0, 5)]
    )
    kept = stack.coordinates[:, 1] % 2 == 0
    coords = stack.coordinates[kept, ::-1] // (1, 2, 1)
    oblong = ionscape.from_arrays(
        stack.spectra[kept], stack.mz, coords, pixel_size_um=(None, 100, 50)
    )
    angles = ionscape.align_sections(oblong).transforms["angle_deg"]
    np.testing.assert_allclose(angles - angles[0], [0, -90, 40], atol=1)


@given(st.floats(-np.pi, np.pi), st.sampled_from([1.0, 0.5, 2.0]), st.floats(-9, 9))
def test_turning_gives_each_pixel_its_own_cell_near_the_true_place(angle, height, shift):
    cells, size = np.argwhere(np.ones((23, 17))), np.array([height, 1.0])
    turned = turn_cells(cells, angle, np.array([shift, 2.5]), size)
    exact = ((cells - cells.mean(axis=0)) * size) @ turn_xy(np.degrees(angle)) / size + (shift, 2.5)
    assert len(np.unique(turned, axis=0)) == len(cells)
    assert np.abs(turned - exact).max() < (1.3 if height == 1 else 3)


def test_the_outlier_section_is_flagged_and_can_be_left_out(organ):
    checks = ionscape.check_sections(organ.dataset)
    assert (
        checks["z"][checks["finding"] != ""].tolist() == [10] and checks["shift_ppm"].isna().all()
    )
    rest = ionscape.leave_out_sections(organ.dataset, [10])
    assert set(rest.coordinates[:, 0]) == set(range(14)) - {10}
    assert not ionscape.check_sections(rest)["outlier"].any()
    dim = replace(
        rest, spectra=rest.spectra * np.where(rest.positions[:, :1] == 3, 0.2, 1).astype("f4")
    )
    assert ionscape.check_sections(dim).query("outlier")["z"].tolist() == [3]


def test_a_run_of_shifted_profile_sections_is_measured():
    rng = np.random.default_rng(0)
    mz, peaks = np.geomspace(500, 520, 2500), np.linspace(501, 519, 25) + rng.uniform(-0.2, 0.2, 25)
    shifts = np.array([0, 1, -1, 0, 40, 40, 40, 0, 1, 0])
    shapes = np.exp(
        -0.5 * ((mz / (1 + shifts[:, None, None] * 1e-6) - peaks[:, None]) / 0.025) ** 2
    )
    spectra = rng.lognormal(3, 0.3, (10, 100, 25)) @ shapes + rng.random((10, 100, 2500))
    coords = np.argwhere(np.ones((10, 10, 10)))[:, ::-1]
    checks = ionscape.check_sections(ionscape.from_arrays(spectra.reshape(1000, -1), mz, coords))
    np.testing.assert_allclose(checks["shift_ppm"], shifts, atol=2)
    assert checks.query("shifted")["z"].tolist() == [4, 5, 6]


def test_a_shift_within_the_bins_of_centroid_files_is_measured(tmp_path):
    rng = np.random.default_rng(0)
    mz, coords = np.sort(rng.uniform(400, 900, 30)), np.argwhere(np.ones((8, 8)))
    for z, ppm in enumerate([0, 0.5, 8, 0, -0.5]):
        section = ionscape.from_arrays(
            rng.lognormal(3, 0.3, (64, 30)), mz * (1 + ppm * 1e-6), coords
        )
        ionscape.write(section, tmp_path / f"s{z}.npz")
    checks = ionscape.check_sections(ionscape.read(list(tmp_path.glob("*.npz")), sections=True))
    assert checks.query("shifted")["z"].tolist() == [2]
    assert checks["shift_ppm"][2] == pytest.approx(8, abs=0.6)


def test_what_cannot_be_aligned_is_refused(section, organ):
    with pytest.raises(InputError, match="single section"):
        ionscape.align_sections(section.dataset)
    with pytest.raises(InputError, match="no section z = 99"):
        ionscape.leave_out_sections(organ.dataset, [99])
    noise = np.random.default_rng(0).random((3 * 3600, 20))
    with pytest.raises(InputError, match="No two sections look alike"):
        ionscape.align_sections(
            ionscape.from_arrays(noise, np.arange(20) + 1, np.argwhere(np.ones((60, 60, 3))))
        )
