import numpy as np
import pytest
from planted import dice
from scipy.spatial import procrustes
from sklearn.metrics import adjusted_rand_score

import ionscape


@pytest.fixture(scope="module")
def top(organ):
    return ionscape.build_hierarchy(ionscape.normalise(organ.dataset)).view()


def test_automatic_regions_are_the_planted_ones_and_name_their_ions(organ, top):
    regions = ionscape.find_regions(top)
    labels = ionscape.merge_regions(regions, organ.dataset.n_pixels)
    assert adjusted_rand_score(organ.truth, labels) > 0.98
    best = ionscape.find_markers(top.hierarchy.dataset, regions).groupby("label").first()["mz"]
    for kind in ("islets", "outlier section", "pelvis", "necrotic core", "slide"):
        assert best[np.bincount(labels[organ.truth == kind]).argmax()] in organ.marker_mz[kind]


@pytest.mark.parametrize(("scale", "count"), [(2, 1), (2, 4), (2, 14), (1, 9), (0, 9)])
def test_regions_come_in_any_number_at_any_scale(top, scale, count):
    sizes = [r.membership.sum() for r in ionscape.find_regions(top.hierarchy.view(scale), count)]
    assert len(sizes) == count and sizes == sorted(sizes, reverse=True)


def test_nested_drilling_ends_at_exactly_the_pixels_of_the_tissue(organ, top):
    closer = top.drill(np.isin(organ.truth[top.pixels], ["tumour", "necrotic core"]))
    closest = closer.drill(organ.truth[closer.pixels] == "necrotic core")
    assert (top.scale, closer.scale, closest.scale) == (2, 1, 0)
    core = organ.truth == "necrotic core"
    np.testing.assert_array_equal(np.sort(closest.pixels), np.flatnonzero(core))
    assert np.flatnonzero(closest.probability([3])).tolist() == [closest.pixels[3]]
    with pytest.raises(ionscape.InputError, match="single pixels"):
        closest.drill([0])


def test_even_one_landmark_can_be_drilled_into(organ, top):
    for landmark in range(0, len(top), 50):
        closer = top.drill([landmark])
        assert set(organ.truth[closer.pixels]) == {organ.truth[top.pixels[landmark]]}
        assert np.isfinite(closer.layout()).all()


def test_a_drilled_layout_starts_from_the_parents(organ, top):
    positions, frames = top.layout(), []
    closer = top.drill(np.arange(len(top)), positions)
    closer.layout(on_frame=frames.append)
    same = [np.flatnonzero(closer.pixels == pixel)[0] for pixel in top.pixels]
    assert len(frames) > 20 and procrustes(positions, frames[0][same])[2] < 0.02


def test_tissue_selects_its_landmarks(organ, top):
    islets = organ.truth == "islets"
    assert dice(top.probability(top.select(islets)) > 0.5, islets) == 1
    one = np.arange(len(islets)) == np.argmax(organ.truth == "pelvis")
    assert set(organ.truth[top.pixels[top.select(one)]]) == {"pelvis"}
    assert not top.drill(top.select(islets)).select(one).any()
    assert not top.select(islets & one).any()


@pytest.mark.parametrize("selection", [[-1], [10**6], [0.5], [True, False]])
def test_a_selection_of_another_view_is_refused(top, selection):
    with pytest.raises(ionscape.InputError, match="does not fit"):
        top.probability(selection)


def test_a_mask_of_noughts_and_ones_is_a_mask(top):
    mask = np.arange(len(top)) % 3 == 0
    np.testing.assert_array_equal(top.probability(mask.astype(int)), top.probability(mask))


def test_progress_rises_and_every_stage_can_cancel(section):
    reports = []
    ionscape.build_hierarchy(section.dataset, progress=lambda *report: reports.append(report))
    assert (np.diff([0, *(done for _, done in reports), 1]) > -1e-9).all()
    for wanted in {stage for stage, _ in reports}:

        def cancel(stage, done, wanted=wanted):
            if stage == wanted:
                raise ionscape.Cancelled

        with pytest.raises(ionscape.Cancelled):
            ionscape.build_hierarchy(section.dataset, progress=cancel)
