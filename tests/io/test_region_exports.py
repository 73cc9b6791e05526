from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
import tifffile
import trimesh
from planted import on_grid
from slides import cube_of, scattered

import ionscape
from ionscape import InputError, Region


def test_label_images_and_probability_maps_make_the_round_trip(section, regions, tmp_path):
    data = section.dataset
    ionscape.write_regions(data, regions, tmp_path / "l.ome.tif")
    again = ionscape.read_regions(data, tmp_path / "l.ome.tif")
    assert [(r.name, r.colour, r.note) for r in again] == [
        (r.name, r.colour, r.note) for r in regions
    ]
    np.testing.assert_array_equal(
        *(ionscape.merge_regions(own, data.n_pixels) for own in (again, regions))
    )

    fuzzy = [Region(r.name, r.membership * np.linspace(0, 1, data.n_pixels)) for r in regions]
    ionscape.write_regions(data, fuzzy, tmp_path / "p.ome.tif", probabilities=True)
    with tifffile.TiffFile(tmp_path / "p.ome.tif") as file:
        names = [
            c.get("Name")
            for c in ElementTree.fromstring(file.ome_metadata).findall(".//{*}Channel")
        ]
    assert names == [region.name for region in regions]
    tissue = section.truth != "slide"  # other pixels of the same grid
    for old, new in zip(
        fuzzy, ionscape.read_regions(data.select(tissue), tmp_path / "p.ome.tif"), strict=True
    ):
        np.testing.assert_array_equal(new.membership, old.membership[tissue])
    tifffile.imwrite(tmp_path / "other.tif", np.zeros((4, 4), np.uint8))
    with pytest.raises(InputError, match="not a label image that ionscape wrote"):
        ionscape.read_regions(data, tmp_path / "other.tif")


@pytest.fixture(scope="module")
def turned(section):
    stack, _ = scattered(
        [cube_of(section.dataset)[0, ::3, ::3, :9]] * 2,
        section.dataset.mz[:9],
        [(0, 0, 0), (50, 2, 2)],
    )
    return stack, ionscape.align_sections(stack).dataset


@pytest.mark.parametrize("suffix", [".csv", ".imzML", ".h5ad"])
def test_a_regions_spectra_keep_the_inputs_coordinates_after_alignment(turned, tmp_path, suffix):
    stack, aligned = turned
    inside = aligned.positions[:, 2] > 30
    ionscape.write(aligned, tmp_path / f"r{suffix}", within=Region("a/b", inside))
    again = ionscape.read(tmp_path / f"r{suffix}")
    np.testing.assert_array_equal(again.coordinates, stack.coordinates[inside])
    np.testing.assert_array_equal(again.spectra, stack.spectra[inside])
    assert [str(step) for step in again.steps] == ["keep region (name a/b)"]


def test_tables_join_to_the_input_and_label_images_know_their_alignment(turned, tmp_path):
    stack, aligned = turned
    regions = [Region("a", aligned.positions[:, 2] > 30)]
    ionscape.write_regions(aligned, regions, tmp_path / "p.csv")
    np.testing.assert_array_equal(
        pd.read_csv(tmp_path / "p.csv")[["z", "y", "x"]], stack.coordinates
    )
    for data in turned:
        (joined,) = ionscape.read_regions(data, tmp_path / "p.csv")
        np.testing.assert_array_equal(joined.membership, regions[0].membership)
    ionscape.write_regions(aligned, regions, tmp_path / "l.ome.tif")
    with pytest.raises(InputError, match="aligned otherwise"):
        ionscape.read_regions(stack, tmp_path / "l.ome.tif")
    ionscape.write(aligned, tmp_path / "registered.npz")
    registered = ionscape.read(tmp_path / "registered.npz")
    (again,) = ionscape.read_regions(registered, tmp_path / "l.ome.tif")
    np.testing.assert_array_equal(again.membership, regions[0].membership)
    ionscape.write_regions(registered, regions, tmp_path / "l.ome.tif")
    with pytest.raises(InputError, match="aligned otherwise"):
        ionscape.read_regions(stack, tmp_path / "l.ome.tif")


def test_another_cases_label_image_is_refused(section, organ, regions, tmp_path):
    ionscape.write_regions(section.dataset, regions, tmp_path / "l.ome.tif")
    with pytest.raises(InputError, match="of other data"):
        ionscape.read_regions(organ.dataset, tmp_path / "l.ome.tif")


def test_a_workbook_holds_names_as_text(section, regions, tmp_path):
    ionscape.write_table(ionscape.measure_regions(section.dataset, regions), tmp_path / "t.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "t.xlsx").active.rows)[1:]
    assert [(row[1].value, row[1].data_type) for row in rows] == [(r.name, "s") for r in regions]
    assert rows[0][3].value == pytest.approx(regions[0].membership.sum() * 0.05**2)
    assert rows[0][4].value is None


@pytest.mark.parametrize("suffix", [".glb", ".ply", ".obj", ".stl"])
def test_a_surface_is_closed_and_to_scale(organ, tmp_path, suffix):
    inside = np.isin(organ.truth, ["tumour", "necrotic core"])
    ionscape.write_regions(organ.dataset, [Region("<b>胰</b>", inside)], tmp_path / f"m{suffix}")
    mesh = trimesh.load_mesh(tmp_path / f"m{suffix}")
    assert mesh.is_watertight
    assert mesh.volume == pytest.approx(inside.sum() * 250 * 100 * 100, rel=0.06)
    centre = organ.dataset.coordinates[inside].mean(axis=0) * (250, 100, 100)
    np.testing.assert_allclose(mesh.center_mass, centre[::-1], atol=20)
    if suffix == ".glb":
        assert list(trimesh.load_scene(tmp_path / "m.glb").geometry) == ["<b>胰</b>"]


def test_figures_have_a_scale_bar_and_a_legend_of_plain_names(
    section, organ, regions, histology, tmp_path
):
    ionscape.write_figure(
        section.dataset,
        regions,
        tmp_path / "f.svg",
        histology=[histology],
        mz=section.dataset.mz[3],
    )
    texts = {node.text for node in ElementTree.parse(tmp_path / "f.svg").findall(".//{*}text")}
    assert {"2 mm", *(region.name for region in regions)} <= texts
    ionscape.write_slices(
        organ.dataset, organ.dataset.spectra[:, 0], tmp_path / "s.svg", through=(3, 20, 30)
    )
    texts = {node.text for node in ElementTree.parse(tmp_path / "s.svg").findall(".//{*}text")}
    assert {"z = 3", "y = 20", "x = 30"} <= texts
    with pytest.raises(InputError, match=r"\.png or \.svg"):
        ionscape.write_figure(section.dataset, regions, tmp_path / "f.doc")


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_regions_come_back_from_a_pixel_table_in_order_and_by_name(tmp_path, suffix):
    data, names = on_grid(np.ones((36, 2))), ["=1+1", "007", "胰岛", *"abcdefgh"]
    given = [Region(name, np.arange(36) // 3 == place) for place, name in enumerate(names)]
    ionscape.write_regions(data, given, tmp_path / f"p{suffix}")
    again = ionscape.read_regions(data, tmp_path / f"p{suffix}")
    assert [region.name for region in again] == names
    np.testing.assert_array_equal([r.membership for r in again], [r.membership for r in given])


@pytest.mark.parametrize(
    ("name", "more", "message"),
    [
        ("r.png", {}, r"End its name in \.ome\.tif, \.csv"),
        ("r.geojson", {}, "Give the fitted one"),
        ("r.csv", {"probabilities": True}, "go into an image"),
    ],
)
def test_regions_are_not_written_in_an_unclear_form(
    section, regions, tmp_path, name, more, message
):
    with pytest.raises(InputError, match=message):
        ionscape.write_regions(section.dataset, regions, tmp_path / name, **more)
