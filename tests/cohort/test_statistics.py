from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lifelines import CoxPHFitter, KaplanMeierFitter
from lifelines.statistics import logrank_test
from scipy import stats

from ionscape import InputError
from ionscape.cohort import analyse_cohort, read_clinical
from ionscape.cohort._patients import members_of, shares_of
from ionscape.cohort.mapping._choice import Cuts
from ionscape.cohort.prediction._rule import RuleFitter, Thresholds, targets, vote
from ionscape.cohort.statistics._sam import sam
from ionscape.cohort.statistics._search import fisher_table, odds_ratio, search
from ionscape.cohort.statistics._survival import Outcomes, hazard_ratio, kaplan_meier, log_rank_p
from ionscape.core import silent


def tied_outcomes(rng, count):
    """Many ties, and times of 0."""
    return rng.integers(0, 12, count).astype(float), rng.random(count) < 0.6


def mixtures(rng, patients, k):
    return np.round(1000 * rng.dirichlet(np.full(k, 0.6), patients)).astype(int)


@given(st.integers(8, 50), st.integers(0, 999))
def test_log_rank_and_curves_match_lifelines(count, seed):
    rng = np.random.default_rng(seed)
    (time, event), groups = tied_outcomes(rng, count), rng.random((count, 2)) < 0.6
    groups[:2], event[0], time[1] = np.eye(2), True, 20
    one, other = groups.T
    p = log_rank_p(groups, np.array([[0, 1]]), np.arange(count)[None], time, event)[0, 0]
    assert p == pytest.approx(
        logrank_test(time[one], time[other], event[one], event[other]).p_value
    )
    times, alive = kaplan_meier(time, event)
    np.testing.assert_allclose(
        alive, KaplanMeierFitter().fit(time, event).predict(times), atol=1e-9
    )


@pytest.mark.parametrize("seed", range(4))
def test_hazard_ratios_match_lifelines(seed):
    rng = np.random.default_rng(seed)
    (time, event), (one, other) = tied_outcomes(rng, 40), rng.random((2, 40)) < 0.55
    parts = [
        pd.DataFrame({"t": time[g], "e": event[g], "x": x}) for x, g in enumerate((other, one))
    ]
    fit = CoxPHFitter().fit(pd.concat(parts), "t", "e", fit_options={"precision": 1e-10})
    expected = np.exp([fit.params_["x"], *fit.confidence_intervals_.loc["x"]])
    np.testing.assert_allclose(hazard_ratio(one, other, time, event), expected, rtol=1e-3)


def test_a_group_with_no_events_has_no_finite_ratio():
    time, one = np.arange(8.0), np.arange(8) % 2 == 0
    assert hazard_ratio(one, ~one, time, one)[0] == np.inf
    assert hazard_ratio(~one, one, time, one)[0] == 0


@given(st.lists(st.integers(0, 25), min_size=4, max_size=4))
def test_fishers_test_matches_scipy(cells):
    a, b, c, d = cells
    expected = stats.fisher_exact([[a, b], [c, d]])
    assert fisher_table(a + b, sum(cells), a + c)[a] == pytest.approx(expected.pvalue)
    one, event = np.repeat([True, False], [a + b, c + d]), np.repeat([True, False] * 2, cells)
    assert odds_ratio(one, ~one, event)[0] == pytest.approx(expected.statistic, nan_ok=True)


def test_the_papers_table_s4():
    assert fisher_table(25, 32, 21)[19] == pytest.approx(0.0318, abs=5e-5)


def test_a_patient_needs_more_than_one_kth():
    members = members_of(np.array([[2, 2, 2], [3, 2, 1], [4, 4, 1]]))
    assert members.tolist() == [[0, 0, 0], [1, 0, 0], [1, 1, 0]]


def test_adjusted_p_is_that_of_all_permutations():
    time, event = np.array([1.0, 2, 3, 4, 5, 6, 7]), np.array([1, 1, 1, 0, 1, 0, 1], bool)
    members = np.array(
        [[1, 1, 1, 0, 0, 0, 0], [0, 0, 1, 1, 1, 1, 0], [0, 0, 0, 0, 1, 1, 1]], bool
    ).T
    every = np.array(list(permutations(range(7))))
    p = log_rank_p(members, np.array([[0, 1], [0, 2], [1, 2]]), every, time, event)
    exact = [np.mean(p.min(axis=1) <= each + 1e-12) for each in sorted(p[0])]
    found = search({3: members}, Outcomes(time, event), 40_000, 0)
    np.testing.assert_allclose(found["p_adjusted"], exact, atol=0.008)


@pytest.mark.parametrize("is_survival", [True, False])
def test_false_alarms_are_at_five_percent_where_the_papers_are_not(is_survival):
    rng = np.random.default_rng(0)
    members = {6: members_of(mixtures(rng, 40, 6))}
    time, event = rng.exponential(size=40) if is_survival else None, rng.random(40) < 0.5
    best = pd.concat(
        search(members, Outcomes(time, event).take(rng.permutation(40)), 199, seed).head(1)
        for seed in range(400)
    )
    assert (0.025 if is_survival else 0.01) < np.mean(best["p_adjusted"] <= 0.05) < 0.075
    assert np.mean(best["p"] <= 0.05) > 0.12


def test_the_lethal_subpopulation_and_its_ions_are_found(planted, cohort):
    worst = cohort.comparisons.iloc[0]
    assert cohort.p_adjusted < 0.01 and worst["hazard_ratio"] > 2
    assert set(planted.truth[cohort.map.labels == worst["first"]]) == {"lethal"}
    assert cohort.classifier._rule.poor + 1 == worst["first"]
    found = cohort.ions[cohort.ions["significant"]]
    assert set(found["mz"]) == set(np.concatenate(list(planted.marker_mz.values())))
    lethal = found.loc[found["highest_in"] == worst["first"], "mz"]
    assert set(lethal) == set(planted.marker_mz["lethal"])


def test_a_wider_search_costs_significance(planted, made):
    shuffled = planted.clinical | {"Patient": planted.clinical["Patient"][::-1]}
    narrow, wide = (
        analyse_cohort(made, read_clinical(shuffled), also_k=more, permutations=2000)
        for more in ((), (3, 8, 25))
    )
    assert wide.p_best_pair == narrow.p_best_pair and wide.p_adjusted > narrow.p_adjusted


def test_a_yes_or_no_outcome_matches_scipy(planted, made):
    result = analyse_cohort(made, read_clinical(planted.clinical, outcome="Metastasis"))
    table, cluster = result.patients, str(result.comparisons["first"][0])
    inside = table["clusters"].str.split().map(lambda names: cluster in names)
    expected = stats.fisher_exact(pd.crosstab(inside, table["outcome"]))
    assert result.p_best_pair == pytest.approx(expected.pvalue) and result.p_adjusted < 0.01


def test_sam_ranks_like_anova_and_calls_no_noise():
    rng = np.random.default_rng(0)
    classes, values = np.arange(60) % 3, rng.normal(size=(60, 300))
    values[:, -1] = 7
    assert (sam(values, classes, 0, silent)[1] > 0.001).all()
    values[classes == 1, :10] += 2.5
    d, q = sam(values, classes, 0, silent)
    assert np.flatnonzero(q <= 0.001).tolist() == list(range(10))
    f = stats.f_oneway(*(values[classes == kind, :-1] for kind in range(3))).statistic
    assert stats.spearmanr(d[:-1], f).statistic > 0.99


@given(st.integers(0, 999), st.sampled_from([None, 10.0]), st.sampled_from([None, 50.0]))
def test_thresholds_have_the_best_youden_index(seed, t1, t2):
    rng = np.random.default_rng(seed)
    counts, outcomes = mixtures(rng, 24, 3), Outcomes(*tied_outcomes(rng, 24))
    rule = RuleFitter(counts, Thresholds(t1, t2)).fit(outcomes)
    poor, good = shares_of(counts)[:, [rule.poor, rule.favourable]].T
    badly = targets(outcomes)[1]

    def index(one, two):
        called = (poor > one) & (good < two)
        return called[badly == 1].mean() - called[badly == 0].mean()

    ones = [t1 / 100] if t1 else np.unique(poor)[:-1]
    twos = [t2 / 100] if t2 else [*np.unique(good)[1:], 1]
    assert rule.poor != rule.favourable
    assert index(rule.t1, rule.t2) == pytest.approx(max(index(a, b) for a in ones for b in twos))


def test_a_tied_vote_goes_to_the_nearest():
    neighbours = np.array([[7, 7, 4, 5, 6], [0, 1, 1, 0, 5], [1, 0, 0, 1, 5], [0, 1, 5, 6, 1]])
    assert vote(neighbours, poor=0, favourable=1).tolist() == [0, 1, 2, 2]


def test_a_single_cluster_is_refused(planted, made):
    one_patients_own = (made._owner == 0).astype(np.uint8)
    alike = replace(made, _cuts=Cuts({2: one_patients_own}, {2: 1.0}))
    with pytest.raises(InputError, match="single cluster"):
        analyse_cohort(alike, read_clinical(planted.clinical))
