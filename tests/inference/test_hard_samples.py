"""Samples that break other packages. Each gets a right answer or a clear refusal."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from lncens import CensoredLognormal, DataError, InferenceWarning, to_censored

pytestmark = pytest.mark.filterwarnings("ignore:.*Such a limit is extrapolation")

Z = stats.norm.ppf((np.arange(16) + 0.5) / 16)


def assert_is_the_maximum(cells):
    """scipy's densities, not ours, say that no neighbouring point is likelier."""
    sample = to_censored(cells)
    results = CensoredLognormal(sample).fit()
    low, high = sample.cens.low.to_numpy(), sample.cens.high.to_numpy()

    def loglik(mu, sigma):
        law = stats.lognorm(sigma, scale=np.exp(mu))
        return np.log(np.where(low == high, law.pdf(low), law.cdf(high) - law.cdf(low))).sum()

    assert results.llf == pytest.approx(loglik(results.mu, results.sigma), rel=1e-9)
    for a, b in [(1, 0), (-1, 0), (0, 1), (0, -1)]:
        assert loglik(results.mu + 1e-3 * a * results.sigma, results.sigma * (1 + 1e-3 * b)) < results.llf
    interval = results.conf_int_mean(n_sim=1000)
    assert 0 < interval.lower < results.mean < interval.upper < np.inf
    return results


def test_nothing_censored():
    results = assert_is_the_maximum(np.exp(Z))
    assert (results.mu, results.sigma) == pytest.approx((Z.mean(), Z.std()))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["<1", "<2", "<1"], "All 3 results are censored"),
        ([">1", ">2"], "All 2 results"),
        (["<1", "<1", 3], "Only one result"),
        ([4], "Only one result"),
        ([2, 2, 2], "spread"),
        ([2, 2, "<2", "<5"], "spread"),
        (["[1-3]", "[2-4]"], "spread"),
        (["<1", ">2", "<1"], "censored"),
        (["<1", "[1-2]", "[1-2]"], "spread"),
    ],
)
def test_no_estimate_exists(cells, message):
    model = CensoredLognormal(cells)
    with pytest.raises(DataError, match=message):
        model.fit()


@pytest.mark.parametrize("cells", [[], [None, np.nan]])
def test_no_results(cells):
    with pytest.raises(DataError, match="no results"):
        CensoredLognormal(cells)


@pytest.mark.parametrize("scale", [1e-9, 0.2, 1e9])
@pytest.mark.parametrize("sigma", [0.01, 1, 6])
def test_extreme_scales_and_spreads(scale, sigma):
    values = scale * np.exp(sigma * np.maximum(Z, -0.3))
    assert_is_the_maximum(to_censored(values, censored=Z < -0.3))


@pytest.mark.parametrize(
    "cells",
    [
        [2, 2, 2, 2, "<1"],
        [1, 2, 3, 4, "<50"],
        [0.3, 1, 1, 2, 3, "<1", "<1"],
        ["<1", "<1", 2, 3, 5, 6, ">8", ">8"],
        [*(f"<{1 + i / 10}" for i in range(20)), 1.5, 2, 3, 4, 8],
        [*(f">{1 + i / 2}" for i in range(8)), 1.2, 2, 3, 4, 8],
    ],
)
def test_awkward_limits(cells):
    assert_is_the_maximum(cells)


def test_a_different_limit_on_every_row():
    limits = np.exp(np.linspace(-1, 1, 16))[np.random.default_rng(4).permutation(16)]
    results = assert_is_the_maximum(to_censored(np.exp(Z), censored=np.exp(Z) < limits, limit=limits))
    assert "from each row's limit" in " ".join(str(results.summary(method="slrt", details=True)).split())


def test_left_censoring_written_as_an_interval_from_zero():
    as_ends = CensoredLognormal([0, 0, 2, 3, 5, 9], upper=[1, 1, 2, 3, 5, 9]).fit()
    assert as_ends.conf_int_mean(n_sim=1000) == CensoredLognormal(["<1", "<1", 2, 3, 5, 9]).fit().conf_int_mean(
        n_sim=1000
    )


@pytest.mark.parametrize("index", [[0] * 8, [7, 3, 1, 0, 2, 6, 5, 4], list("aabbccdd")])
def test_any_index_and_missing_values(index):
    frame = pd.DataFrame({"y": [1, 1, 2, np.nan, 3, 5, 9, np.nan], "nd": [True, True, *[False] * 5, None]}, index=index)
    expected = CensoredLognormal(["<1", "<1", 2, 3, 5, 9]).fit().params
    for model in (
        CensoredLognormal.from_formula("y ~ 1", frame, censored="nd"),
        CensoredLognormal(frame["y"], censored=frame["nd"]),
    ):
        pd.testing.assert_series_equal(model.fit().params, expected)
        assert (model.fit().nobs, model.fit().n_dropped) == (6, 2)
    with pytest.raises(DataError, match="missing='drop'"):
        CensoredLognormal(frame["y"], censored=frame["nd"], missing="raise")


def test_a_handful_of_detects_among_very_many_rows():
    values = np.concatenate([np.ones(300_000), [1.1, 1.2, 1.4, 1.9, 2.5]])
    results = CensoredLognormal(values, censored=values == 1).fit()
    assert results.percentile_limit(0.99999, n_sim=1000).upper > results.percentile(0.99999)
    assert results.test(50, "median", alternative="less").pvalue == 0


def test_a_limit_beyond_floating_point_is_infinite_and_says_so():
    with pytest.warns(InferenceWarning) as caught:
        interval = CensoredLognormal([1e-6, 1e6]).fit().conf_int_mean(side="upper")
    assert interval.upper == np.inf
    assert "upper limit of the mean is inf. At this confidence" in str(caught[-1].message)


@pytest.mark.parametrize("threshold", [1e-30, 1e30])
def test_a_threshold_far_from_the_data(atrazine, threshold):
    interval = atrazine.exceedance(threshold, n_sim=1000)
    assert 0 <= interval.lower <= interval.estimate <= interval.upper <= 1
    assert interval.estimate == pytest.approx(float(threshold < 1))


@pytest.mark.parametrize(
    ("sizes", "message"),
    [
        ({1: 3, 2: 2}, "adds up to 5"),
        ({1: 6}, "censored at 2"),
        ({1: 1, 2: 5}, "at least 2 rows"),
        ({1: 2.5, 2: 3.5}, "whole"),
        ([3, 3], "must map"),
    ],
)
def test_limit_sizes_must_fit_the_data(sizes, message):
    with pytest.raises(ValueError, match=message):
        CensoredLognormal(["<1", "<1", "<2", 3, 4, 5], limit_sizes=sizes)


def test_many_units_inspected_once_are_not_too_few_detects():
    fit = CensoredLognormal(["<10", ">10", "<30", ">30"], count=[10, 60, 45, 20]).fit()
    assert fit.percentile_limit(0.1, side="lower", method="slrt").notes == ()
