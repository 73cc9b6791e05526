"""Simulations: does the default find k, do false alarms stay at 5%, and is a true effect found?

python benchmarks/cohort_statistics.py patches|power|alarms
python benchmarks/cohort_statistics.py validation FOLDER     # the folds of cohort_speed.py
"""

import sys
from pathlib import Path

import numpy as np
from cohort_speed import gastric
from sklearn.metrics import adjusted_rand_score

import ionscape
from ionscape import cohort
from ionscape.cohort.mapping._choice import cut_map
from ionscape.cohort.prediction._folds import run_folds
from ionscape.cohort.prediction._validation import judge
from ionscape.cohort.statistics._search import search
from ionscape.core import silent
from ionscape.samples import sample_cohort

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from patches import patches as planted_patches


def patches():
    right = {"coherence": [], "edges": []}
    for layout in ("tiles", "voronoi", "apart", "spots"):
        for phenotypes, count in ((2, 4), (3, 3), (4, 9), (5, 5), (6, 16), (9, 9)):
            seed = 200 + len(right["edges"])
            dataset, truth = planted_patches(phenotypes, count, layout, ions=389, seed=seed)
            made = cohort.spatial_tsne(ionscape.normalise(dataset))
            where = made.embedding, dataset.positions, made._owner
            for rule, cuts in zip(
                right, (made._cuts, cut_map(*where, "edges", None, 0, silent)), strict=True
            ):
                k = cuts.ranking[0]
                agreement = adjusted_rand_score(truth, cuts.labels[k])
                right[rule].append(k == phenotypes and agreement > 0.95)
                print(f"{layout} {phenotypes} in {count}, {rule}: k {k}, ARI {agreement:.3f}")
    print({rule: f"{sum(found)} of {len(found)}" for rule, found in right.items()})


def power(cohorts=20):
    p = []
    for sample in map(sample_cohort, range(cohorts)):
        made = cohort.spatial_tsne(ionscape.normalise(sample.dataset))
        p.append(cohort.analyse_cohort(made, cohort.read_clinical(sample.clinical)).p_adjusted)
    print(f"Under 0.01 in {np.sum(np.array(p) < 0.01)} of {cohorts}; median {np.median(p):.2g}")
    print(np.round(p, 4))


def _shuffles(outcomes, count):
    rng = np.random.default_rng(0)
    return enumerate(outcomes.take(rng.permutation(len(outcomes.event))) for _ in range(count))


def _print_rates(name, p):
    adjusted, paper = np.mean(np.array(p) <= 0.05, axis=0)
    print(f"{name}: false alarms in {len(p)} shuffles {adjusted:.1%}; unadjusted {paper:.1%}")


def alarms():
    dataset, table = gastric()
    made = cohort.spatial_tsne(dataset)
    result = cohort.analyse_cohort(made, table, also_k=(3, 6, 8))
    for counts in ([3], [8], [3, 6, 8]):
        members = {k: result._members(k) for k in counts}
        best = [
            search(members, outcomes, 199, seed).loc[0, ["p_adjusted", "p"]].tolist()
            for seed, outcomes in _shuffles(result._outcomes, 2000)
        ]
        _print_rates(f"k = {counts}", best)
    print("The paper's rule prefers", list(cohort.spatial_tsne(dataset, rule="edges").scores)[:3])


def validation(folder):
    dataset, table = gastric()
    made = cohort.spatial_tsne(dataset)
    result = cohort.analyse_cohort(made, table)
    folds = run_folds(made, result._matched, folder, None, None, silent)
    known, given = (folds, made.patients, result._matched), cohort.Thresholds()
    judged = [
        judge(*known, outcomes, dataset.mz, given, 39, seed, silent)
        for seed, outcomes in _shuffles(result._outcomes, 400)
    ]
    _print_rates("Validation", [(each.p_adjusted, each.p) for each in judged])


if __name__ == "__main__":
    {part.__name__: part for part in (patches, power, alarms, validation)}[sys.argv[1]](
        *sys.argv[2:]
    )
