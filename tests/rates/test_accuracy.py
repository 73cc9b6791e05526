"""Planted truth, and plain implementations of the same sums."""

from dataclasses import replace

import numpy as np
import pytest
import rates_cases as cases
from scipy import optimize, stats

from ionscape.rates import recover_rates
from ionscape.rates._censoring import Censoring, pool_with_undetected
from ionscape.rates._denoise import Smoother
from ionscape.rates._grid import Grid
from ionscape.rates._integrate import integrate
from ionscape.rates._pools import pool_means
from ionscape.rates._vote import _middle, vote


@pytest.mark.parametrize(("seed", "noise", "most"), [(0, 0, 0.005), (16, 0, 0.005), (1, 0.2, 0.12)])
def test_the_papers_simulation(seed, noise, most):
    case = cases.paper(seed, noise)
    rates = recover_rates(case.dataset)
    assert cases.rmse(rates.relative.spectra, case) < most < 0.5 < cases.rmse(cases.tic(case), case)
    assert 0.85 < cases.coverage(rates, case, 0.9)[0] < 0.95
    assert 0.45 < cases.coverage(rates, case, 0.5)[0] < 0.55
    assert rates.distortion["mz"][0] == 200  # the flat molecule is all imprint


@pytest.mark.parametrize("layout", ["blobs", "layers", "slopes"])
def test_tissue_is_recovered_nearly_as_well_as_with_the_true_field(layout):
    case = cases.tissue(layout, (70, 64), 100, seed=3)
    rates = recover_rates(case.dataset)
    floor = cases.rmse(cases.with_field(rates, case.scale), case)
    assert cases.rmse(rates.dataset.spectra, case) < min(1.3 * floor, 0.09)


def test_normalised_input_with_detection_limits_is_as_good_as_raw():
    case = cases.tissue("blobs", (70, 64), 100, seed=3)
    given = replace(case.dataset, spectra=cases.tic(case))
    raw, normalised = (recover_rates(dataset).dataset for dataset in (case.dataset, given))
    assert cases.rmse(normalised.spectra, case) < 1.15 * cases.rmse(raw.spectra, case)


@pytest.mark.parametrize(
    ("share", "change", "ramp_px"), [(0.4, "triple", 0), (0.6, "up", 0), (0.4, "up", 14)]
)
def test_many_ions_may_change(share, change, ramp_px):
    case = cases.disc(share, change, ramp_px=ramp_px)
    ours = cases.contrast_error(recover_rates(case.dataset).dataset.spectra, case)
    assert ours < 0.15 < cases.contrast_error(cases.pqn(case), case)


def test_a_change_that_most_ions_share_is_misread_and_the_support_says_where():
    case = cases.disc(0.6, "triple")
    rates = recover_rates(case.dataset)
    assert cases.contrast_error(rates.dataset.spectra, case) == pytest.approx(np.log(3), abs=0.05)
    from_rim = np.abs(np.hypot(*(case.dataset.positions[:, 1:] - 24).T) - 15)
    assert np.median(rates.support[from_rim < 2]) < 0.65 < 0.85 < rates.support[from_rim > 6].mean()


def test_a_swamping_ion_leaves_the_others_flat():
    case = cases.swamped()
    found = recover_rates(case.dataset).relative.spectra[:]
    ratios = found[case.inside].mean(axis=0) / found[case.outside].mean(axis=0)
    np.testing.assert_allclose(ratios[1:], 1, atol=0.04)
    assert ratios[0] == pytest.approx(case.rates[:, 0].max() / case.rates[:, 0].min(), rel=0.05)


def test_integration_is_least_squares_and_outvotes_a_wrong_step():
    rng = np.random.default_rng(0)
    pairs = Grid(*np.indices((1, 7, 9)).reshape(3, -1)).pairs()
    truth, weights = rng.normal(size=63), rng.uniform(1e3, 1e4, pairs.shape[1])
    steps = truth[pairs[0]] - truth[pairs[1]] + rng.normal(size=len(weights)) / weights**0.5
    design = np.eye(63)[pairs[0]] - np.eye(63)[pairs[1]]
    exact = np.linalg.lstsq(design * weights[:, None] ** 0.5, steps * weights**0.5)[0]
    assert np.ptp(integrate(pairs, steps, weights, np.zeros(63)) - exact) < 1e-4
    steps[100], weights[100] = 5, 1e4
    assert np.ptp(integrate(pairs, steps, weights, np.zeros(63), rounds=6) - exact) < 0.03


def voted(ratios):
    logs = np.stack([ratios, np.zeros(len(ratios))]).astype(np.float32)
    return vote(logs, np.full_like(logs, 1e-5), np.array([[0], [1]])).step[0]


def test_the_vote_takes_a_cluster_and_else_the_median():
    scattered = np.random.default_rng(0).uniform(1, 9, 41)
    assert voted(np.append(scattered, [0.3] * 15)) == pytest.approx(0.3, abs=1e-4)
    assert voted(np.append(scattered, [0.3] * 2)) == pytest.approx(np.median([*scattered, 0, 0]))
    for size in range(1, 30):
        values = np.random.default_rng(size).integers(0, 9, size).astype(np.float32)
        assert _middle(values.copy()) == np.median(values)


def test_pool_means_are_those_of_a_censored_normal_fit():
    values = np.random.default_rng(0).normal(0, 0.3, (40, 400)).astype(np.float32)
    missing = np.zeros(values.shape, bool)
    missing[:, 0] = values[:, 0] < 0.05
    logs, variances = np.where(missing, 0, values), np.where(missing, np.inf, 0.09).astype("f4")
    pool, field = np.zeros(40, np.int32), np.zeros(40)
    censoring = Censoring(missing, np.full(400, 0.05), np.zeros(40), np.full(400, 0.09), 0 * field)
    naive = pool_means(logs, variances, field, pool)
    means, _ = pool_with_undetected(logs, variances, censoring, naive, pool, field, lambda *_: None)

    def cost(mean):
        seen = stats.norm.logpdf(values[~missing[:, 0], 0], mean, 0.3).sum()
        return -seen - missing.sum() * stats.norm.logcdf(0.05, mean, 0.3)

    assert means[0, 0] == pytest.approx(optimize.minimize_scalar(cost).x, abs=0.01)
    assert naive[0][0, 0] > means[0, 0] + 0.15


def test_smoothing_keeps_an_edge_and_a_bound():
    groups, rows, columns = np.indices((1, 30, 30)).reshape(3, -1)
    truth, bounds = 8.0 * (columns > 14), np.full(900, np.inf)
    bounds[50] = -3
    noisy = truth + np.random.default_rng(0).normal(size=900)
    smooth = Smoother(Grid(groups, rows, columns))(noisy, np.ones(900), bounds)
    assert smooth[50] == -3 and np.std(np.delete(smooth - truth, 50)) < 0.2
    assert np.mean(smooth[columns == 15] - smooth[columns == 14]) > 7.5


@pytest.mark.parametrize(("limits", "used"), [("sharp", True), ("soft", False), ("random", False)])
def test_gaps_count_as_low_values_only_if_a_limit_explains_them(limits, used, monkeypatch):
    case = cases.restless(limits=limits)

    def error():
        return np.nanstd(np.log(recover_rates(case.dataset, denoise=False).scale / case.scale))

    ours = error()
    monkeypatch.setattr("ionscape.rates._censoring._ROUNDS", 0)
    assert ours < 0.8 * error() if used else ours == pytest.approx(error(), rel=0.01)
