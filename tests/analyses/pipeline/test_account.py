"""The account of rows, units and dates, through the command as it is typed and through the functions. All synthetic."""

import io
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from paths import TESTS
from scipy import stats

import lncens
from lncens import (
    CensoredLognormal,
    DataError,
    DataWarning,
    assess_exposure,
    describe,
    read_results,
    to_censored,
    trend,
)

pytestmark = pytest.mark.filterwarnings("ignore::lncens.InferenceWarning", "ignore::lncens.DataWarning")

CASES = TESTS / "verdicts"
LOW = [2.1, 3.5, 1.8, 5.2, 2.9, 4.4, 3.1, 2.5]
HIGH = [210, 350, 180, 520, 290, 440]


@pytest.fixture
def table(run, tmp_path):
    """Run a command on some lines of CSV, and return its table."""

    def call(command, lines, *options):
        (path := tmp_path / "lab.csv").write_text("\n".join(lines), encoding="utf-8")
        status, out, err = run(command, path, *options, "--n-sim", 1000, "--format", "csv")
        assert status == 0, err
        return pd.read_csv(io.StringIO(out), dtype={"note": str, "reason": str}).fillna({"note": "", "reason": ""})

    return call


# Rule 1: every row is accounted for.


@pytest.mark.parametrize(
    ("row", "blocks"),
    [
        ("A,400,R", True),
        ("A,400 R,", True),
        ("A,400 mg,", True),
        ("A,TNTC,", True),
        ("A,>50,R", True),
        (",400,", True),
        ("a,400,", True),
        ("A.,400,", True),
        ("a,4,", False),
        ("A,4,R", False),
        ("A,<400,R", False),
        ("A,0,", False),
        ("A,NS,", False),
        (",4,", False),
    ],
)
def test_a_result_that_was_not_used_blocks_a_pass_if_it_may_be_over_the_standard(table, row, blocks):
    lines = ["Site,Result,Qualifier", *(f"{site},{x}," for site in "AB" for x in LOW), "B,1,U", row]
    summary, exposure = (
        table("summary", lines, "--by", "Site", "--threshold", 100),
        table("exposure", lines, "--by", "Site", "--oel", 100),
    )
    assert summary.loc[0, ["mean_verdict", "percentile_verdict"]].tolist() == ["undecided" if blocks else "below"] * 2
    assert np.isnan(summary["critical_gsd"][0]) == blocks
    assert exposure["en689"][0] == ("undecided" if blocks else "compliant")
    assert "line 19" in summary["note"][0]
    assert "line 19" in exposure["note"][0]
    assert summary["n_rows"].sum() == (summary["n"] + summary["n_left_out"]).sum() == 18
    assert summary.set_index("Site")["mean_verdict"]["B"] == ("undecided" if row == ",400," else "below")


@pytest.mark.parametrize(
    ("row", "options", "withheld"),
    [
        ("B,,0.4,mg/L", {"analyte": "Pb"}, {"B Pb"}),
        ("B,Pb.,>1,ug/L", {"analyte": "Pb"}, {"B Pb"}),
        ("B,,4,ug/L", {"analyte": "Pb"}, set()),
        ("B,,<400,ug/L", {"analyte": "Pb"}, set()),
        ("B,,400,ug/L", {"analyte": "Pb", "exclude": {"Analyte": ""}}, set()),
        ("B,,400,ug/L", {"analyte": "Pb", "where": {"Site": "A"}}, set()),
        (",,400,ug/L", {"analyte": "Pb", "where": {"Site": "A"}}, {"A Pb"}),
        (",Cu,400,ug/L", {"where": {"Site": "A"}}, {"A Cu"}),
        (",Zn,400,ug/L", {"where": {"Site": "A"}}, set()),
        ("Z,,400,ug/L", {"analyte": "Pb"}, set()),
        ("a,Cu,400,ug/L", {"where": {"Site": "A"}}, {"A Cu"}),
        ("Max,,400,ug/L", {"analyte": "Pb"}, {"A Pb", "B Pb"}),
        ("Total,,400,ug/L", {"analyte": "Pb"}, {"A Pb", "B Pb"}),
        ("Total,,102,ug/L", {}, set()),
        ("Max,,5.2,ug/L", {}, set()),
    ],
)
def test_a_high_row_that_the_reader_left_out_on_a_guess_blocks_a_pass(tmp_path, row, options, withheld):
    lines = [f"{site},{analyte},{x},ug/L" for site in "AB" for analyte in ("Pb", "Cu") for x in LOW]
    lab = read_results(io.StringIO("\n".join(["Site,Analyte,Result,Unit", *lines, row])), **options)
    lab.to_parquet(tmp_path / "lab.parquet")
    for frame in (lab, pd.read_parquet(tmp_path / "lab.parquet")):
        found = describe(frame, by=["Site", "Analyte"], threshold=100).query("mean_verdict != 'below'")
        assert set(found["Site"] + " " + found["Analyte"]) == withheld
        assert found["note"].str.contains("line 34").all()


def test_a_worker_called_max_is_not_dropped_from_a_group_that_then_complies(table):
    lines = ["Worker,Result", *(f"{name},{x}" for name, x in zip("ABCDABCD", LOW)), "Max,400"]
    assert table("exposure", lines, "--oel", 100, "--worker", "Worker")["en689"][0] == "undecided"
    assert assess_exposure(read_results(io.StringIO("\n".join(lines)))["result"], 100).en689 == "undecided"


def test_such_a_row_blocks_only_its_own_analyte_when_the_blank_is_part_of_the_analytes_name(table):
    lines = ["Site,Analyte,Fraction,Result", *(f"1.5,{name},Total,{x}" for name in ("Cu", "Pb") for x in LOW)]
    found = table("summary", [*lines, "1.50,Cu,,400"], "--by", "Site", "--threshold", 100, "--where", "Fraction=Total")
    assert found["mean_verdict"].tolist() == ["undecided", "below"]


def test_in_a_wide_table_such_a_row_blocks_only_its_own_analyte(table):
    lines = ["Site,Lead,Lead flag,Zinc,Zinc flag", *(f"A,{x},,{x}," for x in LOW), "A,1,U,1,U"]
    for row, options in (("Max,400,,3,", []), (",400,,3,", ["--where", "Site=A"])):
        found = table("summary", [*lines, row], "--threshold", 100, *options)
        assert found["mean_verdict"].tolist() == ["undecided", "below"]


def test_a_rejected_result_follows_its_row_through_filters_units_and_parquet(tmp_path):
    lines = ["Site,Result,Unit,Qualifier", *(f"A,{x},ug/L," for x in LOW), "A,400,ug/L,R", "B,1,ug/L,U"]
    lab = read_results(io.StringIO("\n".join(lines))).query("Site == 'A'")
    lab[["Site", "result"]].to_parquet(tmp_path / "lab.parquet")
    results = pd.read_parquet(tmp_path / "lab.parquet")["result"].cens.to_unit("mg/L")
    assert results.cens.limit.isna().all()
    assert [assess_exposure(results, oel).en689 for oel in (0.1, 0.5)] == ["undecided", "compliant"]
    assert "(0.4)" in describe(results.to_frame(), threshold=0.1)["note"][0]


def test_the_account_is_in_attrs():
    lab = pd.DataFrame({"result": [*LOW, None, "400 R"]})
    assert describe(lab).attrs["rows"] == {"in": 10, "used": 8, "left_out": {"missing": 2}}


def test_one_unreadable_standard_costs_only_its_own_group(table):
    lines = ["Task,Result,OEL", *(f"{task},{x},{oel}" for task, oel in [("A", "100"), ("B", "tbd")] for x in LOW)]
    exposure, summary = (
        table("exposure", lines, "--by", "Task", "--oel", "OEL"),
        table("summary", lines, "--by", "Task", "--threshold", "OEL"),
    )
    assert exposure["en689"].tolist() == ["compliant", "undecided"]
    assert summary["mean_verdict"].tolist() == ["below", "undecided"]
    assert "Line 10 ('tbd')" in exposure["note"][1]


def test_a_users_own_column_may_have_a_new_columns_name():
    lab = pd.DataFrame({"unit": list("AB") * 4, "threshold": 100, "result": LOW})
    found = describe(lab, by=["unit", "threshold"], threshold="threshold")
    assert (found.columns.is_unique, found["unit"].tolist()) == (True, ["A", "B"])


# Rule 2: like is compared with like.


@pytest.mark.parametrize("unit", [[], ["--unit", "mg/m3"], ["--unit", "ng/m3"]])
@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        ("OEL", "100", ["--oel", "OEL"]),
        ("Limit", "100", ["--oel", "limit"]),
        ("OEL (mg/m3)", "0.1", ["--oel", "OEL (mg/m3)"]),
        ("OEL,OEL units", "0.1,mg/m3", ["--oel", "OEL"]),
        ("Limit,Limit_Unit", "0.1,mg/m3", ["--oel", "Limit"]),
        ("TLV,Unit", "0.1,mg/m3", ["--oel", "TLV"]),
        ("TLV", "0.1 mg/m³", ["--oel", "TLV"]),
        ("TLV,Einheit TLV", "0.1,mg/m3", ["--oel", "TLV", "--oel-unit", "einheit tlv"]),
        ("TLV", "0.1", ["--oel", "TLV", "--oel-unit", "mg/m3"]),
        ("TLV", "100", ["--oel", "TLV", "--oel-unit", "Unit"]),
        ("TLV,OEL,OEL unit", "100,9,g/m3", ["--oel", "TLV"]),
        ("x", "", ["--oel", "0.1 mg/m3"]),
    ],
)
def test_a_standard_is_converted_with_the_results_wherever_its_unit_is(table, header, cells, options, unit):
    (row,) = table(
        "exposure", [f"Result,Unit,{header}", *(f"{x},ug/m3,{cells}" for x in HIGH)], *options, *unit
    ).itertuples()
    shown = unit[1] if unit else "ug/m3"
    assert (row.en689, row.n_over, row.unit) == ("non-compliant", 6, shown)
    assert row.oel == {"mg/m3": 0.1, "ug/m3": 100, "ng/m3": 1e5}[shown]


def test_a_blank_in_the_standards_column_of_units_gives_no_pass(table):
    units = {"A": "ug/m3", "B": ""}
    lines = ["Task,Result,Unit,OEL,OEL unit", *(f"{k},{x},ug/m3,100,{units[k]}" for k in units for x in LOW)]
    found = table("exposure", [*lines, "A,3,ug/m3,100,"], "--by", "Task", "--oel", "OEL")
    assert found["en689"].tolist() == ["compliant", "undecided"]
    assert "--oel-unit 'ug/m3'" in found["note"][1]
    told = table("exposure", lines, "--by", "Task", "--oel", "OEL", "--oel-unit", "ug/m3")
    assert told["en689"].tolist() == ["compliant"] * 2


def test_a_missing_column_is_reported_under_its_own_option(run):
    assert (
        "worker: there is no column 'Who'"
        in run("exposure", CASES / "blank_worker.csv", "--oel", 1, "--worker", "Who")[2]
    )


def test_a_bare_number_is_in_the_unit_shown_and_another_kind_of_unit_gives_no_verdict(table):
    lines = ["Site,Result,Unit", *(f"A,{x},ug/L" for x in HIGH)]
    (row,) = table("summary", lines, "--threshold", 1, "--unit", "mg/L").itertuples()
    assert (row.mean_verdict, row.threshold, row.unit) == ("below", 1, "mg/L")
    (row,) = table("summary", lines, "--by", "Site", "--threshold", "1e6 mg/kg").itertuples()
    assert (row.mean_verdict, "cannot be converted" in row.note) == ("undecided", True)


def test_in_python_a_files_standard_follows_the_results_and_ones_own_does_not(tmp_path):
    path = CASES / "unit_option_and_threshold.csv"
    converted, later = read_results(path, unit="mg/L"), read_results(path)
    later["result"] = later["result"].cens.to_unit("mg/L")
    for lab in (converted, later, converted[["Standard", "result"]]):
        assert describe(lab, threshold="Standard").loc[0, ["threshold", "mean_verdict"]].tolist() == [0.01, "above"]
        assert assess_exposure(lab["result"], lab["Standard"]).oel == 0.01
    merged = converted.merge(pd.DataFrame({"unit": ["mg/L"], "mine": [0.02]}))
    for lab in (converted.assign(mine=0.02), merged):
        assert describe(lab, threshold="mine")["threshold"][0] == 0.02
    for lab in (converted.assign(Standard=0.01), merged):  # It may have been converted by hand.
        with pytest.raises(DataError, match="threshold_unit='ug/L' or threshold_unit='mg/L'"):
            describe(lab, threshold="Standard")
    assert describe(merged, threshold="Standard", threshold_unit="Unit")["threshold"][0] == 0.01


def test_in_python_a_standard_that_was_read_as_the_detection_limit_is_refused():
    path = CASES / "oel_column_named_limit.csv"
    lab = read_results(path)
    with pytest.raises(DataError, match="reserved="):
        assess_exposure(lab["result"], lab["Limit"])
    assert describe(read_results(path, reserved="Limit"), threshold="Limit", method="slrt")["geometric_mean"][0] < 2


def test_a_raw_frame_in_mixed_units_gets_no_pass():
    lab = pd.DataFrame({"Result": LOW, "Unit": ["ug/L"] * 7 + ["mg/L"]})
    assert describe(lab, "Result", threshold=100)["mean_verdict"][0] == "undecided"
    assert describe(lab.head(7), "Result", threshold="0.1 mg/L").loc[0, ["threshold", "unit"]].tolist() == [100, "ug/L"]


@pytest.mark.parametrize("unit", ["Unit", "unit"])
def test_results_are_never_converted_twice(tmp_path, unit):
    lab = read_results(io.StringIO(f"Result,{unit}\n1.2,mg/L\n<0.5,mg/L\n2,mg/L"))
    lab["result"] = lab["result"].cens.to_unit("ug/L")
    lab.to_parquet(tmp_path / "lab.parquet")
    lab.to_csv(tmp_path / "lab.csv", index=False)
    for source in (tmp_path / "lab.parquet", lab):
        assert read_results(source, unit="ug/L")["result"].tolist() == to_censored([1200, "<500", 2000]).tolist()
    with pytest.warns(DataWarning, match="has been converted"):  # Text has lost the unit.
        assert read_results(tmp_path / "lab.csv")["result"][0] == 1200
    if unit == "Unit":
        with pytest.raises(DataError, match="cannot be put in"):
            read_results(tmp_path / "lab.csv", unit="ug/L")
    read_results(lab, unit="ng/L").to_csv(tmp_path / "again.csv", index=False)
    assert read_results(tmp_path / "again.csv", unit="ug/L")["result"][0] == 1200


# Rule 3: the data do not contradict it.


def test_a_mean_that_the_results_exceed_is_not_below_and_the_misfit_is_noted():
    (row,) = describe(read_results(CASES / "mean_already_over.csv"), threshold=25.6).itertuples()
    assert (row.mean_ucl < 25.6, row.mean_verdict, np.isnan(row.critical_gsd)) == (True, "undecided", True)
    for words in ("average at least 26.98", "do not look lognormal", "5 of 59 results are over"):
        assert words in row.note


def test_nor_is_a_percentile_that_too_many_results_exceed():
    values = [*np.linspace(9, 11, 54), *[15.1] * 4]
    (row,) = describe(pd.DataFrame({"result": values}), threshold=15).itertuples()
    assert (row.percentile_ucl < 15, row.percentile_verdict, row.mean_verdict) == (True, "undecided", "below")
    found = assess_exposure([*values, 15.1], 15)
    assert (found.limit.upper < 15, found.en689, found.n_over) == (True, "undecided", 5)


def test_a_bound_that_the_data_contradict_gives_no_pass():
    values = [0.01, 0.3, 1, 5, 80, 900]
    (row,) = describe(pd.DataFrame({"result": values}), threshold=1000, max_gsd=2, n_sim=1000).itertuples()
    assert (row.mean_ucl < 1000, row.mean_verdict, "contradict" in row.note) == (True, "undecided", True)
    assert assess_exposure(values, 1000, max_gsd=2, n_sim=1000).en689 == "undecided"


# Rule 4: the seed does not decide it.


@pytest.mark.slow
def test_a_limit_near_the_standard_gets_more_draws_or_says_so():
    values = ["<2", "<2", "<2", *LOW[:2], *LOW[3:]]
    lab, fit = pd.DataFrame({"result": values}), CensoredLognormal(values).fit()
    rough, fine = (fit.conf_int_mean(side="upper", n_sim=draws) for draws in (1000, 400_000))
    oel = fit.percentile_limit(alpha=0.3, n_sim=400_000).upper
    for seed in range(4):
        (row,) = describe(lab, threshold=fine.upper, n_sim=1000, rng=seed).itertuples()
        assert (row.mean_verdict, "the seed would decide" in row.note) == ("undecided", True)
        assert assess_exposure(values, oel, n_sim=1000, rng=seed).en689 == "undecided"
    (row,) = describe(lab, threshold=rough.upper + 2.5 * rough.upper_mcse, n_sim=1000).itertuples()
    assert (row.mean_verdict, "16,000 draws" in row.note) == ("below", True)


@pytest.mark.slow
def test_a_trend_whose_limit_is_at_no_change_cannot_be_told():
    years, base = np.arange(10), to_censored(["<2", *LOW, 6.0])

    def found(factor, n_sim):
        return trend(pd.DataFrame({"year": 2010 + years, "result": base * factor**years}), date="year", n_sim=n_sim)

    # The limit is equivariant, so tilting the results by it puts it at 1.
    tilt = 1.0
    for _ in range(2):
        tilt /= found(tilt, 16_000)["lower"][0]
    assert found(tilt, 1000)["direction"][0] == "cannot tell"


# Dates, ranks and pages


@pytest.mark.parametrize(
    ("dates", "first", "said"),
    [
        (["3/15/72", "4/15/85", "5/15/99", "6/15/04"], "1972-03-15", "3/15/72 was read as 1972-03-15"),
        (["15-Mar-72", "15-Mar-85", "15-Mar-99", "15-Mar-04"], "1972-03-15", "two-digit years"),
        ([22300, 22400, 22500, 22600], "1961-01-19", "As a SAS day number it would be 2021-01-20"),
        ([44200, 44300, 44400, 44500], "2021-01-04", "spreadsheet's day numbers: 44200 is 2021-01-04"),
    ],
)
def test_a_reading_of_dates_that_was_assumed_is_stated(dates, first, said):
    (row,) = trend(pd.DataFrame({"date": dates, "result": LOW[:4]}), date="date").itertuples()
    assert (row.first_date, said in row.note) == (pd.Timestamp(first), True)


def test_a_date_that_cannot_be_read_is_named_by_its_line(run, tmp_path):
    (path := tmp_path / "lab.csv").write_text("Title\nDate,Result\n2021-01-01,1\nsoon,2\n2021-03-01,3\n")
    assert "line 4 ('soon')" in run("trend", path, "--date", "Date")[2]


def test_ranks_that_the_bounds_leave_open_are_refused_everywhere_and_sorting_for_display_is_not():
    series = to_censored(["<5", 1, 2, "<0.5", 7])
    frame = pd.DataFrame({"result": series, "x": range(5)})
    for rank in (
        series.rank,
        frame.rank,
        frame[["result"]].rank,
        lambda: stats.spearmanr(series, frame["x"]),
        lambda: stats.rankdata(series),
    ):
        with pytest.raises((TypeError, ValueError)):
            rank()
    assert frame.drop(0).rank()["result"].tolist() == [2, 3, 1, 4]
    assert (
        list(map(str, sorted(series)))
        == list(map(str, frame.sort_values("result")["result"]))
        == ["<0.5", "1", "2", "<5", "7"]
    )


def test_rounding_is_the_only_method_of_pandas_that_is_replaced():
    def ours(member):
        code = getattr(member, "__code__", None)
        return code is not None and Path(lncens.__file__).parent in Path(code.co_filename).parents

    classes = (pd.Series, pd.DataFrame, pd.Index, pd.core.generic.NDFrame)
    assert [(c, name) for c in classes for name, member in vars(c).items() if ours(member)] == [(pd.Series, "round")]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(
    "command",
    [
        "summary --by Site",
        "summary --threshold 9",
        "summary --formula result~Site",
        "trend --date Date --by Site",
        "compare --by Site",
        "inspect",
    ],
)
def test_an_html_file_is_always_an_escaped_page(run, tmp_path, command):
    rows = [f"{site},{2010 + k},{x}" for site in ("<script>", "B") for k, x in enumerate(["<2", *LOW])]
    (path := tmp_path / "lab.csv").write_text("\n".join(["Site,Date,Result", *rows]))
    name, *options = command.split()
    assert run(name, path, *options, "-o", tmp_path / "x.html")[0] == 0
    page = Page((tmp_path / "x.html").read_text(encoding="utf-8"))
    assert (page.tags[0], "script" in page.tags) == ("html", False)
    assert "<script>" in page.text or "<2" in page.text


def test_the_exposure_page_shows_the_data_their_plots_and_what_is_over_the_oel(run):
    page = Page(run("exposure", CASES / "one_over_the_oel.csv", "--oel", 100, "--format", "html")[1])
    assert (page.tags.count("li"), page.tags.count("img")) == (25, 1)
    assert "Over the OEL of 100: 130." in page.text
