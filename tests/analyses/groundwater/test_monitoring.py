"""monitor. All data are synthetic."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from paths import ROOT
from scipy import stats

from lncens import CensoredLognormal, DataError, InferenceWarning, monitor

pytestmark = pytest.mark.slow

LANDFILL = ROOT / "docs" / "synthetic_landfill.csv"
BACKGROUND = [1.3, 2.9, 0.8, 4.6, 1.9, 0.7, 1.1, 2.2, 1.6, 1.2]


def judge(results, background=BACKGROUND, years=None, **options):
    dates = [*np.linspace(2010, 2019, len(background)), *(years or range(2020, 2020 + len(results)))]
    wells = ["up"] * len(background) + ["down"] * len(results)
    lab = pd.DataFrame({"well": wells, "date": dates, "result": [*background, *results]})
    return monitor(lab.sample(frac=1, random_state=0), well="well", background=["up"], date="date", **options).iloc[0]


@pytest.mark.parametrize(
    ("results", "retests", "status"),
    [
        ([1, "<1"], 1, "pass"),
        ([50, 1], 1, "pass"),
        ([1, 50], 1, "retest needed"),
        ([50, 60], 1, "confirmed exceedance"),
        ([50, 60, 1], 1, "confirmed exceedance"),
        ([50, 60], 2, "retest needed"),
        ([50], 0, "confirmed exceedance"),
        ([1, "<50"], 1, "cannot tell"),
        ([50, "<50"], 1, "cannot tell"),
        ([50, "<50", 60], 1, "retest needed"),
        (["<50", 1], 1, "pass"),
    ],
)
def test_statuses(results, retests, status):
    assert judge(results, retests=retests)["status"] == status


def test_a_duplicate_is_no_retest_and_since_leaves_the_past_alone():
    assert judge([50, 60], years=[2020, 2020])["status"] == "retest needed"
    assert judge([50, 60, 1], since="2022-01-01")[["n_judged", "status"]].tolist() == [1, "pass"]


def test_the_site_rate_is_split_among_analytes_and_each_limit_is_prediction_limits():
    lab = pd.read_csv(LANDFILL)
    table = monitor(lab, "Result", well="Well", background=["UP-1", "UP-2"], date="Date", by="Analyte", n_sim=1000)
    alpha = 1 - 0.9**0.5
    for analyte in ("Boron", "Sulfate"):
        fit = CensoredLognormal(lab["Result"][(lab["Analyte"] == analyte) & lab["Well"].str.startswith("UP")]).fit()
        limit = fit.prediction_limit(alpha, n_sim=1000, future=6, retests=1).upper
        assert table["limit"][table["Analyte"] == analyte].tolist() == pytest.approx([limit] * 3)
    assert table.attrs["site_false_alarm"] == pytest.approx(0.1)


def test_power_matches_simulation():
    row, rng, n = judge([1]), np.random.default_rng(0), len(BACKGROUND)
    k = (np.log(row["limit"]) - np.log(BACKGROUND).mean()) / np.log(BACKGROUND).std(ddof=1)
    history = rng.standard_normal((40_000, n))
    limits = history.mean(axis=1) + k * history.std(axis=1, ddof=1)
    caught = (3 + rng.standard_normal((2, 2, 40_000)) > limits).all(axis=0).any(axis=0)
    assert row["power_3_sigma"] == pytest.approx(caught.mean(), abs=4 * stats.sem(caught))


def test_sparse_backgrounds():
    assert judge([1.5, 1.2], ["<1"] * 8)[["method", "status"]].tolist() == [
        "double quantification",
        "confirmed exceedance",
    ]
    with pytest.warns(InferenceWarning, match="not 0.1"):
        row = judge([2.5], ["<1"] * 7 + [3], retests=0)
    assert row[["limit", "method", "status"]].tolist() == [3, "largest result", "pass"]
    assert row["false_alarm"] == pytest.approx(2 / 10)  # One of the next two is the largest of all ten.


def test_a_background_that_trends_or_whose_wells_differ_is_warned_of():
    with pytest.warns(InferenceWarning, match="background trends"):
        judge([1], np.array(BACKGROUND) * 2.0 ** np.arange(10))
    lab = pd.DataFrame({"well": list("AB") * 10 + ["C"], "date": 2000 + np.arange(21) / 2})
    lab["result"] = [*(np.repeat(BACKGROUND, 2) * np.tile([1, 20], 10)), 1]
    lab["date"] = 2000 + np.arange(21) // 2 / 2  # Both wells are sampled in each season.
    with pytest.warns(InferenceWarning, match="wells differ"):
        monitor(lab, well="well", background=["A", "B"], date="date")
    with pytest.raises(DataError, match="no such well"):
        monitor(lab, well="well", background=["A", "Z"], date="date")


def test_the_monitor_command_in_each_format(run, tmp_path):
    (path := tmp_path / "site.csv").write_text(LANDFILL.read_text().replace("MW-4", "=<b>4"))
    command = "monitor", path, "--well", "well", "--background", "UP-1,UP-2", "--date", "Date", "--n-sim", 500
    table = pd.read_csv(io.StringIO(run(*command, "--format", "csv")[1]))
    assert table.query("status == 'confirmed exceedance'")[["Analyte", "Well"]].to_numpy().tolist() == [
        ["Boron", "'=<b>4"]
    ]
    assert [row["limit"] for row in json.loads(run(*command, "--format", "json")[1])] == pytest.approx(
        table["limit"].tolist()
    )
    text, page = run(*command, "--max-gsd", 4)[1], run(*command, "--format", "html")[1]
    assert max(map(len, text.splitlines())) <= 100
    assert "GSD is at most 4" in text
    assert ("=&lt;b&gt;4" in page, "<b>" in page, page.count("<figure")) == (True, False, 14)  # 12, and two of power
    assert (
        len(
            json.loads(
                run(
                    "trend",
                    path,
                    "--date",
                    "Date",
                    "--by",
                    "Well",
                    "--n-sim",
                    800,
                    "--analyte",
                    "Sulfate",
                    "--format",
                    "json",
                )[1]
            )
        )
        == 5
    )
