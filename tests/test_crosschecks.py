import matplotlib.figure
import numpy as np
import pytest
from scipy import stats

import lncens
from lncens import CensoredLognormal, DataError, datasets, kaplan_meier, ros
from lncens.simulate import Scenario


def axes():
    return matplotlib.figure.Figure().subplots()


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


def test_the_complete_sample_statistic_is_the_shapiro_francia_correlation():
    logs = np.sort(np.random.default_rng(0).normal(size=15))
    expected = np.corrcoef(logs, stats.norm.ppf((np.arange(1, 16) - 0.375) / 15.25))[0, 1]
    assert CensoredLognormal(np.exp(logs)).fit().test_lognormality(n_sim=99).statistic == pytest.approx(expected)


@pytest.mark.parametrize("censoring", ["left", "right", "interval"])
def test_the_lognormality_test_keeps_its_size(censoring):
    scenario, rng = Scenario(30, censored=[0.2, 0.5], censoring=censoring), np.random.default_rng(8)
    pvalues = [CensoredLognormal(scenario.sample(rng)).fit().test_lognormality(199, rng).pvalue for _ in range(300)]
    assert stats.binomtest(sum(p <= 0.1 for p in pvalues), 300, 0.1).pvalue > 1e-4


def test_the_lognormality_test_has_power_and_limits():
    skewed = Scenario(300, limits=0.05, distribution=stats.gamma(0.7)).sample(0)
    assert CensoredLognormal(skewed).fit().test_lognormality(999).pvalue < 0.01
    with pytest.raises(DataError, match="three detects"):
        CensoredLognormal(["<1", 2, 3]).fit().test_lognormality()


def test_qq_plot_shows_the_detects_and_the_fit(atrazine):
    line, points = atrazine.plot_qq(axes()).lines
    assert sorted(points.get_ydata()) == pytest.approx(sorted(v.low for v in atrazine.model.endog if not v.is_censored))
    np.testing.assert_allclose(np.log(line.get_ydata()), atrazine.mu + atrazine.sigma * line.get_xdata())


def test_cdf_plot_marks_the_censored_results(atrazine):
    lines = {line.get_label(): line for line in atrazine.plot_cdf(axes()).lines}
    assert lines["nondetects"].get_xdata().tolist() == [0.01, 0.05]
    assert lines["Kaplan-Meier"].get_ydata()[-1] == pytest.approx(1)
    lines = {
        line.get_label(): line
        for line in CensoredLognormal(datasets.load_locomotive()["result"]).fit().plot_cdf(axes()).lines
    }
    assert lines["Kaplan-Meier"].get_ydata()[-1] == pytest.approx(37 / 96)
    assert CensoredLognormal(datasets.load_fluoranthene()["result"]).fit().plot_cdf(axes()).collections


def test_profile_plot_crosses_alpha_at_the_limits(atrazine):
    curve = atrazine.plot_profile(axes(), method="slrt").lines[0]
    assert np.interp(tuple(atrazine.conf_int_mean(method="slrt")), *curve.get_data()) == pytest.approx([0.05, 0.05])


def test_forest_plot_survives_odd_rows(wells):
    table = lncens.describe(wells.replace({"site": {"a": "$a^$"}}), by="site", threshold=2.0, method="wald")
    table.loc[1, "mean_ucl"], table.loc[2, ["mean", "mean_ucl"]] = np.inf, np.nan
    ax = lncens.plot_forest(table, axes())
    ax.figure.draw_without_rendering()
    assert [label.get_text() for label in ax.get_yticklabels()] == ["$a^$", "b", "c"]
    assert [text.get_text() for text in ax.texts] == ["not fitted"]
    assert ax.get_xlim()[1] > table["mean_ucl"][0]
