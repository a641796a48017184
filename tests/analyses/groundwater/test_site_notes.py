"""A well's note holds what is particular to it, under a code that the table explains once. The sites are synthetic."""

import pandas as pd
import pytest
from sites import USUAL, analytes, site

import lncens

pytestmark = pytest.mark.filterwarnings("ignore::lncens.InferenceWarning", "ignore::lncens.DataWarning")

OPTIONS = {"well": "well", "date": "date", "n_sim": 1000}


def monitored(lab, **options):
    return lncens.monitor(lab, background="up", events=4, **OPTIONS, **options)


@pytest.mark.parametrize(
    ("background", "well", "code", "particular", "general"),
    [
        (["<1"] * 12, [5, 6], "lab_limit", "double quantification rule applies", "two quantified results in a row"),
        (USUAL[:6], [1], "few_samplings", "only 6 of the 8 samplings", "40 CFR 257.94(b)"),
        ([*USUAL, 950], [1], "outlier", "Far from the rest of the background: 950", "exclude it if it is wrong"),
        (["<1"] * 11 + [2], [1], "distribution_free", "the limit is the largest result", "assumes no distribution"),
    ],
)
def test_monitoring_explains_each_code_once_and_not_in_the_row(background, well, code, particular, general):
    table = monitored(site(background, A=well))
    row = table.iloc[0]
    assert table.columns[-1] == "note_codes"
    assert code in row["note_codes"].split()
    assert particular in row["note"]
    assert general not in row["note"]
    assert table.attrs["explanations"][code].count(general) == 1


def test_an_exceedance_and_its_retest_have_codes():
    codes = monitored(site(USUAL, A=[60, 70]))["note_codes"][0].split()
    assert {"exceedances", "retest"} <= set(codes)


def test_progress_in_corrective_action_is_explained():
    lab = analytes(X=site(USUAL, A=[50, 1.1, 1.3, 0.9, 1.2, 1.0]))
    table = lncens.assess_standards(lab, by="analyte", standards={"X": 10}, background="up", **OPTIONS)
    assert "of the 3 years needed to end corrective action" in table["note"][0]
    assert "3 years in a row" in table.attrs["explanations"]["corrective_action"]


def two_seasons(wet, dry):
    """A background that alternates between two seasons, and one later result at the well A."""
    results = [result for pair in zip(wet, dry) for result in pair]
    dates = pd.date_range("2010-01-01", periods=len(results) + 1, freq="6MS")
    seasons = ["wet", "dry"] * len(wet) + ["wet"]
    wells = ["up"] * len(results) + ["A"]
    return pd.DataFrame({"well": wells, "date": dates, "result": [*results, 2.0], "season": seasons})


@pytest.mark.parametrize(("third", "has_seasonal_limits"), [(2.6, True), ("<1", False)])
def test_the_stated_requirements_of_seasonal_limits_are_the_real_ones(third, has_seasonal_limits):
    """One season with four detects is enough, if the other is nondetects. With three it is not."""
    table = monitored(two_seasons([2.1, 3.0, third, 2.4], ["<1"] * 4), season="season")
    assert bool(table["season_limits"][0]) == has_seasonal_limits
    assert ("One limit serves all the seasons" in table["note"][0]) != has_seasonal_limits
    if not has_seasonal_limits:
        assert "a second season with 2 detects or 2 nondetects" in table.attrs["explanations"]["seasons"]


def test_oxygen_that_has_fallen_earns_no_years_under_a_plain_number():
    lab = analytes(**{"Dissolved oxygen": site(USUAL, A=[6.1, 5.8, 6.3, 5.9, 6.0, 0.9, 0.8, 0.7])})
    row = lncens.assess_standards(
        lab[lab["well"] == "A"], by="analyte", standards={"Dissolved oxygen": 5}, **OPTIONS
    ).iloc[0]
    assert (row["status"], pd.isna(row["years_under"])) == ("undecided", True)
    assert "direction" in row["note_codes"]
    assert "corrective_action" not in row["note_codes"]


def test_an_open_exceedance_says_to_retest():
    table = monitored(site(USUAL, A=[1, 60]))
    assert (table["status"][0], "A retest is needed." in table["note"][0]) == ("retest needed", True)
    assert "Sample the well again" in table.attrs["explanations"]["retest"]
