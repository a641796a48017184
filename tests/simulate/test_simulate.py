"""The public simulations, and a seeded slice of the calibration study."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from lncens.simulate import Scenario, miss_rate, power, sample_size

pytestmark = pytest.mark.slow

TREND = np.linspace(-1, 1, 14)[:, None]


@pytest.mark.parametrize(
    ("samples", "options"),
    [
        ([Scenario(10, 2, censored=0.5)], {"n_rep": 2000}),
        ([Scenario(12, censored=[0.2, 0.5, 0.7])], {"parameter": "percentile", "p": 0.95, "n_rep": 1500}),
        (
            [Scenario(12, 0.5, censored=0.3, censoring="right")],
            {"parameter": "exceedance", "threshold": 0.6, "n_rep": 1000},
        ),
        ([Scenario(12, 2, censored=[0.2, 0.5], censoring="interval")], {"n_rep": 1000}),
        ([Scenario(10, 2, censored=0.4), Scenario(25, 0.5, censored=0.2)], {"n_rep": 600}),
        ([Scenario(14, 2, censored=0.3, exog=TREND, slopes=[1], at=[0.5])], {"n_rep": 800}),
    ],
    ids=["mean", "percentile", "right", "intervals", "ratio", "regression"],
)
def test_the_default_misses_five_percent(samples, options):
    table = miss_rate(*samples, n_sim=256, **options)
    assert (np.abs(table["miss_rate"] - 0.05) < 3.5 * np.sqrt(0.05 * 0.95 / table["n_fitted"])).all(), table


def test_the_slice_would_catch_an_uncalibrated_method():
    table = miss_rate(Scenario(10, 2, censored=0.5), methods="slrt", n_rep=2000)
    assert table["miss_rate"][1] - 0.05 > 3.5 * np.sqrt(0.05 * 0.95 / table["n_fitted"][1])


def test_unfitted_samples_are_counted():
    table = miss_rate(Scenario(6, censored=0.7), methods=["wald", "exact"], n_rep=1000).set_index(["method", "side"])
    assert stats.binomtest(table["n_unfitted"]["wald", "upper"], 1000, stats.binom.cdf(1, 6, 0.3)).pvalue > 1e-4
    assert table["n_fitted"]["exact", "upper"] < 10


def test_results_do_not_depend_on_jobs_and_limits_agree_with_tests():
    options = {"methods": ["auto", "gv"], "alpha": 0.2, "n_rep": 60, "n_sim": 200}
    tested, bounded = (
        miss_rate(Scenario(10, censored=0.4), **options),
        miss_rate(Scenario(10, censored=0.4), widths=True, n_jobs=2, **options),
    )
    pd.testing.assert_frame_equal(bounded[tested.columns], tested)
    assert (bounded["median_limit"] > tested.attrs["true_value"]).tolist() == [False, True] * 2
    pd.testing.assert_frame_equal(miss_rate(Scenario(10, censored=0.4), n_jobs=2, **options), tested, check_exact=True)


def t_power(n):
    return stats.nct.sf(stats.t.ppf(0.95, n - 1), n - 1, 0.8 * np.sqrt(n))


def test_power_and_sample_size_agree_with_the_t_test():
    row = power(Scenario(8), np.exp(0.8), parameter="median", n_rep=1000).iloc[0]
    assert row["power"] == pytest.approx(t_power(8), abs=4 * row["mcse"])
    found = sample_size(Scenario(8), np.exp(0.8), parameter="median", goal=0.8, n_rep=500)
    assert found.tried[found.n] >= 0.8 > found.tried[found.n - 1]
    assert t_power(found.n) > 0.8 - 4 * found.mcse
    assert t_power(found.n - 1) < 0.8 + 4 * found.mcse


def test_a_sample_that_cannot_be_fitted_shows_nothing():
    row = power(Scenario(6, censored=0.7), 1e6, methods="wald", n_rep=200).iloc[0]
    assert row["power"] == pytest.approx(row["power_fitted"] * row["n_fitted"] / 200)
    assert row["n_unfitted"] > 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Scenario(10, censored=50), "censored"),
        (lambda: Scenario(10, limits=1, censored=0.5), "not both"),
        (lambda: Scenario(1), "n must"),
        (lambda: Scenario(10, exog=TREND), "shape"),
        (lambda: miss_rate(Scenario(10), methods="boot"), "methods"),
        (lambda: miss_rate(Scenario(10), parameter="exceedance"), "threshold"),
        (lambda: sample_size(Scenario(10), 0.5, method="wald", n_max=20, n_rep=50), "only 0.00 at n_max=20"),
        (lambda: power(Scenario(12), np.nan, Scenario(12), compare="diff"), "finite"),
        (lambda: miss_rate(Scenario(12), parameter="exceedance", threshold=3, p=0.9), "Leave p out"),
        (lambda: miss_rate(Scenario(12), methods=[]), "methods is empty"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(ValueError, match=message):
        call()
