"""Limits and tests for one sample: their contracts, their agreement, and their Monte Carlo errors."""

import dataclasses

import numpy as np
import pytest
from scipy import stats

from lncens import CensoredLognormal, InferenceWarning, datasets
from lncens.core.target import MEAN
from lncens.inference.methods.bootstrap import SignedRootBootstrap

CENSORED = ["wald", "taylor", "slrt", "mslrt", "gv", "gv-order", "slrt-pb1", "slrt-pb2", "slrt-pb2-guarded"]
FEW = pytest.mark.filterwarnings("ignore:There are too few detects")


def oil_mist(method="auto"):
    return CensoredLognormal(datasets.load_oil_mist()["measured" if method == "exact" else "result"]).fit()


@pytest.mark.parametrize("method", [*CENSORED, "exact"])
@pytest.mark.parametrize(("parameter", "p"), [("mean", None), ("percentile", 0.9)])
def test_a_limit_is_where_the_test_turns(method, parameter, p):
    results, options = oil_mist(method), {"method": method, "n_sim": 2000}
    for side, alternative in [("upper", "less"), ("lower", "greater"), ("two-sided", "two-sided")]:
        interval = (
            results.percentile_limit(p, 0.1, side, **options) if p else results.conf_int_mean(0.1, side, **options)
        )
        for limit in (limit for limit in interval if 0 < limit < np.inf):
            test = results.test(limit, parameter, p, alternative, **options)
            # The search stops within a small part of the p-value's own error, or at a step of one draw.
            assert test.pvalue == pytest.approx(0.1, abs=1e-9 + (0.2 * test.pvalue_mcse if interval.n_sim else 0))
            assert test.method == interval.method == method


@pytest.mark.parametrize("method", [*CENSORED, "exact"])
def test_exceedance_limits_invert_the_percentiles(method):
    results, options = oil_mist(method), {"method": method, "n_sim": 2000}
    limit = results.percentile_limit(0.9, **options).upper
    share = results.exceedance(limit, side="upper", **options)
    assert share.upper == pytest.approx(0.1, abs=1e-8 + 0.3 * share.upper_mcse)
    assert share.estimate == pytest.approx(stats.lognorm.sf(limit, results.sigma, scale=results.geometric_mean))
    assert (share.lower, results.exceedance(3, side="lower", **options).upper) == (0, 1)


def test_exact_median_limits_are_students():
    logs = np.log(datasets.load_oil_mist()["measured"])
    expected = stats.ttest_1samp(logs, np.log(2.4))
    assert tuple(oil_mist("exact").test(2.4, "median")) == pytest.approx((expected.statistic, expected.pvalue))
    assert tuple(oil_mist("exact").percentile_limit(0.5, side="two-sided")) == pytest.approx(
        np.exp(expected.confidence_interval())
    )


def test_wald_and_taylor_by_hand(atrazine):
    slope = np.array([1, atrazine.sigma**2])
    half = stats.norm.ppf(0.975) * np.sqrt(slope @ atrazine.cov_params().to_numpy() @ slope)
    assert tuple(atrazine.conf_int_mean(method="wald")) == pytest.approx(atrazine.mean * np.exp([-half, half]))
    assert tuple(atrazine.conf_int_mean(method="taylor")) == pytest.approx(
        atrazine.mean * (1 + np.array([-half, half]))
    )
    with pytest.warns(InferenceWarning, match="lower limit of the mean is 0"):
        assert atrazine.conf_int_mean(alpha=0.001, method="taylor").lower == 0


def test_mslrt_is_smooth_through_the_estimate(atrazine):
    values = atrazine.mean * np.exp(np.linspace(-0.1, 0.1, 41))
    steps = np.diff([atrazine.test(value, method="mslrt").statistic for value in values])
    assert (steps < 0).all()
    assert np.abs(np.diff(steps)).max() < 0.1 * np.abs(steps).mean()


def test_the_interval_object(atrazine):
    interval = atrazine.conf_int_mean(side="upper")
    assert tuple(interval) == (0, interval.upper)
    assert (interval.method, interval.n_sim, interval.seed, interval.alpha, interval.side) == (
        "slrt-pb2",
        10_000,
        0,
        0.05,
        "upper",
    )
    assert (interval.estimate, interval.lower_mcse) == (pytest.approx(atrazine.mean), 0)
    assert atrazine.conf_int_mean(side="lower", method="slrt").upper == np.inf
    with pytest.raises(dataclasses.FrozenInstanceError):
        interval.upper = 1


def test_hypotheses_are_in_words(atrazine):
    test = atrazine.test(0.2, alternative="smaller", method="slrt")
    assert (test.null, test.alternative) == ("mean >= 0.2", "mean < 0.2")
    assert test == atrazine.test(0.2, alternative="less", method="slrt")
    assert atrazine.test(1, "percentile", 0.92, "larger", "wald").null == "92nd percentile <= 1"


def test_seeds(atrazine):
    assert atrazine.conf_int_mean(n_sim=1000) == atrazine.conf_int_mean(n_sim=1000, rng=0)
    for rng in (None, np.random.default_rng(1)):
        fresh = atrazine.conf_int_mean(n_sim=1000, rng=rng)
        assert fresh == atrazine.conf_int_mean(n_sim=1000, rng=fresh.seed) != atrazine.conf_int_mean(n_sim=1000)


@pytest.mark.parametrize("method", ["slrt-pb2", "slrt-pb1", "gv", "gv-order"])
def test_the_reported_error_matches_the_spread_across_seeds(method):
    results, seeds = oil_mist(), 50
    runs = [results.conf_int_mean(side="upper", method=method, n_sim=2000, rng=seed) for seed in range(seeds)]
    ratio = np.var([run.upper for run in runs], ddof=1) / np.mean([run.upper_mcse**2 for run in runs])
    low, high = stats.chi2.ppf([0.0005, 0.9995], seeds - 1) / (seeds - 1)
    assert low < ratio < high


def test_the_weighted_bootstrap_matches_a_plain_one():
    """A plain loop over samples drawn at the constrained fit, through the public fit."""
    results, value, rng, roots = oil_mist(), 3.3, np.random.default_rng(3), []
    delta, h = results._problem.signed_root(MEAN, np.log(value))[1][:, 0]
    for y in np.exp(results._problem.data.centre + (delta + rng.standard_normal((1200, 14))) / h):
        roots.append(CensoredLognormal(np.maximum(y, 2.4), censored=y < 2.4).fit().test(value, method="slrt").statistic)
    test = results.test(value, alternative="less")
    below = np.array(roots) <= test.statistic
    assert test.pvalue == pytest.approx(below.mean(), abs=4 * stats.sem(below))


@pytest.mark.parametrize(
    ("cells", "value", "tail", "expected"),
    [
        *[(["<1"] * 18 + [1.2, 1.5], v, "less", p) for v, p in [(0.68, 0.09), (0.81, 0.02), (1.0, 0.04), (48, 0.02)]],
        (["<1"] * 4 + [1.1, 1.2], 0.57, "greater", 0.31),
    ],
)
def test_the_p_value_is_not_monotone_with_two_detects(cells, value, tail, expected):
    tails = SignedRootBootstrap(CensoredLognormal(cells).fit()._problem, 10_000, 0).tails(MEAN, np.log(value))
    assert getattr(tails, tail) == pytest.approx(expected, abs=0.005 + 4 * tails.error)


@FEW
def test_a_limit_is_the_outermost_value_not_rejected():
    results, options = (
        CensoredLognormal(["<1"] * 18 + [1.2, 1.5]).fit(),
        {"method": "slrt-pb2", "n_sim": 4000},
    )
    assert results.conf_int_mean(0.03, "upper", **options).upper > 2  # Not the first crossing, near 0.78.
    assert results.test(0.81, alternative="less", **options).pvalue > 0.04  # The null holds at 1.0 too.


@FEW
def test_when_nothing_is_rejected_the_limit_is_open():
    with pytest.warns(InferenceWarning, match="The lower limit of the mean is 0. At this confidence"):
        interval = CensoredLognormal(["<1"] * 4 + [1.1, 1.2]).fit().conf_int_mean(n_sim=2000)
    assert interval.lower == 0 < interval.estimate < interval.upper < np.inf


@FEW
def test_the_guard_acts_only_beyond_a_limit():
    results = CensoredLognormal(["<1"] * 8 + [1.1, 1.3]).fit()

    def pvalues(value):
        return [
            results.test(value, "median", alternative="less", method=m, n_sim=2000).pvalue for m in ("slrt-pb2", "auto")
        ]

    plain, guarded = pvalues(0.93)
    assert guarded > plain
    assert pvalues(1.05)[0] == pvalues(1.05)[1]


def test_what_auto_chooses():
    y = np.random.default_rng(2).lognormal(size=2400)
    assert oil_mist("exact").conf_int_mean().method == "exact"
    assert CensoredLognormal(np.maximum(y, 1), censored=y < 1).fit().conf_int_mean().method == "slrt"
    assert CensoredLognormal(np.maximum(y, 15), censored=y < 15).fit().conf_int_mean(n_sim=1000).method == "slrt-pb2"


def test_a_method_that_does_not_apply_lists_those_that_do(atrazine):
    with pytest.raises(
        ValueError, match="single limit. .* apply are: wald, taylor, slrt, mslrt, gv, slrt-pb1, slrt-pb2"
    ):
        atrazine.conf_int_mean(method="gv-order")
    with pytest.raises(ValueError, match="some results are censored"):
        atrazine.conf_int_mean(method="exact")


def test_warnings_point_at_the_callers_line(atrazine):
    with pytest.warns(InferenceWarning, match="too few detects") as caught:
        interval = CensoredLognormal(["<1", "<1", 1.5, 2, 4]).fit().conf_int_mean(method="slrt")
    assert caught[0].filename == __file__
    assert interval.notes == tuple(str(one.message) for one in caught)
    with pytest.warns(InferenceWarning, match="n_sim=500 is too small.*4,000"):
        atrazine.conf_int_mean(alpha=0.01, n_sim=500)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.conf_int_mean(alpha=95), "alpha"),
        (lambda r: r.conf_int_mean(alpha=0.95), "pass alpha=0.05"),
        (lambda r: r.conf_int(alpha=95), "alpha"),
        (lambda r: r.conf_int_mean(side="less"), "side"),
        (lambda r: r.conf_int_mean(method="boot"), "slrt-pb2"),
        (lambda r: r.conf_int_mean(n_sim=10**12), "5,000,000"),
        (lambda r: r.conf_int_mean(rng=-1), "rng"),
        (lambda r: r.percentile_limit(95), "p must"),
        (lambda r: r.exceedance(0), "threshold"),
        (lambda r: r.test(-1), "value"),
        (lambda r: r.test(1, p=0.9), "parameter='percentile'"),
        (lambda r: r.test(1, "percentile"), "p must"),
        (lambda r: r.conf_int_mean(at={"x": 1}), "has no covariates"),
    ],
)
def test_bad_arguments_are_named(atrazine, call, message):
    with pytest.raises(ValueError, match=message):
        call(atrazine)


def test_results_are_read_only(atrazine):
    for name in ("params", "sigma", "nobs"):
        with pytest.raises(AttributeError):
            setattr(atrazine, name, 1)
    params = atrazine.params
    params.iloc[0] = 0
    assert atrazine.params.iloc[0] == pytest.approx(atrazine.mu)
