"""Plots of censored results."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from lncens import (
    CensoredLognormal,
    DataError,
    DataWarning,
    plot_box,
    plot_scatter,
    read_results,
    to_censored,
)

LOGS = np.random.default_rng(7).multivariate_normal([0, 0.4], [[1, 0.7], [0.7, 1.3]], 20).T
X, Y = (to_censored(np.exp(np.maximum(logs, -0.4)), censored=logs < -0.4) for logs in LOGS)


class TestPictures:
    @pytest.fixture
    def ax(self):
        ax = Figure().subplots()
        yield ax
        ax.figure.savefig(io.BytesIO(), format="png")

    def lines(self, ax, label):
        return [line.get_xydata().tolist() for line in ax.lines if line.get_label().lstrip("_") == label]

    def test_a_scatter_draws_bounds_as_arrows(self, ax):
        assert plot_scatter(["<1", "<1", 2, 3, ">9"], ["<5", "<5", "<5", 6, 7], ax=ax) is ax
        assert self.lines(ax, "detected") == [[[3, 6]]]
        assert sorted(self.lines(ax, "censored")) == [[[1, 5], [1, 5]], [[2, 5]], [[9, 7]]]
        assert (ax.get_xscale(), ax.get_yscale(), [text.get_text() for text in ax.texts]) == ("log", "log", ["2"])

    @pytest.mark.parametrize("x", [[-1, None, 0.5], pd.to_datetime(["2020-01-01", None, "2021-01-01"])])
    def test_dates_and_signed_numbers_are_on_a_linear_axis(self, ax, x):
        with pytest.warns(DataWarning, match="1 of 3 pairs"):
            plot_scatter("$x", "y", ax, data=pd.DataFrame({"$x": x, "y": ["<1", 2, 3]}))
        assert (ax.get_xscale(), ax.get_xlabel()) == ("linear", "$x")
        assert self.lines(ax, "detected") == [[[ax.xaxis.convert_units(x[2]), 3]]]

    def test_a_box_shows_only_what_the_bounds_decide(self, ax):
        lab = pd.DataFrame(
            {"site": list("aaaaabbbbb") + ["$c_{"], "result": ["<1", 2, 3, 4, 9, *["<2"] * 3, 5, 6, None]}
        )
        with pytest.warns(DataWarning, match="1 of 11 rows have no result"):
            assert plot_box(lab, by="site", ax=ax) is ax
        assert [text.get_text() for text in ax.get_xticklabels()] == ["$c_{\nn = 0", "a\nn = 5", "b\nn = 5"]
        assert [[line[0][1] for line in self.lines(ax, name)] for name in ("median", "median's bound")] == [[3], [2]]
        assert ax.get_yscale() == "log"

    def test_a_box_never_mixes_units(self, ax):
        parts = [read_results(pd.DataFrame({"result": [1, 2, 3], "unit": unit})) for unit in ("mg/L", "ug/L")]
        with pytest.raises(DataError, match="different units"):
            plot_box(pd.concat(parts), ax=ax)
        plot_box(pd.concat(parts), by="unit", ax=ax)
        assert ax.get_ylabel() == "result"

    def test_a_fits_residuals(self, ax, wells):
        results = CensoredLognormal.from_formula("result ~ flow", wells).fit()
        assert results.plot_residuals(ax) is ax
        bounds = (np.log(0.7) - results.fittedvalues[wells["nd"]]) / results.sigma
        np.testing.assert_allclose(
            self.lines(ax, "censored")[0], np.column_stack([results.predict(which="median")[wells["nd"]], bounds])
        )
        assert len(self.lines(results.plot_qq(Figure().subplots()), "detects")[0]) == (~wells["nd"]).sum()

    @pytest.mark.parametrize("kind", ["boxplot", "scatterplot", "lineplot", "stripplot"])
    def test_seaborn_points_to_them(self, wells, kind):
        seaborn = pytest.importorskip("seaborn")
        with pytest.raises(TypeError, match=r"lncens\.plot_box or lncens\.plot_scatter"):
            getattr(seaborn, kind)(wells, x="site", y="result", ax=Figure().subplots())

    def test_matplotlib_does_too_and_still_draws_detects(self, ax):
        with pytest.raises(TypeError, match="plot_box"):
            Figure().subplots().plot(X)
        assert ax.plot(to_censored([1, 2.5]))[0].get_xydata()[:, 1].tolist() == [1, 2.5]
