"""The conventional UCLs against R and scipy, and each branch of ProUCL's rules."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from paths import TESTS
from scipy import stats

from lncens import DataError, conventional_ucls
from lncens.core import gamma
from lncens.core.nonparametric import product_limit_mean
from lncens.core.resampling import DistinctResults
from lncens.inference import fit_tests, proucl_rules
from lncens.inference.conventional import BOOTSTRAPS, CONVENTIONAL_METHODS

DATA = pd.read_csv(TESTS / "reference" / "ucls_data.csv").set_index("sample")
FROM_R = pd.read_csv(TESTS / "reference" / "ucls_values.csv").set_index(["sample", "figure"])["value"]
R_RESAMPLES = 20_000


def of_sample(name, **options):
    return conventional_ucls(DATA["value"][name].to_numpy(), censored=DATA["censored"][name].to_numpy(), **options)


@pytest.mark.parametrize("name", DATA.index.unique())
def test_the_formulas_and_the_normal_tests_match_r(name):
    table = of_sample(name, n_sim=100)
    assert table.index.tolist() == list(CONVENTIONAL_METHODS)
    for method in "t", "chebyshev", "gamma-approximate", "h":
        assert table["ucl"][method] == pytest.approx(FROM_R[name, method], rel=1e-6)
    # EnvStats rounds the adjusted level to four decimals.
    assert table["ucl"]["gamma-adjusted"] == pytest.approx(FROM_R[name, "gamma-adjusted"], rel=2e-4)
    tests = [test for test in table.attrs["fit_tests"] if test["distribution"] != "gamma"]
    assert len(tests) == 4
    for test in tests:  # Older versions of scipy compute Shapiro-Wilk in single precision.
        assert test["statistic"] == pytest.approx(FROM_R[name, f"{test['distribution']} {test['test']}"], rel=1e-5)


@pytest.mark.parametrize("name", DATA.index.unique())
def test_the_bootstraps_match_r_s_boot_within_their_monte_carlo_error(name):
    seeds = 20
    resamples = 2000
    ours = pd.DataFrame([of_sample(name, n_sim=resamples, rng=seed)["ucl"][list(BOOTSTRAPS)] for seed in range(seeds)])
    error = ours.std() * np.sqrt(1 / seeds + resamples / R_RESAMPLES)
    assert ((ours.mean() - FROM_R[name][list(BOOTSTRAPS)]).abs() < 4 * error).all()


@given(st.integers(0, 2**32))
def test_resampled_means_are_kaplan_meier_s(seed):
    rng = np.random.default_rng(seed)
    values = rng.integers(1, 8, 14).astype(float)
    sample = DistinctResults.of(values, rng.random(14) < 0.4)
    counts = rng.multinomial(14, sample.counts / 14, 10)
    for own, mean, error, distinct in zip(counts, *sample.means(counts)):
        if distinct >= 2:
            expected = product_limit_mean(np.repeat(sample.values, own), np.repeat(~sample.is_detect, own))[3:]
            assert (mean, error) == pytest.approx(expected)


@pytest.mark.parametrize("shape", [0.1, 1.0, 30.0, 1e4])
def test_the_gamma_fit_and_its_statistics_match_scipy(shape):
    values = np.random.default_rng(3).gamma(shape, size=25)
    expected, _, scale = stats.gamma.fit(values, floc=0)
    assert gamma.fitted_shape(values[None])[0] == pytest.approx(expected, rel=1e-7)
    known = {"a": expected, "loc": 0, "scale": scale}
    for ours, name in zip(gamma.fit_statistics(values[None]), ("ad", "ks")):
        theirs = stats.goodness_of_fit(stats.gamma, values, known_params=known, statistic=name, n_mc_samples=9)
        assert ours[0] == pytest.approx(theirs.statistic, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "shape"), [(8, 0.3), (30, 3.0), (300, 1.1)])
def test_the_gamma_tests_reject_one_gamma_sample_in_twenty(n, shape):
    samples = np.random.default_rng(4).gamma(shape, size=(2000, n))
    rates = np.mean([[not test.passes for test in fit_tests.tests_of("gamma", one)] for one in samples], axis=0)
    assert rates == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 * (1 / 2000 + 1 / 10_000)))


@pytest.mark.parametrize("n", [3, 7, 40])
def test_the_quick_bounds_on_the_gamma_tests_critical_values_hold(n):
    critical = [np.quantile(fit_tests._null_statistics(n, k), 0.95, axis=1) for k in range(len(fit_tests._SHAPES))]
    assert (np.min(critical, axis=0) > fit_tests.LEAST_CRITICAL).all()
    assert (np.max(critical, axis=0) < fit_tests.GREATEST_CRITICAL).all()


def quantiles(distribution, count):
    return distribution.ppf((np.arange(count) + 0.5) / count)


@pytest.mark.parametrize(
    ("fits", "distribution", "detects", "n", "expected"),
    [
        ("normal gamma", stats.gamma(9), 5, 5, ("t",)),
        ("normal", stats.gamma(9), 5, 24, ("t",)),
        ("gamma", stats.gamma(2), 9, 9, ()),
        ("", stats.gamma(2), 56, 56, ("t",)),
        ("", stats.gamma(2), 20, 40, ("t",)),
        ("gamma lognormal", stats.gamma(0.4), 60, 60, ("gamma-adjusted",)),
        ("gamma", stats.gamma(0.8), 49, 49, ("gamma-adjusted",)),
        ("gamma", stats.gamma(0.8), 50, 50, ("gamma-approximate",)),
        ("gamma", stats.gamma(0.4), 40, 50, ("gamma-approximate",)),
        ("gamma", stats.gamma(0.8), 10, 14, ("bootstrap-t", "h")),
        ("gamma", stats.gamma(0.8), 10, 15, ("gamma-adjusted",)),
        ("gamma", stats.gamma(2), 10, 14, ("gamma-adjusted",)),
        ("lognormal", stats.lognorm(2.5), 28, 28, ("h",)),
        ("lognormal", stats.lognorm(1.0), 27, 27, ("h",)),
        ("lognormal", stats.lognorm(1.6), 27, 27, ("t",)),
        ("lognormal", stats.lognorm(1.0), 1002, 1002, ()),
        ("lognormal", stats.lognorm(2.5), 30, 75, ("h",)),
        ("lognormal", stats.lognorm(1.2), 30, 74, ("t", "bootstrap-bca")),
        ("lognormal", stats.lognorm(1.6), 30, 74, ()),
    ],
)
def test_each_branch_of_the_rules(fits, distribution, detects, n, expected, monkeypatch):
    monkeypatch.setattr(proucl_rules, "fits", lambda name, values: name in fits.split())
    assert proucl_rules.suggest(quantiles(distribution, detects), n, 0.05).methods == expected


@pytest.mark.parametrize(
    ("values", "method", "reason"),
    [
        (quantiles(stats.norm(10), 20), "t", "test of normality"),
        (quantiles(stats.gamma(0.7), 40), "gamma-adjusted", "gamma distribution, and n is under 50"),
        (quantiles(stats.lognorm(2), 60), "h", "lognormal distribution, and n is 28 or more"),
        ([*quantiles(stats.norm(10), 20), 900], "t", "not normal, gamma or lognormal"),
    ],
)
def test_the_suggestion_follows_the_tests_and_gives_its_reason(values, method, reason):
    table = conventional_ucls(values, n_sim=100)
    assert table.index[table["suggested"]].tolist() == [method]
    assert reason in table.attrs["reason"]
    assert table.attrs["reason"] in table["note"][method]


def test_every_missing_limit_and_a_missing_suggestion_say_why():
    for table in conventional_ucls(["<1", 2, 3]), conventional_ucls(np.arange(1.0, 20), alpha=0.07):
        assert not table["suggested"].any()
        assert table["note"].iloc[0].startswith("No limit is suggested.")
        assert table["ucl"].isna().any()
        assert table["note"].str.startswith("There is no limit").equals(table["ucl"].isna().rename("note"))


def test_an_implausible_limit_is_marked():
    assert "over 10 times the largest" in conventional_ucls([50, 120, 260])["note"]["h"]
    assert "under the results' own mean" in conventional_ucls(["<1"] * 20 + [1.5, 2, 3, 9000])["note"]["h"]


@given(st.sampled_from(DATA.index.unique().tolist()), st.sampled_from([1e-12, 3.0, 1e12]), st.integers(0, 99))
def test_the_limits_scale_and_ignore_row_order(name, scale, seed):
    rows = DATA.loc[name].sample(frac=1, random_state=seed)
    found = conventional_ucls(rows["value"].to_numpy() * scale, censored=rows["censored"].to_numpy(), n_sim=200)
    expected = of_sample(name, n_sim=200)
    assert (found["ucl"] / scale).tolist() == pytest.approx(expected["ucl"].tolist(), rel=1e-8)
    assert found["note"].equals(expected["note"])


@pytest.mark.parametrize(
    ("values", "message"),
    [(["<1", "<1", 2, 2], "no two detects differ.*robust UCL"), ([1, 2, 3, ">4"], "1 result with '>'.*lognormal")],
)
def test_errors_point_to_a_limit_that_applies(values, message):
    with pytest.raises(DataError, match=message):
        conventional_ucls(values)
