"""Prediction limits, against EnvStats' factors, textbook formulas and simulation."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from paths import ROOT
from scipy import stats

from lncens import CensoredLognormal, InferenceWarning, to_censored
from lncens.inference.prediction import RetestingPlan, exact_factor, largest_value_errors, predictive_factor
from lncens.simulate import Scenario


@pytest.mark.parametrize(
    ("n", "m", "r", "confidence", "factor"),
    [
        (8, 1, 1, 0.95, 2.0095041),
        (8, 1, 2, 0.95, 2.4710547),
        (8, 1, 4, 0.95, 2.9260210),
        (8, 2, 1, 0.95, 0.9786722),
        (8, 2, 10, 0.95, 2.0270557),
        (8, 3, 1, 0.95, 0.5123091),
        (20, 3, 10, 0.99, 1.5387202),
        (25, 3, 2, 0.9 ** (1 / 500), 2.014370),
        (25, 3, 100, 0.9 ** (1 / 10), 1.9995330),
    ],
)
def test_factors_match_envstats(n, m, r, confidence, factor):
    logs = np.log(np.arange(1.0, n + 1))
    fit = CensoredLognormal(np.exp(logs)).fit()
    for side, sign in (("upper", 1), ("lower", -1)):
        limit = fit.prediction_limit(1 - confidence, side, future=r, retests=m - 1)
        assert limit.method == "exact"
        assert sign * (np.log(getattr(limit, side)) - logs.mean()) / logs.std(ddof=1) == pytest.approx(factor, abs=1e-6)


@pytest.mark.parametrize(
    ("n", "m", "r", "confidence"),
    [(18, 1, 4, 0.818182), (20, 2, 10, 0.960484), (20, 3, 10, 0.994538), (20, 4, 10, 0.999073)],
)
def test_the_confidence_of_the_largest_result(n, m, r, confidence):
    assert 1 - largest_value_errors(n).alarm_rate(RetestingPlan(r, m - 1, (1,)), 0.0) == pytest.approx(
        confidence, abs=1e-6
    )


def test_a_complete_regression_matches_statsmodels(wells):
    ours = CensoredLognormal.from_formula("value ~ np.log(flow) + site", wells.drop(columns="nd")).fit()
    theirs = smf.ols("np.log(value) ~ np.log(flow) + site", wells).fit().get_prediction({"flow": [9.0], "site": ["b"]})
    limits = ours.prediction_limit(0.1, "two-sided", at={"flow": 9.0, "site": "b"})
    np.testing.assert_allclose(np.log(tuple(limits)), theirs.conf_int(obs=True, alpha=0.1)[0], atol=1e-6)


def test_a_censored_regression_is_near_the_complete_one(wells):
    fit = CensoredLognormal.from_formula("result ~ np.log(flow)", wells).fit()
    ours, plug_in = (fit.prediction_limit(method=m, n_sim=2000, at={"flow": 2.0}) for m in ("auto", "plug-in"))
    assert ours.method == "bootstrap"
    assert 0.95 < ours.upper / plug_in.upper < 1.25


@pytest.mark.filterwarnings("ignore:The data do not pin")
def test_false_alarms_are_near_nominal_where_the_plug_in_doubles_them():
    rng, rates = np.random.default_rng(0), []
    for _ in range(300):
        if (sample := Scenario(12, censored=0.5).sample(rng)).cens.is_censored.sum() <= 8:
            limit = CensoredLognormal(sample).fit().prediction_limit(0.1, n_sim=500, rng=rng, future=10).upper
            rates.append(1 - stats.norm.cdf(np.log(limit)) ** 10)
    assert np.mean(rates) == pytest.approx(0.1, abs=3.5 * stats.sem(rates))


@pytest.mark.filterwarnings("ignore:The limit moves")
def test_the_bootstraps_reported_error_is_the_spread_between_seeds_in_a_far_tail(atrazine):
    limits = [atrazine.prediction_limit(1e-4, "upper", "bootstrap", 2000, seed, retests=1) for seed in range(30)]
    ratio = np.std([one.upper for one in limits], ddof=1) / np.mean([one.upper_mcse for one in limits])
    assert abs(np.log(ratio)) < 3.5 / np.sqrt(2 * 29)


def test_mirrored_data_give_the_mirrored_limit(atrazine):
    results = atrazine.model.endog
    mirrored = to_censored(1 / results.high, censored=results.is_censored, censoring="right")
    upper, lower = (
        CensoredLognormal(results).fit().prediction_limit(),
        CensoredLognormal(mirrored).fit().prediction_limit(side="lower"),
    )
    assert 1 / lower.lower == pytest.approx(upper.upper, rel=1e-6)


def test_a_bound_gives_a_limit_with_no_detect_and_one_under_the_detection_limit_says_so():
    fit = CensoredLognormal(["<1"] * 30, max_gsd=3).fit()
    assert 1 < fit.prediction_limit(0.001, n_sim=1000).upper < 30
    with pytest.warns(InferenceWarning, match="detection limit"):
        assert fit.prediction_limit(0.2, n_sim=1000, retests=2).upper < 1


@pytest.mark.parametrize(
    "options", [{"side": "two-sided", "retests": 1}, {"future": 0}, {"retests": -1}, {"method": "exact"}]
)
def test_bad_plans_are_refused(atrazine, options):
    with pytest.raises(ValueError, match="(?i)retests|future|exact"):
        atrazine.prediction_limit(**options)


DETECTS = [0.12, 0.15, 0.19, 0.22, 0.26, 0.31, 0.37, 0.44]


@pytest.mark.parametrize("n", [2, 3, 8, 200])
def test_with_nothing_censored_the_predictive_limit_is_the_exact_one(n):
    problem = CensoredLognormal(np.arange(1.0, n + 1)).fit()._problem
    for plan, alpha in [
        (RetestingPlan(1, 0, (1,)), 0.05),
        (RetestingPlan(100, 2, (1,)), 1e-4),
        (RetestingPlan(4, 0, (-1, 1)), 0.01),
    ]:
        assert predictive_factor(problem, plan, alpha).k == pytest.approx(exact_factor(problem, plan, alpha).k, 1e-6)


def test_the_predictive_limit_matches_a_plain_grid_of_scipys_densities():
    values, limit = np.log([1.2, 1.5, 2.4, 3.1, 5.0]), 0.0
    mu, log_sigma = np.meshgrid(np.linspace(-40, 8, 2400), np.linspace(-3, 4, 350))
    law = stats.norm(mu, np.exp(log_sigma))
    prior = np.exp(-0.8 * log_sigma) * np.maximum(law.sf(limit), 1e-300) ** -0.3
    weights = prior * law.cdf(limit) ** 4 * np.prod([law.pdf(value) for value in values], axis=0)
    found = CensoredLognormal([*np.exp(values), *["<1"] * 4]).fit().prediction_limit()
    assert (found.method, found.seed, found.upper_mcse) == ("predictive", None, 0)
    assert np.average(law.sf(np.log(found.upper)), weights=weights) == pytest.approx(0.05, abs=1e-5)


@pytest.mark.parametrize("method", ["auto", "bootstrap"])
@pytest.mark.parametrize("high", [["<5"] * 20, ["<50"], ["<0.9"], ["<0.45"]])
def test_nondetects_above_every_detect_barely_move_the_limit_whatever_the_seed(method, high):
    alone = CensoredLognormal(DETECTS).fit().prediction_limit().upper
    fit = CensoredLognormal([*high, *DETECTS]).fit()
    limits = [fit.prediction_limit(method=method, rng=seed).upper for seed in range(3)]
    assert limits == pytest.approx([alone] * 3, rel=0.05)


def test_a_limit_that_the_data_do_not_pin_down_says_so():
    with pytest.warns(InferenceWarning) as caught:
        CensoredLognormal(["<1"] * 10 + [2, 9]).fit().prediction_limit(0.002, future=12, retests=1)
    assert any("do not pin the prediction limit down" in str(one.message) for one in caught)


@pytest.mark.slow
@pytest.mark.parametrize("scores", [[0.0] * 12, [-0.3] * 11 + [1.8] * 12, [-np.inf] * 8 + [4.0] * 20])
def test_rare_false_alarms_are_near_nominal_with_limits_like_real_ones(scores, monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    from validation.false_alarms import ratios

    (found,) = ratios(np.array(scores), ["12 with a retest, 0.2%"], "auto", 1000, 0).itertuples()
    assert 0.8 - 3 * found.mcse < found.ratio < 1.25 + 3 * found.mcse
