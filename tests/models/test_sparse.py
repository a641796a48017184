"""Samples with few detects or none: max_gsd, what holds for any distribution, and the warnings."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from lncens import (
    CensoredLognormal,
    DataError,
    InferenceWarning,
    Spread,
    compare_means,
    describe,
    kaplan_meier,
    to_censored,
)
from lncens.simulate import Scenario, miss_rate

pytestmark = pytest.mark.slow

NONE, ONE, THREE = ["<1"] * 12, ["<1"] * 11 + [2], ["<1"] * 9 + [1.2, 1.7, 3]


def row(values, **options):
    return describe(pd.DataFrame({"result": values}), n_sim=2000, **options).iloc[0]


@pytest.mark.parametrize(("gsd", "reference"), [(4, 1.00), (6, 1.39), (10, 2.78)])
def test_with_no_detect_no_mean_is_excluded_under_which_that_has_a_chance_of_alpha(gsd, reference):
    """The reference values are from a separate implementation, with Monte Carlo errors like ours."""
    sigma, fit = np.log(gsd), CensoredLognormal(NONE, max_gsd=gsd).fit()
    limit = fit.conf_int_mean(side="upper")
    assert limit.upper >= np.exp(sigma**2 / 2 - sigma * stats.norm.ppf(0.05 ** (1 / 12)))
    assert limit.upper == pytest.approx(reference, abs=3 * 2**0.5 * limit.upper_mcse + 0.005)
    assert (limit.max_gsd, np.isnan(fit.mean)) == (gsd, True)


@pytest.mark.parametrize("values", [ONE, THREE, [2, 2, 2], ["<1", "<5", "<0.2", 3], [">5"] * 4 + [2], [3.0]])
def test_bounded_limits_exist_grow_with_the_bound_and_agree_with_tests(values):
    tight, loose = (CensoredLognormal(values, max_gsd=gsd).fit() for gsd in (4, 10))
    limit = tight.conf_int_mean(side="upper", n_sim=2000)
    assert limit.upper < loose.conf_int_mean(side="upper", n_sim=2000).upper < np.inf
    assert tight.test(limit.upper, alternative="less", n_sim=2000).pvalue == pytest.approx(0.05, abs=1e-5)
    assert pickle.loads(pickle.dumps(tight)).conf_int_mean(side="upper", n_sim=2000).upper == limit.upper
    assert "GSD is at most 4" in " ".join(str(tight.summary(n_sim=800)).split())


def test_without_a_bound_the_fit_is_still_refused_and_a_wrong_bound_is_warned_of():
    with pytest.raises(DataError, match="max_gsd"):
        CensoredLognormal(NONE).fit()
    with pytest.warns(InferenceWarning, match="contradict max_gsd=2"):
        CensoredLognormal([0.01, 0.3, 1, 5, 80, 900], max_gsd=2).fit().conf_int_mean(n_sim=1000)
    with pytest.raises(ValueError, match="max_gsd"):
        CensoredLognormal(NONE, max_gsd=1)


def test_bounded_limits_hold_at_the_bound_counting_samples_with_no_detect():
    rates = miss_rate(Scenario(12, np.log(6), censored=0.85), max_gsd=6, n_rep=300, n_sim=256)
    assert rates["n_unfitted"].sum() == 0
    assert rates["miss_rate"].max() < 0.05 + 3 * (0.05 * 0.95 / 300) ** 0.5


def test_a_site_with_no_detect_can_be_compared_under_a_bound():
    high = [12, 30, 18, 45, 22, 9, 27, 16]
    found = compare_means(NONE, high, side="upper", max_gsd=4, n_sim=1000)
    assert found.pvalue < 0.05
    assert found.upper < 1


def test_a_group_with_no_fit_gets_exact_binomial_limits_and_high_limits_never_pass():
    found = row(NONE, threshold=5)
    assert found["exceedance_ucl"] == pytest.approx(stats.binomtest(0, 12, alternative="less").proportion_ci().high)
    assert (found["max_confidence"], np.isnan(found["mean"])) == (pytest.approx(1 - 0.95**12), True)
    assert row(["<1"] * 59, threshold=5)["percentile_verdict"] == "below"
    doubtful = row(["<1"] * 58 + ["<10"], threshold=5)
    assert doubtful["percentile_verdict"] == "undecided"
    assert doubtful["exceedance_ucl"] == pytest.approx(stats.binomtest(1, 59, alternative="less").proportion_ci().high)


@pytest.mark.parametrize("values", [NONE, ONE, THREE])
def test_at_the_critical_gsd_the_bounded_limit_is_the_threshold(values):
    gsd = row(values, threshold=5)["critical_gsd"]
    limit = CensoredLognormal(values, max_gsd=gsd).fit().conf_int_mean(side="upper", n_sim=2000)
    assert limit.upper == pytest.approx(5, abs=3 * 2**0.5 * limit.upper_mcse)  # Each has its own draws.
    assert [row(values, threshold=5, max_gsd=gsd * k)["mean_verdict"] for k in (0.8, 1.25)] == ["below", "undecided"]


def test_a_bound_that_leaves_the_mean_undecided_is_over_the_critical_gsd():
    values = [1.5, 0.8, 1.6, 3.4]
    modest, vast = (row(values, threshold=10, max_gsd=bound) for bound in (6, 1000))
    assert (modest["mean_verdict"], vast["mean_verdict"]) == ("undecided", "below")
    assert modest["critical_gsd"] < 6
    bounds = [modest["critical_gsd"] * k for k in (0.9, 1.1)]
    assert [row(values, threshold=10, max_gsd=bound)["mean_verdict"] for bound in bounds] == ["below", "undecided"]


def test_a_borrowed_spread_that_leaves_the_mean_undecided_gets_no_vast_critical_gsd():
    values = [1.5, 1.4, 1.6, 1.7]
    assert row(values, threshold=2)["mean_verdict"] == "below"
    borrowed = row(values, threshold=2, spread=Spread(3, 0.1))
    assert borrowed["mean_verdict"] == "undecided"
    assert borrowed["critical_gsd"] <= 10


def test_an_extrapolated_limit_says_so_and_the_summary_shows_a_conditional_one(atrazine):
    with pytest.warns(InferenceWarning) as caught:
        text = " ".join(str(CensoredLognormal([*ONE, 5]).fit().summary(n_sim=2000)).split())
    assert any("extrapolation" in str(one.message) and "max_gsd" in str(one.message) for one in caught)
    conditional = CensoredLognormal([*ONE, 5], max_gsd=10).fit().conf_int_mean(side="upper", n_sim=2000).upper
    assert f"The mean's conditional UCL is {conditional:#.4g}" in text
    assert "assumes a GSD of at most 10" in text
    # Atrazine's GSD is over 4, so its one warning is of the robust UCL.
    ordinary = str(atrazine.summary())
    assert ordinary.count("Warning") == ordinary.count("Warning: The robust UCL may be too low") == 1


def test_a_summary_warns_of_clear_misfit():
    with pytest.warns(InferenceWarning) as caught:
        CensoredLognormal([*np.linspace(1, 2, 15), *np.linspace(900, 1100, 15)]).fit().summary()
    assert all(any(words in str(one.message) for one in caught) for words in ("not look lognormal", "Kaplan-Meier"))


def test_kaplan_meier_limits_are_the_textbook_ones_with_nothing_censored():
    values = np.array([1.0, 2, 4, 9, 3])
    found = kaplan_meier(to_censored(values))
    assert found.conf_int_mean().upper == pytest.approx(
        stats.ttest_1samp(values, 0, alternative="less").confidence_interval().high
    )
    assert found.conf_int_mean(method="chebyshev").upper == pytest.approx(values.mean() + 19**0.5 * stats.sem(values))


def test_the_bound_is_shown_in_every_output(run, tmp_path):
    rows = [f"{site},{value}" for site, values in {"A": NONE, "B": THREE}.items() for value in values]
    (path := tmp_path / "lab.csv").write_text("\n".join(["site,result", *rows]))
    options = "--by", "site", "--max-gsd", 6, "--n-sim", 800
    text = run("summary", path, *options, "--threshold", 5)[1]
    assert max(map(len, text.splitlines())) <= 100
    assert "at most 6" in text
    assert "at most 6" in run("compare", path, *options, "--side", "upper")[1]
    assert {one["max_gsd"] for one in json.loads(run("summary", path, *options, "--format", "json")[1])} == {6}
    assert run("report", path, *options, "--threshold", 5, "-o", tmp_path / "page.html")[0] == 0
    assert "at most 6" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore::lncens.InferenceWarning")
def test_a_noisy_upper_limit_gets_more_draws_and_its_test_agrees():
    fit = CensoredLognormal(["<1"] * 6 + [1.5, 3, 8]).fit()
    rough, limit = (fit.conf_int_mean(side="upper", method=method) for method in ("slrt-pb2-guarded", "auto"))
    assert (rough.n_sim, rough.upper_mcse > 0.05 * rough.upper) == (10_000, True)
    assert limit.n_sim == 160_000
    assert limit.upper_mcse / limit.upper < rough.upper_mcse / rough.upper / 2  # A quarter is expected.
    assert fit.conf_int_mean(side="upper", n_sim=limit.n_sim) == limit
    assert fit.test(limit.upper, alternative="less").pvalue == pytest.approx(0.05, abs=1e-5)


@pytest.mark.filterwarnings("ignore::lncens.InferenceWarning")
def test_an_upper_limit_that_no_draws_could_steady_is_left_open_and_says_so():
    fit = CensoredLognormal(["<1"] * 10 + [3, 40]).fit()
    limits = [fit.conf_int_mean(side="upper", rng=seed) for seed in (0, 1)]
    assert [limit.upper for limit in limits] == [np.inf] * 2
    assert "would depend on the seed, so it is inf" in limits[0].notes[-1]
    assert 1e6 * 40 < fit.conf_int_mean(side="upper", method=limits[0].method).upper < np.inf
    assert fit.test(1e300, alternative="less").pvalue > 0.05
