from dataclasses import replace

import numpy as np
import pytest
from planted import dice, on_grid, tissues

import ionscape


@pytest.mark.parametrize("make", [ionscape.sample_section, ionscape.sample_organ])
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_the_slide_is_found_and_without_one_nothing_goes(make, seed):
    sample = make(seed)
    tissue = ionscape.find_tissue(sample.dataset)
    assert dice(~tissue, sample.truth == "slide") > 0.98
    kept = ionscape.keep_tissue(sample.dataset, sample.truth != "slide")
    np.testing.assert_array_equal(
        kept.coordinates, sample.dataset.coordinates[sample.truth != "slide"]
    )
    assert kept.steps[0].name == "remove slide" and ionscape.find_tissue(kept).all()


def test_a_bright_slide_of_few_matrix_ions(section):
    slide, spectra = section.truth == "slide", section.dataset.spectra.copy()
    spectra[slide, :5] += 8000
    assert dice(~ionscape.find_tissue(replace(section.dataset, spectra=spectra)), slide) > 0.98


@pytest.mark.parametrize("dim", [np.s_[:], np.s_[:1800], np.s_[1200:2400]])
def test_dim_tissue_that_does_not_surround_the_rest_stays(dim):
    spectra = tissues(3600, 30, kinds=6)[0]
    spectra[dim] /= 5
    assert ionscape.find_tissue(on_grid(spectra)).all()


def test_each_sample_is_judged_alone(section, tmp_path):
    ionscape.write(section.dataset, tmp_path / "a.npz")
    bare = section.dataset.select(section.truth != "slide")
    ionscape.write(replace(bare, spectra=bare.spectra / 10), tmp_path / "b.npz")
    cohort = ionscape.read(tmp_path.iterdir())
    tissue = ionscape.find_tissue(cohort)
    assert (
        tissue[cohort.samples == "b"].all()
        and dice(~tissue[cohort.samples == "a"], section.truth == "slide") > 0.98
    )
