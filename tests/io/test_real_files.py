"""Every real image opens with the pixels and the total that another reader finds."""

import numpy as np
import pandas as pd
import pytest
from pyimzml.ImzMLParser import ImzMLParser

import ionscape


def count_and_total(path):
    dataset = ionscape.read(path)
    return dataset.n_pixels, pytest.approx(dataset.spectra[:].sum(dtype=float), rel=1e-6)


@pytest.mark.filterwarnings("ignore:::pyimzml")
def test_imzml(real_data):
    paths = [path for path in real_data.glob("imzml/*/*") if path.suffix.lower() == ".imzml"]
    assert len(paths) >= 11
    for path in paths:
        dataset = ionscape.read(path)
        if path.name == "tiny_continuous.imzML":  # pyimzml cannot open it; its XML gives the totals
            assert dataset.spectra.sum(axis=1).tolist() == [40, 40]
            continue
        with ImzMLParser(str(path)) as peer:
            totals = [
                peer.getspectrum(row)[1].sum(dtype=float) for row in range(len(peer.coordinates))
            ]
            np.testing.assert_array_equal(
                dataset.coordinates[:, :0:-1], np.array(peer.coordinates)[:, :2]
            )
        np.testing.assert_allclose(dataset.spectra.sum(axis=1, dtype=float), totals, rtol=1e-6)


def test_npz(real_data):
    for path in real_data.glob("*/*.npz"):
        with np.load(path) as arrays:
            assert count_and_total(path) == (
                len(arrays["coords"]),
                arrays["intensities"].sum(dtype=float),
            )


def test_analyze_and_waters(real_data):
    folder = real_data / "analyze75"
    assert count_and_total(folder / "Analyze75.hdr") == (
        9,
        np.fromfile(folder / "Analyze75.img", "<i2").sum(),
    )
    waters = real_data / "text-exports" / "waters_hdi_Analyte1.txt"
    table = pd.read_csv(waters, sep="\t", skiprows=5, header=None)
    assert count_and_total(waters) == (len(table), table[[3, 4]].to_numpy().sum())


@pytest.mark.parametrize("name", ["ExampleTumor2-Reg.csv", "ExampleTumor2-colData.csv"])
def test_either_file_of_the_scils_pair(real_data, name):
    pair, arrays = (
        ionscape.read(real_data / "her2-tumour" / file) for file in (name, "tumour.npz")
    )
    np.testing.assert_allclose(pair.spectra, arrays.spectra)
    np.testing.assert_array_equal(pair.positions, arrays.positions)
    assert pair.pixel_size_um == (None, 20, 20)


def test_spots_without_coordinates(real_data):
    with pytest.raises(ionscape.InputError, match=r"no coordinates.*export the region's spots"):
        ionscape.read(real_data / "text-exports" / "spot_rows_msi.csv")
