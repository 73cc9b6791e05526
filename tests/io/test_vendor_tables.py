"""The text exports of SCiLS Lab, Waters HDI, METASPACE and MassVision."""

import pytest

import ionscape
from ionscape import InputError

SPOTS = (
    "# Exported with SCiLS Lab\nSpot index;x;y\n9;1020.5;-50.25\n7;1000.5;-50.25\n8;1000.5;-30.25\n"
)
TABLES = {
    "scils rows": "# Exported\nm/z;200.25;100.5;\nSpot 8;2;1.5;\nSpot 10;4;3;\nSpot 9;6;5;\n",
    "scils columns": "m/z;Spot 8;Spot 10;Spot 9\n200.25;2;4;6\n100.5;1.5;3;5\n",
    "scils columns, moved": "Spot 8;Spot 10;note;Spot 9;m/z\n2;4;a;6;200.25\n1.5;3;b;5;100.5\n",
    "waters": "Default file\n0\t\t\t0\t0\n\t\t\t1\t2\n\t\t\t200.25\t100.5\n"
    "1\t1.25\t3.5\t2\t1.5\t1\t1\n2\t1.27\t3.5\t4\t3\t1\t2\n3\t1.25\t3.52\t6\t5\t1\t3\n",
    "metaspace": "# Generated at noon\n# URL\n"
    '"mol_formula","adduct","mz","moleculeNames","moleculeIds","x0_y0","x1_y0","x0_y1","x1_y1"\n'
    '"C2","M+H","200.25",""a, b"",""1, 2"","2","4","6",""\n'
    '"C1","M+H","100.5",""c"",""3"","1.5","3","5",""\n',
    "metaspace regions": "mol_formula,adduct,mz,moleculeNames,moleculeIds,A_x0_y0,A_x1_y0,B_x0_y1\n"
    'C2,M+H,200.25,"a, b",1,2,4,6\nC1,M+H,100.5,c,3,1.5,3,5\n',
    "massvision": "2,2,100.5,200.25\n0,0,1.5,2\n0,1,3,4\n1,0,5,6\n",
}


def assert_is_the_table(dataset):
    assert dataset.spectra[:].tolist() == [[1.5, 2], [3, 4], [5, 6]]
    assert dataset.mz.tolist() == [100.5, 200.25]
    assert dataset.positions.tolist() == [[0, 0, 0], [0, 0, 1], [0, 1, 0]]


@pytest.mark.parametrize("on_disk", [False, True])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("name", TABLES)
def test_each_layout_gives_the_same_data(tmp_path, monkeypatch, name, encoding, on_disk):
    monkeypatch.setenv("IONSCAPE_MEMORY_GB", "0" if on_disk else "1")
    (tmp_path / "spots.csv").write_text(SPOTS)
    (tmp_path / "data.txt").write_text(TABLES[name], encoding, newline="\r\n")
    dataset = ionscape.read(tmp_path / "data.txt")
    assert_is_the_table(dataset)
    assert dataset.pixel_size_um[2] == (20 if name[:5] in ("scils", "water") else None)


@pytest.mark.parametrize("name", ["scils rows", "scils columns", "waters"])
def test_decimal_commas(tmp_path, name):
    (tmp_path / "spots.csv").write_text(SPOTS.replace(".", ","))
    (tmp_path / "data.csv").write_text(TABLES[name].replace(".", ","))
    assert_is_the_table(ionscape.read(tmp_path / "data.csv"))


def test_scils_partners_are_found_by_their_spots_then_by_name(tmp_path):
    for region in ("left", "right"):
        (tmp_path / f"{region}-spectra.csv").write_text(TABLES["scils rows"])
    (tmp_path / "left-spots.csv").write_text(SPOTS)
    (tmp_path / "right-spots.csv").write_text(SPOTS.replace("1020", "980"))
    (tmp_path / "left-spectra spots.csv").write_text(SPOTS.replace("\n9;", "\n90;"))
    for name in ("left-spectra.csv", "left-spots.csv"):
        assert_is_the_table(ionscape.read(tmp_path / name))
    assert ionscape.read(tmp_path / "right-spectra.csv").positions[:, 2].tolist() == [1, 0, 1]
    (tmp_path / "other.csv").write_text(TABLES["scils rows"])
    with pytest.raises(InputError, match="fits both"):
        ionscape.read(tmp_path / "other.csv")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SPOTS, "no spectra"),
        (TABLES["scils rows"].replace("200.25", "NaN"), "'NaN' where an m/z value should be"),
        (TABLES["scils rows"].replace("Spot 8", "8"), "no coordinates"),
        (TABLES["massvision"].replace("200.25", "n/a"), "'n/a' where an m/z value should be"),
        (TABLES["metaspace regions"] + "Total,,300.75,,,3.5,7,11\n", "Line 4 .* 'Total'"),
        (TABLES["scils columns"], "no coordinates"),
        ("1,1,5.5,7\n2,1,3,4\n1,2,5,6\n", "no coordinates"),
    ],
)
def test_faults_are_named(tmp_path, content, message):
    (tmp_path / "a.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        ionscape.read(tmp_path / "a.csv")


def test_mrm_transitions_and_metaspaces_normalisation(tmp_path):
    (tmp_path / "a.txt").write_text(
        TABLES["waters"].replace("\t2\n\t", "\t2\n\t\t\t700.5\t700.5\n\t", 1)
    )
    dataset = ionscape.read(tmp_path / "a.txt")
    assert_is_the_table(dataset)
    assert "700.5 > 200.25" in dataset.warnings[0]
    path = tmp_path / "a_pixel_intensities_tic_normalized.csv"
    path.write_text(TABLES["metaspace"])
    assert "already normalised" in ionscape.normalise(ionscape.read(path)).warnings[-1]
