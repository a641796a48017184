"""The trend of each group in a table. All data are synthetic."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from lncens import DataError, to_censored, trend

pytestmark = pytest.mark.slow


def test_a_complete_trend_is_least_squares_and_kendall_is_scipys(wells):
    wells["date"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(wells["day"], "D")
    row = trend(wells[["date", "flow"]], "flow", date="date").iloc[0]
    theirs = smf.ols("np.log(flow) ~ I(day / 365.25)", wells).fit()
    np.testing.assert_allclose(np.log(row[["lower", "upper"]].astype(float)), theirs.conf_int().iloc[1], atol=1e-4)
    assert row["pvalue"] == pytest.approx(theirs.pvalues.iloc[1])
    kendall = stats.kendalltau(wells["day"], wells["flow"], method="asymptotic")
    assert row["kendall_tau"] == pytest.approx(kendall.statistic)
    assert row["kendall_pvalue"] == pytest.approx(kendall.pvalue, abs=0.011)  # the continuity correction


def test_a_falling_detection_limit_makes_no_trend():
    rng, limits = np.random.default_rng(0), np.tile(np.repeat([4.0, 1.5, 0.3], 10), 20)
    y = rng.lognormal(size=600)
    lab = pd.DataFrame({"well": np.arange(600) // 30, "date": np.tile(2000 + np.arange(30) / 2, 20)})
    lab["result"], lab["half"] = (
        to_censored(np.maximum(y, limits), censored=y < limits),
        np.where(y < limits, limits / 2, y),
    )
    ours, substituted = trend(lab, date="date", by="well", n_sim=800), trend(lab, "half", date="date", by="well")
    assert (ours["direction"] != "no clear trend").sum() <= 4 < (substituted["direction"] == "falling").sum()
    assert (ours["kendall_pvalue"] < 0.05).sum() <= 4  # Five or more of 20 has a chance of 0.003.


def test_ambiguous_dates_are_asked_about():
    lab = pd.DataFrame(
        {"date": [f"0{k}/0{9 - k}/2021" for k in range(1, 9)], "result": 2.0 ** np.arange(8) + [0, 1] * 4}
    )
    with pytest.raises(DataError, match="dayfirst"):
        trend(lab, date="date")
    assert [trend(lab, date="date", dayfirst=first)["direction"][0] for first in (True, False)] == ["falling", "rising"]
