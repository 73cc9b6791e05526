"""A project of every released format must open, whole, for ever. Never make these files again."""

from pathlib import Path

import numpy as np

import ionscape

FIXTURES = Path(__file__).parent / "fixtures"


def test_a_project_of_version_1(tmp_path):
    project = ionscape.open_project(FIXTURES / "v1.ionscape")
    data = project.dataset
    assert project.warnings == () and data.sources == (str((FIXTURES / "v1.npz").resolve()),)
    assert [step.name for step in data.steps] == ["remove slide", "normalise"]
    assert data.n_pixels == ionscape.read(FIXTURES / "v1.npz").n_pixels - 3
    totals = data.spectra[:].sum(axis=1)
    np.testing.assert_allclose(totals, totals[0], rtol=1e-5)
    (region,) = project.regions
    assert (region.name, region.note, region.colour) == ("=瘤 <b>", "one\ntwo", "#123456")
    np.testing.assert_array_equal(region.membership, np.arange(data.n_pixels) < 40)
    np.testing.assert_allclose(project.histology[0].matrix, np.diag([0.5, 0.5, 1]), atol=1e-9)
    top = project.hierarchy.view()
    np.testing.assert_allclose(top.probability(np.ones(len(top), bool)), 1, atol=0.01)
    assert project.result("segment").scores()["k"].tolist() == [3]
    assert project.result("rates").dataset.n_pixels == data.n_pixels
    assert project.result("cohort").map.k == 3 and 0 < project.result("cohort").p_adjusted <= 1
    ionscape.write_report(project, tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("<h2>") >= 7
