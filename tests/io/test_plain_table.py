import numpy as np
import pytest

import ionscape
from ionscape import InputError

CLEAN = "X,Y,100.5,885.25\n1,4,1234.5,0\n2,4,0.25,7\n1,5,3,2000\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
LINES = CLEAN.splitlines()


def read(folder, content):
    (folder / "a.CSV").write_bytes(content if isinstance(content, bytes) else content.encode())
    return ionscape.read(folder / "a.CSV")


def with_header(header):
    return "\n".join([header, *LINES[1:]])


def numbered(heading, separator=","):
    return "\n".join(
        [heading + LINES[0], *(f"{n},{line}" for n, line in enumerate(LINES[1:], 1))]
    ).replace(",", separator)


SAME = {
    "clean": CLEAN,
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "code page": ("Gewebe µ\n" + CLEAN).encode("cp1252"),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "  "),
    "padded": CLEAN.replace(",", " , "),
    "european": EUROPEAN,
    "excel hint": "sep=;\n" + EUROPEAN,
    "thousands dots": EUROPEAN.replace("1234", "1.234").replace("2000", "2.000"),
    "thousands spaces": EUROPEAN.replace("1234", "1\u202f234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("2000", '"2,000"'),
    "quoted decimal commas": '"' + EUROPEAN.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "title and empty rows": "Export of x and y,,,\n\n" + CLEAN.replace("\n", "\n,,,\n\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "exponents": CLEAN.replace("2000", "2.0E+03"),
    "prefixes": with_header("x,y,m/z 100.5,mz_885.25"),
    "R names": with_header('"X","Y","X100.5","X885.25"'),
    "suffixes": with_header("X coord,y_pos,100.5 m/z,885.25 ± 0.1 Da"),
    "numpy": "# " + CLEAN,
    "pandas index": numbered(","),
    "pandas twice": numbered("Unnamed: 0,"),
    "R twice": numbered("X.1,"),
    "R row names": numbered("", "\t"),
    "other order": "885.25,Y,X,100.5\n0,4,1,1234.5\n7,4,2,0.25\n2000,5,1,3\n",
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_a_table_as_people_save_it_is_the_clean_table(tmp_path, content):
    dataset = read(tmp_path, content)
    assert dataset.spectra.tolist() == [[1234.5, 0], [0.25, 7], [3, 2000]]
    assert dataset.mz.tolist() == [100.5, 885.25] and dataset.warnings == ()
    assert dataset.coordinates.tolist() == [[0, 4, 1], [0, 4, 2], [0, 5, 1]]


def test_sections_units_samples_and_other_columns(tmp_path):
    text = "Patient,x (mm),y (mm),Z,TIC,100\na,0,0,1,9,1\na,0.05,0,1,9,NA\nb,0,0.1,2,9,\n"
    dataset = read(tmp_path, text)
    assert dataset.positions.tolist() == [[0, 0, 0], [0, 0, 1], [1, 1, 0]]
    assert dataset.pixel_size_um == (None, 100, 50) and dataset.samples.tolist() == list("aab")
    assert dataset.warnings[0].endswith("left out: TIC.") and "2 missing" in dataset.warnings[1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n\n", "is empty"),
        (LINES[0], "no rows"),
        (with_header("a,b,100,200"), "no coordinates"),
        (with_header("X,Y,lipid,other"), "no column is headed by an m/z"),
        (with_header("X,Y,x_pos,100"), "2 columns for X"),
        (CLEAN[:-6], "Line 4 .* 3 cells .* cut short"),
        (CLEAN.replace("0.25", "0,25"), "Line 3 .* 5 cells"),
        (CLEAN.replace(",7", ",seven"), "Line 3 .* 'seven' under '885.25'"),
        (CLEAN.replace("2,4", ",4"), "Line 3 .* lacks a coordinate"),
        (EUROPEAN.replace("0,25", "0.25"), "Line 3 .* decimal mark"),
        ("X;Y;100,5\n1;1;1.234\n2;1;987\n", "'1.234' could have a decimal mark or a thousands"),
        ("X\tY\t100\n1\t1\t1,234\n2\t1\t987\n", "'1,234' could have"),
        (b"PK\x03\x04\0\0\0abcdef", "Excel workbook"),
    ],
)
def test_faults_and_ambiguities_are_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_a_long_table_is_read_whole(tmp_path, organ):
    dataset = organ.dataset
    header = ",".join(["X", "Y", "Z", *map(str, dataset.mz[:40])])
    table = np.c_[dataset.positions[:, ::-1], dataset.spectra[:, :40]]
    np.savetxt(tmp_path / "a.csv", table, "%g", ",", header=header, comments="")
    read_back = ionscape.read(tmp_path / "a.csv")
    np.testing.assert_array_equal(read_back.spectra, dataset.spectra[:, :40])
    np.testing.assert_array_equal(read_back.positions, dataset.positions)
