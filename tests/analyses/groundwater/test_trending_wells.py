"""A trending well against its standard, and the three years that end corrective action. The wells are synthetic."""

import re
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from paths import ROOT
from sites import USUAL, rows

import lncens

sys.path.insert(0, str(ROOT))

from validation import trending  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore::lncens.InferenceWarning", "ignore::lncens.DataWarning")

# Example 21-7 of EPA's Unified Guidance.
TCE = pd.DataFrame(
    {
        "month": [2, 4, 8, 11, 13, 16, 20, 23, 26, 30],
        "result": [54.2, 44.3, 45.4, 38.3, 27.1, 30.2, 28.3, 17.6, 14.7, 4.1],
    }
)


def assessed(results, standard=10, **options):
    lab = results if isinstance(results, pd.DataFrame) else rows("A", list(results), "2012-01-02")
    options = {"well": "well", "date": "date", "by": "analyte", "n_sim": 1000, **options}
    return lncens.assess_standards(lab.assign(analyte="X"), standards={"X": standard}, **options).iloc[0]


def tce():
    return TCE.assign(well="A", date=pd.Timestamp("2010-01-01") + pd.to_timedelta(30 * TCE["month"], "D"))


def test_the_guidances_example_on_its_own_scale_matches_r():
    # predict(lm(value ~ month), data.frame(month = 30), interval = "confidence", level = 0.9)
    row = assessed(tce(), 20, normal="X")
    assert (row["mean"], row["mean_ucl"]) == pytest.approx((6.861126, 11.341365), abs=5e-7)
    assert (row["basis"], row["status"]) == ("trend band", "below")


def test_the_lognormal_band_is_the_regressions_and_its_median_matches_r():
    fit = lncens.CensoredLognormal.from_formula("result ~ month", TCE).fit()
    # The same call on log(value), and then exp().
    median = fit.percentile_limit(0.5, side="upper", at={"month": 30})
    assert (median.estimate, median.upper) == pytest.approx((8.706079, 13.128413), abs=5e-7)
    row = assessed(tce(), 20)
    limits = fit.conf_int_mean(alpha=0.1, at={"month": 30})
    assert (row["mean"], row["mean_lcl"], row["mean_ucl"]) == pytest.approx(
        (limits.estimate, limits.lower, limits.upper)
    )
    assert (row["status"], row["three_years_under"]) == ("below", False)


@pytest.mark.parametrize(
    ("factor", "start", "standard", "word"),
    [
        (1.4, 1, 10, "above"),
        (0.7, 100, 10, "below"),
        (0.7, 100, 0.5, "above"),
        (0.7, 100, ">= 10", "fails minimum"),
        (1.4, 1, ">= 10", "meets minimum"),
    ],
)
def test_a_trending_well_is_judged_where_it_is_now(factor, start, standard, word):
    row = assessed(start * np.array(USUAL) * factor ** np.arange(12), standard)
    assert (row["basis"], row["status"]) == ("trend band", word)


def test_a_well_that_has_fallen_under_the_detection_limit_passes():
    row = assessed([80, 61, 35, 22, 9, 6.5, 2.4, 1.6, "<1", "<1", "<1", "<1"])
    assert (row["basis"], row["status"], row["under_since"]) == ("trend band", "below", pd.Timestamp("2012-12-31"))


def test_a_steady_well_keeps_the_limits_of_its_mean():
    row = assessed(USUAL)
    assert (row["basis"], row["status"]) == ("mean", "below")
    assert row["mean_ucl"] == pytest.approx(lncens.CensoredLognormal(USUAL).fit().conf_int_mean(side="upper").upper)


def test_a_weak_rise_withholds_a_pass_and_a_weak_fall_qualifies_a_failure():
    results = [6.0, 8.5, 5.5, 7.5, 9.0, 6.5, 9.5, 8.5]
    row = assessed(results)
    assert (row["basis"], row["mean_ucl"] < 10, row["status"]) == ("mean", True, "undecided")
    row = assessed(results[::-1], 6)
    assert (row["status"], "The failure is that of the mean over the period" in row["note"]) == ("above", True)


def test_a_fall_that_has_levelled_off_at_the_standard_does_not_pass():
    row = assessed([900, 460, 240, 125, 66, 38, 23, 15, 11.5, 9.5, 9.3, 9.8])
    assert (row["basis"], row["status"]) == ("last four", "undecided")
    # With a nondetect among the last four the band stays, and those four are checked beside it.
    row = assessed([900, 460, 240, 125, 66, 38, 23, 15, "<10", 9.9, 9.3, 9.8])
    assert (row["basis"], row["status"]) == ("trend band", "undecided")


def test_a_rebound_does_not_pass_and_a_spill_that_has_passed_does_not_fail():
    row = assessed([200, 150, 90, 50, 30, 15, 8, 4, 2, 1.5, 1.2, 1.0, 1.1, 1.2, 1.5, 2.2, 3.5, 5, 7, 9.5])
    assert (row["status"], row["three_years_under"]) == ("undecided", False)
    row = assessed([3, 2.8, 3.1, 3, 2.9, 3.2, 3, 2.7, 3.1, 3, 80, 60, 45, 38, 30, 22, 16, 11, 8, 6, 5])
    assert row["status"] == "undecided"
    row = assessed([3, 3.1, 80, 60, 85, 70, 90, 65, 75, 88, 62, 8, 6, 5])
    assert (row["basis"], row["mean_lcl"] > 10, row["status"]) == ("mean", True, "undecided")


def test_a_rise_that_has_turned_back_does_not_fail():
    row = assessed([*(0.1 * 1.25 ** np.arange(28)), 9, 9, 9])
    assert row["status"] == "undecided"


@pytest.mark.slow
@pytest.mark.parametrize("slope", [-8, 0, 1, 8])
def test_a_slice_of_the_study_misses_no_more_than_it_should(slope):
    wells = 200
    rates = trending.error_rates(trending.log_means(8, slope), 0.0, wells, rng=0).iloc[0]
    most = 0.05 + 3 * np.sqrt(0.05 * 0.95 / wells)
    assert rates[["ucl_misses", "lcl_misses", "below", "above_unqualified"]].max() <= most


@settings(max_examples=15)
@given(seed=st.integers(0, 2**32), factor=st.sampled_from([0.8, 1.0, 1.2]), scale=st.sampled_from([0.001, 1000]))
def test_neither_the_order_of_rows_nor_the_unit_changes_a_trending_wells_verdict(seed, factor, scale):
    rng = np.random.default_rng(seed)
    lab = rows("A", 8 * factor ** np.arange(-9, 1.0) * rng.lognormal(0, 0.3, 10), "2012-01-02")
    row = assessed(lab)
    other = assessed(lab.assign(result=lab["result"] * scale).sample(frac=1, random_state=rng), 10 * scale)
    same = ["basis", "status", "years_under"]
    assert row[same].tolist() == other[same].tolist()
    assert other["mean_ucl"] == pytest.approx(scale * row["mean_ucl"])


def test_the_page_draws_a_band_that_falls_with_the_well(run, tmp_path):
    tce().assign(analyte="TCE").drop(columns="month").to_csv(path := tmp_path / "lab.csv", index=False)
    options = "--well", "well", "--date", "date", "--standards", "TCE=20", "--format", "html"
    page = run("standards", path, *options)[1]
    (outline,) = re.findall(r'<polygon class="band" points="([^"]+)"', page)
    heights = np.array([point.split(",") for point in outline.split()], dtype=float)[:, 1]
    upper, lower = heights[: len(heights) // 2], heights[len(heights) // 2 :][::-1]
    assert (np.diff(upper) >= 0).all() and upper[-1] > upper[0] and (lower > upper).all()  # SVG's y runs downwards.
    assert "trend band" in page


# Corrective action


def dated(results, dates):
    return pd.DataFrame({"well": "A", "date": pd.to_datetime(dates), "result": pd.Series(results, dtype=object)})


HALF_YEARS = [f"{2020 + k // 2}-{3 + 6 * (k % 2):02}-15" for k in range(7)]


@pytest.mark.parametrize(
    ("results", "dates", "since", "complete"),
    [
        (USUAL[:7], HALF_YEARS, "2020-03-15", True),
        (USUAL[:7], [*HALF_YEARS[:6], "2023-03-14"], "2020-03-15", False),
        (["<50", *USUAL[:6]], HALF_YEARS, "2020-09-15", False),
        (USUAL[:7], ["2012-03-15", "2012-09-15", *HALF_YEARS[2:]], "2021-03-15", False),
        (["<1"] * 7, HALF_YEARS, "2020-03-15", False),  # With no detect there is no limit, and so no pass.
        ([*USUAL[:6], 11], HALF_YEARS, None, False),
    ],
)
def test_three_years_need_an_unbroken_run_and_a_pass(results, dates, since, complete):
    row = assessed(dated(results, dates))
    assert (pd.Timestamp(row["under_since"]) is pd.NaT) if since is None else row["under_since"] == pd.Timestamp(since)
    assert (row["three_years_under"], row["years_under"] >= 3 or not complete) == (complete, True)


def test_the_run_reaches_back_before_the_period_but_the_three_years_must_be_tested():
    lab = rows("A", [40, *USUAL * 2], "2012-01-02")
    for since, complete in ("2014", True), ("2016", False):
        row = assessed(lab, since=since)
        assert (row["status"], row["under_since"]) == ("below", pd.Timestamp("2012-04-02"))
        assert (row["three_years_under"], "since='2012-04-02'" in row["note"]) == (complete, not complete)


@pytest.mark.parametrize(
    "results", [[2000, 1500, 800, 300, 100, 40, *[15, 14, 16, 13] * 3], [*USUAL * 2, 30, 32, 31, 33]]
)
def test_a_line_that_does_not_fit_hides_no_plain_exceedance(results):
    row = assessed(results)
    assert (row["basis"], row["status"]) == ("last four", "above")
    assert row["mean_lcl"] == pytest.approx(
        lncens.CensoredLognormal(results[-4:]).fit().conf_int_mean(side="lower").lower
    )


def test_the_mean_of_a_well_that_has_levelled_off_is_one_that_it_has_had():
    oxygen = ["<0.5", "<0.5", 1, 2, 3.5, 5.2, 6, 6.5, 7, 7.2, 7.1, 7.3, 7.0, 7.4, 7.2, 7.1, 7.3, 7.2]
    row = assessed(oxygen, ">= 5")
    assert (row["status"], 7.1 < row["mean"] < 7.3) == ("meets minimum", True)
    assert 40 < assessed(["<1"] * 12 + [40, 55, 48, 62])["mean"] < 62


def test_a_cleaned_well_passes_a_standard_from_its_background():
    lab = pd.concat(
        [
            rows("up", [1, 3, 12, 2, 6, 0.8, 15, 4, 2, 9], "2012-01-02"),
            rows("A", 60 * 0.85 ** np.arange(24) * np.array(USUAL * 2) ** 0.2, "2012-01-02"),
        ]
    )
    assert assessed(lab, background="up")[["standard_source", "status"]].tolist() == ["background", "below"]


def test_the_band_can_be_asked_for_at_a_steady_well(run, tmp_path):
    lab = rows("A", USUAL, "2012-01-02").astype({"result": float})
    fit = lncens.CensoredLognormal.from_formula("result ~ step", lab.assign(step=range(12))).fit()
    row = assessed(lab, always_band=True)
    assert (row["basis"], row["mean_ucl"]) == (
        "trend band",
        pytest.approx(fit.conf_int_mean(side="upper", at={"step": 11}).upper),
    )
    lab.assign(analyte="X").to_csv(path := tmp_path / "lab.csv", index=False)
    for style in "text", "csv", "json", "html":
        options = "--well", "well", "--date", "date", "--standards", "X=10", "--always-band", "--format", style
        assert "As was asked" in run("standards", path, *options)[1]


def test_no_note_advises_an_option_that_the_analysis_lacks():
    row = assessed(["<1"] * 8 + [2, 4.5, 9.5], n_sim=10_000)
    assert "over 1,000,000 times the largest result" in row["note"]
    explanation = row.attrs["explanations"]["extrapolation"]
    assert ("so it is inf" in explanation, "method=" in row["note"] + explanation) == (True, False)
