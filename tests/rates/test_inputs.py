"""Awkward and bad input, masks, pieces, and the stored form."""

import io
import json
from dataclasses import replace

import numpy as np
import pytest
import rates_cases as cases
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import on_grid, profiles

import ionscape
from ionscape import Cancelled, InputError, Region
from ionscape.core import Stored
from ionscape.rates import corrected_dataset, recover_rates, restore
from ionscape.report.rates import section

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(scope="module")
def case():
    return cases.tissue("cells", (30, 32), 24, seed=1)


@pytest.fixture(scope="module")
def rates(case):
    return recover_rates(case.dataset)


def times(dataset, factors):
    return replace(dataset, spectra=(dataset.spectra * factors).astype(np.float32))


@settings(max_examples=10)
@given(st.integers(0, 1000), st.floats(0.1, 3), st.integers(-20, 20), st.booleans())
def test_scaling_the_pixels_or_the_unit_changes_only_the_scale(seed, sd, power, denoise):
    dataset = cases.disc(0.3, "up", seed=seed, side=24, ions=20).dataset
    factors = np.random.default_rng(seed).lognormal(0, sd, (dataset.n_pixels, 1)) * 10.0**power
    plain, scaled = (recover_rates(d, denoise=denoise) for d in (dataset, times(dataset, factors)))
    assert np.std(np.log(scaled.scale / plain.scale / factors[:, 0])) < 0.01
    assert np.abs(scaled.relative.spectra[:] - plain.relative.spectra[:]).mean() < 0.01


@settings(max_examples=30)
@given(
    st.integers(0, 1000),
    st.integers(1, 120),
    st.integers(3, 20),
    st.floats(0.05, 1),
    st.floats(0, 9),
)
def test_any_sparse_scattered_data_give_finite_rates(seed, pixels, ions, filled, sd):
    rng = np.random.default_rng(seed)
    spectra = rng.lognormal(0, sd, (pixels, ions)) * (rng.random((pixels, ions)) < filled)
    spectra[0, :3] = 1
    cells = np.unravel_index(rng.permutation(288)[:pixels], (2, 12, 12))
    dataset = replace(on_grid(spectra), positions=np.stack(cells, axis=1).astype(np.int32))
    rates = recover_rates(dataset)
    found, solved = rates.relative.spectra[:], spectra.any(axis=1)
    assert np.isfinite(found).all() and found.min() >= 0 and not found[~solved].any()
    np.testing.assert_allclose(found[solved].mean(axis=0), spectra.any(axis=0), rtol=1e-4)
    low, high = rates.interval(100)
    assert (low <= high)[solved].all() and np.isfinite(rates.distortion).all(axis=None)
    assert ((rates.support >= 0) & (rates.support <= 1))[solved].all()


def test_order_threads_and_disk_change_nothing(case, rates, monkeypatch, tmp_path):
    order = np.random.default_rng(0).permutation(case.dataset.n_pixels)
    shuffled = replace(
        case.dataset, spectra=case.dataset.spectra[order], positions=case.dataset.positions[order]
    )
    ionscape.set_threads(1)
    wanted = rates.dataset.spectra
    np.testing.assert_array_equal(recover_rates(shuffled).dataset.spectra, wanted[order])
    monkeypatch.setenv("IONSCAPE_MEMORY_GB", "0")
    ionscape.write(case.dataset, tmp_path / "data.zarr")
    on_disk = recover_rates(ionscape.read(tmp_path / "data.zarr")).dataset.spectra
    assert not isinstance(on_disk, np.ndarray)
    np.testing.assert_array_equal(on_disk[:], wanted)


def test_rare_and_absent_ions_stay_where_they_are(case):
    spectra = case.dataset.spectra.copy()
    spectra[:, :3] = 0
    spectra[[40, 400, 700], 1] = 5000
    left = case.dataset.positions[:, 2] < 10
    spectra[left, 2] = case.dataset.spectra[left, 5] + 1
    rates = recover_rates(replace(case.dataset, spectra=spectra))
    found = rates.dataset.spectra
    assert not found[:, 0].any() and found[[40, 400, 700], 1].sum() > 0.9 * found[:, 1].sum()
    assert found[~left, 2].mean() < 0.05 * found[left, 2].mean()
    assert "2 ions" in rates.warnings[-1]


def test_a_floor_in_place_of_zeros_is_taken_for_the_limit():
    case = cases.paper()
    spectra = case.dataset.spectra
    floors = 0.99 * spectra.min(axis=0, where=spectra > 0, initial=np.inf)
    floored = replace(case.dataset, spectra=np.maximum(spectra, floors))
    assert cases.rmse(recover_rates(floored).dataset.spectra, case) < 0.01


def test_without_denoising_spectra_are_only_divided(case):
    rates = recover_rates(case.dataset, denoise=False)
    wanted = case.dataset.spectra / rates.scale[:, np.newaxis]
    np.testing.assert_allclose(rates.dataset.spectra, wanted, rtol=1e-6)


def test_a_region_is_solved_as_if_it_were_all_there_is(case):
    inside = case.dataset.positions[:, 1] < 20
    spoilt = times(case.dataset, np.where(inside, 1, -1)[:, np.newaxis])
    rates = recover_rates(spoilt, Region("top", 0.9 * inside))
    alone = recover_rates(case.dataset.select(inside))
    np.testing.assert_array_equal(rates.dataset.spectra[inside], alone.dataset.spectra)
    assert not rates.dataset.spectra[~inside].any() and np.isnan(rates.scale[~inside]).all()


@pytest.mark.parametrize("parted_by", ["gap", "section", "sample"])
def test_pieces_are_solved_apart_and_the_user_is_told(case, parted_by):
    dataset, lower = case.dataset, case.dataset.positions[:, 1] >= 15
    moves = {"gap": [0, 5, 0], "section": [1, -15, 0], "sample": [0, 0, 0]}[parted_by]
    samples = np.where(lower, "b", "a") if parted_by == "sample" else None
    dataset = replace(
        dataset, positions=dataset.positions + np.outer(lower, moves), samples=samples
    )
    rates = recover_rates(dataset)
    np.testing.assert_array_equal(rates.pieces, 1 + lower)
    assert "not comparable" in rates.warnings[0]
    assert all(np.std(np.log(rates.scale / case.scale)[own]) < 0.1 for own in (lower, ~lower))


def test_bad_input_is_named(case, rates):
    mz, spectra, *_ = profiles(pixels=9)
    two_ions = case.dataset.spectra * (np.arange(24) < 2)
    for dataset, within, message in [
        (times(case.dataset, -1), None, "negative values"),
        (replace(case.dataset, spectra=two_ions), None, "too few molecules.*2 ions"),
        (times(case.dataset, 0), None, "Every pixel here is empty"),
        (case.dataset, np.zeros(960, bool), "mask holds no pixels"),
        (case.dataset, Region("gone", np.zeros(960)), "'gone' holds no pixels"),
        (case.dataset, np.arange(960), "True or False"),
        (replace(on_grid(np.maximum(spectra, 0)), mz=mz), None, "Pick peaks first"),
    ]:
        with pytest.raises(InputError, match=message):
            recover_rates(dataset, within)
    with pytest.raises(InputError, match="nearest ion"):
        rates.interval(5)
    with pytest.raises(InputError, match="between 0 and 1"):
        rates.interval(case.dataset.mz[0], 90)


def test_progress_rises_and_cancels(case):
    seen = []
    recover_rates(case.dataset, progress=lambda stage, done: seen.append(done))
    assert (np.diff(seen) > -1e-9).all() and seen[-1] == pytest.approx(1)

    def cancel(stage, done):
        if done > 0.7:
            raise Cancelled

    with pytest.raises(Cancelled):
        recover_rates(case.dataset, progress=cancel)


def test_the_stored_form_gives_the_same_result_and_a_report(case, rates):
    def through_file(array):
        np.save(file := io.BytesIO(), array, allow_pickle=False)
        return np.load(io.BytesIO(file.getvalue()))

    kept = rates._stored()
    arrays = {name: through_file(array) for name, array in kept.arrays.items()}
    stored = Stored(json.loads(json.dumps(kept.facts)), arrays)
    again = corrected_dataset(case.dataset, stored)
    np.testing.assert_array_equal(again.spectra, rates.dataset.spectra)
    assert restore(case.dataset, stored).distortion.equals(rates.distortion)
    with pytest.raises(InputError, match="do not fit"):
        restore(cases.paper().dataset, stored)
    report = section(replace(case.dataset, name="$x^$"), stored)
    assert "Absolute amounts" in report.blocks[0] and "another algorithm" in report.methods
    assert report.blocks[-1]["m/z"][0] == round(rates.distortion["mz"][0], 4)
    for picture in (block for block in report.blocks if hasattr(block, "figure")):
        picture.figure.savefig(io.BytesIO(), dpi=30)


@pytest.mark.parametrize("suffix", [".npz", ".csv", ".imzML", ".h5ad", ".zarr"])
def test_corrected_data_are_not_normalised_again(rates, suffix, tmp_path):
    ionscape.write(rates.relative, tmp_path / f"rates{suffix}")
    read = ionscape.read(tmp_path / f"rates{suffix}")
    left = ionscape.normalise(read)
    assert left.spectra is read.spectra and "already rate-corrected" in left.warnings[-1]


def test_a_project_keeps_the_rates_and_its_report_shows_them(case, rates, tmp_path):
    normalised = ionscape.normalise(case.dataset)
    project = ionscape.Project(dataset=normalised, results=[recover_rates(normalised)])
    ionscape.save_project(project, tmp_path / "case.ionscape")
    reopened = ionscape.open_project(tmp_path / "case.ionscape")
    np.testing.assert_array_equal(reopened.result("rates").dataset.spectra, rates.dataset.spectra)
    ionscape.write_report(reopened, tmp_path / "report.html")
    assert "False contrast" in (tmp_path / "report.html").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="other intensities"):
        restore(rates.dataset, rates._stored())
