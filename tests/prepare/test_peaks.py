import numpy as np
import pytest
from imzml_files import raster
from planted import on_grid, ppm_apart, profiles

import ionscape
from ionscape import InputError
from ionscape.io import spectrum_type_of


def dataset_of(mz, spectra):
    return ionscape.from_arrays(spectra, mz, raster(len(spectra)))


@pytest.mark.parametrize("method", ["pixels", "base-peak"])
@pytest.mark.parametrize(
    ("resolution", "span", "drift_ppm"),
    [(20_000, (400, 460), 3), (100_000, (700, 730), 2), (5000, (200, 900), 4)],
)
def test_planted_peaks_come_back_once_within_5_ppm_with_their_areas(
    method, resolution, span, drift_ppm
):
    mz, spectra, planted, areas = profiles(200, resolution, drift_ppm, span)
    dataset = dataset_of(mz, spectra)
    before = spectra.copy()
    peaks = ionscape.pick_peaks(dataset, method=method)
    assert ppm_apart(peaks.mz, planted) < 5
    prepared = ionscape.measure_peaks(dataset, peaks)
    ratio = prepared.spectra / areas
    assert np.abs(ratio.mean(axis=0) - 1).max() < 0.08 and ratio[:, 8:].std() < 0.03
    assert prepared.steps[0].settings["snr"] == 6 and prepared.spectrum_type == "centroid"
    np.testing.assert_array_equal(dataset.spectra, before)


def test_the_tolerance_widens_at_low_resolution():
    mz, spectra, planted, _ = profiles(100, 600, 150, (3000, 15_000))
    peaks = ionscape.pick_peaks(dataset_of(mz, spectra))
    assert peaks.settings["tolerance_ppm"] > 300 and ppm_apart(peaks.mz, planted) < 60


@pytest.mark.parametrize("noise", ["clipped", "counts", "sparse counts", "none"])
def test_other_kinds_of_noise_make_no_false_peaks(noise):
    rng, mz, planted = (
        np.random.default_rng(0),
        np.arange(500, 520, 0.002),
        np.array([503.1, 510.003, 510.06, 517.7]),
    )
    shape = (100 * np.exp(-0.5 * ((mz[:, None] - planted) / 0.005) ** 2)).sum(axis=1) + np.zeros(
        (150, 1)
    )
    spectra = {
        "clipped": np.maximum(shape + rng.normal(0, 2, shape.shape), 0),
        "counts": rng.poisson(shape + 3),
        "sparse counts": rng.poisson(shape + 0.05),
        "none": shape * (shape > 1),
    }[noise]
    assert ppm_apart(ionscape.pick_peaks(dataset_of(mz, spectra)).mz, planted) < 2


def test_the_base_peak_spectrum_keeps_the_ion_of_a_small_region():
    mz, spectra, planted, _ = profiles()
    rare = (planted[3] + planted[4]) / 2
    spectra[:3] += 60 * np.exp(-0.5 * ((mz - rare) / (rare / 47_000)) ** 2).astype(np.float32)
    dataset = dataset_of(mz, spectra)
    assert len(ionscape.pick_peaks(dataset)) == len(planted)
    for settings in ({"method": "base-peak"}, {"min_percent": 1}):
        assert ppm_apart(ionscape.pick_peaks(dataset, **settings).mz, np.sort([*planted, rare])) < 5


def test_a_peak_table_keeps_its_values_and_loses_its_rare_ions():
    values = np.random.default_rng(0).uniform(1, 9, (100, 4)).astype(np.float32)
    values[9:, 1], values[10:, 2] = 0, 0
    dataset = on_grid(values)
    prepared = ionscape.measure_peaks(dataset, ionscape.pick_peaks(dataset))
    np.testing.assert_array_equal(prepared.spectra, values[:, [0, 2, 3]])
    np.testing.assert_allclose(prepared.mz, [100, 102, 103])


def test_profile_and_centroid_data_are_told_apart(section):
    rng = np.random.default_rng(0)
    assert spectrum_type_of(dataset_of(*profiles(9)[:2])) == "profile"
    assert spectrum_type_of(section.dataset) == "centroid"
    for values in (rng.uniform(10, 20, (9, 5000)), rng.lognormal(0, 2, (9, 5000))):
        assert spectrum_type_of(dataset_of(np.linspace(100, 1000, 5000), values)) == "centroid"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"snr": 1e9}, "No peak"),
        ({"snr": 0}, "above zero"),
        ({"tolerance_ppm": -1}, "tolerance"),
        ({"min_percent": 101}, "share of pixels"),
        ({"method": "x"}, "base-peak"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        ionscape.pick_peaks(dataset_of(*profiles(4)[:2]), **settings)
