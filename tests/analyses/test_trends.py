"""Trends with covariates and seasons, Sen's slope, and the seasonal Kendall test."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from paths import TESTS
from scipy import stats

from lncens import DataError, to_censored, trend

REFERENCE = TESTS / "reference"

# The Unified Guidance's examples 17-6 and 14-8.
SULFATE = {1989.6: 480, 1989.8: 450, 1990.1: 490, 1990.3: 520, 1990.6: 485, 1990.8: 510, 1991.1: 510, 1991.3: 530}
SULFATE |= {1991.6: 510, 1991.8: 560, 1992.1: 560, 1992.6: 540, 1993.1: 590, 1993.6: 550, 1994.1: 600, 1994.6: 700}
SULFATE |= {1995.1: 570, 1995.6: 610, 1995.8: 650, 1996.1: 620, 1996.3: 830, 1996.6: 720, 1996.8: 590}
MONTHLY = [1.99, 2.10, 2.12, 2.12, 2.11, 2.15, 2.19, 2.18, 2.16, 2.08, 2.05, 2.08]
MONTHLY += [2.01, 2.10, 2.17, 2.13, 2.13, 2.18, 2.25, 2.24, 2.22, 2.13, 2.08, 2.16]
MONTHLY += [2.15, 2.17, 2.27, 2.23, 2.24, 2.26, 2.31, 2.32, 2.28, 2.22, 2.19, 2.22]


def one(lab, **options):
    return trend(lab, date="date", **options).iloc[0]


def test_sens_slope_matches_envstats():
    row = one(pd.DataFrame({"date": list(SULFATE), "result": list(SULFATE.values())}))
    found = row[["kendall_tau", "sen_slope", "sen_lower", "sen_upper"]].tolist()
    assert found == pytest.approx([0.76679842, 26.666667, 20, 35.711824], rel=1e-7)


@pytest.mark.parametrize("season", ["month", "name"])
def test_seasonal_kendall_matches_envstats(season):
    dates = pd.date_range("1983-01-01", periods=36, freq="MS")
    row = one(pd.DataFrame({"date": dates, "name": dates.month_name(), "result": MONTHLY}), season=season)
    assert row[["kendall_tau", "sen_slope", "kendall_z"]].tolist() == pytest.approx([0.97222222, 0.06, 5.18495139])


def test_seasons_beside_bare_years_are_separate_samplings():
    lab = pd.DataFrame({"date": np.repeat([1983, 1984, 1985], 12), "month": [*range(12)] * 3, "result": MONTHLY})
    assert one(lab, season="month")[["n_samplings", "kendall_z"]].tolist() == pytest.approx([36, 5.18495139])


def test_a_winter_is_one_season_across_the_new_year():
    dates = pd.to_datetime(["2019-12-20", "2021-01-10", "2021-12-15", "2023-02-01"])
    assert one(pd.DataFrame({"date": dates, "s": "winter", "result": [1, 2, 3, 4.0]}), season="s")["sen_slope"] == 1


@pytest.mark.parametrize(
    ("terms", "options"),
    [
        ("year", {}),
        ("year + log(flow)", {"adjust": "log_flow"}),
        ("year + site", {"season": "site"}),
        ("year + site", {"adjust": ["site"]}),
        ("year + log(flow) + site", {"adjust": ["log_flow"], "season": "site"}),
    ],
)
def test_the_line_matches_survreg(terms, options):
    lab = pd.read_csv(REFERENCE / "survreg_data.csv")
    lab = pd.DataFrame({"date": 2001 + lab["day"] / 40, "site": lab["site"], "log_flow": np.log(lab["flow"])}).assign(
        result=to_censored(lab["left_low"], upper=lab["left_high"])
    )
    theirs = pd.read_csv(REFERENCE / "trend_fits.csv", index_col="terms").loc[terms]
    row = one(lab[["date", "result", *np.hstack([[], *options.values()])]], method="wald", **options)
    assert np.log(row["change_per_year"]) == pytest.approx(theirs["slope"], rel=1e-6)
    assert np.log(row["upper"] / row["lower"]) / 2 / stats.norm.isf(0.025) == pytest.approx(theirs["se"], rel=1e-6)
    assert row["n_left_out"] == 2 * ("flow" in terms)


@pytest.fixture
def river():
    """Synthetic: the flow falls over the years, and the results follow it alone."""
    rng, years = np.random.default_rng(0), 2010 + np.arange(40) / 4
    flow = rng.normal(size=40) - 0.4 * (years - 2010)
    return pd.DataFrame({"date": years, "flow": flow, "result": np.exp(flow + rng.normal(0, 0.2, 40))})


def test_a_trend_in_flow_is_allowed_for_as_least_squares_would(river):
    row, theirs = one(river, adjust="flow"), smf.ols("np.log(result) ~ date + flow", river).fit()
    assert row["pvalue"] == pytest.approx(theirs.pvalues["date"])
    assert (one(river)["upper"] < 1, row["direction"]) == (True, "no clear trend")


def test_bad_covariates(river):
    with pytest.raises(DataError, match=r"row 3 \('<1'\).*plain"):
        one(river.assign(flow=river["flow"].astype(object).mask(river.index == 3, "<1")), adjust="flow")
    assert "account for the dates" in one(river.assign(year=river["date"]), adjust="year")["note"]
    row = one(river.assign(flow=river["flow"].mask(river["result"] == river["result"].max())), adjust="flow")
    assert (row["direction"], "no covariate" in row["note"]) == ("cannot tell", True)


def test_a_season_with_no_detect_does_not_stop_the_fit(river):
    dry = river.index % 4 == 2
    lab = river.assign(s=river.index % 4, result=river["result"].astype(object).mask(dry, "<0.001"))
    assert one(lab, season="s")["upper"] == pytest.approx(one(lab[~dry], season="s")["upper"])


def test_negative_results_get_sens_slope_and_no_ratio():
    values = [-80, -62, -70, -31, -20, 0, -4, 25]
    row = one(pd.DataFrame({"date": range(2010, 2018), "ORP": values}), value="ORP")
    assert row["sen_slope"] == pytest.approx(stats.theilslopes(values).slope)
    assert (row["direction"], np.isnan(row["change_per_year"])) == ("rising", True)


@given(st.lists(st.integers(1, 40), min_size=5, max_size=15))
def test_sens_slope_is_scipys_and_lies_within_its_limits_under_censoring(values):
    lab = pd.DataFrame({"date": 2000 + np.arange(len(values)), "result": values})
    assert one(lab)["sen_slope"] == pytest.approx(stats.theilslopes(values).slope)
    row = one(lab.assign(result=[value if value > 10 else "<10.5" for value in values]), method="slrt")
    assert np.isnan(row["sen_slope"]) or row["sen_lower"] <= row["sen_slope"] <= row["sen_upper"]
