"""Intrawell, two-sided and order-statistic limits, their power, and marked retests. Synthetic unless a test says so."""

import io
import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sites import USUAL, analytes, own_past, rows, site

from lncens import CensoredLognormal, DataError, InferenceWarning, monitor, read_results

pytestmark = pytest.mark.filterwarnings("ignore::lncens.InferenceWarning", "ignore::lncens.DataWarning")

PH = [7.1, 7.2, 7.0, 7.15, 7.05, 7.2, 7.1, 7.12]
ORP = [-40, 12, -33, -8, 0, -21, 25, -15, -52, 3]
NEXT_ONE = {"retests": 0, "events": 1, "site_alpha": 0.05}


def interwell(lab, **options):
    return monitor(lab, well="well", date="date", background=["up"], **options)


def intrawell(lab, **options):
    return monitor(lab, well="well", date="date", background_until=2020, **options)


def test_each_well_has_its_own_limit_and_an_independent_share_of_the_sites_rate():
    high = [100 * value for value in USUAL]
    wells = pd.concat([own_past("A", USUAL, [9, 9]), own_past("B", high, [9, 9])])
    table = intrawell(analytes(boron=wells, zinc=wells, tin=own_past("A", ["<1"] * 8, ["<1"])), by="analyte")
    limit = CensoredLognormal(USUAL).fit().prediction_limit(1 - 0.9**0.25, future=2, retests=1).upper
    assert table["limit"][:2].tolist() == pytest.approx([limit, 100 * limit])
    assert table["status"][:4].tolist() == ["confirmed exceedance", "pass", "pass", "cannot tell"]
    assert table.attrs["site_false_alarm"] == pytest.approx(0.1)
    assert table.attrs["rows"] == {"in": 65, "used": 65, "left_out": {}}


def test_the_sites_intrawell_rate_holds_in_simulation():
    wells = pd.concat(own_past(name, USUAL, [1]) for name in "ABCDE")
    k, rng = intrawell(wells)["k"][0], np.random.default_rng(0)
    past, year = rng.standard_normal((len(USUAL), 40_000, 5)), rng.standard_normal((2, 2, 40_000, 5))
    alarms = (year > past.mean(axis=0) + k * past.std(axis=0, ddof=1)).all(axis=0).any(axis=(0, 2))
    assert alarms.mean() == pytest.approx(0.1, abs=4 * stats.sem(alarms))


def test_with_no_background_at_all_the_error_gives_both_designs():
    with pytest.raises(ValueError, match=r"background=.*background_until="):
        monitor(site(USUAL, A=[1]), well="well", date="date")


def test_the_table_does_not_depend_on_the_processes():
    lab = pd.concat(own_past(name, ["<0.75", *USUAL], [9, 1, 9]) for name in "AB")
    pd.testing.assert_frame_equal(intrawell(lab, n_jobs=2), intrawell(lab, progress=True))


def test_limits_can_be_set_before_any_result_is_due():
    wells = [own_past(name, USUAL, later) for later in ([], [1]) for name in "AB"]
    before, after = intrawell(pd.concat(wells[:2])), intrawell(pd.concat(wells[2:]))
    assert before["limit"].tolist() == after["limit"].tolist()
    assert before["status"].tolist() == ["cannot tell"] * 2


def test_a_result_with_no_date_is_no_background_and_blocks_the_pass():
    lab = own_past("A", USUAL, [1, 1, 50])
    lab.loc[14, "date"] = None
    (row,) = intrawell(lab).itertuples()
    assert (row.n_background, row.status, "row 14 (50)" in row.note) == (12, "cannot tell", True)


@pytest.mark.parametrize(
    ("background", "later", "check"),
    [
        (USUAL[:5], [1], "too short"),
        (np.array(USUAL) * 1.3 ** np.arange(12), [1], "drifts"),
        (USUAL, [1.2, 0.9, 1.0, 1.3], "could be updated"),
        (USUAL, [1.2, 0.9, 1.0], ""),
        (USUAL, [0.3, 0.2, 0.4, 0.3, 0.25], "newer results differ"),
        (USUAL, [0.5, 0.6, 0.4, 9, 9], "newer outlier"),
    ],
)
def test_what_is_said_of_a_background(background, later, check):
    assert intrawell(own_past("A", list(background), later))["background_check"][0] == check


def test_background_wells_can_be_updated_too():
    lab = site(USUAL, rows("up", [1.2, 0.9, 1.0, 1.3], "2021-01-04"), A=[1])
    assert interwell(lab, background_until=2020)["background_check"][0] == "could be updated"


def test_an_exceedance_in_the_direction_of_a_mild_drift_is_warned_of():
    rising = list(np.array(USUAL) * 1.045 ** np.arange(12))
    tables = [intrawell(own_past("A", *both)) for both in [(rising, [9, 9]), (rising, [1, 1]), (rising[::-1], [9, 9])]]
    assert [table["background_check"][0] for table in tables] == ["drifts", "", ""]


def test_a_background_that_has_lost_its_low_results_gives_no_pass():
    lab = pd.concat([own_past("A", [*USUAL, 0, 0], [1]), own_past("B", USUAL * 2 + USUAL[:6], [1])]).assign(
        analyte="boron"
    )
    table = intrawell(pd.concat([lab, lab.assign(analyte="zinc")]), by="analyte")
    assert table["status"][:2].tolist() == ["cannot tell", "pass"]


def test_a_background_of_one_result_confirms_nothing():
    table = intrawell(pd.concat([own_past("A", [389], [424, 438]), own_past("B", [389], [380])]))
    assert table["status"].tolist() == ["cannot tell", "pass"]


def test_a_limit_with_little_power_keeps_its_share_and_passes_only_what_the_background_reached():
    later = {"A": [1.5, 1.5], "B": [2, 2], "C": [90, 90]}
    table = intrawell(pd.concat(own_past(name, USUAL[:6], own) for name, own in later.items()), site_alpha=0.002)
    assert table["status"].tolist() == ["pass", "cannot tell", "confirmed exceedance"]
    assert (table["method"][0], table["power_rating"][0], table["n_over"].tolist()) == ("exact", "low", [0, 0, 2])
    assert table.attrs["site_false_alarm"] == pytest.approx(0.002)


def test_a_detect_that_the_background_could_not_have_seen_is_no_exceedance():
    lab = own_past("A", ["<40"] * 8, [3.1, 2.7]).assign(rl=[40] * 8 + [2] * 2)
    (row,) = intrawell(lab, limit="rl").itertuples()
    assert (row.status, row.n_over) == ("cannot tell", 0)


@pytest.mark.parametrize(("events", "limits"), [(1, (6.9412363, 7.2887637)), (4, (6.8776176, 7.3523824))])
def test_two_sided_limits_for_ph_match_envstats(events, limits):
    lab = analytes(pH=site(PH, A=[7.1], B=[]).query("well != 'B'"))
    (row,) = interwell(lab, by="analyte", **NEXT_ONE | {"events": events}).itertuples()
    assert (row.lower_limit, row.limit) == pytest.approx(limits, abs=2e-6)  # EnvStats finds K to about 1e-5.
    assert (row.distribution, row.status) == ("normal", "pass")
    assert row.limit == pytest.approx(row.background_mean + row.k * row.background_sd)


def test_ph_fails_on_either_side_and_is_known_by_its_unit():
    lab = site(PH, A=[5.2, 5.1], B=[9, 9], C=[7.1, 5], D=[5, 7.1]).assign(Unit="SU")
    table = interwell(read_results(lab))
    assert table["status"].tolist() == ["confirmed exceedance"] * 2 + ["retest needed", "pass"]


@pytest.mark.parametrize(("name", "unit"), [("Alkalinity to pH 4.5", ""), ("PH-1", ""), ("Iron, redox", "mg/L")])
def test_what_only_mentions_ph_or_redox_stays_lognormal(name, unit):
    table = interwell(read_results(site(PH, A=[7]).assign(Analyte=name, Unit=unit)))
    assert (table["distribution"][0], np.isnan(table["lower_limit"][0])) == ("lognormal", True)


@pytest.mark.parametrize("name", ["pH", "pH 25C", "PH_FIELD", "Soil pH 1:5"])
def test_ph_is_known_even_beside_a_wrong_unit(name):
    table = interwell(read_results(site(PH, A=[5, 5]).assign(Analyte=name, Unit="mg/L")))
    assert table["status"][0] == "confirmed exceedance"


@pytest.mark.parametrize("cell", ["4.2 R", "0", "<4"])
def test_a_low_ph_that_was_not_used_blocks_the_pass(cell):
    lab = analytes(pH=site(PH, A=[7.1, 7.1, cell]), boron=site(USUAL, A=[1]))
    lab.loc[10, "date"] = None if cell == "<4" else lab.loc[10, "date"]
    assert interwell(lab, by="analyte")["status"].tolist() == ["pass", "cannot tell"]


def test_two_sided_lists_analytes_and_ph_that_is_left_off_passes_only_if_it_has_not_fallen():
    lab = analytes(oxygen=site(USUAL, A=[0.1, 0.1], B=[1]), pH=site(PH, A=[5, 5], B=[7.1]))
    alone, both = (interwell(lab, by="analyte", two_sided=names) for names in ("Oxygen", ["auto", "oxygen"]))
    assert alone["status"].tolist() == ["confirmed exceedance", "pass", "cannot tell", "pass"]
    assert both["status"].tolist() == ["confirmed exceedance", "pass"] * 2
    assert alone["lower_limit"][0] * alone["limit"][0] == pytest.approx(stats.gmean(USUAL) ** 2)


def test_the_rate_of_two_sided_limits_with_a_retest_holds_in_simulation():
    k, rng = interwell(analytes(pH=site(PH, A=[7])), by="analyte")["k"][0], np.random.default_rng(0)
    past, year = rng.standard_normal((len(PH), 100_000)), rng.standard_normal((2, 2, 100_000))
    alarms = (abs(year - past.mean(axis=0)) > k * past.std(axis=0, ddof=1)).all(axis=0).any(axis=0)
    assert alarms.mean() == pytest.approx(0.1, abs=4 * stats.sem(alarms))


@pytest.mark.parametrize("option", ["two_sided", "nonparametric", "normal"])
def test_a_misspelt_analyte_is_an_error(option):
    with pytest.raises(DataError, match=f"{option}: there is no such analyte.*'boron'"):
        interwell(analytes(boron=site(USUAL, A=[1])), by="analyte", **{option: ["borom"]})


@pytest.mark.parametrize("way", ["frame", "read", "dropped", "parquet", "column", "unit", "listed"])
def test_negative_results_get_a_normal_limit_however_they_arrive(way):
    orp = site(ORP, A=[-90, -75], B=[150, 190])
    lab, options = analytes(ORP=orp, boron=site(USUAL, A=[1], B=[1])), {"by": "analyte"}
    if way in ("read", "dropped", "parquet"):
        lab = read_results(
            io.StringIO(lab.to_csv(index=False)), by="analyte", zeros="drop" if way == "dropped" else None
        )
        lab = pd.read_parquet(io.BytesIO(lab.to_parquet())) if way == "parquet" else lab
    elif way == "column":
        lab, options = orp.rename(columns={"result": "Eh"}), {"value": "Eh"}
    elif way == "unit":
        lab, options = orp.assign(unit="mV"), {}
    elif way == "listed":
        lab, options = lab.replace({"ORP": "Balance"}), options | {"normal": "Balance"}
    table = interwell(lab, **options, **NEXT_ONE)
    assert table["limit"][0] == pytest.approx(np.mean(ORP) + table["k"][0] * np.std(ORP, ddof=1))
    assert table[["results", "status"]][:2].to_numpy().tolist() == [
        ["-90, -75", "pass"],
        ["150, 190", "confirmed exceedance"],
    ]
    assert table.attrs["rows"]["left_out"] == {}
    assert "left out" not in table["note"][0]


def test_a_code_for_no_reading_and_a_rejected_result_are_not_negative_results():
    table = interwell(analytes(ORP=site(ORP * 4, A=[-999], B=["-90 R"]), boron=site(USUAL, A=[1])), by="analyte")
    assert table[["n_judged", "status"]][:2].to_numpy().tolist() == [[0, "cannot tell"]] * 2


def test_other_negative_results_cost_only_their_own_analyte_and_the_note_gives_the_remedy():
    table = interwell(analytes(boron=site(USUAL, A=[1], B=[9, 9]), drift=site(ORP, A=[-9], B=[5])), by="analyte")
    assert table["status"].tolist() == ["pass", "confirmed exceedance", "cannot tell", "cannot tell"]
    assert table["note"][2:].str.contains("must be positive").all()
    assert "normal=['drift']" in table["note"][2]
    assert table.attrs["rows"]["in"] == 27


def test_radioactivity_is_normal_only_if_a_result_is_negative():
    tables = [interwell(site([*USUAL, last], A=[1]).assign(unit="pCi/L")) for last in (0.9, -0.2)]
    assert [table["distribution"][0] for table in tables] == ["lognormal", "normal"]


def test_a_normal_limit_with_nondetects_is_the_lognormal_one_of_their_exponentials():
    values, censored = np.array([6.5, 6.5, *PH]), np.arange(10) < 2
    lab = site(values, A=[7]).assign(nd=[*censored, False]).rename(columns={"result": "Temperature"})
    expected = CensoredLognormal(np.exp(values), censored=censored).fit().prediction_limit(0.05).upper
    found = interwell(lab, value="Temperature", censored="nd", **NEXT_ONE)["limit"][0]
    assert found == pytest.approx(np.log(expected), abs=1e-5)


def test_the_guidances_order_statistic_limit():
    """Example 18-3: the largest of 18 results, for the next four."""
    background = [*["<5"] * 9, 8, 9, 10, 7, 6.5, 6, 12, 10.5, 9]
    lab = analytes(TCE=site(background, A=[7.5, "<5", 8, 14]))
    (row,) = interwell(lab, by="analyte", nonparametric="TCE", retests=0, events=4).itertuples()
    assert (row.limit, row.method, row.status) == (12, "largest result", "confirmed exceedance")
    assert row.confidence == pytest.approx(0.818182, abs=1e-6)


def test_two_sided_order_statistics_have_their_true_confidence_and_a_rate_over_the_plan_is_warned_of():
    lab = analytes(ORP=site(ORP, A=[-60]))
    with pytest.warns(InferenceWarning, match="0.182, not 0.05"):
        (row,) = interwell(lab, by="analyte", nonparametric="ORP", two_sided="ORP", **NEXT_ONE).itertuples()
    assert (row.lower_limit, row.limit, row.status) == (-52, 25, "confirmed exceedance")
    assert row.confidence == pytest.approx(9 / 11)


def test_epas_reference_plan_has_the_reference_power_and_is_good():
    table = interwell(site(USUAL[:10], A=[1]), **NEXT_ONE | {"site_alpha": 0.01})
    expected = pytest.approx([0.541407, 0.814843], abs=1e-6)
    assert table.loc[0, ["power_3_sigma", "power_4_sigma"]].tolist() == expected
    assert (table.attrs["reference_power"], table["power_rating"][0]) == (expected, "good")


@pytest.mark.parametrize(("events", "published"), [(1, (0.54, 0.81)), (2, (0.59, 0.85)), (4, (0.60, 0.86))])
def test_the_reference_power_for_each_schedule_is_the_guidances(events, published):
    ours = interwell(site(USUAL, A=[1]), events=events).attrs["reference_power"]
    assert (np.floor(100 * np.array(ours)) / 100).tolist() == list(published)  # All six are cut, not rounded.


@pytest.mark.parametrize(("n", "alpha", "rating"), [(10, 0.02, "good"), (36, 0.003, "acceptable"), (10, 0.005, "low")])
def test_ratings_follow_the_noncentral_t(n, alpha, rating):
    table = interwell(site((USUAL * 3)[:n], A=[1]), **NEXT_ONE | {"site_alpha": alpha})
    powers = stats.nct.sf(stats.t.isf(alpha, n - 1), n - 1, np.array([3, 4]) / np.sqrt(1 + 1 / n))
    assert table.loc[0, ["power_3_sigma", "power_4_sigma"]].tolist() == pytest.approx(powers, abs=1e-6)
    assert ["low", "acceptable", "good"][sum(powers >= [0.541407, 0.814843])] == table["power_rating"][0] == rating


def test_a_background_result_that_decides_is_named_with_both_limits_though_it_is_no_outlier():
    lab = analytes(boron=site(USUAL, A=[1.5, 1.5], B=[1, 1]))
    table = interwell(lab, by="analyte", nonparametric="boron")
    assert table["status"].tolist() == ["pass", "pass"]
    assert "background's 1.6 on 2012-10-01: the limit is 1.6 with it, and 1.4 without" in table["note"][0]
    assert "depends on" not in table["note"][1]


def marked(results, marks, column="retest", **options):
    lab = site(USUAL, A=results).assign(retest=[None] * len(USUAL) + list(marks))
    return interwell(lab, resample=column, **options).iloc[0]


@pytest.mark.parametrize(
    ("results", "marks", "status"),
    [
        ([9, 9], "NY", "confirmed exceedance"),
        ([9, 9], "NN", "retest needed"),
        ([9, 1], "NY", "pass"),
        ([9, 1], "NN", "retest needed"),
        ([9, 1, 1], "NNY", "retest needed"),
        ([1, 9], "NY", "retest needed"),
        ([9, "<50", 1], "NYN", "cannot tell"),
        (["<50", 1], "NN", "cannot tell"),
        ([9, 9], ["Routine", "Verification resample"], "confirmed exceedance"),
        ([9, 9], [False, True], "confirmed exceedance"),
    ],
)
def test_only_a_marked_resample_is_a_retest(results, marks, status):
    assert marked(results, marks)["status"] == status


def test_an_unknown_mark_is_asked_about():
    with pytest.raises(DataError, match=r"row 13 \('RS'\).*resample=\{'retest': \['\?'\]\}"):
        marked([9, 9], ["N", "RS"])
    with pytest.raises(DataError, match=r"has no label '\?'"):
        marked([9, 9], ["N", "RS"], {"retest": ["?"]})
    assert marked([9, 9], ["N", "RS"], {"retest": "rs"})["status"] == "confirmed exceedance"


def test_every_exceedance_is_reported_with_what_became_of_it():
    row = marked([5, 1, 6, 7, 8, 1, 9, 10, 11], "NYNYNNNYN")
    assert row["exceedances"].split("; ") == [
        "5 on 2021-01-04: cleared by the retest of 2021-04-05",
        "6 on 2021-07-05, 7 on 2021-10-04: confirmed on 2021-10-04",
        "8 on 2022-01-03: not retested",
        "9 on 2022-07-04, 10 on 2022-10-03: confirmed on 2022-10-03",
        "11 on 2023-01-02: retest needed",
    ]
    assert [f"{row[name]:%Y-%m}" for name in ("status_date", "last_confirmed")] == ["2021-10", "2022-10"]
    assert row["n_over"] == 7


@given(st.lists(st.tuples(st.sampled_from([1, 9, "<50"]), st.booleans()), min_size=1, max_size=6), st.integers(0, 2))
def test_a_pass_or_a_confirmation_holds_whatever_the_nondetects_were(samplings, retests):
    def plainly(values):
        run, claim = 0, "pass"
        for value, (_, is_retest) in zip(values, samplings):
            claim = "open" if run and not is_retest else claim
            run = (run * is_retest + 1) * (value == 9)
            if run > retests:
                return "confirmed exceedance"
        return "open" if run else claim

    outcomes = set(map(plainly, itertools.product(*([1, 9] if value == "<50" else [value] for value, _ in samplings))))
    status = marked(*zip(*samplings), retests=retests)["status"]
    assert (status == "pass") == (outcomes == {"pass"})
    assert (status == "confirmed exceedance") == (outcomes == {"confirmed exceedance"})
