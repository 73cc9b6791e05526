import json
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import tifffile

import ionscape
from ionscape.io import write_label_image, write_pixel_table

NAMES = ["=1+1", '<b>x</b> & "y"', "肿瘤,\x07\n"]


@pytest.fixture
def case():
    coords = [[11, 20, 2], [10, 21, 2], [12, 20, 3], [10, 20, 2]]
    dataset = ionscape.from_arrays(np.ones((4, 1)), [1], coords, pixel_size_um=(10, 30, 50))
    return dataset, [
        ionscape.Region(name, np.arange(4) == i, "#00ff0" + str(i)) for i, name in enumerate(NAMES)
    ]


def test_the_label_image_records_scale_origin_names_and_colours(case, tmp_path):
    ionscape.write_regions(*case, tmp_path / "a.ome.tif")
    with tifffile.TiffFile(tmp_path / "a.ome.tif") as file:
        assert file.series[0].axes == "ZYX"
        assert file.asarray().tolist() == [[[0, 1, 0], [2, 0, 0]], [[0, 0, 3], [0, 0, 0]]]
        ome = ElementTree.fromstring(file.ome_metadata)
    pixels, planes = ome.find(".//{*}Pixels"), ome.findall(".//{*}Plane")
    assert [float(pixels.get(f"PhysicalSize{axis}")) for axis in "ZYX"] == [10, 30, 50]
    places = [[float(plane.get(f"Position{axis}")) for axis in "ZYX"] for plane in planes]
    assert places == [[20, 600, 500], [30, 600, 500]]
    legend = json.loads(ome.find(".//{*}M[@K='regions']").text)
    assert [(entry["name"], entry["colour"]) for entry in legend] == [
        (r.name, r.colour) for r in case[1]
    ]


def test_the_pixel_table_keeps_the_inputs_order_and_runs_no_formula(case, tmp_path):
    ionscape.write_regions(*case, tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv", keep_default_na=False)
    assert list(table) == ["x", "y", "z", "label", "region"]
    assert table.iloc[:, :4].to_numpy().tolist() == [
        [11, 20, 2, 1],
        [10, 21, 2, 2],
        [12, 20, 3, 3],
        [10, 20, 2, 0],
    ]
    assert table["region"].tolist() == ["'=1+1", *NAMES[1:], ""]


@pytest.mark.parametrize("write", [write_pixel_table, write_label_image])
def test_the_input_is_never_overwritten(write, tmp_path):
    (tmp_path / "a.csv").write_text("x,y,1\n0,0,1\n")
    with pytest.raises(ionscape.InputError, match="your input"):
        write(ionscape.read(tmp_path / "a.csv"), [], tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "x,y,1\n0,0,1\n"
