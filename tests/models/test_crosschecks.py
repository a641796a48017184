"""Kaplan-Meier and regression on order statistics."""

import numpy as np
import pytest
from scipy import stats

from lncens import DataError, kaplan_meier, ros
from lncens.simulate import Scenario


@pytest.mark.parametrize("censoring", ["left", "right"])
def test_kaplan_meier_agrees_with_scipy(censoring):
    sample = Scenario(60, censored=[0.2, 0.4, 0.6], censoring=censoring).sample(1)
    sign, censored = (-1 if censoring == "left" else 1), sample.cens.is_censored
    values = (sample.cens.high if censoring == "left" else sample.cens.low).to_numpy()
    curve = stats.ecdf(stats.CensoredData.right_censored(sign * values, censored))
    cdf = kaplan_meier(sample).cdf.loc[values[~censored]].sort_index().iloc[:-1]
    expected = curve.cdf.evaluate(cdf.index) if sign > 0 else curve.sf.evaluate(-cdf.index * (1 + 1e-12))
    np.testing.assert_allclose(cdf, expected)


def test_with_nothing_censored_they_are_the_sample_statistics():
    values = np.array([1.0, 2, 2, 4, 7, 11])
    km, fill = kaplan_meier(values), ros(values)
    assert (km.mean, km.sd, km.se_mean, km.percentile(0.5), km.percentile(0.9)) == pytest.approx(
        (4.5, values.std(), stats.sem(values), 2, 11)
    )
    assert (fill.mean, fill.sd, fill.percentile(0.9)) == pytest.approx(
        (4.5, values.std(ddof=1), np.quantile(values, 0.9))
    )


def test_a_percentile_among_the_nondetects_is_unknown():
    km = kaplan_meier([1, 1, 2, 3], censored=[True, True, False, False])
    assert (km.mean, km.percentile(0.75)) == (1.75, 2)
    assert np.isnan(km.percentile(0.5))
    assert np.isnan(kaplan_meier([1, 2, ">3", ">3"]).percentile(0.6))


def test_ros_recovers_values_that_lie_on_the_line():
    values = np.exp(
        1 + 2 * stats.norm.ppf(np.concatenate([0.4 * np.arange(1, 5) / 5, 0.4 + 0.6 * np.arange(1, 7) / 7]))
    )
    for sign, side in [(1, "left"), (-1, "right")]:
        fill = ros(np.maximum(values, values[4]) ** sign, censored=values < values[4], censoring=side)
        np.testing.assert_allclose(np.sort(fill.modeled), np.sort(values**sign))
        assert (fill.intercept, fill.slope) == pytest.approx((sign, 2))


@pytest.mark.parametrize("estimator", [kaplan_meier, ros])
def test_refusals(estimator):
    with pytest.raises(DataError, match="one side only"):
        estimator(["<1", 2, 3, ">4"])
    with pytest.raises(DataError, match="two detects"):
        estimator(["<1", 2])
