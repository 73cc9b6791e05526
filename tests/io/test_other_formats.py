"""Analyze 7.5, AnnData, the cohort .mat, and vendors' files."""

import struct

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import ionscape
from ionscape import InputError

VALUES = np.arange(18.0).reshape(6, 3)
MZ = [100.5, 200.0, 300.25]
XY = np.array([(x, y) for y in range(2) for x in range(3)])


def analyze(folder, order="<", code=4, dtype="i2"):
    header = bytearray(348)
    struct.pack_into(f"{order}5h", header, 40, 4, 3, 3, 2, 1)
    struct.pack_into(f"{order}h", header, 70, code)
    struct.pack_into(f"{order}2f", header, 84, 0.03, 0.05)
    (folder / "a.hdr").write_bytes(header)
    VALUES.astype(order + dtype).tofile(folder / "a.IMG")
    np.array(MZ, f"{order}f4").tofile(folder / "a.t2m")
    return folder / "a.hdr"


def h5ad(folder, matrix=np.array, **parts):
    parts = {"var": pd.DataFrame({"mz": MZ}, list("abc")), "obsm": {"spatial": XY}} | parts
    anndata.AnnData(matrix(VALUES), **parts).write_h5ad(folder / "a.h5ad")
    return folder / "a.h5ad"


def cohort(folder):
    """As MATLAB stores a 2 x 4 x 3 cube whose last column is unmeasured."""
    cube, samples = np.zeros((2, 4, 3)), np.array([[1, 1, 2, -1], [1, 2, 2, 0]])
    cube[XY[:, 1], XY[:, 0]] = VALUES
    with h5py.File(folder / "a.mat", "w", userblock_size=512) as file:
        file["MSI_data_cube"] = cube.T
        file["goodlist"] = (samples > 0).ravel("F").astype(float)[np.newaxis]
        file["peak_list"] = np.array([MZ, [9] * 3, [8] * 3, [7] * 3])
        file["pixel_to_sample_ID"] = samples.T.astype(float)
    return folder / "a.mat"


def assert_is_the_image(dataset):
    np.testing.assert_array_equal(
        dataset.to_image(dataset.spectra[:, 1]), [VALUES[:, 1].reshape(2, 3)]
    )
    assert dataset.mz.tolist() == MZ


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("code", "dtype"), [(2, "u1"), (4, "i2"), (8, "i4"), (16, "f4"), (64, "f8")]
)
def test_analyze(tmp_path, order, code, dtype):
    analyze(tmp_path, order, code, dtype)
    for name in ("a.hdr", "a.IMG", "a.t2m"):
        dataset = ionscape.read(tmp_path / name)
        assert_is_the_image(dataset)
        assert dataset.pixel_size_um == (None, 50, 30)
    (tmp_path / "a.t2m").unlink()
    with pytest.raises(InputError, match=r"a\.t2m is missing"):
        ionscape.read(tmp_path / "a.hdr")


@pytest.mark.parametrize("matrix", [np.array, sparse.csr_matrix, sparse.csc_matrix])
def test_anndata(tmp_path, matrix):
    assert_is_the_image(ionscape.read(h5ad(tmp_path, matrix)))
    obs = pd.DataFrame({"x": XY[:, 0], "y": XY[:, 1], "patient": list("aabbcc")}, list("uvwxyz"))
    var = pd.DataFrame(index=[f"mz_{mz}" for mz in MZ])
    dataset = ionscape.read(h5ad(tmp_path, matrix, obs=obs, var=var, obsm=None))
    assert_is_the_image(dataset)
    assert dataset.samples.tolist() == list("aabbcc")


@pytest.mark.parametrize(
    ("parts", "message"), [({"obsm": None}, "no coordinates"), ({"var": None}, "no m/z values")]
)
def test_anndata_that_is_no_image(tmp_path, parts, message):
    with pytest.raises(InputError, match=message):
        ionscape.read(h5ad(tmp_path, **parts))


def test_the_cohort_file(tmp_path):
    dataset = ionscape.read(cohort(tmp_path))
    assert_is_the_image(dataset)
    assert dataset.to_image(dataset.samples, 0).tolist() == [[[1, 1, 2], [1, 2, 2]]]


@pytest.mark.parametrize("make", [analyze, h5ad, cohort])
@given(share=st.floats(0, 1))
def test_a_cut_file_is_read_rightly_or_refused(tmp_path_factory, make, share):
    path = make(tmp_path_factory.mktemp("a"))
    cut = sorted(path.parent.iterdir())[int(share * 999) % len(list(path.parent.iterdir()))]
    cut.write_bytes(cut.read_bytes()[: int(share * cut.stat().st_size)])
    try:
        assert_is_the_image(ionscape.read(path))
    except InputError as error:
        assert "a." in str(error)


@pytest.mark.parametrize(
    ("name", "is_folder", "vendor"),
    [
        ("a.d", True, "Bruker"),
        ("a.raw", True, "Waters"),
        ("a.RAW", False, "Thermo"),
        ("a.slx", False, "SCiLS"),
    ],
)
def test_a_vendors_file_gets_advice(tmp_path, name, is_folder, vendor):
    (tmp_path / name).mkdir() if is_folder else (tmp_path / name).write_text("x")
    with pytest.raises(InputError, match=f"{vendor}.* imzML"):
        ionscape.read(tmp_path / name)
