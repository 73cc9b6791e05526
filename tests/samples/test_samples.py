import numpy as np
from scipy import ndimage

import ionscape


def test_the_organ_holds_what_the_paper_met(organ):
    dataset, truth = organ.dataset, organ.truth
    assert dataset.shape[0] == 14 and dataset.n_pixels < np.prod(dataset.shape)
    assert 0 < np.mean(truth == "islets") < 0.01 < np.mean(truth == "slide")
    assert len(np.unique(dataset.positions[truth == "outlier section", 0])) == 1
    middle = {kind: dataset.to_image(truth == kind, 0)[7] for kind in ("tumour", "necrotic core")}
    assert ndimage.binary_fill_holes(middle["tumour"])[middle["necrotic core"]].all()


def test_a_seed_repeats(section):
    np.testing.assert_array_equal(
        ionscape.sample_section().dataset.spectra, section.dataset.spectra
    )
    assert ionscape.sample_section(1).marker_mz["tumour"][0] != section.marker_mz["tumour"][0]
