"""What `monitor` does with awkward backgrounds, windows and wells. All synthetic."""

import numpy as np
import pandas as pd
import pytest
from sites import USUAL, rows, site

from lncens import CensoredLognormal, monitor, read_results, to_censored, trend
from lncens.analyses.samplings import samplings

pytestmark = pytest.mark.filterwarnings("ignore::lncens.InferenceWarning", "ignore::lncens.DataWarning")


def judged(lab, **options):
    return monitor(lab, well="well", background=["up"], date="date", **options)


def test_an_old_high_limit_is_not_the_largest_result_and_does_not_count_towards_the_confidence():
    (row,) = judged(site(["<50", *["<1"] * 10, 1.4], A=[1.2]), retests=0).itertuples()
    assert (row.limit, row.method) == (1.4, "largest result")
    assert row.false_alarm == pytest.approx(2 / 13)  # One of the next two is the largest of 11 and 2.


def test_a_background_dated_after_what_it_judges_is_said_and_can_be_cut():
    lab = site(USUAL, rows("up", [9, 14, 11, 8], "2023-01-02"), A=[3, 3])
    (row,) = judged(lab).itertuples()
    assert (row.status, "4 samplings dated after" in row.note, "background_until=" in row.note) == ("pass", True, True)
    assert [judged(lab, background_until=end)["n_background"][0] for end in (2012, "2012-04", "2012-04-01")] == [
        5,
        2,
        1,
    ]
    table = judged(lab, background_until="2020-12-31")
    assert table.loc[0, ["status", "n_background", "n_background_left_out"]].tolist() == ["confirmed exceedance", 12, 4]
    assert table.attrs["rows"] == {"in": 18, "used": 14, "left_out": {"after_background": 4}}


def test_a_well_or_an_analyte_last_sampled_years_ago_raises_no_limit():
    lab = site(USUAL, A=[1, 1])
    alone = judged(lab)["limit"][0]
    table = judged(pd.concat([lab, rows("B", [1, 1], "2015-01-05")]))
    assert table["limit"].tolist() == [alone] * 2
    assert "Last sampled on 2015-04-06" in table["note"][1]
    dropped = site(USUAL, rows("A", [1], "2015-01-05"))
    both = judged(pd.concat([lab.assign(analyte="now"), dropped.assign(analyte="then")]), by="analyte")
    assert both["limit"][0] == alone


@pytest.mark.parametrize("background", [USUAL, ["<2"] * 10, ["<1"] * 11 + [2]])
def test_a_retest_with_a_high_limit_settles_nothing_and_says_what_is_needed(background):
    (row,) = judged(site(background, A=[900, "<100"])).itertuples()
    needed = float(row.note.split("a detection limit of at most ")[1].split()[0].rstrip("."))
    assert (row.status, "900 on 2021-01-04" in row.note) == ("cannot tell", True)
    assert 0.99 * row.limit < needed <= row.limit


@pytest.mark.parametrize(("column", "rows_out"), [("date", 2), ("well", 3)])
def test_a_high_result_with_no_date_or_no_well_blocks_the_passes_that_it_could_spoil(column, rows_out):
    lab = site(USUAL, A=[1, 1, 50], B=[1, 1])
    lab.loc[14, column] = None
    table = judged(lab)
    assert len(table) == rows_out
    assert table["status"][:2].tolist() == ["cannot tell", "pass" if column == "date" else "cannot tell"]
    assert "row 14 (50)" in table["note"][0]


@pytest.mark.parametrize("column", ["well", "analyte"])
def test_a_high_result_under_a_misspelt_label_blocks_the_pass_that_it_could_spoil(column):
    lab = site(USUAL, A=[1, 1, 50], B=[1, 1]).assign(analyte="Zinc")
    lab.loc[14, column] = lab.loc[14, column].lower()
    table = judged(lab, by="analyte")
    assert table["status"][:2].tolist() == ["cannot tell", "pass"]
    assert f"1 row labelled {lab.loc[14, column]!r} may belong here (row 14)" in table["note"][0]


def test_a_fault_before_the_period_blocks_nothing_and_a_pass_counts_what_was_over():
    table = judged(site(USUAL, A=["50 R", 60, 1, 1]), since="2021-06-01")
    assert table.loc[0, ["status", "n_judged", "n_rows"]].tolist() == ["pass", 2, 4]
    assert "before the period: 60 on 2021-04-05" in table["note"][0]
    assert "60 on 2021-01-04, which no retest confirmed" in judged(site(USUAL, A=[60, 1]))["note"][0]


def test_a_well_that_was_not_analysed_for_an_analyte_has_a_row():
    parts = {"boron": site(USUAL, A=[1], B=[1]), "tin": site(USUAL, A=[1])}
    table = judged(pd.concat(parts, names=["analyte"]).reset_index(0), by="analyte")
    assert table["status"].tolist() == ["pass", "pass", "pass", "cannot tell"]


def test_a_limit_with_no_power_gives_way_to_the_largest_result():
    background = ["<1"] * 28 + [9, 30]
    assert CensoredLognormal(background).fit().prediction_limit(1 - 0.99**0.02, future=4, retests=1).upper > 300
    lab = site(background, A=[100, 120], B=["<1", "<1"])
    table = judged(pd.concat([lab.assign(analyte=k) for k in range(50)]), by="analyte", site_alpha=0.01).head(2)
    assert table["limit"].tolist() == [30] * 2
    assert table["status"].tolist() == ["confirmed exceedance", "pass"]


def test_with_a_very_short_background_only_what_both_limits_agree_on_is_said():
    table = judged(site([1, 2, 4], A=[3, 3], B=[9, 9], C=[1e9, 1e9]), site_alpha=0.01)
    assert table["status"].tolist() == ["pass", "cannot tell", "confirmed exceedance"]
    assert (table["limit"][0], table.attrs["site_false_alarm"]) == (4, pytest.approx(0.01))


@pytest.mark.parametrize("outliers", [[950], [950, 870], [0.001], ["<0.001"], [0.001, 950]])
def test_a_pass_that_hangs_on_a_few_background_results_is_withheld(outliers):
    table = judged(site([*USUAL, *outliers], A=[2.5, 2.6], B=[1, 1]))
    assert table["status"].tolist() == ["cannot tell", "pass"]
    assert all(str(value) in table["note"][0] for value in outliers)


def test_so_is_one_that_would_be_in_doubt_without_the_outlier():
    assert judged(site([*USUAL, 950], A=["<5", "<5"]))["status"][0] == "cannot tell"


@pytest.mark.parametrize(
    ("name", "is_ph"), [("pH (field)", True), ("Field PH", True), ("Phenol", False), ("TPH", False), ("PHENOL", False)]
)
def test_ph_is_known_by_its_name(name, is_ph):
    lab = site(USUAL, A=[0.1, 0.1])
    tables = [
        judged(lab.assign(analyte=name), by="analyte"),
        judged(read_results(lab.assign(Analyte=name))),
        judged(read_results(lab.rename(columns={"result": name}), name)),
    ]
    assert [table["status"][0] for table in tables] == ["confirmed exceedance" if is_ph else "pass"] * 3


def test_replicates_add_nothing_to_a_background_or_a_trend():
    lab = site(["<0.75", *USUAL], A=[1, 1])
    copies = pd.concat([lab, lab.assign(date=lab["date"] + pd.Timedelta(hours=3)), lab])
    assert judged(copies)["limit"][0] == judged(lab)["limit"][0]
    assert judged(copies).loc[0, ["n_background", "n_background_samplings"]].tolist() == [39, 13]
    figures = ["lower", "upper", "pvalue", "kendall_pvalue", "n_samplings"]
    once, thrice = (trend(one, date="date", n_sim=1000)[figures] for one in (lab, copies))
    pd.testing.assert_frame_equal(once, thrice)


def test_a_trend_keeps_places_apart_when_they_are_named():
    lab = pd.concat([rows("A", USUAL, "2012-01-02"), rows("B", USUAL[::-1], "2012-01-02")])
    assert [trend(lab, date="date", well=well)["n_samplings"][0] for well in (None, "well")] == [12, 24]


@pytest.mark.parametrize(
    ("day", "sampling"),
    [
        ([1, 4], "2"),
        (["<1", "<5"], "<1"),
        (["<1", 4], "2"),
        (["<5", 0.3], "0.3"),
        ([">100", 25], "50"),
        (["<1", ">9", ">5"], ">9"),
        (["[1-4]", "[4-16]"], "[2-8]"),
    ],
)
def test_one_days_results_as_one(day, sampling):
    dates = np.full(len(day), np.datetime64("2021-01-04"))
    assert list(map(str, samplings(to_censored(day).array, dates, np.zeros(len(day))).results)) == [sampling]
