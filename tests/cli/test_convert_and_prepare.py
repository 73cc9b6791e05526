import json

import numpy as np
import pandas as pd
import pytest
from imzml_files import PROFILE, VALUES, Imzml, raster
from planted import ppm_apart, profiles

import ionscape


def test_convert_through_every_format(run, tmp_path):
    path = Imzml().write(tmp_path)
    for name in ("b.zarr", "c.h5ad", "d.csv", "e.imzml", "f.npz"):
        assert run("convert", path, "-o", tmp_path / name)[0] == 0
        path = tmp_path / name
    with np.load(path) as arrays:
        np.testing.assert_array_equal(arrays["intensities"], VALUES)
    assert json.loads(run("info", path, "--json")[1])["pixel_size_um"] == [None, 50, 30]
    assert (
        run("convert", path, tmp_path / "d.csv", "--thickness-um", 8, "-o", tmp_path / "g.npz")[0]
        == 0
    )
    assert json.loads(run("info", tmp_path / "g.npz", "--json")[1])["shape"] == [2, 2, 3]


@pytest.mark.parametrize(
    ("name", "message"), [("a.txt", "cannot write"), ("a.IMZML", "your input")]
)
def test_convert_refuses_a_bad_target(run, tmp_path, name, message):
    status, _, log = run("convert", Imzml().write(tmp_path), "-o", tmp_path / name)
    assert status == 2 and message in log and len(list(tmp_path.iterdir())) == 2


def test_files_calibrated_apart_become_one_cohort_on_one_peak_list(run, tmp_path):
    paths = []
    for name, shift_ppm, span in (("p1", -4, (400, 460)), ("p2", 4, (400.001, 460))):
        mz, spectra, planted, _ = profiles(64, shift_ppm=shift_ppm)
        fixture = Imzml(
            mz * span[0] / 400,
            spectra,
            raster(64),
            kind=PROFILE,
            names=(f"{name}.imzML", f"{name}.ibd"),
        )
        paths.append(fixture.write(tmp_path))
    status, printed, _ = run("prepare", *paths, "-o", tmp_path / "out.npz", "--dry-run")
    assert (status, printed) == (0, "25 peaks in 128 pixels: 0.1 MB.\n") and not (
        tmp_path / "out.npz"
    ).exists()
    assert run("prepare", *paths, "-o", tmp_path / "out.npz", "--normalise", "tic")[0] == 0
    cohort = ionscape.read(tmp_path / "out.npz")
    assert ppm_apart(cohort.mz, planted) < 3 and set(cohort.samples) == {"p1", "p2"}
    assert run("hsne", tmp_path / "out.npz", "-o", tmp_path / "results")[0] == 0
    summary = json.loads((tmp_path / "results" / "summary.json").read_text())
    assert [step["name"] for step in summary["steps"]] == ["pick peaks", "normalise"]
    assert "already normalised" in summary["warnings"][-1]
    assert pd.read_csv(tmp_path / "results" / "markers.csv")["steps"][0].startswith("pick peaks")


def test_prepare_removes_the_slide_unless_told_not_to(run, organ, tmp_path):
    for options, pixels in (
        ([], np.sum(organ.truth != "slide")),
        (["--keep-slide"], len(organ.truth)),
    ):
        assert run("prepare", "sample", "-o", tmp_path / "a.zarr", *options)[0] == 0
        assert ionscape.read(tmp_path / "a.zarr").n_pixels == pytest.approx(pixels, rel=0.005)
