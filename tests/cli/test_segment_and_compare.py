import json

import numpy as np
import pandas as pd
import pytest
import tifffile
from segmentation_phantoms import phantom

import ionscape
from ionscape.core import InputError, Region, Stored
from ionscape.report.segment import section
from ionscape.segment import compare_methods, reference_labels, restore, segment_tissue
from ionscape.segment._scores import nmi


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("segment")
    dataset, truth = phantom(shape=(1, 24, 30), k=3, ions=20, contrast=0.9, noise=0.15)
    coords = dataset.positions[:, :0:-1] + [5, 7]
    np.savez(folder / "data.npz", intensities=dataset.spectra, mz=dataset.mz, coords=coords)
    table = pd.DataFrame({"x": coords[:, 0], "y": coords[:, 1], "z": 0, "label": truth})
    table.sample(frac=1, random_state=0).to_csv(folder / "truth.csv", index=False)
    return folder / "data.npz", folder / "truth.csv", table


def test_segment_writes_what_it_promises(run, files, tmp_path):
    data, _, truth = files
    asked = "--method", "ssc", "-k", 3, "--keep-ions", 50, "--set", "shrinkage=2"
    assert run("segment", data, *asked, "-o", tmp_path)[0] == 0
    labels = pd.read_csv(tmp_path / "labels.csv")
    assert list(labels) == ["x", "y", "z", "label"]
    assert labels[["x", "y", "z"]].equals(truth[["x", "y", "z"]].astype(int))
    assert nmi(labels["label"].to_numpy(), truth["label"].to_numpy()) > 0.9
    summary = json.loads((tmp_path / "summary.json").read_text())
    spectra = pd.DataFrame(np.load(data)["intensities"].astype(float), columns=np.load(data)["mz"])
    kept = spectra.div(spectra.sum(axis=1), axis=0)[summary["ions_mz"]]
    eta2 = (kept.groupby(labels["label"]).transform("mean").var() / kept.var()).median()
    assert kept.shape[1] == 10 and summary["eta2"] == pytest.approx(eta2, abs=1e-5)
    assert summary["pas"] < 0.05 and summary["settings"]["method_settings"]["shrinkage"] == 2
    assert tifffile.imread(tmp_path / "labels.ome.tif").max() == 3
    assert list(pd.read_csv(tmp_path / "probabilities.csv"))[3:] == ["p1", "p2", "p3"]
    assert set(pd.read_csv(tmp_path / "selected_ions.csv")["mz"]) <= set(summary["ions_mz"])
    assert list(pd.read_csv(tmp_path / "markers.csv"))[:4] == ["label", "mz", "r", "p"]
    assert (tmp_path / "overview.png").stat().st_size > 5000


def test_compare_goes_on_after_a_failure_and_resumes(run, files, tmp_path):
    data, truth, _ = files
    asked = ["--methods", "auto,pca_HC,Louvain,SSC", "--set", "ssc.shrinkage=0,1000", "-k", 3]
    asked += ["--truth", truth, "-o", tmp_path]
    assert run("compare", data, *asked)[0] == 0
    scores = pd.read_csv(tmp_path / "scores.csv")
    assert ",".join(scores) == "method,k,pas,eta2,passes,rank,seconds,peak_mb,status,nmi_truth"
    assert list(scores["method"]) == ["auto", "pca_HC", "Louvain", "SSC", "SSC_shrinkage=1000"]
    assert list(scores["status"]) == ["ok"] * 4 + ["failed"]
    assert list(scores["passes"]) == [True] * 4 + [False]
    assert (scores["nmi_truth"][:4] > 0.9).all() and (scores["peak_mb"] > 30).all()
    assert scores["rank"].sum() == 1 + 2 + 3 + 4
    assert pd.read_csv(tmp_path / "nmi.csv", index_col=0).shape == (4, 4)
    alone = segment_tissue(ionscape.normalise(ionscape.read(data)), "Louvain", 3)
    assert np.array_equal(pd.read_csv(tmp_path / "Louvain/labels.csv")["label"], alone.labels)

    (tmp_path / "auto/notes.txt").write_text("mine")
    assert run("compare", data, *asked, "--max-pas", 0)[0] == 0
    log, again = (tmp_path / "run.log").read_text(), pd.read_csv(tmp_path / "scores.csv")
    assert log.count(" PCA: started") == 1 and log.count("kept from an earlier run") == 5
    assert "Try a lower shrinkage" in log and (tmp_path / "auto/notes.txt").exists()
    assert again["eta2"].equals(scores["eta2"]) and not again["passes"].any()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("segment --method nope", "The methods are auto, pca_Kmeans"),
        ("segment -k 5000", "5,000 regions cannot be made"),
        ("segment --keep-ions 0.2", "keeps none"),
        ("segment --method SSC --set radius=1,5", "a whole number from 1 to 5"),
        ("compare --methods auto,nope", "no method called 'nope'"),
        ("compare --methods auto -k 3,x", "-k takes whole numbers"),
        ("compare --methods auto -k 3,1", "a whole number from 2"),
        ("compare --methods auto --set SSC.radius=2", "not being run"),
        ("compare --methods auto --min-eta2 50", "from 0 to 1"),
        ("compare --methods auto --truth absent.csv", "could not be read"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(run, files, tmp_path, arguments, message):
    status, _, error = run(*arguments.split(), files[0], "-o", tmp_path / "out")
    assert status == 2 and message in error and not (tmp_path / "out").exists()


def test_references_in_every_form_agree_and_other_grids_are_refused(files, tmp_path):
    dataset, table, path = ionscape.read(files[0]), files[2], tmp_path / "t.csv"
    truth = table["label"].to_numpy()
    named = table.drop(columns="z").assign(label=np.array(["", "a", "Bé", "c"])[truth])
    named.rename(columns=str.upper).to_csv(path, sep=";", encoding="utf-16")
    regions = [Region(str(n), truth == n) for n in (1, 2, 3)]
    for reference in (files[1], path, regions, truth):
        assert np.array_equal(reference_labels(dataset, reference)[0], truth)
    for wrong, message in (
        (table.assign(x=table["x"] + 1), "another grid"),
        (table.assign(x=table["x"] + 0.5), "Line 2 .* whole pixel"),
        (table.assign(label=1), "two classes"),
        (pd.concat([table, table[:1].assign(label=9)]), "two different labels"),
        (table.drop(columns="label"), "column called label"),
    ):
        wrong.to_csv(path, index=False)
        with pytest.raises(InputError, match=message):
            reference_labels(dataset, path)


def test_results_survive_storage_and_reach_the_report(files, tmp_path):
    dataset = ionscape.normalise(ionscape.read(files[0]))
    board = compare_methods(dataset, ["auto", "pca_HC"], [3, 4], reference=files[1])
    assert list(board.results) == ["auto_k3", "auto_k4", "pca_HC_k3", "pca_HC_k4"]
    first, other = board.results["auto_k3"], board.results["pca_HC_k4"]
    painted = [np.array(board._colours(r))[r.labels - 1] for r in (first, other)]
    assert np.mean(painted[0] == painted[1]) > 0.7 and len(set(painted[1])) == 4

    def reopened(result):
        np.savez(tmp_path / "a.npz", **result._stored().arrays)
        arrays = dict(np.load(tmp_path / "a.npz", allow_pickle=False))
        return Stored(json.loads(json.dumps(result._stored().facts)), arrays)

    assert restore(dataset, reopened(board)).scores().equals(board.scores())
    assert np.array_equal(restore(dataset, reopened(first)).labels, first.labels)
    for result, rows, pictures in ((board, 4, 3), (first, 1, 1)):
        made = section(dataset, reopened(result))
        assert [len(b) for b in made.blocks if isinstance(b, pd.DataFrame)] == [rows]
        assert sum(hasattr(block, "figure") for block in made.blocks) == pictures
        assert "auto (k 3)" in made.methods and "seed 0" in made.methods
