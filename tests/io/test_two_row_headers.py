"""Headers of two rows, and rows of units with dashes. The data are synthetic."""

import io

import pytest

from lncens import read_results

PLAIN = "A,2020-01-01,1.2,3\nA,2020-01-02,<0.5,4\nB,2020-01-03,2.2,<1\n"
FLAGGED = "A,1.2,,3,\nA,0.5,U,4,\nB,2.2,,1,U\n"


def read(content, value=None):
    lab = read_results(io.StringIO(content), value)
    return list(lab), " ".join(map(str, lab["result"])), set(lab["result"].array._all_labels())


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        (",,Lead,Zinc\nSite,Date,mg/L,ug/L", "mg/L"),
        (",,Lead,Zinc\nSite,Date,(mg/L),deg C", "mg/L"),
        ("Quarterly report\n,,Lead,Zinc\nSite,Date,mg/L,mg/L", "mg/L"),
        ("Site,Date,Lead,Zinc\nName,yyyy-mm-dd,Conc (mg/L),Conc (ug/L)", "mg/L"),
        ("Site,Date,Lead,Zinc\n-,-,mg/L,-", "mg/L"),
        ("Site,Date,Lead,Zinc\n–,—,hrs,[-]", "hrs"),
        ("Site,Date,Lead,Zinc\n–,–,–,–", None),
        ("Site,Date,Lead,Zinc\n[-],[-],[-],[mg/L]", None),
    ],
)
def test_names_and_units_are_both_kept(header, unit):
    columns = ["Site", "Date", "Lead", "Zinc", "result"]
    assert read(f"{header}\n{PLAIN}", "Lead") == (columns, "1.2 <0.5 2.2", {unit and ("", unit)})


@pytest.mark.parametrize(
    ("header", "units"),
    [
        ("Site,Lead,,Zinc,\n,Result,Flag,Result,Flag", ("", "")),
        ("Site,Lead,,Zinc,\n,mg/L,Q,ug/L,Q", ("mg/L", "ug/L")),
        (",Lead,Lead,Zinc,Zinc\nSite,Result,Flag,Result,Flag\n,mg/L,,ug/L,", ("mg/L", "ug/L")),
    ],
)
def test_analytes_above_their_results_and_flags(header, units):
    labels = set(zip(("Lead", "Zinc"), units))
    assert read(f"{header}\n{FLAGGED}") == (["Site", "analyte", "result"], "1.2 <0.5 2.2 3 4 <1", labels)


def test_one_column_and_a_crosstab():
    assert read("Lead\nmg/L\n1.2\n<0.5\n") == (["Lead", "result"], "1.2 <0.5", {("", "mg/L")})
    lab = read_results(io.StringIO("Analyte,MW-1,,MW-2,\n,Result,Q,Result,Q\nLead,1,,2,U\nZinc,3,,4,\n"))
    assert (lab["sample"].tolist(), str(lab["result"][2])) == (["MW-1", "MW-1", "MW-2", "MW-2"], "<2")


@pytest.mark.parametrize("title", ["Client:,ACME,Date:,May,", "Client,ACME,Date,May,", "Metals,,,,"])
def test_a_title_is_not_joined_to_the_header(title):
    assert read(f"{title}\nSite,Result,Q,Zn,Q\n{FLAGGED}", "Result")[0][:5] == ["Site", "Result", "Q", "Zn", "Q.1"]


def test_a_first_row_with_no_number_is_still_data():
    assert read("Site,Result,Unit,\nA,,mg/L,mg/L\nA,1,mg/L,mg/L\nA,2,mg/L,mg/L\n")[1] == "nan 1 2"
