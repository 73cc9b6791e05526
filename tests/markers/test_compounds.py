import openpyxl
import pytest

import ionscape
from ionscape import InputError

# From the atomic masses: PC 34:1 with H, Na and K; PI 38:4 less H; ATP less 2 H; a glucose dimer.
MZ = [760.58508, 782.56703, 798.54096, 885.54985, 252.49060, 383.11600]
CLEAN = "name,formula,mass\nPC 34:1,C42H82NO8P,\nPI 38:4 é,,886.55713\n"


def matched(tmp_path, content, adducts="[M+H]+, [M+K]+, [M-H]-", **settings):
    (tmp_path / "list.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    table = ionscape.match_compounds(MZ, tmp_path / "list.csv", adducts, **settings)
    assert table["status"].str.startswith("putative").all()
    return list(zip(table["mz"], table["compound"], strict=True))


def test_adducts_and_charges_give_the_known_masses(tmp_path):
    text = "Compound,Formula,Adduct\npc,C42H82NO8P,\npi,C47H83O13P,M-H\n"
    text += "atp,C10H16N5O13P3,[M-2H]2-\ng,C₆H₁₂O₆,[2M+Na]+\n"
    found = matched(tmp_path, text, "positive", tolerance_ppm=0.1)
    assert [name for _, name in found] == ["atp", "g", "pc", "pc", "pc", "pi"]
    assert matched(tmp_path, "m/z\n760.590\n") == [] and matched(tmp_path, "m/z\n760.588\n") == [
        (MZ[0], "760.588")
    ]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n").encode("cp1252"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "My lipids, 2024\n\n"
        + CLEAN.replace(",", "\t").replace("mass", "Exact Mass (Da)")
        + "\t\t\n",
        '"name" ,"formula","mass"\n"1","PC 34:1","C42H82NO8P",NA\n"2","PI 38:4 é",NA,886.55713\n',
    ],
    ids=range(6),
)
def test_a_list_as_people_save_it(tmp_path, content):
    assert matched(tmp_path, content) == [
        (MZ[0], "PC 34:1"),
        (MZ[2], "PC 34:1"),
        (MZ[3], "PI 38:4 é"),
    ]


def test_a_workbook_with_a_title_and_a_sheet_of_notes(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet()
    for row in (["Lipids"], [], [None, "Name", "Mass"], [None, "PI 38:4", 886.55713]):
        sheet.append(row)
    book.save(tmp_path / "l.xlsx")
    assert ionscape.match_compounds(MZ, tmp_path / "l.xlsx", "negative")["compound"].tolist() == [
        "PI 38:4"
    ]
    book.copy_worksheet(sheet)
    book.save(tmp_path / "l.xlsx")
    with pytest.raises(InputError, match="several sheets"):
        ionscape.match_compounds(MZ, tmp_path / "l.xlsx")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("name,MW\na,760.1\n", "no row with a heading Formula"),
        ("name,formula\na,C6H12Xx\n", "Row 2 .* not a chemical formula"),
        ("name,mass\na,heavy\n", "Row 2 .* not a mass"),
        ("name,mass\na,\n", "Row 2 .* no formula, mass or m/z"),
        ("name,mass\na,759,5778\n", "3 cells under 2"),
        ('name,mass\na,"759,578"\n', "decimal mark or a thousands"),
        ("name,mass,adduct\na,1,[M+Q]+\n", "not an adduct"),
        ("mass,exact mass\n1,2\n", "has both"),
        ("", "no row with"),
        ("name,mass\n卵磷脂,759.5778\n".encode("gbk"), "old code page"),
        ("name,mass\na,759.5778\nTotal,759.5778\n", "Row 3 .* 'Total'"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        matched(tmp_path, content)
