import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.neighbors import KNeighborsClassifier

import ionscape
from ionscape import Cancelled, InputError
from ionscape.cohort import analyse_cohort, read_classifier, read_clinical, restore, spatial_tsne
from ionscape.cohort.prediction._folds import run_folds
from ionscape.cohort.prediction._rule import Thresholds
from ionscape.cohort.prediction._validation import judge
from ionscape.cohort.statistics._survival import Outcomes
from ionscape.core import Stored, silent
from ionscape.report.cohort import section
from ionscape.samples._cohort import generated_cohort

MODEL = ["k", "ions", "poor_cluster", "favourable_cluster", "t1_percent", "t2_percent"]


@pytest.fixture(scope="module")
def small():
    return generated_cohort(18, 10, 4)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("folds")


@pytest.fixture(scope="module")
def table(small):
    """Whoever has the lethal kind dies, and before all others."""
    carries = np.isin(small.clinical["Patient"], small.dataset.samples[small.truth == "lethal"])
    time = np.where(carries, 1, 50) + np.arange(18)
    return {"id": small.clinical["Patient"], "time": time, "event": carries}


@pytest.fixture(scope="module")
def validated(small, table, folder):
    made = spatial_tsne(ionscape.normalise(small.dataset))
    cohort = analyse_cohort(made, read_clinical(table), permutations=999)

    def stop_early(stage, done):
        if len(list(folder.glob("*.npz"))) >= 3:
            raise Cancelled

    with pytest.raises(Cancelled):
        cohort.validate(folder=folder, workers=2, progress=stop_early)
    kept = {file: file.stat().st_mtime_ns for file in folder.glob("*.npz")}
    result = cohort.validate(folder=folder)
    assert len(kept) < 18 and all(file.stat().st_mtime_ns == at for file, at in kept.items())
    return result


def test_left_out_patients_are_predicted_and_the_markers_are_stable(small, table, validated):
    judged = validated.validation
    np.testing.assert_array_equal(validated.patients["predicted"] == "poor", table["event"])
    assert judged.p_adjusted < 0.01 and judged.p < 0.01
    stable = set(judged.ions.loc[judged.ions["stable"], "mz"])
    assert set(small.marker_mz["lethal"]) <= stable <= set(np.hstack([*small.marker_mz.values()]))


def test_a_patients_outcome_does_not_reach_their_fold(table, validated, folder):
    before, others_changed = validated.validation.folds, False
    for patient in [*np.flatnonzero(table["event"])[:2], *np.flatnonzero(~table["event"])[:4]]:
        time, event = table["time"].copy(), table["event"].copy()
        time[patient], event[patient] = 99 if event[patient] else 0, not event[patient]
        changed = read_clinical(table | {"time": time, "event": event})
        after = analyse_cohort(validated.map, changed, permutations=9).validate(folder=folder)
        pd.testing.assert_series_equal(after.validation.folds.loc[patient], before.loc[patient])
        others_changed |= not after.validation.folds[MODEL].equals(before[MODEL])
    assert others_changed


def test_a_patients_spectra_do_not_reach_their_fold(small, validated, folder):
    spectra, own = small.dataset.spectra.copy(), small.dataset.samples == "P03"
    spectra[own] = 40 * spectra[own][:, ::-1]  # which moves the level of the normalisation too
    changed = spatial_tsne(ionscape.normalise(replace(small.dataset, spectra=spectra)))
    before = run_folds(validated.map, [2, 3], folder, None, None, silent)
    after = run_folds(changed, [2, 3], None, None, None, silent)
    for part in ("counts", "significant", "d"):
        np.testing.assert_array_equal(after[0].arrays[part], before[0].arrays[part])
    assert not np.array_equal(after[0].arrays["neighbours"], before[0].arrays["neighbours"])
    assert not np.array_equal(after[1].arrays["d"], before[1].arrays["d"])


def test_validation_raises_few_false_alarms(validated, folder):
    made, rng, everyone = validated.map, np.random.default_rng(0), np.arange(18)
    known = run_folds(made, everyone, folder, None, None, silent), made.patients, everyone
    outcomes = Outcomes(rng.exponential(size=18), rng.random(18) < 0.7)
    p = [
        judge(*known, shuffled, made.dataset.mz, Thresholds(), 39, seed, silent).p_adjusted
        for seed, shuffled in enumerate(outcomes.take(rng.permutation(18)) for _ in range(100))
    ]
    assert np.mean(np.array(p) <= 0.05) <= 0.1 and 0.4 < np.mean(p) < 0.65


def test_a_result_survives_a_project(validated, tmp_path):
    stored = validated._stored()
    for number, array in enumerate(stored.arrays.values()):
        np.save(tmp_path / f"{number}.npy", array, allow_pickle=False)
    arrays = {name: np.load(tmp_path / f"{n}.npy") for n, name in enumerate(stored.arrays)}
    kept = Stored(json.loads(json.dumps(stored.facts, allow_nan=False)), arrays)
    again = restore(validated.map.dataset, kept)
    for name in ("patients", "comparisons", "ions"):
        pd.testing.assert_frame_equal(getattr(again, name), getattr(validated, name))
    pd.testing.assert_frame_equal(again.validation.folds, validated.validation.folds)
    assert (again.map.scores, again.warnings) == (validated.map.scores, validated.warnings)
    text = [block for block in section(again.map.dataset, kept).blocks if isinstance(block, str)]
    assert "not for diagnosis" in text[0] and text[-1].startswith("The prediction holds")
    assert restore(again.map.dataset, again.map._stored()).k == again.map.k


@pytest.fixture(scope="module")
def unseen(planted):
    """A classifier of 40 patients, and the 8 others."""
    is_new = planted.dataset.samples > "P40"
    made = spatial_tsne(ionscape.normalise(planted.dataset.select(~is_new)))
    cohort = analyse_cohort(made, read_clinical(planted.clinical), permutations=9)
    return cohort.classifier, planted.dataset.select(is_new), planted.truth[is_new]


def test_a_saved_classifier_predicts_new_patients_at_any_intensity(unseen, tmp_path):
    classifier, new, truth = unseen
    classifier.save(tmp_path / "classifier.npz")
    extra = np.hstack([1000 * new.spectra, np.ones((new.n_pixels, 1), np.float32)])
    other = replace(new, spectra=extra, mz=np.append(new.mz * (1 + 5e-6), 20_000))
    found = read_classifier(tmp_path / "classifier.npz").predict(ionscape.normalise(other, "rms"))
    np.testing.assert_array_equal(found.labels == 2, truth == "lethal")
    poor = found.patients.loc[found.patients["predicted"] == "poor", "patient"]
    assert set(poor) == set(new.samples[truth == "lethal"]) != set()


def test_pixel_classes_match_scikit_learn(unseen):
    classifier, new, _ = unseen
    known, rule, rng = classifier._known, classifier._rule, np.random.default_rng(0)
    mixed = (new.spectra + rng.permutation(new.spectra)).astype(np.float32)
    classes = (known.clusters == rule.poor) + 2 * (known.clusters == rule.favourable)
    peer = KNeighborsClassifier(5).fit(known.spectra, classes)
    queries = (mixed * known.example.sum() / mixed.sum(axis=1, keepdims=True))[:, known.columns]
    clear = peer.predict_proba(queries).max(axis=1) > 0.5
    found = classifier.predict(replace(new, spectra=mixed)).labels - 1
    np.testing.assert_array_equal(found[clear], peer.predict(queries)[clear])


def test_other_ions_and_other_files_are_refused(unseen, tmp_path):
    classifier, new, _ = unseen
    with pytest.raises(InputError, match="lacks 60 of the cohort's ions"):
        classifier.predict(replace(new, mz=new.mz + 1))
    np.savez(tmp_path / "data.npz", intensities=new.spectra)
    (tmp_path / "text.npz").write_text("hello")
    for name in ("data.npz", "text.npz"):
        with pytest.raises(InputError, match="not an ionscape classifier"):
            read_classifier(tmp_path / name)
