import json

import numpy as np
import pandas as pd
import pytest
import rates_cases as cases
from planted import save_npz

import ionscape


@pytest.fixture(scope="module")
def case():
    return cases.disc(side=30, ions=20)


@pytest.fixture
def file(case, tmp_path):
    return save_npz(tmp_path / "disc.npz", case.dataset)


def test_rates_are_written_and_later_commands_leave_them_alone(run, case, file, tmp_path):
    out = tmp_path / "out"
    assert run("rates", file, "-o", out, "--intervals")[0] == 0
    found, low, high = (np.load(out / f"rates{end}.npz") for end in ("", "-low", "-high"))
    np.testing.assert_array_equal(found["coords"], np.load(file)["coords"][:, :2])
    np.testing.assert_allclose(found["intensities"].mean(axis=0), 1, rtol=1e-4)
    assert cases.rmse(found["intensities"], case) < 0.08
    truth = cases.relative(case.rates)
    assert 0.85 < np.mean((low["intensities"] < truth) & (truth < high["intensities"])) < 0.95
    assert np.std(np.log(pd.read_csv(out / "field.csv")["scale"] / case.scale)) < 0.07
    assert len(pd.read_csv(out / "distortion.csv")) == 20
    assert all((out / name).stat().st_size > 10_000 for name in ("ions.png", "field.png"))

    assert run("prepare", out / "rates.npz", "-o", out / "p.npz", "--normalise", "tic")[0] == 0
    assert "normalise" not in [step.name for step in ionscape.read(out / "p.npz").steps]
    assert run("hsne", out / "rates.npz", "-o", tmp_path / "map")[0] == 0
    summary = json.loads((tmp_path / "map" / "summary.json").read_text())
    assert summary["normalisation_applied"] == "rates"
    assert any("already rate-corrected" in warning for warning in summary["warnings"])


def test_a_label_image_is_a_mask(run, case, file, tmp_path):
    regions = [ionscape.Region("in", case.inside), ionscape.Region("out", case.outside)]
    ionscape.write_regions(case.dataset, regions, mask := tmp_path / "labels.ome.tif")
    out = tmp_path / "out"
    assert run("rates", file, "-o", out, "--mask", mask, "--label", 2, "--no-denoise")[0] == 0
    np.testing.assert_array_equal(
        np.load(out / "rates.npz")["intensities"].any(axis=1), case.outside
    )

    other = save_npz(tmp_path / "other.npz", cases.disc(side=20, ions=5).dataset)
    negative = tmp_path / "negative.npz"
    np.savez(negative, **{**np.load(file), "intensities": -case.dataset.spectra})
    for arguments, message in [
        ((file, "--mask", mask, "--label", 7), "label 7"),
        ((other, "--mask", mask), "30 x 30 pixels, but the data cover 20 x 20"),
        ((file, "--mask", file), "could not be read as a TIFF"),
        ((file, "--label", 1), "--mask"),
        ((negative,), "negative values"),
    ]:
        status, _, error = run("rates", *arguments, "-o", tmp_path / "refused")
        assert status == 2 and message in error and not (tmp_path / "refused").exists()


def test_slide_is_mentioned_or_left_out(run, section, tmp_path):
    dataset = section.dataset
    few = ionscape.from_arrays(dataset.spectra[:, ::8], dataset.mz[::8], dataset.positions[:, ::-1])
    file = save_npz(tmp_path / "section.npz", few)
    assert "--tissue leaves it out" in run("rates", file, "-o", tmp_path / "all")[2]
    assert "--tissue" not in run("rates", file, "-o", tmp_path / "tissue", "--tissue")[2]
    solved = pd.read_csv(tmp_path / "tissue" / "field.csv")["piece"] > 0
    assert np.mean(solved == (section.truth != "slide")) > 0.98
