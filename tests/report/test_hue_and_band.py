"""The x axis and the colours of `plot_scatter`, and the band of `plot_cdf`."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from lncens import CensoredLognormal, DataError, DataWarning, InferenceWarning, plot_cdf, plot_scatter, to_censored


@pytest.fixture
def ax():
    ax = Figure().subplots()
    yield ax
    ax.figure.savefig(io.BytesIO(), format="png")


def points_by_label(ax):
    legend = ax.get_legend()
    names = {
        to_hex(patch.get_facecolor()): text.get_text() for patch, text in zip(legend.get_patches(), legend.get_texts())
    }
    found = {}
    for line in ax.lines:
        found.setdefault(names[to_hex(line.get_color())], set()).update(map(tuple, line.get_xydata().tolist()))
    return found


@pytest.mark.parametrize(
    ("x", "scale"),
    [
        ([1, 2.5, 300], "linear"),
        (pd.array([2019, 2020, 2021], dtype="Int64"), "linear"),
        (["<1", 2, 3], "log"),
        (to_censored([1, 2, 3]), "log"),
    ],
)
def test_only_results_are_on_a_logarithmic_x_axis(ax, x, scale):
    assert (plot_scatter(x, ["<1", 2, 3], ax).get_xscale(), ax.get_yscale()) == (scale, "log")


@pytest.mark.parametrize("index", [[5, 3, 9, 1, 0], [0, 0, 1, 1, 1]])
@pytest.mark.parametrize("first", [1, -1])
def test_each_point_keeps_its_label_when_rows_are_left_out(ax, index, first):
    columns = {"x": [first, 2, 3, None, 5], "y": ["<1", None, 3, 4, 6], "well": ["_a", "b", "$c^$", "b", None]}
    with pytest.warns(DataWarning, match="2 of 5 pairs"):
        plot_scatter("x", "y", ax, data=pd.DataFrame(columns, index), hue="well")
    assert points_by_label(ax) == {"_a": {(first, 1)}, "$c^$": {(3, 3)}, "(blank)": {(5, 6)}}
    assert ax.get_legend().get_title().get_text() == "well"


def test_a_series_of_labels_is_aligned(ax):
    x = pd.Series([1, 2])
    plot_scatter(x, x * 10, ax, hue=pd.Series({1: "second", 0: "first"}))
    assert points_by_label(ax) == {"first": {(1, 10)}, "second": {(2, 20)}}


def test_labels_that_cannot_be_drawn_are_refused(ax):
    x = np.arange(1, 12)
    for hue, words in (x, "11 different labels"), (x[:3], "3 entries for 11"), ("well", "single column"):
        with pytest.raises(DataError, match=words):
            plot_scatter(x, x, ax, hue=hue)


def test_the_band_is_the_limits_of_the_percentiles(ax, atrazine):
    span = plot_cdf(atrazine, Figure().subplots()).get_xlim()
    plot_cdf(atrazine, ax, band=True, alpha=0.1)
    assert ax.get_xlim() == span
    assert "90% pointwise confidence limits" in [text.get_text() for text in ax.get_legend().get_texts()]
    x, shares = ax.collections[-1].get_paths()[0].vertices.T
    # The median is computed. The other share is interpolated, and must be within 1%, which no plot can show.
    for share, tolerance in (0.5, 1e-9), (shares[np.abs(shares - 0.77).argmin()], 0.01):
        edges = x[np.isclose(shares, share)]
        limits = atrazine.percentile_limit(share, 0.1, "two-sided")
        assert [edges.min(), edges.max()] == pytest.approx(list(limits), rel=tolerance)


def test_a_band_with_open_limits_is_drawn_and_warns_once(ax):
    with pytest.warns(InferenceWarning, match="too few detects") as caught:
        plot_cdf(CensoredLognormal(["<1"] * 10 + [2, 3]).fit(), ax, band=True)
    assert len(caught) == 1
    assert np.isfinite(ax.collections[-1].get_paths()[0].vertices).all()


def test_dates_held_as_text_are_a_time_axis():
    dates = ["2020-01-01", "2020-01-11", "2020-02-01"]
    drawn = [plot_scatter(x, [1, 2, 3], Figure().subplots()).get_xlim() for x in (dates, pd.to_datetime(dates))]
    assert drawn[0] == drawn[1]
