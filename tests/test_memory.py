"""Every long job estimates its memory, and refuses before the work where that is not free."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from planted import on_grid, tissues
from scipy import sparse

import ionscape
from ionscape import InputError, Region
from ionscape.batch import _local
from ionscape.core import _memory
from ionscape.io.store import _limits
from ionscape.register import fit_automatically, open_histology
from ionscape.samples._cohort import generated_cohort
from ionscape.segment import find_method


@pytest.fixture
def shortage(monkeypatch):
    """Call it to leave 0.1 GB free, and to make even small jobs ask."""

    def begin():
        monkeypatch.setattr(_memory, "_NEGLIGIBLE_BYTES", 0)
        monkeypatch.setattr(_memory, "free_memory_bytes", lambda: 1e8)

    return begin


def refused(work):
    return pytest.raises(InputError, match=rf"^{work}.* needs about [\d.]+ GB .* 0\.1 GB are free")


def no_work(stage, done):
    assert stage in ("Reading spectra", "Reading the image"), f"{stage} began before the refusal"


@pytest.mark.parametrize(
    ("function", "work"),
    [
        (ionscape.recover_rates, "Recovering the rates of 38,255 pixels"),
        (ionscape.align_sections, "Aligning"),
        (ionscape.pick_peaks, "Finding peaks"),
        (ionscape.spatial_tsne, "A map of 38,255 pixels"),
        (ionscape.segment_tissue, "auto on 38,255 pixels with 200 ions"),
    ],
)
def test_engines_refuse_at_once(organ, shortage, function, work):
    shortage()
    with refused(work):
        function(organ.dataset, progress=no_work)


@pytest.mark.parametrize("method", ["auto", "Leiden"])
def test_a_method_stays_within_its_estimate(section, method):
    data, line = section.dataset, find_method(method)
    ionscape.segment_tissue(on_grid(tissues(100, 5)[0]), method, 2)  # imports and compiles
    ionscape.set_threads(2)
    tracemalloc.start()
    try:
        ionscape.segment_tissue(data, method, 5)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < data.n_pixels * (4 * data.n_features * (1 + line.copies) + line.pixel_bytes)


def test_pictures_are_refused_at_once(section, stained, shortage):
    opened = open_histology(section.dataset, stained[0], None, no_work)
    shortage()
    with refused("Opening stain.png"):
        ionscape.fit_histology(section.dataset, stained[0], progress=no_work)
    with refused("Fitting stain.png"):
        fit_automatically(section.dataset, opened, 0, no_work)


def test_a_cohort_and_its_validation_are_refused_at_once(shortage):
    sample = generated_cohort(8, 10, 2)
    made, table = ionscape.spatial_tsne(sample.dataset, 3), ionscape.read_clinical(sample.clinical)
    cohort = ionscape.analyse_cohort(made, table, permutations=9)
    shortage()
    with refused("The classifier"):
        ionscape.analyse_cohort(made, table, progress=no_work)
    with refused("Each part of this work"):
        cohort.validate(progress=no_work)


def test_no_more_workers_start_than_fit(monkeypatch):
    for module in (_memory, _local):
        monkeypatch.setattr(module, "free_memory_bytes", lambda: 5e9)
    assert [_local.workers_that_fit(8, gb * 10**9) for gb in (0, 1, 4)] == [8, 3, 1]


def test_exports_are_refused_and_leave_nothing(organ, shortage, tmp_path):
    data, regions = organ.dataset, [Region("a", organ.dataset.positions[:, 2] > 20)]
    ionscape.write_regions(data, regions, tmp_path / "kept.ome.tif")
    shortage()
    for name, work, more in (
        ("a.ome.tif", "The label image", {}),
        ("a.ome.tif", "Saving the probability maps", {"probabilities": True}),
        ("a.csv", "The table of pixels", {}),
        ("a.glb", "Tracing the surfaces", {}),
    ):
        with refused(work):
            ionscape.write_regions(data, regions, tmp_path / name, **more)
    with refused("Importing"):
        ionscape.read_regions(data, tmp_path / "kept.ome.tif")
    assert [file.name for file in tmp_path.iterdir()] == ["kept.ome.tif"]


@pytest.mark.parametrize("setting", ["", "100"])
def test_data_go_to_the_disk_while_memory_is_short(section, tmp_path, monkeypatch, setting):
    monkeypatch.setenv("IONSCAPE_CACHE", str(tmp_path))
    monkeypatch.setenv("IONSCAPE_MEMORY_GB", setting)
    data = section.dataset
    peaks = ionscape.pick_peaks(data)
    for name in ("a.npz", "a.imzML"):
        ionscape.write(data, tmp_path / name)

    def results():
        opened = [ionscape.read(tmp_path / name) for name in ("a.npz", "a.imzML")]
        return [own.spectra for own in (*opened, ionscape.measure_peaks(data, peaks))]

    expected = results()
    monkeypatch.setattr(_limits, "free_memory_bytes", lambda: expected[-1].nbytes)
    for in_memory, on_disk in zip(expected, results(), strict=True):
        assert isinstance(in_memory, np.ndarray) and not isinstance(on_disk, np.ndarray)
        np.testing.assert_array_equal(on_disk[:], in_memory)


def test_chosen_pixels_are_not_copied_while_memory_is_short(section, monkeypatch):
    data, kept = section.dataset, section.truth == "cortex"
    monkeypatch.setattr("ionscape.core._spectra.free_memory_bytes", lambda: 1e6)
    chosen = data.select(kept).spectra
    assert not isinstance(chosen, np.ndarray)
    np.testing.assert_array_equal(chosen[:], data.spectra[kept])
    np.testing.assert_array_equal(chosen[:, [7, 3]], data.spectra[kept][:, [7, 3]])


def test_a_sparse_matrix_is_not_filled_in_past_the_memory(shortage):
    shortage()
    with refused("The full table of data"):
        ionscape.from_arrays(sparse.eye_array(4), np.arange(4), np.eye(4, 3))


def test_figures_of_a_wide_volume_hold_single_planes(tmp_path):
    corners = np.array([[0, 0, 0], [399, 399, 399]], np.int32)
    data = replace(on_grid(tissues(2, 3)[0]), positions=corners)
    ionscape.write_slices(on_grid(np.ones((4, 2))), np.ones(4), tmp_path / "imports.svg")
    tracemalloc.start()
    try:
        ionscape.write_slices(data, np.ones(2), tmp_path / "a.svg")
        ionscape.write_figure(data, [Region("a", np.ones(2))], tmp_path / "b.svg", mz=100)
        assert tracemalloc.get_traced_memory()[1] < 4 * 400**3 / 2
    finally:
        tracemalloc.stop()
