import json

import numpy as np
import pandas as pd
import pytest
from lifelines.statistics import logrank_test
from patches import patches
from planted import save_npz
from sklearn.metrics import adjusted_rand_score

import ionscape
from ionscape.samples._cohort import generated_cohort


@pytest.fixture(scope="module")
def planted():
    return generated_cohort(12, 10, 1)


@pytest.fixture
def table(planted, tmp_path):
    path = tmp_path / "clinical.csv"
    pd.DataFrame(planted.clinical).to_csv(path, index=False, sep=";", decimal=",")
    return path


@pytest.fixture
def data(planted, tmp_path):
    ionscape.write(planted.dataset, tmp_path / "cohort.npz")
    return tmp_path / "cohort.npz"


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def test_tsne_of_one_section(run, tmp_path):
    dataset, truth = patches(3, 4, side=30)
    out = tmp_path / "out"
    assert run("tsne", save_npz(tmp_path / "a.npz", dataset), "-o", out)[0] == 0
    labels, embedding = pd.read_csv(out / "labels.csv"), pd.read_csv(out / "embedding.csv")
    assert list(labels) == ["x", "y", "z", "label"] and summary(out)["k"] == 3
    assert adjusted_rand_score(truth, labels["label"]) > 0.95
    assert list(embedding)[3:] == ["tsne1", "tsne2", "tsne3"] and embedding.notna().all(axis=None)
    assert (out / "tsne.png").stat().st_size > 10_000


def test_tsne_of_a_file_each_with_a_batch_check(run, planted, table, tmp_path):
    dataset, out = planted.dataset, tmp_path / "out"
    files = [
        save_npz(tmp_path / f"{name}.npz", dataset.select(dataset.samples == name))
        for name in planted.clinical["Patient"]
    ]
    assert run("tsne", *files, "-k", 5, "--clinical", table, "-o", out)[0] == 0
    assert summary(out)["k"] == pd.read_csv(out / "labels.csv")["label"].max() == 5
    assert "'Measurement date', which explains" in summary(out)["batch_check"]


def test_cohort_from_file_to_validation_and_a_new_patient(run, planted, data, table, tmp_path):
    out = tmp_path / "out"
    status, said, _ = run("cohort", data, "--clinical", table, "--lopo", "--top", 2, "-o", out)
    assert status == 0 and "adjusted p" in said and "not for diagnosis" in said
    facts, patients = summary(out), pd.read_csv(out / "patients.csv")
    one, other = (patients[patients[f"share_{n}"] > 1 / facts["k"]] for n in facts["best_pair"])
    peer = logrank_test(one["time"], other["time"], one["event"], other["event"])
    assert facts["p_best_pair"] == pytest.approx(peer.p_value) and len(facts["k_searched"]) == 2
    assert patients["time"].tolist() == planted.clinical["Survival (months)"]
    assert len(pd.read_csv(out / "folds.csv")) == len(list((out / "folds").iterdir())) == 12
    assert {"survival.png", "clusters.png", "validation.png"} < {
        file.name for file in out.iterdir()
    }

    own = planted.dataset.samples == "P01"
    new = save_npz(tmp_path / "new.npz", planted.dataset.select(own))
    assert (
        run("cohort", new, "--classifier", out / "classifier.npz", "-o", tmp_path / "new")[0] == 0
    )
    assert pd.read_csv(tmp_path / "new" / "predictions.csv")["pixels"].tolist() == [own.sum()]


def test_a_tissue_array_with_a_yes_or_no_outcome(run, planted, table, tmp_path):
    dataset, out = planted.dataset, tmp_path / "out"
    cores = [ionscape.Region(name, dataset.samples == name) for name in planted.clinical["Patient"]]
    tumour = np.arange(dataset.n_pixels) % 5 > 0
    ionscape.write_regions(dataset, cores, tmp_path / "cores.csv")
    ionscape.write_regions(dataset, [ionscape.Region("T", tumour)], tmp_path / "t.ome.tif")
    regions = "--patients", tmp_path / "cores.csv", "--within", tmp_path / "t.ome.tif"
    outcome = "--clinical", table, "--outcome", "metastasis", "--t1", 2, "--t2", 100
    assert (
        run("cohort", save_npz(tmp_path / "a.npz", dataset), *regions, *outcome, "-o", out)[0] == 0
    )
    np.testing.assert_array_equal(pd.read_csv(out / "labels.csv")["label"] > 0, tumour)
    assert pd.read_csv(out / "patients.csv")["patient"].tolist() == planted.clinical["Patient"]
    assert "odds_ratio" in pd.read_csv(out / "comparisons.csv") and "2.0%" in summary(out)["rule"]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--time", "nope"], "no columns called 'nope'"),
        (["--event", "Age"], "unclear coding"),
        (["--id", "Age"], "rows"),
        (["-k", 1], "single cluster"),
        (["--t1", 200], "percentage"),
        (["--outcome", "Metastasis", "--time", "Age"], "not both"),
        (["--scheduler", "x"], "for the folds of --lopo"),
    ],
)
def test_bad_input_leaves_nothing(run, data, table, tmp_path, more, message):
    status, _, error = run("cohort", data, "--clinical", table, *more, "-o", tmp_path / "out")
    assert status == 2 and message in error and error.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_the_clinical_table_is_never_overwritten(run, data, table, tmp_path):
    table = table.rename(tmp_path / "patients.csv")
    status, _, error = run("cohort", data, "--clinical", table, "-o", tmp_path)
    assert status == 2 and "never overwritten" in error
