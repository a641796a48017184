"""Each place where the groundwater analyses follow 40 CFR 257 and 258. The sites are synthetic."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from sites import USUAL, analytes, own_past, rows, site

import lncens
from lncens import InferenceWarning

pytestmark = pytest.mark.filterwarnings("ignore::lncens.InferenceWarning", "ignore::lncens.DataWarning")

DATED = {"well": "well", "date": "date"}
CLUSTERS = [1.0, 1.02, 5.1, 4.9, 0.97, 5.3, 5.0, 1.05, 0.99, 1.01, 4.8, 5.2, 5.05, 0.95, 1.03, 4.95]


def monitored(lab, **options):
    design = {} if "background_until" in options else {"background": "up"}
    return lncens.monitor(lab, **DATED, **{"events": 4, "n_sim": 1000, **design, **options})


def assessed(lab, standards, **options):
    return lncens.assess_standards(lab, **DATED, by="analyte", standards=standards, n_sim=1000, **options)


def on(*pairs, **columns):
    """Results of the well A, each as (date, result)."""
    lab = pd.DataFrame(pairs, columns=["date", "result"]).astype({"date": "datetime64[us]", "result": object})
    return lab.assign(well="A", **columns)


# The fit of a background


def test_two_clusters_give_an_order_statistic_with_its_true_confidence():
    lab = site(CLUSTERS, A=[8, 8.5, 7.9, 8.2])
    row = monitored(lab).iloc[0]
    assert row[["limit", "method", "status"]].tolist() == [5.2, "order statistic", "confirmed exceedance"]
    assert "poor fit" in row["background_check"]
    row = assessed(analytes(X=lab), {"X": 2}, background="up").iloc[0]
    assert (row["standard"], row["status"]) == (5.3, "above")
    assert f"with {1 - 0.95**16:.0%} confidence" in row["note"]


def test_a_long_background_that_does_not_fit_gives_the_lowest_order_statistic_that_serves():
    rng = np.random.default_rng(0)
    values = rng.choice([1, 5], 150) * rng.lognormal(0, 0.03, 150)
    lab = site([], rows("up", values, "1980-01-01"), A=[1, 5, 1, 5])
    descending = np.sort(values)[::-1]
    rank = max(r for r in range(1, 20) if stats.binom.sf(r - 1, 150, 0.05) >= 0.95)
    assert assessed(analytes(X=lab), {"X": 2}, background="up")["standard"][0] == descending[rank - 1]
    row = monitored(lab, retests=0, events=1).iloc[0]
    # The next result is over the rth largest of n with probability r / (n + 1).
    assert (row["method"], row["limit"]) == ("order statistic", descending[14])
    assert row["false_alarm"] == pytest.approx(15 / 151)


def test_rounding_alone_is_seldom_taken_for_a_poor_fit():
    rng = np.random.default_rng(0)
    tables = {f"X{k}": site(rng.lognormal(np.log(0.25), 0.25, 30).round(1), A=[0.2]) for k in range(60)}
    poor = monitored(analytes(**tables), by="analyte")["background_check"].str.contains("poor fit")
    assert poor.sum() <= stats.binom.ppf(0.999, 60, 0.01)


# Independence and timing


def test_days_running_are_not_independent_samplings():
    daily = pd.DataFrame({"well": "up", "date": pd.date_range("2020-01-01", periods=10), "result": USUAL[:10]})
    row = monitored(site([], daily, A=[1.0])).iloc[0]
    assert (row["n_background_samplings"], row["background_check"]) == (2, "too short")
    row = assessed(analytes(X=daily[:4]), {"X": 10}).iloc[0]
    assert (row["n_samplings"], row["status"]) == (1, "undecided")
    weekly = daily.assign(date=pd.date_range("2020-01-01", periods=10, freq="7D"))
    assert assessed(analytes(X=weekly), {"X": 10})[["n_samplings", "status"]].iloc[0].tolist() == [10, "below"]


def test_each_background_well_is_counted():
    row = monitored(site(USUAL, rows("new", USUAL[:3], "2019-01-01"), A=[1]), background=["up", "new"]).iloc[0]
    assert (row["background_check"], "new has 3" in row["note"], "up has" in row["note"]) == ("too short", True, False)


@pytest.mark.parametrize(
    ("date", "result", "word"),
    [
        ("2021-03-03", 1, "retest needed"),
        ("2021-03-03", 90, "retest needed"),
        ("2021-04-01", 1, "pass"),
        ("2022-04-01", 1, "pass"),
        ("2022-09-01", 1, "retest needed"),
        ("2022-09-01", 90, "confirmed exceedance"),
    ],
)
def test_a_retest_must_be_independent_and_one_that_clears_must_be_timely(date, result, word):
    assert monitored(site(USUAL, on(("2021-03-01", 90), (date, result))))["status"][0] == word


@pytest.mark.parametrize(("result", "word"), [(95, "confirmed exceedance"), (1, "pass")])
def test_a_resamples_duplicate_is_part_of_it(result, word):
    later = on(("2021-03-01", 90), ("2021-04-01", result), ("2021-04-01", result), kind=["Routine", "Resample", "FD"])
    assert monitored(site(USUAL, later), resample="kind")["status"][0] == word


def test_a_resample_in_the_water_quality_portal_is_a_sample():
    lab = own_past("A", USUAL, [90, 95]).rename(columns={"result": "ResultMeasureValue"})
    lab = lab.assign(ResultDetectionConditionText="", CharacteristicName="Arsenic", ActivityTypeCode="Sample-Routine")
    lab.loc[lab.index[-1], "ActivityTypeCode"] = "Sample-Routine Resample"
    lab = lncens.read_results(io.StringIO(lab.to_csv(index=False)))
    assert lab.attrs["layout"].startswith("Water Quality Portal")
    for marks in None, "ActivityTypeCode":
        assert monitored(lab, background_until=2020, resample=marks)["status"][0] == "confirmed exceedance"


def test_the_rate_that_is_stated_for_the_real_frequency_is_the_simulated_one():
    monthly = pd.DataFrame({"well": "A", "date": pd.date_range("2021-01-01", periods=24, freq="MS"), "result": 1.0})
    with pytest.warns(InferenceWarning, match="give events=12"):
        table = monitored(site(USUAL, monthly), events=2)
    sites = 40_000
    rng = np.random.default_rng(0)
    backgrounds = rng.normal(size=(sites, len(USUAL)))
    limits = backgrounds.mean(axis=1) + table["k"][0] * backgrounds.std(axis=1, ddof=1)
    rate = (rng.normal(size=(sites, 12, 2)).min(axis=2) > limits[:, None]).any(axis=1).mean()
    assert table.attrs["observed_events"] == pytest.approx(12, abs=0.05)
    assert table.attrs["site_false_alarm_as_sampled"] == pytest.approx(rate, abs=4 * np.sqrt(rate * (1 - rate) / sites))
    assert monitored(site(USUAL, monthly), events=12).attrs["warnings"] == []


# Double quantification


@pytest.mark.parametrize(
    ("later", "word"),
    [
        (["20", "30"], "confirmed exceedance"),
        (["20 J", "30 J"], "cannot tell"),
        (["20", "30J"], "cannot tell"),
        (["3", "4", "<1"], "cannot tell"),
        (["3 J", "4 J"], "pass"),
        (["3", "<1"], "pass"),
    ],
)
def test_only_quantified_results_confirm(later, word):
    lab = site(["<5"] * 12, A=later)
    found = monitored(lab)["status"][0]
    assert found == word
    assert monitored(lncens.read_results(io.StringIO(lab.to_csv(index=False))))["status"][0] == found
    parts = lab["result"].str.extract(r"(?P<result>[<\d]+) ?(?P<code>J?)")
    assert monitored(lab.assign(**parts), qualifier="code")["status"][0] == found


# Seasons


def seasonal(rise=1.0, later=4):
    dates = pd.date_range("2017-02-01", periods=16 + later, freq="3MS")
    levels = np.resize([10, 20, 40, 20], len(dates)) * np.resize(np.array(USUAL[:7]) ** 0.2, len(dates))
    return pd.DataFrame({"well": "A", "date": dates, "result": levels * np.where(dates.year > 2020, rise, 1)})


def test_seasonal_limits_are_those_of_least_squares():
    lab = seasonal().assign(quarter=lambda lab: lab["date"].dt.quarter)
    fit = smf.ols("np.log(result) ~ C(quarter)", lab[:16]).fit()
    expected = np.exp(fit.get_prediction(lab[16:]).summary_frame(alpha=0.1)["obs_ci_upper"])
    options = {"background_until": 2020, "season": "quarter", "events": 1, "retests": 0, "site_alpha": 0.05}
    for last, limit in enumerate(expected, 17):
        row = monitored(lab[:last].drop(columns="quarter"), **options).iloc[0]
        assert row["limit"] == pytest.approx(limit)
        assert np.exp(row["background_mean"] + row["k"] * row["background_sd"]) == pytest.approx(limit)
        assert row["background_sd"] == pytest.approx(np.sqrt(fit.scale))


@pytest.mark.parametrize("season", [None, "quarter"])
def test_a_seasonal_well_that_rose_by_half_neither_passes_nor_joins_its_background(season):
    row = monitored(seasonal(1.5), background_until=2020, season=season, site_alpha=0.01).iloc[0]
    assert row["status"] == ("confirmed exceedance" if season else "cannot tell")
    assert "could be updated" not in row["background_check"]
    row = monitored(seasonal(), background_until=2020, season=season, site_alpha=0.01).iloc[0]
    assert (row["status"], row["background_check"]) == ("pass", f"{'' if season else 'seasonal, '}could be updated")


def test_a_seasonal_background_is_warned_of():
    with pytest.warns(InferenceWarning, match="differs by season.*season='quarter'"):
        monitored(seasonal(), background_until=2020)


@pytest.mark.parametrize(("result", "word"), [(9, "pass"), (25, "cannot tell"), (90, "retest needed")])
def test_a_season_that_the_background_lacks_is_held_to_every_seasons_limit(result, word):
    lab = pd.concat([seasonal(later=0), on(("2021-03-15", result))])
    assert monitored(lab, background_until=2020, season="month")["status"][0] == word


def test_seasons_at_the_command_in_each_format(run, tmp_path):
    lab = seasonal(1.5).assign(Season=["<b>wet", "dry", "hot", "dry"] * 5)
    lab.to_csv(path := tmp_path / "lab.csv", index=False)
    command = "monitor", path, "--well", "well", "--date", "date", "--background-until", 2020, "--season", "season"
    for style in "text", "csv", "json", "html":
        status, out, _ = run(*command, "--events", 4, "--format", style)
        assert (status, "confirmed exceedance" in out, "hot: " in out) == (0, True, True)
    assert ("<b>wet" in out, out.count('class="own-limit"')) == (False, 4)


# Filtered metals, radium and the level


def test_filtered_metals_are_warned_of_and_other_dissolved_analytes_are_not():
    names = "Arsenic, dissolved", "Lead, total", "Total dissolved solids", "Nitrate, dissolved"
    lab = analytes(**dict.fromkeys(names, site(USUAL, A=USUAL)))
    for table in monitored(lab, by="analyte"), assessed(lab, dict.fromkeys(names, 10)):
        (warning,) = [text for text in table.attrs["warnings"] if "filtered" in text]
        assert "1 metal: 'Arsenic, dissolved'" in warning


@pytest.mark.parametrize(
    ("level", "standards", "word", "warns"),
    [(2.5, (5, 5), "undecided", True), (1, (5, 5), "below", True), (2.5, (8, 20), "below", False)],
)
def test_radiums_isotopes_pass_only_if_their_sum_would(level, standards, word, warns):
    names = "Ra-226", "Ra-228"
    lab = analytes(**dict.fromkeys(names, site([], A=level * np.array(USUAL))))
    table = assessed(lab, dict(zip(names, standards)))
    assert (table["status"].tolist(), bool(table.attrs["warnings"])) == ([word] * 2, warns)


def test_radiums_isotopes_under_one_label_are_not_averaged_into_a_pass():
    once = site([], A=2.5 * np.array(USUAL))
    assert assessed(analytes(Radium=once), {"Radium": 5})["status"][0] == "below"
    row = assessed(analytes(Radium=pd.concat([once, once])), {"Radium": 5}).iloc[0]
    assert (row["status"], "combined" in row["note"]) == ("undecided", True)


def test_the_floor_on_alpha_is_one_percent():
    lab = analytes(X=site([], A=USUAL))
    with pytest.warns(InferenceWarning, match="at least 0.01"):
        assessed(lab, {"X": 10}, alpha=0.005)
    assert assessed(lab, {"X": 10}, alpha=0.01).attrs["warnings"] == []


@pytest.mark.parametrize(
    "bad", [["oops"] * 12, [None] * 12, [2.0] * 12, list(2.0 ** np.arange(12)), [">9"] * 12, [1e-300, 1e300] * 6]
)
def test_a_table_with_one_bad_analyte_still_reports_the_others(bad):
    lab = analytes(Bad=site(bad, A=bad), Good=site(USUAL, A=USUAL))
    assert assessed(lab, {"Bad": 10, "Good": 10}, background="up")["status"][1] == "below"
    for season in None, "quarter":
        assert monitored(lab, by="analyte", season=season)["status"][1] == "pass"


# What one result, or a run of cleared ones, must not decide


def test_one_spike_in_a_background_of_nondetects_clears_no_well():
    lab = site(["<5"] * 11 + [45], A=[37, 41, 39, 43, 38, 40, 42, 39])
    row = assessed(analytes(X=lab), {"X": 10}, background="up").iloc[0]
    assert (row["standard"], row["status"], "one background result" in row["note"]) == (45, "undecided", True)
    assert monitored(lab)["status"][0] == "cannot tell"


def test_exceedances_that_keep_coming_back_neither_pass_nor_join_the_background():
    row = monitored(own_past("A", USUAL, [3, 1, 3.2, 1, 3.5, 0.9, 4, 1]), background_until=2020).iloc[0]
    assert (row["status"], "updated" in row["background_check"]) == ("cannot tell", False)
    assert monitored(own_past("A", USUAL, [3, *USUAL[:7]]), background_until=2020)["status"][0] == "pass"


@pytest.mark.parametrize("later", [["<50"] * 4 + [1], [1.1, 0.9, "80 R", 1.2, 1.0]])
def test_results_that_may_be_over_the_limit_are_no_update(later):
    assert monitored(own_past("A", USUAL, later), background_until=2020)["background_check"][0] == ""


@pytest.mark.parametrize("result", [1, 90])
def test_the_week_for_a_retest_runs_from_the_exceedance(result):
    later = on(("2021-01-15", 1), ("2021-01-21", 90), ("2021-01-22", result))
    assert monitored(site(USUAL, later))["status"][0] == "retest needed"


def test_an_open_exceedance_before_the_period_is_named():
    later = on(("2021-04-15", 90), ("2022-04-15", 1), kind="Routine")
    assert (
        "The exceedance of 2021-04-15 was never settled by a retest"
        in monitored(site(USUAL, later), resample="kind", since="2022")["note"][0]
    )


def test_the_next_seasons_limit_does_not_clear_a_prompt_retest():
    lab = pd.concat([seasonal(later=0), on(("2021-06-15", 35), ("2021-07-05", 36))])
    assert monitored(lab, background_until=2020, season="quarter")["status"][0] == "cannot tell"


@pytest.mark.parametrize(
    ("later", "word"), [(["<1"] * 4, "pass"), (["0.6 J"] * 2, "cannot tell"), ([2, 3], "confirmed exceedance")]
)
def test_a_background_of_estimates_sets_no_limit_under_the_reporting_limit(later, word):
    assert monitored(site(["<1"] * 10 + ["0.3 J", "0.4 J"], A=later))["status"][0] == word


def test_negative_results_are_not_taken_for_edits():
    lab = analytes(Radium=site([], A=[-0.2, 0.5, 1.1, 0.3, -0.1, 0.8]), X=site([], A=USUAL)).rename(
        columns={"result": "Result"}
    )
    lab = lncens.read_results(io.StringIO(lab.assign(unit="pCi/L").to_csv(index=False)), by="analyte")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert assessed(lab, {"Radium": 5, "X": 5})["status"].tolist() == ["below"] * 2
    assert not [one for one in caught if "disagrees" in str(one.message)]


@pytest.mark.parametrize(("level", "words"), [(1, ["pass", "below"]), (12, ["cannot tell", "undecided"])])
def test_a_backgrounds_old_results_do_not_clear_a_well(level, words):
    lab = site([*(50 * np.array(USUAL)), *USUAL], A=level * np.array(USUAL))
    assert [monitored(lab)["status"][0], assessed(analytes(X=lab), {"X": 0.5}, background="up")["status"][0]] == words


def test_a_well_that_rebounds_from_a_falling_background_neither_passes_nor_joins_it():
    lab = own_past("A", [100, 80, 60, 45, 33, 25, 18, 14, 10, 8, 6, 5], [40, 38, 42, 39, 41, 40])
    assert monitored(lab, background_until=2020)[["status", "background_check"]].iloc[0].tolist() == [
        "cannot tell",
        "drifts",
    ]


@pytest.mark.parametrize("season", [None, "quarter"])
def test_a_release_in_one_season_of_each_year_does_not_pass(season):
    lab = seasonal(later=8)
    lab.loc[20, "result"] = 35
    assert "updated" not in monitored(lab, background_until=2020, season=season, site_alpha=0.01)["background_check"][0]
    lab.loc[16, "result"] = 35
    assert monitored(lab, background_until=2020, season=season, site_alpha=0.01)["status"][0] == "cannot tell"


@pytest.mark.parametrize(("limit", "word"), [(1, "cannot tell"), (0.4, "confirmed exceedance")])
def test_a_reporting_limit_counts_beside_a_detection_limit(limit, word):
    lab = site(["<0.2"] * 12, A=[0.5, 0.6]).assign(MDL=0.2, RL=limit)
    for header in "result", "Result":
        read = lncens.read_results(io.StringIO(lab.rename(columns={"result": header}).to_csv(index=False)))
        assert monitored(read)["status"][0] == word


def test_each_departure_is_in_the_rows_own_note():
    lab = analytes(**dict.fromkeys(["Arsenic, dissolved", "Ra-226"], site(USUAL, A=USUAL)))
    for background in None, "up":
        notes = assessed(lab, {"Ra-226": 5}, alpha=0.005, background=background)["note"].tolist()
        assert ("filtered" in notes[0], "combined" in notes[-1], "0.01" in notes[0]) == (True, True, True)
    assert "filtered" in monitored(lab, by="analyte")["note"][0]


@pytest.mark.parametrize("season", [None, "quarter"])
@pytest.mark.parametrize(("later", "word"), [([25, 28, 26, 27], "cannot tell"), (["<1", 28, "<1", 29], "pass")])
def test_a_season_that_was_always_a_nondetect_is_not_cleared_by_the_others(season, later, word):
    results = ["<1", 28, "<1", 31, "<1", 30, "<1", 27, "<1", 33, "<1", 29, *later]
    lab = on(*zip(pd.date_range("2018-02-01", periods=16, freq="3MS"), results))
    row = monitored(lab, background_until=2020, season=season).iloc[0]
    assert (row["status"], "updated" in row["background_check"]) == (word, word == "pass")


def test_resamples_of_one_background_spike_are_one_sampling():
    spike = on(("2020-02-15", 3), ("2020-02-25", 3.1), ("2020-03-06", 2.9), kind=["Routine", "Resample", "Resample"])
    lab = site(USUAL, spike.assign(well="up"), A=[1])
    assert monitored(lab, resample="kind")["n_background_samplings"][0] == len(USUAL) + 1


def test_recurring_exceedances_are_seen_from_a_one_year_report():
    lab = own_past("A", USUAL, [3, 1, 3.2, 1, 3.5, 0.9, 4, 1])
    assert monitored(lab, background_until=2020, since="2022")["status"][0] == "cannot tell"


def test_a_short_background_does_not_clear_a_well_far_over_it():
    assert monitored(own_past("A", [10, 20], [80, 90, 85]), background_until=2020)["status"][0] == "cannot tell"


@pytest.mark.parametrize(
    ("later", "word"), [(["<1"] * 2, "pass"), (["0.6 J"] * 2, "pass"), ([2, 2], "confirmed exceedance")]
)
def test_no_limit_is_under_every_detection_limit(later, word):
    row = monitored(
        site([], rows("up", [*["<1"] * 13, 3.1, *["<1"] * 12, 2.2, *["<1"] * 13], "2010-01-04"), A=later)
    ).iloc[0]
    assert (row["limit"], row["status"]) == (1, word)


def test_a_background_with_no_detect_does_not_take_one_in():
    assert (
        monitored(own_past("A", ["<1"] * 12, ["<1", 9, "<1", "<1"]), background_until=2020)["background_check"][0] == ""
    )
