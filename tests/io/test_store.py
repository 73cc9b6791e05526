"""The store, and the cache of stores."""

import gc
import json
import os
import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from imzml_files import MZ, VALUES, Imzml
from planted import on_grid, save_npz, tissues

import ionscape
from ionscape import InputError
from ionscape.io.store import _shards


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """Everything goes through an empty cache; returns a function that lists it."""
    monkeypatch.setenv("IONSCAPE_MEMORY_GB", "0")
    monkeypatch.setenv("IONSCAPE_CACHE", str(tmp_path / "cache"))
    return lambda: sorted((tmp_path / "cache").glob("*/*"))


@given(st.integers(1, 40), st.sampled_from([1, 63, 64, 65, 200]), st.data())
def test_any_rows_and_columns_read_as_from_an_array(tmp_path, monkeypatch, pixels, features, data):
    monkeypatch.setattr(_shards, "_MOST_SHARD_PIXELS", 7)
    values = np.arange(1, pixels * features + 1, dtype=np.float32).reshape(pixels, features)
    ionscape.write(on_grid(values), tmp_path / "a.zarr")
    spectra = ionscape.read(tmp_path / "a.zarr" / "zarr.json").spectra
    rows, columns = (
        data.draw(st.lists(st.integers(-size, size - 1), min_size=1)) for size in values.shape
    )
    for key in (
        slice(None),
        rows,
        rows[0],
        np.s_[:, columns],
        np.s_[:, columns[0]],
        np.s_[2::3, 1:70],
    ):
        np.testing.assert_array_equal(spectra[key], values[key], strict=True)


def test_the_whole_job_from_a_store_equals_that_from_memory_and_holds_little(tmp_path):
    dataset = on_grid(tissues(40_000, 2000)[0])
    ionscape.write(dataset, tmp_path / "a.zarr")

    def job(data):
        data = ionscape.normalise(data)
        regions = ionscape.find_regions(ionscape.build_hierarchy(data).view())
        markers = ionscape.find_markers(data, regions)["r"]
        return markers, ionscape.mean_spectrum(data), ionscape.ion_intensity(data, 150)

    expected = job(dataset)
    ionscape.set_threads(2)
    tracemalloc.start()
    found = job(ionscape.read(tmp_path / "a.zarr"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(found[0], expected[0])
    np.testing.assert_allclose(found[1], expected[1], rtol=1e-6)  # from the store's own totals
    np.testing.assert_array_equal(found[2], expected[2])
    assert peak < dataset.spectra.nbytes / 2


def test_a_store_of_version_1_opens_whole():
    dataset = ionscape.read(Path(__file__).parent / "fixtures" / "store-v1.zarr")
    np.testing.assert_array_equal(dataset.spectra, np.arange(1, 211).reshape(3, 70))
    np.testing.assert_array_equal(dataset.mz, 100.5 + np.arange(70))
    assert dataset.coordinates.tolist() == [[0, 5, 10], [0, 5, 30], [1, 6, 50]]
    assert dataset.samples.tolist() == ["a", "b", "a"] and dataset.pixel_size_um == (10, 30, 20)
    assert [str(step) for step in dataset.steps] == ["remove slide (pixels 1)"]


@given(st.data())
def test_a_store_with_a_lost_or_cut_file_is_whole_or_refused(tmp_path, data):
    shutil.rmtree(tmp_path / "a.zarr", ignore_errors=True)
    ionscape.write(on_grid(VALUES), tmp_path / "a.zarr")
    file = data.draw(
        st.sampled_from(sorted(f for f in (tmp_path / "a.zarr").rglob("*") if f.is_file()))
    )
    kept = data.draw(st.none() | st.integers(0, file.stat().st_size))
    file.unlink() if kept is None else os.truncate(file, kept)
    try:
        np.testing.assert_array_equal(ionscape.read(tmp_path / "a.zarr").spectra, VALUES)
    except InputError as error:
        assert "a.zarr" in str(error)


def test_a_newer_store_is_refused_plainly(tmp_path):
    ionscape.write(on_grid(VALUES), tmp_path / "a.zarr")
    about = json.loads((tmp_path / "a.zarr" / "zarr.json").read_text())
    about["attributes"]["ionscape"]["store_version"] = 2
    (tmp_path / "a.zarr" / "zarr.json").write_text(json.dumps(about))
    with pytest.raises(InputError, match="newer version"):
        ionscape.read(tmp_path / "a.zarr")


def test_a_file_is_converted_once_away_from_the_data_and_again_when_it_changes(tmp_path, cache):
    axes = [MZ + 1e-4 * row for row in range(4)]
    path, stages = Imzml(mz=axes).write(tmp_path), []
    first = ionscape.read(path)
    again = ionscape.read(path, progress=lambda stage, _: stages.append(stage))
    assert stages == [] and len(cache()) == 1 and len(list(tmp_path.iterdir())) == 3
    assert (again.warnings, again.name, again.sources) == (first.warnings, "a.imzML", first.sources)
    np.testing.assert_allclose(ionscape.pick_peaks(again).mz, np.mean(axes, axis=0), rtol=1e-12)

    ibd = tmp_path / "a.ibd"
    before = ibd.stat()
    ibd.write_bytes(ibd.read_bytes()[:-4] + np.float32(99).tobytes())
    os.utime(ibd, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert ionscape.read(path).spectra[3, 2] == 99 and first.spectra[3, 2] == 12


def test_the_least_used_store_goes_first_and_too_much_is_refused(tmp_path, cache, monkeypatch):
    monkeypatch.setenv("IONSCAPE_CACHE_GB", "0.001")
    paths = [save_npz(tmp_path / f"{n}.npz", on_grid(np.ones((1600, 64)))) for n in range(3)]
    for path in (paths[0], paths[1], paths[0], paths[2]):
        ionscape.read(path)
        gc.collect()
    names = {
        json.loads((entry / "zarr.json").read_text())["attributes"]["ionscape"]["name"]
        for entry in cache()
    }
    assert names == {"0.npz", "2.npz"}
    with pytest.raises(InputError, match="IONSCAPE_CACHE_GB"):
        ionscape.read(save_npz(tmp_path / "large.npz", on_grid(np.ones((9000, 64)))))


def test_a_cancel_a_full_disk_or_bad_data_leave_no_store(tmp_path, cache, monkeypatch):
    def cancel(stage, done):
        if done > 0.7:
            raise ionscape.Cancelled

    path = save_npz(tmp_path / "a.npz", on_grid(np.ones((40_000, 100))))
    with pytest.raises(ionscape.Cancelled):
        ionscape.read(path, progress=cancel)
    with pytest.raises(InputError, match="is zero"):
        ionscape.read(Imzml(values=0 * VALUES).write(tmp_path))
    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=1000))
    with pytest.raises(InputError, match="GB free"):
        ionscape.read(path)
    assert cache() == []
