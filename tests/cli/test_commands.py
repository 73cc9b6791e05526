import json

import numpy as np
import pandas as pd
import pytest
import tifffile
from peers import read_hsne
from planted import on_grid, save_npz, tissues
from sklearn.metrics import adjusted_rand_score


def test_info(run):
    status, printed, _ = run("info", "sample", "--json")
    facts = json.loads(printed)
    assert status == 0 and facts["pixel_size_um"] == [250, 100, 100] and facts["shape"][0] == 14
    assert set(facts) >= {
        "pixels",
        "features",
        "shape",
        "pixel_size_um",
        "mz_min",
        "mz_max",
        "warnings",
    }
    assert f"{facts['pixels']:,}" in run("info", "sample")[1]


def test_hsne_writes_the_promised_files_alike_for_any_threads(run, organ, tmp_path):
    for threads in (1, 2):
        status, _, log = run(
            "hsne", "sample", "-o", tmp_path / str(threads), "--threads", threads, "--save-hsne"
        )
        assert status == 0 and "Finding marker ions" in log
    folder = tmp_path / "1"
    same = {
        file.name: file.read_bytes() == (tmp_path / "2" / file.name).read_bytes()
        for file in folder.iterdir()
    }
    assert same.pop("summary.json") is not None
    assert same == dict.fromkeys(
        ["labels.csv", "labels.ome.tif", "markers.csv", "overview.png", "hierarchy.hsne"], True
    )

    labels = pd.read_csv(folder / "labels.csv")
    assert list(labels) == ["x", "y", "z", "label"]
    assert adjusted_rand_score(organ.truth, labels["label"]) > 0.98
    image = tifffile.imread(folder / "labels.ome.tif")
    np.testing.assert_array_equal(image[labels["z"], labels["y"], labels["x"]], labels["label"])
    assert list(pd.read_csv(folder / "markers.csv"))[:4] == ["label", "mz", "r", "p"]
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["landmarks"] == [s["T"].shape[0] for s in read_hsne(folder / "hierarchy.hsne")]
    assert list(summary["seconds"])[:3] == ["read", "start", "hierarchy"]
    assert summary["seconds"]["hierarchy"] > 0 and summary["normalisation_applied"] == "tic"
    assert {"version", "input", "settings", "seed", "warnings"} < set(summary)


def test_tiny_data_with_negative_values_and_an_empty_pixel(run, tmp_path):
    spectra, kind = tissues(50, 10, kinds=2)
    spectra -= 15
    spectra[9], kind[9] = 0, -1
    path = save_npz(tmp_path / r"$\odd$ 名.npz", on_grid(spectra))
    assert run("hsne", path, "-o", tmp_path / "out")[0] == 0
    labels = pd.read_csv(tmp_path / "out" / "labels.csv")["label"]
    assert labels[9] == 0 and adjusted_rand_score(kind, labels) == 1
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert (
        summary["normalisation_applied"] == "none" and "left as they are" in summary["warnings"][-1]
    )


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("missing.npz", None, "no file"),
        ("empty.npz", "", "is empty"),
        ("damaged.npz", "not a zip", "damaged"),
        ("zero.csv", "x,y,100\n0,0,0\n1,0,0\n", "is zero"),
        ("notes.docx", "text", "not of a type"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(run, tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_text(content)
    for command in (["info"], ["hsne", "-o", tmp_path / "new" / "out"]):
        status, printed, log = run(*command, tmp_path / name)
        assert (status, printed, log.count("\n")) == (2, "", 1) and message in log and name in log
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    "option", [("--seed", -1), ("--threads", 0), ("--normalise", "x"), ("--scale", 9)]
)
def test_bad_settings_exit_2(run, tmp_path, option):
    path = save_npz(tmp_path / "a.npz", on_grid(tissues(50, 5)[0]))
    assert run("hsne", path, "-o", tmp_path / "out", *option)[0] == 2
    assert not (tmp_path / "out").exists()


def test_results_never_replace_the_input(run, tmp_path):
    path = tmp_path / "labels.csv"
    path.write_text("x,y,100\n0,0,1\n")
    assert "your input" in run("hsne", path, "-o", tmp_path)[2]
    assert "need a folder" in run("hsne", path, "-o", path)[2]
    assert [file.read_text() for file in tmp_path.iterdir()] == ["x,y,100\n0,0,1\n"]


def test_a_mistyped_command_opens_no_window(run):
    assert run("hnse")[::2] == (
        2,
        "ionscape: hnse is neither a file nor a command. See `ionscape --help`.\n",
    )


@pytest.mark.parametrize("name", ["mouse-bladder/bladder.npz", "her2-tumour/tumour.npz"])
def test_real_sections_give_a_reviewable_number_of_regions(run, real_data, tmp_path, name):
    assert run("hsne", real_data / name, "-o", tmp_path)[0] == 0
    labels = pd.read_csv(tmp_path / "labels.csv")
    with np.load(real_data / name) as data:
        np.testing.assert_array_equal(labels[["x", "y"]], data["coords"])
        np.testing.assert_array_equal(labels["label"] > 0, data["intensities"].any(axis=1))
    assert 4 <= labels["label"].max() <= 15
