"""The plots of a fitted model."""

import matplotlib.figure
import numpy as np
import pytest

import lncens
from lncens import CensoredLognormal, datasets


def axes():
    return matplotlib.figure.Figure().subplots()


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
