"""imzML as it is found in the wild."""

import re
import tracemalloc
import zlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from imzml_files import CENTROID, COORDS, MZ, PROFILE, TYPES, UUID, VALUES, Imzml, raster
from planted import ppm_apart, profiles

import ionscape
from ionscape import InputError
from ionscape.io import describe

SETTINGS = '<scanSettings id="settings">'
MICROMETRE = '\n unitAccession="UO:0000017" unitName="micrometer"'
MOBILITY = """<binaryDataArray><cvParam accession="MS:1003006" name="ion mobility array"/>
<cvParam accession="IMS:1000102" value="16"/><cvParam accession="IMS:1000103" value="1"/>
</binaryDataArray>"""
ODD_SIZE = '<cvParam accession="IMS:1000044" value="7"/><cvParam accession="IMS:1000042"/>'
GROUP = f'<referenceableParamGroup id="s">{CENTROID}</referenceableParamGroup>'


def edited(*texts):
    return {"edits": list(zip(texts[::2], texts[1::2], strict=True))}


def before(text, inserted):
    return edited(text, inserted + text)


#: Each is a way of saying the same data, by the changes that it makes to the fixture.
HARMLESS = {
    "odd root and no namespace": edited(
        '<mzML xmlns="http://psi.hupo.org/ms/mzml"', "<indexedmzML", "</mzML>", "</indexedmzML>"
    ),
    "prefixed tags": edited(
        "<cvParam", "<ms:cvParam", "<spectrum ", "<ms:spectrum ", "</spectrum>", "</ms:spectrum>"
    ),
    "letter case": {"names": ("a.IMZML", "A.Ibd")},
    "misspelt scan pattern": before(
        "</scanSettings>", '<cvParam accession="IMS:1000413" name="flybak"/>'
    ),
    "old name of the pixel size": edited("pixel size (x)", "pixel size"),
    "processed, labelled continuous": {"mz": [MZ] * 4},
    "exponents": edited(
        'length" value="3"',
        'length" value="3e+00"',
        'offset" value="16"',
        'offset" value="1.6e+01"',
    ),
    "zlib": {"zipped": True},
    "nanometres": edited('"30"' + MICROMETRE, '"30000" unitAccession="UO:0000018"'),
    "millimetres": edited('"50"' + MICROMETRE, '"0.05" unitAccession="UO:0000016" unitName="mm"'),
    "plain uuid": edited("{00010203-0405-0607-0809-0A0B0C0D0E0F}", UUID.hex()),
    "windows lines, no version": edited(' version="1.1"', "", ">\n", ">\r\n"),
    "attribute order": edited(
        'accession="IMS:1000050" name="position x"', 'name="position x" accession="IMS:1000050"'
    ),
    "size at odds with the pixels": before("</scanSettings>", ODD_SIZE),
    "centroid term in a group": {"kind": "", **before("</referenceableParamGroupList>", GROUP)},
    "ion mobility": before("</binaryDataArrayList>", MOBILITY),
    "no encoded lengths": edited('accession="IMS:1000104"', 'accession="X"'),
}


def read(folder, **changes):
    return ionscape.read(Imzml(**changes).write(folder))


def assert_is_the_fixture(dataset):
    np.testing.assert_array_equal(dataset.spectra, VALUES)
    np.testing.assert_array_equal(dataset.mz, MZ)
    np.testing.assert_array_equal(dataset.coordinates[:, :0:-1], COORDS)
    assert dataset.pixel_size_um == (None, 50, 30) and dataset.shape == (1, 2, 3)


@pytest.mark.parametrize("changes", [{}, *HARMLESS.values()], ids=["clean", *HARMLESS])
def test_harmless_forms_read_quietly(tmp_path, changes):
    dataset = read(tmp_path, **changes)
    assert_is_the_fixture(dataset)
    assert dataset.warnings == () and dataset.spectrum_type == "centroid"
    assert np.isnan(dataset.to_image(np.ones(4))).sum() == 2


@given(
    st.lists(st.sampled_from([name for name in HARMLESS if name != "prefixed tags"]), unique=True)
)
def test_they_also_come_several_to_a_file(tmp_path_factory, names):
    fixture, edits = Imzml(), []
    for name in sorted(names, key=list(HARMLESS).index, reverse=True):
        fixture = replace(fixture, **HARMLESS[name])
        edits += HARMLESS[name].get("edits", [])
    if fixture.zipped and "no encoded lengths" in names:
        fixture.zipped = False
    assert_is_the_fixture(
        ionscape.read(replace(fixture, edits=edits).write(tmp_path_factory.mktemp("a")))
    )


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("mz_type", ["f4", "f8"])
@pytest.mark.parametrize("value_type", TYPES)
def test_every_pairing_of_types(tmp_path, mz_type, value_type, zipped):
    assert_is_the_fixture(read(tmp_path, mz_type=mz_type, value_type=value_type, zipped=zipped))


@pytest.mark.parametrize(
    ("value_type", "accession"), [("i4", "IMS:1000141"), ("i8", "IMS:1000142")]
)
def test_the_imaging_vocabularys_integers(tmp_path, value_type, accession):
    edits = [(TYPES[value_type][0], accession), (TYPES[value_type][1], "")]
    assert_is_the_fixture(read(tmp_path, value_type=value_type, edits=edits))


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"edits": [("MS:1000521", "MS:1000523")]}, "read as 32-bit floats"),
        ({"edits": [("MS:1000521", "MS:1000523"), ("IMS:1000104", "X")]}, "read as 32-bit floats"),
        ({"edits": [("MS:1000521", "MS:1000523")], "zipped": True}, "read as 32-bit floats"),
        ({"edits": [("64-bit float", "32-bit float")]}, "read as 64-bit floats"),
        ({"edits": [("0A0B", "FFFF")]}, "UUID"),
        ({"edits": [('id="run"', 'id="5 µm"')], "encoding": "cp1252"}, "Latin-1"),
        ({"edits": [('id="run"', 'id="R&D"')]}, "Latin-1"),
        ({"edits": [('List count="4"', 'List count="9"')]}, "announces 9"),
        ({"edits": [("UO:0000017", "UO:0000015")]}, "micrometer was used"),
        (
            {"coords": [*COORDS, (1, 1)], "values": [*VALUES, VALUES[3]]},
            "1 spectrum .* keeps its first",
        ),
    ],
)
def test_doubtful_forms_read_rightly_with_one_warning(tmp_path, changes, warning):
    dataset = read(tmp_path, **changes)
    assert_is_the_fixture(dataset)
    assert len(dataset.warnings) == 1 and re.search(warning, dataset.warnings[0])


def test_a_header_with_nothing_but_the_spectra(tmp_path):
    dataset = read(
        tmp_path,
        kind="",
        edits=[('value="30"', 'value="wide"'), ('value="50"', ""), ("IMS:1000080", "")],
    )
    assert (
        dataset.pixel_size_um == (None, None, None)
        and describe(dataset)["spectrum_type"] == "centroid"
    )


def test_the_spectrum_type_is_inferred_where_its_term_is_absent_or_belied(tmp_path):
    mz, spectra, *_ = profiles(4)
    assert describe(read(tmp_path, kind="", mz=mz, values=spectra))["spectrum_type"] == "profile"
    belied = PROFILE.replace("profile spectrum", "positive scan")
    assert describe(read(tmp_path, kind=belied))["spectrum_type"] == "centroid"


@pytest.mark.parametrize("origin", [(0, 0, 0), (-5, -7, 1), (9000, 70_000, 3)])
def test_any_origin_is_kept_and_a_constant_z_is_one_section(tmp_path, origin):
    coords = np.c_[np.array(COORDS) - 1, [0] * 4] + origin
    dataset = read(tmp_path, coords=coords)
    assert dataset.shape == (1, 2, 3) and dataset.origin == origin[::-1]
    ionscape.write(dataset, tmp_path / "b.imzML")
    np.testing.assert_array_equal(ionscape.read(tmp_path / "b.imzML").coordinates[:, ::-1], coords)


def test_sections(tmp_path):
    assert read(tmp_path, coords=np.c_[COORDS, [1, 1, 2, 3]]).shape == (3, 2, 3)


@pytest.mark.parametrize("mz", [MZ[::-1], [MZ[::-1]] * 4])
def test_falling_mz_are_sorted_with_their_intensities(tmp_path, mz):
    assert_is_the_fixture(read(tmp_path, mz=mz, values=VALUES[:, ::-1]))


def test_offsets_that_overflowed_32_bits(tmp_path):
    offsets = [2**31 - 12, 2**31, 2**32 - 12, 2**32 + 100]
    wrapped = np.array(offsets).astype(np.int32)
    edits = [
        (f'offset" value="{40 + 12 * row}"', f'offset" value="{wrapped[row]}"') for row in range(4)
    ]
    path = Imzml(edits=edits).write(tmp_path)
    with (tmp_path / "a.ibd").open("r+b") as ibd:  # a sparse file
        for offset, row in zip(offsets, VALUES, strict=True):
            ibd.seek(offset)
            ibd.write(row.astype("<f4").tobytes())
    assert_is_the_fixture(ionscape.read(path))


def test_many_spectra_with_empty_ones_and_zeros_on_a_shared_list(tmp_path):
    rng = np.random.default_rng(0)
    values = rng.poisson(1, (9000, 3))
    listed = (values > 0) | (rng.random(values.shape) < 0.5)
    rows = [row[kept] for row, kept in zip(values, listed, strict=True)]
    dataset = read(tmp_path, mz=[MZ[kept] for kept in listed], values=rows, coords=raster(9000))
    np.testing.assert_array_equal(dataset.spectra, values)


@pytest.mark.parametrize(("jitter_ppm", "noise_peaks"), [(2, 0), (2, 150), (40, 0)])
def test_straying_centroids_fall_together_and_every_pixel_keeps_its_total(
    tmp_path, jitter_ppm, noise_peaks
):
    rng, planted = np.random.default_rng(0), np.linspace(200, 900, 40)
    mz = [
        np.r_[
            planted * (1 + 1e-6 * rng.normal(0, jitter_ppm, 40)), rng.uniform(50, 1200, noise_peaks)
        ]
        for _ in range(300)
    ]
    values = [np.r_[rng.uniform(100, 200, 40), rng.random(noise_peaks)] for _ in mz]
    dataset = read(tmp_path, mz=mz, values=values, coords=raster(300))
    np.testing.assert_allclose(dataset.spectra.sum(axis=1), np.sum(values, axis=1), rtol=1e-5)
    common = (dataset.spectra > 99).mean(axis=0) > 0.95
    assert ppm_apart(dataset.mz[common], planted) < jitter_ppm and dataset.n_features < 20_000
    assert ppm_apart(ionscape.pick_peaks(dataset).mz, planted) < jitter_ppm


def test_profiles_on_their_own_axes_keep_their_totals_and_peaks(tmp_path):
    mz, spectra, planted, _ = profiles(60, drift_ppm=0)
    axes = [mz * (1 + 1e-6 * shift) for shift in np.linspace(-3, 3, 60)]
    dataset = read(tmp_path, mz=axes, values=spectra, coords=raster(60), kind=PROFILE)
    np.testing.assert_allclose(dataset.spectra.sum(axis=1), spectra.sum(axis=1), rtol=1e-5)
    assert dataset.n_features < 1.2 * len(mz)
    assert ppm_apart(ionscape.pick_peaks(dataset).mz, planted) < 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"names": ("a.imzML", "b.ibd")}, "a.ibd is missing .* belong together"),
        (
            {"edits": [('offset" value="64"', 'offset" value="NA"')]},
            "Pixel 3 of a.imzML has 'NA'.* overflowed",
        ),
        (
            {"edits": [('offset" value="64"', 'offset" value="1e9"')]},
            r"Pixel 3 \(x 1, y 2\) of a.imzML .* outside a.ibd",
        ),
        ({"edits": [('offset" value="64"', 'offset" value="60"')]}, "Pixel 3 .* overlaps"),
        (
            {"edits": [('offset" value="64"', 'offset" value="64.5"')]},
            "Pixel 3 .* no usable offset",
        ),
        ({"mz": [MZ, MZ[:2], MZ, MZ]}, "Pixel 2 .* 2 m/z values but 3 intensities"),
        ({"mz": [MZ, MZ, MZ, MZ * np.nan]}, "Pixel 4 .* not numbers"),
        (
            {
                "edits": [
                    ('"MS:1000576" name="no compression"', '"MS:1002312" name="MS-Numpress linear"')
                ]
            },
            "Pixel 1 .* 'ms-numpress linear'",
        ),
        (
            {"edits": [('"MS:1000576" name="no compression"', '"X:1" name="brotli compression"')]},
            "'brotli compression'",
        ),
        ({"edits": [('"MS:1000576" name="no', '"MS:1000574" name="zlib')]}, "Pixel 1 .* damaged"),
        ({"edits": [('"MS:1000521" name="32-bit float"', '""')]}, "what type of number"),
        ({"edits": [('x" value="2"', 'x" value=""')]}, "Pixel 2 of a.imzML"),
        ({"edits": [("IMS:1000051", "")]}, "Pixel 1 .* no whole-number position"),
        ({"edits": [('x" value="2"', 'x" value="2000000000"')]}, "over the limit"),
        (
            {"edits": [('length" value="3"', 'length" value="1e12"')]},
            "over the limit of 16,777,216",
        ),
        ({"edits": [("</spectrumList></run>\n</mzML>", "")]}, "cut short"),
        ({"edits": [(SETTINGS, SETTINGS + "<a>" * 100_000)]}, "nested over 64"),
        ({"edits": [("<mzML ", '<!DOCTYPE a [<!ENTITY b "c">]><mzML ')]}, "entities"),
        ({"coords": [], "values": []}, "lists no spectra"),
        ({"values": 0 * VALUES}, "is zero"),
    ],
)
def test_faults_name_the_file_and_the_pixel(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, **changes)


def test_a_cut_ibd(tmp_path):
    path = Imzml().write(tmp_path)
    (tmp_path / "a.ibd").write_bytes((tmp_path / "a.ibd").read_bytes()[:-1])
    with pytest.raises(InputError, match=r"Pixel 4 .* cut short"):
        ionscape.read(path)


def test_an_array_that_inflates_too_far_is_refused_in_little_memory(tmp_path):
    stream = zlib.compress(bytes(50_000_000))
    fixture = Imzml(
        mz=np.arange(1.0, 5001),
        values=np.random.default_rng(0).random((1, 5000)),
        coords=[(1, 1)],
        zipped=True,
    )
    text = fixture.write(tmp_path).read_text()
    offset, size = re.findall(r'(?:offset|encoded length)" value="(\d+)"', text)[-2:]
    (tmp_path / "a.imzML").write_text(text.replace(f'"{size}"', f'"{len(stream)}"'))
    (tmp_path / "a.ibd").write_bytes((tmp_path / "a.ibd").read_bytes()[: int(offset)] + stream)
    tracemalloc.start()
    with pytest.raises(InputError, match="damaged intensity array"):
        ionscape.read(tmp_path / "a.imzML")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000_000


@pytest.mark.parametrize(
    "damage", ["cut xml", "cut ibd", "drop a line", "change a number", "flip a byte"]
)
@given(data=st.data(), zipped=st.booleans(), processed=st.booleans())
def test_damage_gives_the_right_spectra_or_a_refusal(tmp_path, damage, data, zipped, processed):
    # Without zlib's checksum, a changed byte of the .ibd is just another intensity.
    path = Imzml(zipped=zipped or damage == "flip a byte", mz=[MZ] * 4 if processed else MZ).write(
        tmp_path
    )
    target = path.with_suffix(".ibd") if damage in ("cut ibd", "flip a byte") else path
    content = bytearray(target.read_bytes())
    place = data.draw(st.integers(0, len(content) - 1))
    if damage.startswith("cut"):
        del content[place:]
    elif damage == "flip a byte":
        content[place] ^= data.draw(st.integers(1, 255))
    elif damage == "drop a line":
        del content[content.rfind(b"\n", 0, place) + 1 : content.find(b"\n", place)]
    else:
        found = data.draw(
            st.sampled_from(list(re.finditer(rb'external [a-z ]+" value="(\d+)"', content)))
        )
        number = int(found[1]) + data.draw(st.sampled_from([-(2**40), -5, -1, 1, 3, 1000, 2**62]))
        content = content[: found.start(1)] + b"%d" % number + content[found.end(1) :]
    target.write_bytes(content)
    try:
        np.testing.assert_array_equal(ionscape.read(path).spectra, VALUES)
    except InputError as error:
        assert "a.i" in str(error)


@pytest.mark.parametrize("mode", ["continuous", "processed"])
def test_what_pyimzml_writes(tmp_path, mode):
    from pyimzml.ImzMLWriter import ImzMLWriter

    with ImzMLWriter(str(tmp_path / "a.imzML"), mode=mode) as writer:
        for values, coords in zip(VALUES, COORDS, strict=True):
            writer.addSpectrum(MZ, values, coords)
    dataset = ionscape.read(tmp_path / "a.ibd")
    np.testing.assert_array_equal(dataset.spectra, VALUES)
    assert dataset.warnings == () and dataset.name == "a.imzML"


def test_the_short_cut_through_the_xml_reads_what_the_parser_reads(tmp_path, monkeypatch):
    from ionscape.core import silent
    from ionscape.io.imzml import _xml

    path = Imzml(values=np.ones((3000, 3)), coords=raster(3000)).write(tmp_path)
    parts = re.split("(?=<spectrum )", path.read_text())
    parts[5] = parts[5].replace("<scan>", '<scan><userParam name="a>b" value="1"/>')
    parts[9] = f"<!-- {parts[9] * 3} -->{parts[9]}"
    parts[1500] = parts[1500].replace('"', "'")
    parts[2000] = parts[2000].replace("IMS:1000050", "x").replace("1000051", "1000050")
    path.write_text("".join(parts))
    matched, read_on = [], _xml.Template.read
    monkeypatch.setattr(
        _xml.Template, "read", lambda *a: matched.append(read_on(*a) - a[2]) or a[2] + matched[-1]
    )
    quick = _xml.read_index(path, silent).table
    monkeypatch.setattr(_xml, "_MOST_LESSONS", 0)
    np.testing.assert_array_equal(quick, _xml.read_index(path, silent).table)
    assert len(quick) == 3000 and sum(matched) > 0.98 * path.stat().st_size
