"""Each kind of false verdict that the checks stop, beside a like table that must still pass. All are synthetic."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sites import USUAL, own_past, rows, site

import lncens
from lncens import DataError, DataWarning, InferenceWarning, assess_exposure, describe, monitor, read_results, trend

pytestmark = pytest.mark.filterwarnings("ignore::lncens.InferenceWarning", "ignore::lncens.DataWarning")

LONG = USUAL * 3
FALLING = [round(100 * 0.85**k * value, 2) for k, value in enumerate(USUAL * 2)]
DATED = {"well": "well", "date": "date"}


def described(lab, threshold=10, **options):
    return describe(lab, threshold=threshold, n_sim=1000, **options).iloc[0]


def assessed(lab, standards=10, **options):
    lab = lab if "analyte" in lab else lab.assign(analyte="Arsenic")
    standards = standards if isinstance(standards, pd.DataFrame) else {lab["analyte"].iloc[0]: standards}
    return lncens.assess_standards(lab, **DATED, by="analyte", standards=standards, n_sim=1000, **options)


def well(results, **columns):
    return rows("A", results, "2012-01-02").assign(**columns)


# The latest results


@pytest.mark.parametrize("ending", [[15], ["<50"], [">3"], [15, 15, 9], [40, 1, 1]])
def test_no_analysis_passes_a_well_whose_latest_results_may_fail(ending):
    lab = well([*LONG, *ending])
    row = described(lab)
    assert row["mean_ucl"] < 10
    assert (row["mean_verdict"], row["percentile_verdict"], np.isnan(row["critical_gsd"])) == (
        "undecided",
        "undecided",
        True,
    )
    assert assessed(lab)["status"][0] == "undecided"


def test_an_old_exceedance_passes_and_so_does_a_survey_whose_order_means_nothing():
    assert described(well([15, *LONG]))["mean_verdict"] == "below"
    assert described(well([*LONG, 15]), undated=True)["mean_verdict"] == "below"
    assert described(well([*LONG, 15], date="2024-05-01"))["mean_verdict"] == "below"


def test_dates_are_found_by_their_name_or_given_and_every_reading_of_them_must_pass():
    lab = pd.DataFrame({"result": [*LONG, 15], "When": 2010 + np.arange(len(LONG) + 1) / 4})
    assert [described(lab, date=name)["mean_verdict"] for name in (None, "When")] == ["below", "undecided"]
    # 12/01 is the last day only if the month comes first.
    days = [f"{k:02}/{k:02}/2023" for k in range(1, 12)] * 3
    assert (
        described(pd.DataFrame({"Date": [*days, "12/01/2023"], "result": [*LONG[:33], 15]}))["mean_verdict"]
        == "undecided"
    )


def test_a_failing_result_with_no_date_may_be_the_latest():
    for first in 15, "<50":
        lab = well([first, *LONG])
        lab.loc[0, "date"] = pd.NaT
        assert "no believable date for 1 result that may be over 10" in described(lab)["note"]


def test_a_hot_spot_is_held_to_students_limit():
    values = [*LONG, 200]
    limit = np.mean(values) + stats.t.ppf(0.95, len(LONG)) * stats.sem(values)
    lab = pd.DataFrame({"result": values})
    assert [described(lab, limit * factor)["mean_verdict"] for factor in (0.999, 1.001)] == ["undecided", "below"]


def test_a_conditional_pass_is_not_offered_against_the_datas_own_gsd():
    lab = pd.DataFrame({"result": ["<0.5", 0.6, 4.8, "<0.5", 2.9, 0.7, 3.9, "<0.5"]})
    rows_ = [described(lab, threshold) for threshold in (3.5, 5, 8, 30)]
    assert all(np.isnan(row["critical_gsd"]) or row["critical_gsd"] >= row["geometric_sd"] for row in rows_)
    assert [np.isnan(row["critical_gsd"]) for row in (rows_[0], rows_[-1])] == [True, False]


def test_an_old_pass_gives_its_age():
    row = assessed(rows("A", USUAL, "1998-06-01")).iloc[0]
    assert row["status"] == "below"
    assert (
        f"from 2001-02-26, {(pd.Timestamp.now() - pd.Timestamp('2001-02-26')).days // 365.25:.0f} years ago"
        in row["note"]
    )


# Trends


def direction(results, **options):
    return trend(rows("A", results, "2010-01-04"), date="date", n_sim=1000, **options)["direction"][0]


@pytest.mark.parametrize("ending", [[30], [9, 11, 12], ["<300", "<300"], [">300"]])
def test_a_fall_that_ends_in_a_jump_or_could_hide_one_is_not_falling(ending):
    assert (direction(FALLING), direction([*FALLING, *ending])) == ("falling", "cannot tell")


def test_no_clear_trend_is_withheld_too():
    assert (direction(LONG), direction([*LONG, 6])) == ("no clear trend", "cannot tell")


def test_a_steep_rise_over_a_few_days_is_rising():
    lab = pd.DataFrame({"date": pd.date_range("2020-01-01", periods=5), "result": [2, 20, 150, 1300, 9000]})
    assert trend(lab, date="date")["direction"][0] == "rising"


def test_numbered_wells_are_a_factor():
    lab = pd.concat(
        [rows(1, USUAL, "2010-01-04"), rows(2, np.array(USUAL) * 50, "2012-01-04"), rows(3, USUAL, "2013-01-04")]
    )
    numbered, named = (
        trend(one, **DATED, adjust="well") for one in (lab, lab.assign(well=lab["well"].map("W{}".format)))
    )
    assert numbered["change_per_year"][0] == pytest.approx(named["change_per_year"][0], rel=1e-9)


def test_a_sampling_alone_at_its_level_is_counted_as_left_out():
    lab = rows("A", FALLING, "2010-01-04").assign(lab=["X"] * 10 + ["Y"] + ["X"] * 13)
    table = trend(lab, date="date", adjust="lab")
    assert (table.attrs["rows"]["left_out"], table["direction"][0]) == ({"alone": 1}, "falling")


# Backgrounds


@pytest.mark.parametrize("options", [{}, {"max_gsd": 6}, {"spread": "stormwater"}])
@pytest.mark.parametrize("detects", [[], [1.2], [1.2, 2.5]])
def test_a_background_of_high_detection_limits_clears_no_higher_detect(detects, options):
    lab = site(["<50"] * 8 + detects, A=[26, 31, 28, 30], B=["<50"] * 4)
    assert assessed(lab, background="up", **options)["status"][0] != "below"
    statuses = monitor(lab, **DATED, background="up", n_sim=1000, **options)["status"]
    assert statuses[0] != "pass"
    assert statuses[1] == "pass" or len(detects) == 2 or options


def test_one_high_limit_in_a_background_does_not_excuse_another_in_the_well():
    lab = own_past("A", ["<50", *["<1"] * 8], ["<1", "<50"])
    assert monitor(lab, **DATED, background_until=2020)["status"][0] == "cannot tell"


# Dates


def test_one_mistyped_year_is_a_doubt_and_changes_no_limit():
    lab = site(USUAL, A=USUAL[:4], B=USUAL[:4], C=USUAL[:4])
    typed = lab.assign(date=lab["date"].mask(lab.index == 12, pd.Timestamp.now() + pd.DateOffset(years=5)))
    with pytest.warns(DataWarning, match="in the future, or far from all the others: row 12"):
        table = monitor(typed, **DATED, background="up")
    assert table["limit"].tolist() == monitor(lab, **DATED, background="up")["limit"].tolist()
    assert table.attrs["rows"]["left_out"] == {"doubtful_date": 1}
    assert monitor(read_results(typed, accept="dates"), **DATED, background="up").attrs["rows"]["left_out"] == {}


@pytest.mark.parametrize(
    ("cells", "first"),
    [(["28/01/21", "29/03/21", "30/06/21"], "2021-01-28"), (["27-01-03", "27-06-18", "28-01-30"], None)],
)
def test_two_digit_years_are_read_alike_on_any_day(monkeypatch, cells, first):
    monkeypatch.setattr(pd.Timestamp, "now", lambda *_: pytest.fail("The reading asked for today's date."))
    lab = pd.DataFrame({"date": cells, "result": USUAL[:3]})
    if first:
        assert trend(lab, date="date")["first_date"][0] == pd.Timestamp(first)
    else:
        with pytest.raises(DataError, match="the year could come first"):
            trend(lab, date="date")


# Kinds of result


@pytest.mark.parametrize(
    ("columns", "standard"),
    [
        ({"analyte": "Nitrate-N", "unit": "mg/L"}, "10 mg/L as NO3"),
        ({"Speciation": "as P", "unit": "mg/L"}, "10 mg/L as PO4"),
        ({"Weight basis": "W", "unit": "mg/kg"}, "10 mg/kg dw"),
        ({"analyte": "Mercury, wet weight", "unit": "mg/kg"}, "10 mg/kg dry"),
        ({"Anything": "Dissolved", "unit": "ug/L"}, "10 ug/L total"),
        ({"analyte": "Lead (mg/L)", "unit": "ug/L"}, "10 ug/L"),
        ({"Fraction": ["D", "T"] * 6}, 10),
        ({"Fraction": ["Dissolved", None] * 6}, 10),
    ],
)
def test_unlike_kinds_get_no_pass(columns, standard):
    lab = well(USUAL, **columns)
    assert (described(lab, standard)["mean_verdict"], assessed(lab, standard)["status"][0]) == (
        "undecided",
        "undecided",
    )


@pytest.mark.filterwarnings("error::lncens.DataWarning")
@pytest.mark.parametrize(
    ("columns", "standard"),
    [
        ({"analyte": "Nitrate as N", "unit": "mg/L"}, "10 mg/L as N"),
        ({"analyte": "Total dissolved solids", "unit": "mg/L"}, "10 mg/L"),
        ({"analyte": "Total phosphorus", "Fraction": "Dissolved", "unit": "mg/L"}, "10 mg/L dissolved"),
        ({"Basis": "Wet", "unit": "ug/L"}, "10 ug/L"),
        ({"Weather": ["Wet", "Dry"] * 6, "unit": "mg/kg"}, "10 mg/kg"),
        ({"unit": "mg/kg dry"}, 10),
        *(({"unit": unit}, f"10 {unit}") for unit in ("ppmv", "ppt", "NTU", "col/100mL")),
        ({"unit": "f/cc"}, "10 f/mL"),
        ({"unit": "mg/kg dry"}, "10 mg/kg dw"),
    ],
)
def test_like_kinds_pass_with_no_warning(columns, standard):
    assert described(well(USUAL, **columns), standard)["mean_verdict"] == "below"


@pytest.mark.parametrize(
    ("columns", "standard"), [({"unit": "mg/L as N"}, "10 mg/L"), ({"unit": "mg/kg"}, "10 mg/kg dry"), ({}, "10 mg/L")]
)
def test_what_one_side_states_is_assumed_with_a_doubt(run, tmp_path, columns, standard):
    well(USUAL, **columns).to_csv(path := tmp_path / "lab.csv", index=False)
    command = ("summary", path, "--threshold", standard, "--format", "csv")
    status, out, err = run(*command)
    assert (status, ",below," in out, "taken to be" in err.partition("warning:")[2]) == (0, True, True)
    assert (run(*command, "--strict")[0], run(*command, "--strict", "--accept", "assumed")[0]) == (1, 0)


def test_a_very_low_result_with_a_blank_unit_may_be_in_a_larger_one():
    assert described(well([*USUAL, 0.03], unit=["ug/L"] * 12 + [None]))["mean_verdict"] == "undecided"


def test_no_analysis_takes_two_units_or_a_flag_that_it_was_not_told_of():
    lab = site([], **dict.fromkeys("ABCDEF", USUAL)).rename(columns={"result": "Result"})
    mixed = lab.assign(Unit=np.where(lab.index < 6, "mg/L", "ug/L"))
    with pytest.raises(DataError, match="different units"):
        lncens.compare_groups(mixed, "Result", group="well")
    with pytest.warns(DataWarning, match="could not be screened: 'A'"):
        lncens.screen_outliers(mixed, "Result", by="well")
    with pytest.warns(DataWarning, match="different units"):
        assert lncens.estimate_spread(mixed, "Result", by="well").n_groups == 5
    flagged = lab.assign(Flag=np.where(lab["Result"] < 0.9, "U", ""))
    for analysis in (
        lambda: describe(flagged, "Result"),
        lambda: trend(flagged, "Result", **DATED),
        lambda: monitor(flagged, "Result", **DATED, background="A"),
        lambda: lncens.assess_standards(flagged, "Result", **DATED, standards={"Result": 10}),
        lambda: lncens.compare_groups(flagged, "Result", group="well"),
        lambda: lncens.screen_outliers(flagged, "Result"),
        lambda: lncens.estimate_spread(flagged, "Result", by="well"),
    ):
        with pytest.warns(DataWarning, match="'Flag' looks like a censoring flag"):
            analysis()


# Minima and ranges


@pytest.mark.parametrize(
    ("standard", "word"),
    [
        (">= 0.5", "meets minimum"),
        ("min 500 ug/L", "meets minimum"),
        ("at least 5 mg/L", "fails minimum"),
        ("5 mg/L minimum", "fails minimum"),
        ("≥1.1", "undecided"),
        ("0.5 to 3", "within range"),
        ("2-9 mg/L", "outside range"),
        ("0.1–0.5", "outside range"),
        ("<= 5", "below"),
        (5, "undecided"),
        (0.5, "undecided"),
    ],
)
def test_oxygen_needs_a_direction_and_has_words_of_its_own(standard, word):
    lab = well(USUAL, analyte="Dissolved oxygen", unit="mg/L")
    assert (described(lab, standard)["mean_verdict"], assessed(lab, standard)["status"][0]) == (word, word)


@pytest.mark.parametrize("ending", [[0.3], ["<0.7"], [0.1, 0.1, 0.55], ["?"]])
def test_a_minimum_has_the_same_checks_mirrored(ending):
    lab = pd.concat([well([*LONG, *ending]), rows("B", LONG, "2012-01-02")])
    table = describe(lab, by="well", threshold=">= 0.5", n_sim=1000)
    assert (table["mean_lcl"][0] > 0.5, table["mean_verdict"].tolist()) == (True, ["undecided", "meets minimum"])


def test_only_a_low_percentile_can_meet_a_minimum():
    verdicts = [described(well(LONG), ">= 0.3", p=p)["percentile_verdict"] for p in (0.95, 0.05)]
    assert verdicts == ["undecided", "meets minimum"]


@pytest.mark.parametrize("style", ["text", "html", "json"])
def test_a_range_from_two_columns_prints_in_every_format(run, tmp_path, style):
    lab = site([], A=[7.1, 7.3, 6.9, 7.2], B=[4.1, 4.4, 4.2, 4.0]).assign(analyte="pH", unit="SU")
    lab.to_csv(tmp_path / "lab.csv", index=False)
    (tmp_path / "list.csv").write_text("Analyte,Min,Max,Unit\npH,6.5,8.5,SU\n")
    for command in (
        ("standards", "--well", "well", "--date", "date", "--standards", tmp_path / "list.csv"),
        ("summary", "--by", "well", "--threshold", "6.5-8.5"),
    ):
        status, out, err = run(command[0], tmp_path / "lab.csv", *command[1:], "--format", style)
        assert (status, "within range" in out, "outside range" in out, "6.5" in out) == (0, True, True, True), err


def test_a_list_gives_each_well_and_each_fraction_its_own_standard():
    lab = site([], A=USUAL, B=USUAL).assign(unit="ug/L", Fraction="Dissolved")
    listed = (
        "Analyte,Well,Fraction,Value,Unit\nArsenic,,Total,99,ug/L\nArsenic,,Dissolved,0.5,ug/L\nArsenic,B,,50,ug/L\n"
    )
    table = assessed(lab, pd.read_csv(io.StringIO(listed)))
    assert table[["standard", "status"]].to_numpy().tolist() == [[0.5, "above"], [50, "below"]]


# Exposure and fit


@pytest.mark.parametrize(
    ("header", "cell", "word"),
    [
        ("Duration", 480, "compliant"),
        ("Hours", 12, "undecided"),
        ("Shift length", "10 h", "undecided"),
        ("Time", "14:30", "compliant"),
    ],
)
def test_long_shifts_give_no_pass_until_they_are_accepted(run, tmp_path, header, cell, word):
    pd.DataFrame({"result": USUAL, header: cell}).to_csv(path := tmp_path / "lab.csv", index=False)
    for accepted, expected in ([], word), (["--accept", header], "compliant"):
        out = run("exposure", path, "--oel", 10, "--format", "csv", *accepted)[1]
        assert pd.read_csv(io.StringIO(out))["en689"][0] == expected


def test_exposure_tests_its_fit():
    with pytest.warns(InferenceWarning, match="do not look lognormal"):
        assess_exposure([*USUAL[:9], 29, 31, 33], 100)


# Layouts that once hid a unit, a date or a shift


def commanded(run, tmp_path, lab, *words):
    """Return a command's first verdict on a table, or its error, and all that it said."""
    (path := tmp_path / "lab.csv").write_text(lab if isinstance(lab, str) else lab.to_csv(index=False))
    status, out, err = run(words[0], path, *words[1:], "--n-sim", 1000, "--format", "csv")
    if status:
        return "error", err
    return pd.read_csv(io.StringIO(out)).filter(["mean_verdict", "status", "en689", "direction"]).iloc[0, 0], err


@pytest.mark.parametrize(
    ("columns", "options", "word"),
    [
        ({"Units": "mg/L", "MCL (ug/L)": 10}, ["MCL (ug/L)"], "above"),
        ({"Units": "ug/L", "MCL": 0.5}, ["MCL", "--unit", "mg/L"], "above"),
        ({"Units": "mg/L", "MCL_ugL": 10}, ["MCL_ugL"], "above"),
        ({"Units": "mg/L", "MCL ug/L (EPA)": 10}, ["MCL ug/L (EPA)"], "above"),
        ({"Units": "mg/L", "Action Level": 10, "AL Units": "ug/L"}, ["Action Level"], "above"),
        ({"Units": "mg/L", "Goal": 10, "Source": "EPA", "Its units": "ug/L"}, ["Goal"], "error"),
    ],
)
def test_a_column_of_standards_keeps_its_own_unit(run, tmp_path, columns, options, word):
    lab = pd.DataFrame({"Result": USUAL, **columns})
    assert commanded(run, tmp_path, lab, "summary", "--threshold", *options)[0] == word


def test_a_row_of_units_serves_the_standard_and_a_header_is_not_overruled(run, tmp_path):
    lines = "Date,Result,MCL\n,mg/L,ug/L\n" + "".join(f"2020-{k + 1:02}-15,{x},10\n" for k, x in enumerate(USUAL))
    assert commanded(run, tmp_path, lines, "summary", "--threshold", "MCL")[0] == "above"
    for unit, word in ("ug/L", "undecided"), ("Upper aquifer", "above"):
        lab = pd.DataFrame({"Result (mg/L)": USUAL, "Unit": unit})
        assert commanded(run, tmp_path, lab, "summary", "--threshold", "10 ug/L")[0] == word


@pytest.mark.parametrize(
    "dated",
    [
        lambda dates: {"Date": dates.strftime("%b-%y")},
        lambda dates: {"Quarter": dates},
        lambda dates: {"Date": "2024-01-15", "Collected": dates},
        lambda dates: {"Year": dates.year, "Month": dates.month, "Day": dates.day},
    ],
)
def test_the_latest_result_is_checked_however_the_dates_are_kept(dated):
    dates = pd.date_range("2020-01-15", periods=len(LONG), freq="30D")
    assert described(pd.DataFrame({"result": [*LONG[1:], 15], **dated(dates)}))["mean_verdict"] == "undecided"
    assert described(pd.DataFrame({"result": LONG, **dated(dates)}))["mean_verdict"] == "below"


def test_a_pass_says_if_its_latest_results_could_not_be_checked():
    assert "No dates were used" in described(pd.DataFrame({"result": [*LONG, 15]}))["note"]


@pytest.mark.parametrize(("value", "word"), [(25, "undecided"), (1.7, "below")])
def test_a_field_duplicate_that_an_export_sets_aside_can_stop_a_pass(run, tmp_path, value, word):
    columns = {"sys_loc_code": "A", "sys_sample_code": "S", "chemical_name": "Lead", "detect_flag": "Y"}
    lab = pd.DataFrame({**columns, "result_value": [*USUAL, value], "sample_type_code": ["N"] * 12 + ["FD"]})
    assert commanded(run, tmp_path, lab, "summary", "--threshold", 10)[0] == word


@pytest.mark.parametrize(
    ("listed", "word", "warning"),
    [
        ({"Well": ["MW1", None], "Value": [0.5, 50]}, "above", ""),
        ({"Well": ["MW-1, MW-2", "All"], "Value": [0.5, 50]}, "above", ""),
        ({"Well": ["MW-9", "All"], "Value": [0.5, 50]}, "below", "No result has 'MW-9'"),
        ({"Daily maximum": [50], "Monthly average": [0.5]}, "undecided", "'Monthly average' gives another"),
        ({"Value": [50], "Statistic": ["Instantaneous min"]}, "undecided", "mentions a minimum"),
    ],
)
def test_no_column_in_a_list_of_standards_is_ignored(listed, word, warning):
    table = assessed(well(USUAL, well="MW-1"), pd.DataFrame(listed).assign(Analyte="Arsenic"))
    assert (table["status"][0], len(table.attrs["warnings"])) == (word, bool(warning))
    assert warning in " ".join(table.attrs["warnings"])


@pytest.mark.parametrize("entry", ["DO=>= 0.5", "DO>=0.5", "DO=min 0.5"])
def test_a_minimum_can_be_typed_as_the_messages_suggest(run, tmp_path, entry):
    options = "--well", "well", "--date", "date", "--standards", entry
    assert commanded(run, tmp_path, well(USUAL, Analyte="DO"), "standards", *options)[0] == "meets minimum"


@pytest.mark.parametrize(
    ("columns", "word"),
    [
        ({"Duration": "11h 45m"}, "undecided"),
        ({"Shift (h)": 12}, "undecided"),
        ({"Start time": "18:00", "End time": "06:00"}, "undecided"),
        ({"Date": "2024-05-14"}, "undecided"),
        ({"Worker": [*"ABCDEFGHIJK", "Field blank"]}, "undecided"),
        ({"Unit": "dB(A)"}, "error"),
        ({"Analyte": "Oxygen"}, "error"),
        ({"Duration (s)": 28800, "Shift": 12, "Start time": "7:00 am", "End time": "3:00 pm"}, "compliant"),
        ({"Duration": 15}, "compliant"),
    ],
)
def test_rows_that_are_not_eight_hour_shifts_do_not_comply(run, tmp_path, columns, word):
    lab = pd.DataFrame({"result": USUAL, "Worker": [*"ABCD"] * 3, **columns})
    assert commanded(run, tmp_path, lab, "exposure", "--oel", 10, "--worker", "Worker")[0] == word


def test_neither_a_slow_rebound_nor_a_change_of_wells_is_falling():
    assert direction([*FALLING, 2.7, 3.3, 4.2, 5.2, 6.4]) == "cannot tell"
    lab = pd.concat([rows("A", np.array(USUAL) * 50, "2010-01-04"), rows("B", np.array(USUAL) * 12, "2013-01-04")])
    row = trend(lab, **DATED).iloc[0]
    assert (row["upper"] < 1, row["direction"]) == (True, "cannot tell")


def test_a_background_of_another_matrix_or_an_unstated_species_is_a_doubt():
    lab = site([30 * x for x in USUAL], A=[30 * x for x in USUAL])
    assert (
        assessed(lab.assign(Matrix=np.where(lab["well"] == "up", "Leachate", "Groundwater")), background="up")[
            "status"
        ][0]
        == "undecided"
    )
    with pytest.warns(DataWarning, match="taken to be of one kind"):
        monitor(lab.assign(Unit=np.where(lab["well"] == "up", "mg/L", "mg/L as N")), **DATED, background="up")


@pytest.mark.parametrize(
    ("usual", "other", "is_alike"),
    [
        ("MW-1", "mw 01", True),
        ("MW-1", "MW_1", True),
        ("Sulfate", "Sulphate", True),
        ("Trichloroethene", "Trichloroethylene", True),
        ("Lead", "Lead, Total", True),
        ("Lead", "Total lead", True),
        ("MW-1", "MW-1 DUP", True),
        ("Nitrate as N", "Nitrate-N", True),
        ("Tetrachloroethene", "Tetrachloroethylene (PCE)", True),
        ("Chromium", "Chromium (III)", False),
        ("Lead", "Lead, dissolved", False),
        ("MW-1-1", "MW-11", False),
        ("MW-1", "MW-10", False),
        ("1.5 m", "1.05 m", False),
    ],
)
def test_a_failing_result_under_another_spelling_withholds_the_pass(usual, other, is_alike):
    lab = pd.DataFrame({"site": [usual] * len(USUAL) + [other], "result": [*USUAL, 40]})
    table = describe(lab, by="site", threshold=10, n_sim=1000).set_index("site")
    assert table["mean_verdict"][usual] == ("undecided" if is_alike else "below")


def test_results_on_both_sides_of_a_range_do_not_cancel():
    row = assessed(well([6.1, 8.9] * 5 + [7.4, 7.5], analyte="pH"), (6.5, 8.5)).iloc[0]
    assert (6.5 < row["mean_lcl"] < row["mean_ucl"] < 8.5, row["status"]) == (True, "undecided")
    assert "5 of 12 results are under the minimum" in row["note"]


@pytest.mark.parametrize(
    ("columns", "word"),
    [
        ({"Limit type": "Minimum"}, "fails minimum"),
        ({"Direction": "min"}, "fails minimum"),
        ({"Limit type": "Daily"}, "below"),
        ({"Basis": "Wet", "Limit basis": "Dry"}, "undecided"),
        ({"Basis": "Wet", "Limit basis": "Health"}, "below"),
        ({"Analyte": "Nitrate as N", "Limit as": "NO3"}, "undecided"),
    ],
)
def test_columns_that_are_named_after_a_threshold_describe_it(columns, word):
    assert described(well(USUAL, Limit=20, **columns), "Limit")["mean_verdict"] == word


def test_a_unit_is_not_lost_in_a_merge_or_in_the_name_of_a_series():
    lab = well(USUAL, analyte="Arsenic", Unit="mg/L")
    listed = pd.DataFrame({"analyte": ["Arsenic"], "Unit": "ug/L", "MCL": 10})
    with pytest.raises(DataError, match="threshold_unit='Unit_y'"):
        described(lab.merge(listed, on="analyte"), "MCL")
    standards = pd.Series({"Arsenic": 10}, name="MCL (ug/L)")
    assert lncens.assess_standards(lab, **DATED, by="analyte", standards=standards)["status"][0] == "above"


@pytest.mark.parametrize(
    "edit",
    [
        lambda lab: lab.assign(Unit="mg/L"),
        lambda lab: lab.assign(Result=[*USUAL[:-1], 400]),
        lambda lab: pd.concat([lab, pd.DataFrame({"Result": [400], "Unit": "ug/L"})], ignore_index=True),
    ],
)
def test_a_correction_that_did_not_reach_the_results_withholds_the_pass(edit):
    lab = read_results(pd.DataFrame({"Result": USUAL, "Unit": "ug/L"}))
    assert described(lab)["mean_verdict"] == "below"
    with pytest.warns(DataWarning, match="Only the column 'result' is analysed"):
        assert described(edit(lab))["mean_verdict"] == "undecided"
    assert described(read_results(edit(lab).drop(columns="result")), "10 ug/L")["mean_verdict"] != "below"


@pytest.mark.filterwarnings("ignore::lncens.DataWarning")
@pytest.mark.parametrize(
    ("analysis", "options", "column", "edited"),
    [
        ("describe", {"threshold": ">= 0.01 ug/L"}, "mean_verdict", 0.001),
        ("assess_site", {"by": "Analyte", "standards": {"Lead": "50 ug/L"}}, "screening", 200.0),
        ("assess_standards", {"by": "Analyte", "standards": {"Lead": "50 ug/L"}, "well": "Well"}, "status", 200.0),
        ("monitor", {"well": "Well", "background_until": 2021, "events": 1}, "status", 200.0),
    ],
)
def test_such_a_correction_withholds_the_pass_whatever_it_is_compared_with(analysis, options, column, edited):
    values = [7, 7.1, 7.3, 6.9, 7.2, 7.4, 7.0, 7.1, 7.2, 7.0]
    frame = pd.DataFrame({"Well": "A", "Analyte": "Lead", "Result": values, "Unit": "ug/L"})
    lab = read_results(frame.assign(Date=[f"{year}-03-05" for year in range(2014, 2024)]))
    options = options | ({"date": "Date"} if "well" in options else {})
    assert getattr(lncens, analysis)(lab, **options)[column][0] in ("meets minimum", "below", "pass")
    lab["Result"] = [*values[:-1], edited]
    row = getattr(lncens, analysis)(lab, **options).iloc[0]
    assert row[column] in ("undecided", "retain", "cannot tell")
    assert "unused_rows" in row["note_codes"]


@pytest.mark.parametrize(
    ("columns", "word"),
    [
        ({"Hours worked": 12}, "undecided"),
        ({"Elapsed": 715}, "undecided"),
        ({"Shift pattern": "12-hour"}, "undecided"),
        ({"Sampling period": "06:00-18:00"}, "undecided"),
        ({"Start time": 600, "End time": 1800}, "undecided"),
        ({"From": "06.00", "To": "18.00"}, "undecided"),
        ({"Unit": "mg/sample"}, "undecided"),
        ({"Sampling time": 700}, "undecided"),
        ({"Flow (L/min)": 2, "Volume (L)": 1440}, "undecided"),
        ({"Comment": "Pump failed"}, "undecided"),
        ({"Sample type": "Area"}, "undecided"),
        ({"Flow (L/min)": 2, "Volume (L)": 960, "Holding time (h)": 48, "Comment": "No breakthrough"}, "compliant"),
        ({"Start": "08:00", "End": "00:00"}, "undecided"),
        ({"Start": "09:00", "End": "01:00"}, "undecided"),
        ({"Start": "7:00", "Finish": "3:00"}, "compliant"),
        ({"Start": "22:00", "Finish": "06:00"}, "compliant"),
        ({"Employment duration (years)": 11}, "compliant"),
    ],
)
def test_the_length_of_a_shift_is_read_however_it_is_written(run, tmp_path, columns, word):
    assert commanded(run, tmp_path, pd.DataFrame({"result": USUAL, **columns}), "exposure", "--oel", 10)[0] == word


@pytest.mark.parametrize("form", ["%Y-%m", "%b %Y", "%A, %B %d, %Y", "%m/%d/%Y 10:30 EST", None])
def test_the_latest_result_is_found_by_a_month_a_long_date_or_an_index(form):
    dates = pd.date_range("2020-01-15", periods=len(LONG) + 1, freq="31D")
    lab = pd.DataFrame({"result": [*LONG, 12], "Date printed": "2026-08-01"})
    name = "Date" if form and "%d" in form else "Event"
    lab = lab.assign(**{name: dates.strftime(form)}) if form else lab.set_axis(dates)
    assert "the latest sampling, on 2023-02" in described(lab)["note"]


@pytest.mark.parametrize(
    ("columns", "word"),
    [
        ({"Sample point": "B"}, "undecided"),
        ({"Applies to": "B"}, "undecided"),
        ({"Minimum reporting level": 5}, "below"),
        ({"Min samples": 4, "Background": 1.5, "Basis": "MCL", "Notes": "minimum of 4 samples a year"}, "below"),
    ],
)
def test_the_other_columns_of_a_list_are_taken_for_what_they_are(columns, word):
    listed = pd.DataFrame({"Analyte": ["Arsenic"], "MCL": 10, "Unit": "ug/L", **columns})
    assert assessed(well(USUAL, unit="ug/L"), listed)["status"][0] == word


def test_a_list_whose_header_and_column_give_different_units_passes_nothing():
    listed = pd.DataFrame({"Analyte": ["Arsenic"], "Standard (ug/L)": 1, "Unit": "mg/L"})
    assert assessed(well(USUAL, unit="ug/L"), listed)["status"][0] == "undecided"


def test_a_short_steep_rebound_is_not_falling():
    assert direction([500, 400, 300, 200, 100, 50, 20, 10, 5, 12, 25, 48]) == "cannot tell"


def test_a_detection_limit_that_rises_again_does_not_pass_on_the_backgrounds_old_ones():
    background = ["<30"] * 10 + ["<2"] * 4
    for latest, word in ("<2", "pass"), ("<10", "cannot tell"):
        assert monitor(site(background, A=["<2", "<2", latest]), **DATED, background="up")["status"][0] == word


@pytest.mark.parametrize(
    ("column", "remark", "word"),
    [
        ("Qualifier", "TNTC", "undecided"),
        ("Result text", ">2419.6", "undecided"),
        ("Comment", "LNAPL present", "undecided"),
        ("Comment", "Well dry, no LNAPL", "below"),
    ],
)
def test_a_result_that_is_blank_for_being_too_high_withholds_the_pass(column, remark, word):
    lab = well([None, *USUAL], **{column: [remark] + [""] * len(USUAL)})
    assert described(read_results(lab.rename(columns={"result": "Result"})))["mean_verdict"] == word
    assert assessed(lab)["status"][0] == word


@pytest.mark.parametrize("header", ["TDS (x1000 mg/L)", "TDS (log10 mg/L)", "TDS x 10^3 (mg/L)", "TDS (thousand mg/L)"])
def test_a_multiplier_in_a_header_is_not_dropped(header):
    lab = read_results(pd.DataFrame({header: USUAL}), value=header)
    assert "cannot be converted" in described(lab, "500 mg/L")["note"]


@pytest.mark.parametrize(
    ("columns", "word"),
    [
        ({"State limit": "1 ug/L"}, "undecided"),
        ({"State limit": 0.001, "State limit unit": "mg/L"}, "undecided"),
        ({"State limit": 0.05, "State limit unit": "mg/L", "Table": 1}, "below"),
        ({"Status": "Superseded"}, "undecided"),
        ({"Limit type": "Instantaneous maximum"}, "undecided"),
    ],
)
def test_a_second_standard_is_compared_in_one_unit_and_a_caveat_is_heeded(columns, word):
    listed = pd.DataFrame({"Analyte": ["Arsenic"], "MCL": 10, "Unit": "ug/L", **columns})
    assert assessed(well(USUAL, unit="ug/L"), listed)["status"][0] == word


def test_north_dakota_is_no_flag():
    for name, censored in ("State", 0), ("Flag", len(USUAL)):
        assert read_results(pd.DataFrame({"Result": USUAL, name: "ND"}))["result"].array.is_censored.sum() == censored


@pytest.mark.parametrize(
    "parts",
    [{"Month": pd.date_range("2025", periods=12, freq="MS").month_name()}, {"Quarter": np.repeat([*"1234"], 3)}],
)
def test_the_latest_results_are_found_within_a_year(parts):
    row = described(pd.DataFrame({"result": [*[8.0, 8.2, 7.9] * 3, 8.1, 8.0, 10.2], "Year": 2025, **parts}))
    assert (row["mean_ucl"] < 10, row["mean_verdict"]) == (True, "undecided")


# Labels and periods that hide a failing result


def test_a_synonym_with_the_same_cas_number_withholds_the_pass_but_another_fraction_does_not():
    def verdict(other):
        lab = pd.concat([well(LONG, analyte="Tetrachloroethene"), well([40], analyte=other)], ignore_index=True)
        table = describe(
            lab.assign(CAS=["127-18-4"] * len(LONG) + ["000127184"]), by="analyte", threshold=10
        ).set_index("analyte")
        return table.loc["Tetrachloroethene", "mean_verdict"]

    assert [verdict("PCE"), verdict("Tetrachloroethene, dissolved")] == ["undecided", "below"]


def test_a_fraction_that_is_abbreviated_may_be_the_same_one():
    lab = pd.concat([well(LONG, fraction="Total"), well([40], fraction="T")], ignore_index=True)
    assert describe(lab, by="fraction", threshold=10)["mean_verdict"].tolist() == ["undecided"] * 2


@pytest.mark.parametrize(
    "period", ["{quarter}Q{year}", "Q{quarter}-{year}", "Q{quarter} 20{year}", "Round {number}", "{month}-{year}"]
)
def test_the_latest_result_is_not_hidden_by_the_way_that_periods_are_written(period):
    months = ["Jan", "Apr", "Jul", "Oct"]
    cells = [period.format(quarter=k % 4 + 1, year=12 + k // 4, number=k, month=months[k % 4]) for k in range(37)]
    assert described(pd.DataFrame({"Period": cells, "result": [*LONG, 15]}))["mean_verdict"] == "undecided"
    assert described(pd.DataFrame({"Period": cells, "result": [*LONG, 1]}))["mean_verdict"] == "below"


def test_a_column_of_types_gives_a_standards_direction_only_beside_it():
    lab = pd.DataFrame({"Type": "Min", "Site": "A", "result": [30 * value for value in LONG], "Standard": 10})
    assert described(lab, "Standard")["mean_verdict"] == "above"
    assert described(lab[["result", "Standard", "Type"]], "Standard")["mean_verdict"] == "meets minimum"


def test_a_sample_time_that_no_clock_shows_is_a_number_of_minutes(run, tmp_path):
    def verdict(times):
        lab = pd.DataFrame({"result": USUAL, "Sample time": np.resize(times, len(USUAL))})
        return commanded(run, tmp_path, lab, "exposure", "--oel", 10)[0]

    assert [verdict([700, 690]), verdict([700, 830])] == ["undecided", "compliant"]


def test_accepting_short_samples_does_not_accept_long_shifts(run, tmp_path):
    lab = pd.DataFrame({"Task": list("AAABBB"), "Result": [0.2, 0.3, 0.4] * 2, "Minutes": [720] * 3 + [15] * 3})
    lab.to_csv(path := tmp_path / "synthetic.csv", index=False)
    command = ["exposure", path, "--by", "Task", "--oel", 10, "--format", "csv"]
    assert "--accept 'short samples'" in run(*command)[2]
    short, long = (
        pd.read_csv(io.StringIO(run(*command, "--accept", name)[1])) for name in ("short samples", "Minutes")
    )
    assert (short["en689"][0], long["en689"][0]) == ("undecided", "compliant")
    assert long["note"][0].startswith("Accepted as read, and so overruled: ")
    assert ("shifts" in long["note_codes"][0], "--accept" in long["note"][0]) == (False, False)


def test_rows_of_a_refused_group_are_not_called_used(run, tmp_path):
    lab = pd.DataFrame({"Site": list("AAABBB"), "Result": [1, 2, 4] * 2, "Unit": ["mg/L"] * 5 + ["mg/kg"]})
    lab.to_csv(path := tmp_path / "synthetic.csv", index=False)
    out = " ".join(run("summary", path, "--by", "Site")[1].split())
    assert "Of 6 rows: 6 read. Of those read, 3 are in groups that could not be analysed." in out
