"""Writing data sets, and opening several files as one."""

from dataclasses import replace

import anndata
import numpy as np
import pandas as pd
import pytest
import zarr
from imzml_files import MZ, VALUES, Imzml, raster
from planted import on_grid, profiles, save_npz
from pyimzml.ImzMLParser import ImzMLParser

import ionscape
from ionscape import InputError

SUFFIXES = [".imzML", ".npz", ".csv", ".h5ad", ".zarr"]


@pytest.fixture
def rich():
    rng = np.random.default_rng(0)
    coords = rng.permutation(
        [(20 * x - 40, 20 * y, z) for x in range(4) for y in range(3) for z in (0, 1)]
    )
    dataset = ionscape.from_arrays(
        rng.gamma(1, 1e3, (24, 70)),
        np.sort(rng.uniform(100, 900, 70)),
        coords,
        sample=rng.choice(['a, "b"', "<肿瘤>"], 24),
        pixel_size_um=(10, 20, 20),
    )
    return ionscape.normalise(dataset, "rms")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_everything_makes_the_round_trip(tmp_path, rich, suffix):
    for _ in range(2):  # the second replaces the first
        ionscape.write(rich, tmp_path / f"a{suffix}")
    back = ionscape.read(tmp_path / f"a{suffix}")
    for part in ("spectra", "mz", "coordinates", "positions", "samples"):
        np.testing.assert_array_equal(getattr(back, part), getattr(rich, part))
    assert (back.steps, back.pixel_size_um) == (rich.steps, rich.pixel_size_um)
    assert "already normalised" in ionscape.normalise(back).warnings[-1]
    with pytest.raises(InputError, match="your input"):
        ionscape.write(back, tmp_path / f"a{suffix}")


def test_other_programs_read_what_we_write(tmp_path, rich):
    for suffix in SUFFIXES:
        ionscape.write(rich, tmp_path / f"a{suffix}")
    values, xyz = np.asarray(rich.spectra), rich.coordinates[:, ::-1]
    with ImzMLParser(str(tmp_path / "a.imzML")) as peer:
        np.testing.assert_array_equal([peer.getspectrum(row)[1] for row in range(24)], values)
        np.testing.assert_array_equal(peer.getspectrum(5)[0], rich.mz)
        np.testing.assert_array_equal(peer.coordinates, rich.positions[:, ::-1] + 1)
        assert peer.imzmldict["pixel size x"] == 20
    frame, table = anndata.read_h5ad(tmp_path / "a.h5ad"), pd.read_csv(tmp_path / "a.csv")
    with np.load(tmp_path / "a.npz") as arrays:
        for intensities, coords in (
            (frame.X, frame.obsm["spatial"]),
            (arrays["intensities"], arrays["coords"]),
            (table.iloc[:, 3:-1].to_numpy(np.float32), table[["X", "Y", "Z"]]),
        ):
            np.testing.assert_array_equal(intensities, values)
            np.testing.assert_array_equal(coords, xyz)
    np.testing.assert_array_equal(zarr.open_group(tmp_path / "a.zarr")["intensities"][:], values)


def test_own_axes_stay_own_axes_in_imzml(tmp_path):
    axes = [MZ + 1e-4 * row for row in range(4)]
    ionscape.write(ionscape.read(Imzml(mz=axes).write(tmp_path)), tmp_path / "b.imzML")
    with ImzMLParser(str(tmp_path / "b.imzML")) as peer:
        np.testing.assert_array_equal(
            [peer.getspectrum(row) for row in range(4)], np.stack([axes, VALUES], 1)
        )


def test_the_record_of_an_edited_table_is_not_trusted(tmp_path, rich):
    ionscape.write(rich, tmp_path / "a.csv")
    (tmp_path / "a.csv").write_text("x,y,100\n0,0,1\n")
    back = ionscape.read(tmp_path / "a.csv")
    assert back.steps == () and "has changed since" in back.warnings[0]


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("fault", [ionscape.Cancelled(), OSError(28, "No space left on device")])
def test_a_cancel_or_a_full_disk_leaves_nothing(tmp_path, organ, suffix, fault):
    def progress(stage, done):
        if done > 0.1:
            raise fault

    with pytest.raises((ionscape.Cancelled, InputError)):
        ionscape.write(organ.dataset, tmp_path / f"a{suffix}", progress=progress)
    assert list(tmp_path.iterdir()) == []


def test_a_foreign_folder_is_never_replaced(tmp_path, rich):
    (tmp_path / "a.zarr").mkdir()
    with pytest.raises(InputError, match="did not write"):
        ionscape.write(rich, tmp_path / "a.zarr")


@pytest.fixture
def files(tmp_path):
    sizes = {"s10": 25, "s2": 9, "s1": 16}
    return [
        save_npz(tmp_path / f"{name}.npz", on_grid(np.full((size, 2), size)))
        for name, size in sizes.items()
    ]


def test_sections_stack_in_natural_order_and_centred(files):
    stack = ionscape.read(files, sections=True, thickness_um=12)
    image = stack.to_image(stack.spectra[:, 0], 0)
    assert image[:, 2, 2].tolist() == [16, 9, 25] and stack.pixel_size_um[0] == 12
    assert (image[1] > 0).sum(axis=0).tolist() == [0, 3, 3, 3, 0] and stack.samples is None


def test_a_cohort_lies_side_by_side_without_touching(files):
    from ionscape.core import touching_pairs

    cohort = ionscape.read(files)
    assert cohort.samples.tolist() == ["s1"] * 16 + ["s2"] * 9 + ["s10"] * 25
    assert cohort.shape[0] == 1 and len(set(cohort.cells)) == 50
    assert np.equal(*cohort.samples[touching_pairs(cohort.positions)]).all()


def test_samples_that_share_coordinates_are_moved_apart():
    dataset = ionscape.from_arrays(np.ones((4, 1)), [1], [(0, 0), (1, 0)] * 2, sample=list("aabb"))
    assert dataset.n_pixels == 4 and "side by side" in dataset.warnings[0]


def test_files_with_their_own_axes_share_one_and_pairs_count_once(tmp_path):
    for name, mz in (("a", MZ), ("b", MZ * (1 + 4e-6))):
        Imzml(mz=mz, names=(f"{name}.imzML", f"{name}.ibd")).write(tmp_path)
    cohort = ionscape.read(list(tmp_path.iterdir()))
    np.testing.assert_array_equal(cohort.spectra, np.vstack([VALUES, VALUES]))
    np.testing.assert_allclose(cohort.mz, MZ * (1 + 2e-6), rtol=1e-9)


def test_files_that_do_not_go_together(tmp_path):
    mz, spectra, *_ = profiles(4)
    first = Imzml().write(tmp_path)
    profile = Imzml(mz=mz, values=spectra, coords=raster(4), kind="", names=("b.imzML", "b.ibd"))
    with pytest.raises(InputError, match=r"b\.imzML holds profile spectra"):
        ionscape.read([first, profile.write(tmp_path)])
    coarse = Imzml(edits=[('value="30"', 'value="60"')], names=("c.imzML", "c.ibd")).write(tmp_path)
    with pytest.raises(InputError, match="different sizes"):
        ionscape.read([first, coarse], sections=True)


def test_a_file_of_one_sample_is_named_by_the_file_alone(tmp_path):
    for name, samples in (("P01", ["P01"] * 4), ("array", ["a", "a", "b", "b"])):
        part = replace(on_grid(np.ones((4, 3))), samples=np.array(samples))
        ionscape.write(part, tmp_path / f"{name}.npz")
    assert set(ionscape.read(tmp_path.iterdir()).samples) == {"P01", "array/a", "array/b"}
