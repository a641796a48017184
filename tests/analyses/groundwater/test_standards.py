"""assess_standards. Synthetic unless a test says so."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sites import USUAL, analytes, rows, site

from lncens import CensoredLognormal, DataError, DataWarning, assess_standards, describe, read_results

pytestmark = pytest.mark.filterwarnings("ignore::lncens.InferenceWarning", "ignore::lncens.DataWarning")

HIGH = [42, 55, 38, 61, 47, 52, 44, 58]
CHRYSENE = [6.9, 27.3, 10.8, 8.9, 15.1, 7.2, 48.4, 7.8]  # the background of the Unified Guidance's example 18-2


def assessed(lab, standards, **options):
    lab = lab if "analyte" in lab else lab.assign(analyte="Arsenic")
    return assess_standards(lab, well="well", date="date", by="analyte", standards=standards, **options)


def in_units(**wells):
    return read_results(site([], **wells).assign(analyte="Arsenic", unit="ug/L"))


@pytest.mark.parametrize(("alpha", "lcl"), [(0.05, 44.718086), (0.01, 42.276965)])
def test_the_lcl_matches_envstats(alpha, lcl):
    assert assessed(site([], A=HIGH), {"Arsenic": 10}, alpha=alpha)["mean_lcl"][0] == pytest.approx(lcl, rel=1e-6)


def test_the_three_statuses_and_the_limits_of_a_censored_well():
    censored = ["<1", "<1", *USUAL[:6]]
    table = assessed(site([], A=HIGH, B=censored, C=[8, 12, 9, 11]), {"arsenic ": 10})
    assert table[["status", "n_over", "standard_source"]].to_numpy().tolist() == [
        ["above", 8, "listed"],
        ["below", 0, "listed"],
        ["undecided", 2, "listed"],
    ]
    fit = CensoredLognormal(censored).fit()
    expected = fit.conf_int_mean(side="lower").lower, fit.conf_int_mean(side="upper").upper
    assert (table["mean_lcl"][1], table["mean_ucl"][1]) == pytest.approx(expected)


@pytest.mark.parametrize(
    "standards",
    [
        {"Arsenic": "0.01 mg/L"},
        {"Arsenic": 10},
        pd.Series({"Arsenic": "10 µg/L"}),
        pd.DataFrame({"analyte": ["Arsenic"], "value": [0.01], "unit": ["mg/L"]}),
        pd.DataFrame({"CAS": ["7440-38-2"], "MCL (mg/L)": [0.01], "Constituent": ["ARSENIC"]}),
        "Standards, 2025\n\nParameter;GWPS;Units\nArsenic;0,010;mg/L\nTotal;1,5;mg/L\n",
        "Stoff,Grenzwert\nArsenic,0.01 mg/L\n",
    ],
)
def test_every_way_to_give_a_standard(standards):
    standards = io.StringIO(standards) if isinstance(standards, str) else standards
    (row,) = assessed(in_units(A=HIGH), standards).itertuples()
    assert (row.standard, row.unit, row.status) == (10, "ug/L", "above")


@pytest.mark.parametrize(
    ("standards", "cause"),
    [
        ({"Arsenic": "10 mg/kg"}, "cannot be converted"),
        ({"Arsenic": "8.5-6.5"}, "the standard cannot be read"),
        ({"Arsenic": -1}, "the standard cannot be read"),
        (pd.DataFrame({"analyte": ["Arsenic"], "value": [10]}), "gives no unit"),
        (pd.DataFrame({"analyte": ["Arsenic"] * 2, "value": [10, 50], "unit": "ug/L"}), "2 standards"),
    ],
)
@pytest.mark.parametrize("background", [None, ["up"]])
def test_a_standard_that_cannot_be_used_gives_no_verdict(standards, cause, background):
    with pytest.warns(DataWarning, match=cause):
        row = assessed(in_units(A=USUAL, up=HIGH), standards, background=background).iloc[0]
    assert (row["status"], row["standard_source"], cause in row["note"]) == ("undecided", "", True)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"analyte": ["Arsenic"], "MCL": [10], "Action level": [5]}, "could be the value"),
        ({"a": ["Arsenic"], "b": [10], "c": [5]}, "needs columns called"),
        ({"analyte": ["Arsenic", None], "value": [10, 5]}, "row 1.*has no analyte"),
    ],
)
def test_a_table_that_would_have_to_be_guessed_at_is_refused(table, message):
    with pytest.raises(DataError, match=message):
        assessed(in_units(A=USUAL), pd.DataFrame(table))


def test_what_has_no_match_is_listed_and_no_name_is_guessed():
    lab = analytes(**{"Arsenic, total": site([], A=USUAL), "Boron": site([], A=USUAL)})
    with pytest.warns(DataWarning, match=r"'Arsenic' \(is it 'Arsenic, total'\?\), 'Radium'"):
        table = assessed(lab, {"Arsenic": 10, "Boron": 10, "Radium": 5})
    assert table["status"].tolist() == ["undecided", "below"]
    assert (table.attrs["no_standard"], table.attrs["unmatched_standards"]) == (
        ["Arsenic, total"],
        ["Arsenic", "Radium"],
    )


def test_a_whole_label_comes_before_a_part_of_one():
    lab = pd.concat([site([], A=USUAL).assign(analyte="Iron", fraction=name) for name in ("Dissolved", "Total")])
    options = {"well": "well", "date": "date", "by": ["analyte", "fraction"]}
    assert assess_standards(lab, standards={"Iron": 3, ("Iron", "Total"): 9}, **options)["standard"].tolist() == [3, 9]


@pytest.mark.parametrize(
    ("listed", "source"), [({"Arsenic": 50}, "background"), ({}, "background"), ({"Arsenic": 200}, "listed")]
)
def test_the_standard_is_the_higher_of_the_listed_one_and_the_tolerance_limit(listed, source):
    table = assessed(site(CHRYSENE, A=HIGH), listed, background=["up"])
    (row,) = table.itertuples()
    assert row.background_limit == pytest.approx(121.94156, rel=1e-6)
    assert (row.standard, row.standard_source) == (max(row.background_limit, *listed.values(), 0), source)
    # The well's mean, 49.6, is over the background's largest detect, 48.4, so it needs a listed standard over that.
    assert (row.status, table.attrs["rows"]["used"]) == ("below" if listed else "undecided", 16)


@pytest.mark.parametrize(
    ("background", "limit"), [(["<50", *["<1"] * 9], 0.5), (["<1"] * 9 + [3], 3), (["<1"] * 8 + [2, 30], 30)]
)
def test_a_sparse_background_cannot_raise_the_standard_past_its_results(background, limit):
    (row,) = assessed(site(background, A=HIGH), {"Arsenic": 0.5}, background=["up"]).itertuples()
    assert (row.standard, row.status) == (limit, "above")


def test_a_below_that_hangs_on_a_background_outlier_is_withheld():
    table = assessed(site([*USUAL, 950], A=HIGH, B=USUAL), {"Arsenic": 10}, background=["up"])
    assert table["status"].tolist() == ["undecided", "below"]
    assert "depends on the background's 950 on 2014-12-29" in table["note"][0]


def test_a_short_background_clears_only_what_is_under_its_results():
    table = assessed(site([20, 25, 31], A=HIGH, B=[12, 13, 14, 13]), {"Arsenic": 10}, background=["up"])
    assert (table["standard"][0] > table["mean_ucl"][0], table["status"].tolist()) == (True, ["undecided", "below"])


def test_a_verdict_within_the_tolerance_limits_own_error_is_withheld():
    background, steady = ["<0.75", "<0.75", *USUAL], np.array([0.999, 1.001] * 4)
    limit = assessed(site(background, A=[1, 2]), {}, background=["up"])["standard"][0]
    table = assessed(
        site(background, A=list(0.998 * limit * steady), B=list(0.99 * max(USUAL) * steady)), {}, background="up"
    )
    assert table["status"].tolist() == ["undecided", "below"]
    assert "within the Monte Carlo error of the background's limit" in table["note"][0]
    assert "the seed would decide" in table.attrs["explanations"]["seed"]


def test_the_periods_are_kept_and_accounted_for():
    lab = site(USUAL, rows("up", HIGH, "2021-01-04"), A=[*HIGH, *USUAL[:4]])
    table = assessed(lab, {"Arsenic": 10}, background="up", background_until=2020, since="2023-01-01")
    assert table.loc[0, ["n", "standard", "status"]].tolist() == [4, 10, "below"]
    assert table.attrs["rows"]["left_out"] == {"before_period": 8, "after_background": 8}


@pytest.mark.parametrize(("column", "cell"), [("date", None), ("well", None), ("well", "a"), ("result", "90 R")])
def test_a_high_result_that_was_not_used_blocks_a_below(column, cell):
    lab = site([], A=[*USUAL, 90])
    lab.loc[12, column] = cell
    row = assessed(lab, {"Arsenic": 10}).iloc[0]
    assert (row["status"], "row 12 (90)" in row["note"], np.isnan(row["critical_gsd"])) == ("undecided", True, True)


def test_a_well_that_has_risen_past_its_standard_is_not_below():
    (row,) = assessed(site([], A=list(np.array(USUAL) * 1.22 ** np.arange(12))), {"Arsenic": 10}).itertuples()
    assert (row.mean_ucl > 10, row.status, row.basis) == (True, "undecided", "trend band")


def test_one_very_low_result_makes_no_well_above():
    lab = site([], A=[0.001, 560, 600, 610, 580, 590, 570, 605])
    (row,) = assessed(lab, {"Arsenic": 700}).itertuples()
    assert (row.mean_lcl > 700, row.status, "average at most" in row.note) == (True, "undecided", True)
    assert describe(lab, threshold=700)["mean_verdict"][0] == "undecided"


def test_replicates_do_not_narrow_the_limits():
    lab = site([], A=HIGH)
    once, twice = (assessed(one, {"Arsenic": 10}) for one in (lab, pd.concat([lab, lab])))
    assert twice.loc[0, ["n", "n_samplings", "mean_lcl"]].tolist() == [16, 8, once["mean_lcl"][0]]


def test_a_well_with_no_detect_is_below_only_under_a_bound():
    free, bounded = (assessed(site([], A=["<1"] * 8), {"Arsenic": 10}, max_gsd=bound) for bound in (None, 4))
    assert (free["status"][0], bounded["status"][0]) == ("undecided", "below")
    assert free["critical_gsd"][0] > 4


def test_negative_radium_gets_students_limits():
    values = [0.8, -0.3, 1.9, 0.4, 0, 1.2]
    (row,) = assessed(site([], A=values).assign(analyte="Radium", unit="pCi/L"), {"Radium": "5 pCi/L"}).itertuples()
    assert (row.mean_lcl, row.mean_ucl) == pytest.approx(stats.t.interval(0.9, 5, np.mean(values), stats.sem(values)))
    assert row.status == "below"


def test_ph_is_never_below_and_a_bad_analyte_spares_the_others():
    lab = analytes(Arsenic=site([], A=USUAL), Boron=site([], A=["?", "x", 1]), pH=site([], A=[4.1, 4.2, 4.0, 4.1]))
    table = assessed(lab, {"Arsenic": 10, "Boron": 10, "pH": 8.5})
    assert (table["status"].tolist(), table.attrs["refused"]) == (["below", "undecided", "undecided"], 1)
