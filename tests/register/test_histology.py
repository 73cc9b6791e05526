import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
import tifffile
from PIL import Image
from slides import cube_of, misfit_px, patchwork, scattered, stain

import ionscape
from ionscape import InputError
from ionscape.register import applied, input_to_cells


def test_a_turned_mirrored_and_stretched_slide_is_found(section, stained, histology):
    assert misfit_px(section.dataset, histology.matrix, stained[1]) < 1
    assert "mirrored" in histology.summary and histology.r > 0.6


def test_a_small_section_is_found_on_a_large_slide_of_known_scale(tmp_path):
    sample = patchwork(5, slide=False)
    rgb, matrix = stain(sample, 200, 4, margin=0)
    slide = np.full((2600, 4200, 3), 245, np.uint8)
    slide[300 : 300 + len(rgb), 3000 : 3000 + rgb.shape[1]] = rgb
    tifffile.imwrite(
        tmp_path / "s.ome.tif",
        slide,
        tile=(256, 256),
        metadata={"PhysicalSizeX": 10, "PhysicalSizeY": 10},
    )
    dataset = replace(sample.dataset, pixel_size_um=(None, 40, 40))
    found = ionscape.fit_histology(dataset, tmp_path / "s.ome.tif")
    assert misfit_px(dataset, found.matrix, matrix @ [[1, 0, -3000], [0, 1, -300], [0, 0, 1]]) < 1


def test_another_tissue_and_a_blank_are_refused(tmp_path):
    for rgb in (stain(patchwork(116, grain=5), 30, 2)[0], np.full((60, 80, 3), 200, np.uint8)):
        Image.fromarray(rgb).save(tmp_path / "other.png")
        with pytest.raises(InputError, match="looks clearly like"):
            ionscape.fit_histology(patchwork(16, grain=5).dataset, tmp_path / "other.png")


def test_the_real_bladder_is_found_however_its_picture_lies(real_data, tmp_path):
    dataset = ionscape.read(real_data / "mouse-bladder" / "bladder.npz")
    upright = ionscape.fit_histology(dataset, real_data / "mouse-bladder" / "bladder_HE.tif")
    Image.fromarray(upright._picture.overview.swapaxes(0, 1)).save(tmp_path / "turned.jpg")
    turned = ionscape.fit_histology(dataset, tmp_path / "turned.jpg")
    assert misfit_px(dataset, turned.matrix[:, [1, 0, 2]], upright.matrix) < 1 and upright.r > 0.6


def test_landmarks_give_a_similarity_then_an_affine_fit(section, stained):
    path, true = stained
    xy = np.array([[20, 20], [150, 30], [80, 90], [30, 70], [140, 80.0]])
    pairs = np.hstack([applied(np.linalg.inv(true), xy), xy])
    few, all_five = (
        ionscape.fit_histology(section.dataset, path, landmarks=pairs[:n]) for n in (3, 5)
    )
    assert 0.5 < misfit_px(section.dataset, few.matrix, true) < 5 and "mirrored" in few.summary
    np.testing.assert_allclose(all_five.matrix, true, atol=1e-8)
    swapped = np.hstack([pairs[:, :2], xy[[1, 0, 4, 3, 2]]])
    for bad, cause in (
        (pairs[:2], "three pairs"),
        ([[n, n, n, n] for n in range(4)], "one line"),
        (swapped, "contradict"),
        ([[1, 2]] * 3, "four numbers"),
    ):
        with pytest.raises(InputError, match=cause):
            ionscape.fit_histology(section.dataset, path, landmarks=bad)


def test_geojson_makes_the_round_trip_in_the_pictures_pixels(
    section, stained, histology, regions, tmp_path
):
    ionscape.write_regions(section.dataset, regions, tmp_path / "r.geojson", histology=histology)
    features = json.loads((tmp_path / "r.geojson").read_text())["features"]
    assert features[0]["properties"]["classification"] == {"name": "=1+1", "color": [230, 159, 0]}
    shapes = [shapely.geometry.shape(feature["geometry"]) for feature in features]
    assert all(shape.is_valid for shape in shapes)
    assert sum(len(part.interiors) for part in shapely.get_parts(shapes[2])) >= 5  # the islets
    centre = section.dataset.coordinates[regions[1].membership > 0, :0:-1].mean(axis=0)
    np.testing.assert_allclose(
        shapes[1].centroid.coords[0], applied(np.linalg.inv(stained[1]), centre) + 0.5, atol=2
    )
    for old, new in zip(
        regions,
        ionscape.read_regions(section.dataset, tmp_path / "r.geojson", histology=histology),
        strict=True,
    ):
        assert (new.name, new.colour, new.note) == (old.name, old.colour, old.note)
        np.testing.assert_array_equal(new.membership, old.membership)


def square(x, y, side, **properties):
    ring = [[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]]
    return {
        "type": "Feature",
        "geometry": {"type": "Polygon", "coordinates": [ring]},
        "properties": properties,
    }


@pytest.fixture
def doubled(histology):
    """Two of the picture's pixels to one of the data's, from the same corner."""
    return replace(histology, matrix=np.array([[0.5, 0, -0.25], [0, 0.5, -0.25], [0, 0, 1]]))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_qupaths_old_and_new_files_are_read_by_class(section, doubled, tmp_path, encoding):
    bow_tie = square(100, 100, 20)
    bow_tie["geometry"]["coordinates"] = [
        [[100, 100], [140, 140], [140, 100], [100, 140], [100, 100]]
    ]
    features = [
        square(120, 60, 20, classification={"name": "Tumör", "colorRGB": -3670016}),
        square(200, 60, 10, classification={"name": "Tumör", "color": [200, 0, 0]}),
        square(160, 60, 4, classification={"names": ["A", "B"]}),
        bow_tie,
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": [5, 5]}},
    ]
    (tmp_path / "q.geojson").write_text(json.dumps(features, ensure_ascii=False), encoding)
    with pytest.warns(UserWarning, match="1 point or line"):
        found = ionscape.read_regions(section.dataset, tmp_path / "q.geojson", histology=doubled)
    assert [region.name for region in found] == ["Tumör", "A: B", "Unclassified"]
    assert found[0].colour == "#c80000" and found[0].membership.sum() == 125
    assert section.dataset.coordinates[found[1].membership > 0, 1:].tolist() == [
        [30, 80],
        [30, 81],
        [31, 80],
        [31, 81],
    ]
    assert found[2].membership.sum() == pytest.approx(200, abs=25)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"type": "FeatureCollection", "features": [', "cut short"),
        ("[1, 2]", "does not hold"),
        ("[" * 100_000, "does not hold"),
        (
            '{"type": "Polygon", "coordinates": [[[0, 0], [1, NaN], [2, 2], [0, 0]]]}',
            "does not hold",
        ),
        ('{"features": []}', "no areas"),
        (json.dumps(square(9000, 9000, 500)), "another picture"),
        (json.dumps(square(0, 0, 2)), "covers a measured pixel"),
    ],
    ids=range(7),
)
@pytest.mark.filterwarnings("ignore:invalid value")
def test_bad_geojson_is_refused(section, doubled, tmp_path, text, cause):
    (tmp_path / "bad.geojson").write_text(text)
    with pytest.raises(InputError, match=cause):
        ionscape.read_regions(section.dataset, tmp_path / "bad.geojson", histology=doubled)


def test_a_picture_follows_its_section_through_alignment(section):
    images = [cube_of(section.dataset)[0, ::2, ::2]] * 2
    stack, _ = scattered(images, section.dataset.mz, [(0, 0, 0), (70, 4, -6)])
    aligned, second = ionscape.align_sections(stack).dataset, stack.positions[:, 0] == 1
    cells = applied(input_to_cells(aligned, 1), stack.coordinates[second, :0:-1])
    assert np.abs(cells - aligned.positions[second, :0:-1]).max() < 1.3
