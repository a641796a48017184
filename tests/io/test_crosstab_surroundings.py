"""Headings, guidelines and figures that stand around the results are not misread as results. The data are synthetic."""

import io

import pytest

from lncens import CensoredLognormal, DataError, read_results
from lncens.cli import main

TITLE = "All results in ug/L\n"
HEADER = "Analyte,MW-1,MW-2,MW-3\n"
SOLVENTS = "Benzene,<1,3,2\nToluene,2.5,<1,4\n"
METALS = "Lead,<0.001,0.03,0.02\nZinc,0.025,<0.01,0.04\n"
LONG = "Well,Analyte,Result\nA,Benzene,<1\nB,Benzene,3\n"


def after(cell, rows):
    return "".join(f"{cell},{row}\n" for row in rows.splitlines())


def read(text, **options):
    return read_results(io.StringIO(text), strict=True, **options)


def cells(text, **options):
    return list(map(str, read(text, **options)["result"]))


OTHER_UNITS = {
    "a heading in another column": f"{TITLE}Group,{HEADER}{after('', SOLVENTS)}Metals (mg/L),,,,\n{after('', METALS)}",
    "a heading filled with dashes": f"{TITLE}{HEADER}{SOLVENTS}Metals (mg/L),--,--,--\n{METALS}",
    "a category": f"{TITLE}Category,{HEADER}{after('VOCs', SOLVENTS)}{after('Metals (mg/L)', METALS)}",
    "a remark": f"{TITLE}Well,Result,Notes\nA,<1,\nB,0.03,reported in mg/L\nC,3,\n",
    "a heading in a long table": f"{TITLE}{LONG}Metals (mg/L),,\nA,Lead,<0.001\nB,Lead,0.03\n",
    "a footnote": f"{TITLE}{HEADER}{SOLVENTS}{METALS}\nNote: metals are in mg/L,,,\n",
    "a comment": f"{TITLE}{HEADER}{SOLVENTS}{METALS}# metals are in mg/L\n",
    "a title": "Metals in mg/L\nAnalyte,MW-1 (ug/L),MW-2 (ug/L)\nBenzene,<1,3\nLead,<0.001,0.03\n",
    "a remark beside a column of units": "Result,Unit,Notes\n<1,ug/L,\n3,ug/L,Result reported in mg/L\n4,ug/L,\n",
    "a footnote beside a column of units": "Result,Unit\n<1,ug/L\n3,ug/L\n4,ug/L\n# MW-5 results are in mg/L\n",
    **{
        remark: f"Result,Unit,Notes\n<1,ug/L,\n3,ug/L,{remark}\n4,ug/L,\n"
        for remark in ("lab reported as mg/L", "Units: mg/L", "result is mg/L not ug/L")
    },
    "a sample's header": "Analyte,Unit,S1,S2 (mg/L)\nBenzene,ug/L,<1,8\nToluene,ug/L,3,<1\n",
    "a heading under a row of units": f"{HEADER},ug/L,ug/L,ug/L\n{SOLVENTS}Metals (mg/L),,,\n{METALS}",
}


@pytest.mark.parametrize("text", OTHER_UNITS.values(), ids=OTHER_UNITS)
def test_a_unit_that_was_not_applied_is_doubted(text):
    with pytest.raises(DataError, match="mentions mg/L"):
        read(text)
    assert len(read(text, accept="other_unit")) >= 3


def test_choosing_an_analyte_or_pinning_a_layout_does_not_hide_the_other_unit(tmp_path):
    text = OTHER_UNITS["a heading in a long table"]
    with pytest.raises(DataError, match="Line 5 mentions mg/L"):
        read(text, analyte="Lead")
    (tmp_path / "lab.csv").write_text(TITLE + LONG)
    assert main(["inspect", str(tmp_path / "lab.csv"), "--save", str(tmp_path / "lab.toml")]) == 0
    with pytest.raises(DataError, match="Line 5 mentions mg/L"):
        read(text, layout=tmp_path / "lab.toml")


HARMLESS_UNITS = {
    "an amount": f"{TITLE}Well,Result,Notes\nA,<1,\nB,30,over the MCL of 0.015 mg/L\nC,3,\n",
    "a key": f"{TITLE}{HEADER}{SOLVENTS}# mg/L = milligrams per litre\n",
    "a synonym": f"{TITLE}{HEADER}{SOLVENTS}# Units are µg/L (ppb)\n",
    "headings that were applied": f"{HEADER}VOCs (ug/L),,,\n{SOLVENTS}Metals (mg/L),,,\n{METALS}",
    "the unit of a limit": "Result (ug/L),RL,RL unit\nND,0.001,mg/L\n3,0.001,mg/L\n4,0.001,mg/L\n",
    "a column of units": "Result,Unit,Notes\n<1,ug/L,\n3,ug/L,converted from mg/L\n4,ug/L,\n",
}


@pytest.mark.parametrize("text", HARMLESS_UNITS.values(), ids=HARMLESS_UNITS)
def test_a_unit_that_does_not_contradict_the_results_is_not_doubted(text):
    assert cells(text)[0] == "<1"


@pytest.mark.parametrize("rows", [f"{HEADER}{SOLVENTS}Lead (mg/L),<1,3,2\n", f"{LONG}A,Lead (mg/L),<1\n"])
def test_an_analytes_own_unit_overrides_the_title(rows):
    assert cells(TITLE + rows, analyte="Lead (mg/L)", unit="ug/L")[0] == "<1000"


@pytest.mark.parametrize("label", ["Analyte", "Metals"])
@pytest.mark.parametrize("rows", [SOLVENTS, "Copper,<1,2,3\nNickel,2,<3,4\nIron,3,4,5\n"])
def test_a_second_header_is_named_and_is_never_offered_for_exclusion(label, rows):
    with pytest.raises(DataError, match="second header") as error:
        read(f"{HEADER}{SOLVENTS}{METALS}{label},MW-4,MW-5,MW-6\n{rows}")
    assert "exclude" not in str(error.value)


NOT_SAMPLES = {
    "a guideline": ("Parameter,Test Result,WHO Guideline\nLead,<1,10\nZinc,30,3000\n", ["<1", "30"]),
    "screening": (
        "Analyte,S1,S2,Residential RSL,GWPS\nLead,<1,2,15,15\nZinc,3,4,60,50\n",
        ["<1", "3", "2", "4"],
    ),
    "a sample number": ("Analyte,Lab No,Amount\nLead,23001,<1\nZinc,23002,30\n", ["<1", "30"]),
    "a difference": ("Analyte,MW-1,DUP-1,RPD\nBenzene,3,3.3,9.5\nLead,<1,<1,\n", ["3", "<1", "3.3", "<1"]),
    "a percentage": ("Analyte,In,Out,% Removal\nBenzene,30,3,90\nLead,10,<1,90\n", ["30", "10", "3", "<1"]),
    "batches": ("Analyte,S1,QC Batch,S2,QC Batch\nBenzene,<1,81,3,82\nLead,2,81,<1,82\n", ["<1", "2", "3", "<1"]),
    "CAS-1": ("Analyte,CAS No,MW-2,CAS-1\nLead,7439921,<1,320\nZinc,7440666,3,4\n", ["<1", "3", "320", "4"]),
    "a sample called Site": ("Analyte,Site,Background\nLead,2.5,<1\nZinc,30,4\n", ["2.5", "30", "<1", "4"]),
}


@pytest.mark.parametrize(("text", "expected"), NOT_SAMPLES.values(), ids=NOT_SAMPLES)
def test_only_the_samples_are_read(text, expected):
    assert cells(text) == expected


@pytest.mark.parametrize("header", ["Wet Result,Dry Result", "Total,Dissolved", "Activity,CSU"])
def test_two_figures_for_one_sample_are_not_two_samples(header):
    with pytest.raises(DataError, match="which column holds the results"):
        read(f"Analyte,{header}\nLead,2,1.3\nZinc,30,29\n")


def test_a_guideline_is_doubted_beside_samples_of_several_sorts():
    with pytest.raises(DataError, match="'NEPM HIL A' was read as a sample"):
        read("Analyte,NEPM HIL A,BH1,TP2,SS3\nLead,300,<1,3,4\nZinc,7400,5,<2,7\n")


def test_excluding_a_doubted_column_settles_its_doubt():
    text = "Analyte,S1,Run,S2,Run\nBenzene,<1,81,3,82\nLead,2,81,<1,82\n"
    with pytest.raises(DataError, match="seems to belong to 'S1'"):
        read(text)
    assert cells(text, exclude={"sample": ["Run", "Run.1"]}) == ["<1", "2", "3", "<1"]


@pytest.mark.parametrize(
    ("top", "column"),
    [
        ("Client ID,A,B,A\nAnalyte,L1,L2,L3\n", "Client ID"),
        ("Your reference,A,B,A\nAnalyte,L1,L2,L3\n", "Your reference"),
        (",A,B,A\nAnalyte,L1,L2,L3\n", "upper_header"),
        ("Analyte,L1,L2,L3\nSample Location,A,B,A\n", "Sample Location"),
    ],
)
def test_a_row_that_names_the_samples_is_kept(top, column):
    assert list(read(top + SOLVENTS, analyte="Benzene")[column]) == ["A", "B", "A"]


def test_a_title_of_several_cells_does_not_describe_the_samples():
    assert list(read(f"Project,Harbour,,\n{HEADER}{SOLVENTS}").columns) == ["Analyte", "sample", "result"]


def test_an_unknown_row_of_words_is_named_in_the_error():
    with pytest.raises(DataError, match="because of the words in line 2"):
        read(f"{HEADER}Weather,Fine,Fine,Wet\n{SOLVENTS}")


def test_a_category_gives_the_fraction():
    table = read(f"Category,{HEADER}{after('Total Metals', METALS)}{after('Dissolved Metals', METALS)}")
    assert list(table["fraction"][:4]) == ["total", "total", "dissolved", "dissolved"]


WELLS = "MW-1,2024-01-02,1,U,3,\nMW-1,2024-04-02,2,,5,U\nMW-2,2024-01-02,1.5,,8,\nMW-2,2024-04-02,1,U,9,\n"


def test_undated_first_rows_are_doubted():
    text = f"Well,Date,Lead,Lead Q,Zinc,Zinc Q\nTier 1,,15,,6000,\n{WELLS}"
    with pytest.raises(DataError, match="'Tier 1', have no date"):
        read(text)
    assert len(read(text, exclude={"Well": "Tier 1"})) == 8


def test_a_row_of_a_named_guideline_is_left_out():
    assert len(read(f"Well,Date,Lead,Lead Q,Zinc,Zinc Q\nEPA RSL,,15,,6000,\n{WELLS}", accept="totals")) == 8


def test_a_row_of_limits_serves_only_the_flagged_results_that_have_no_number():
    text = "Well,Lead,Lead Q,Zinc,Zinc Q\nLOQ,1,,5,\nA,ND,,7,\nB,0.5,U,,U\n"
    assert cells(text, accept="totals") == ["<1", "<0.5", "7", "<5"]


def test_a_groups_name_does_not_replace_its_first_analyte():
    text = "Well,Metals,,Nitrate\n,Arsenic,Lead,mg/L\nA,<1,2,3\nB,2,<2,5\nC,3,4,5\n"
    assert cells(text, value="Arsenic") == ["<1", "2", "3"]


def test_a_limit_in_another_kind_of_unit_is_never_offered_or_used():
    text = "Benzene (ug/m3),RL (ppbv)\nND,0.2\n3.1,0.2\n1.4,0.2\n2.2,0.2\n"
    with pytest.raises(DataError, match="no stated limit") as error:
        read(text, value="Benzene (ug/m3)")
    assert "RL (ppbv)" not in str(error.value)
    with pytest.raises(DataError, match="ppbv"):
        CensoredLognormal(read(text, value="Benzene (ug/m3)", limit="RL (ppbv)")["result"])


def test_limits_that_come_before_each_batch_serve_the_samples_after_them(tmp_path):
    text = "Analyte,RL,S1,S2,RL,S3,S4\nLead,1,ND,2.2,50,ND,ND\nZinc,5,25,ND,250,ND,ND\n"
    assert cells(text, analyte="Lead") == ["<1", "2.2", "<50", "<50"]
    (tmp_path / "lab.csv").write_text(text)
    assert main(["inspect", str(tmp_path / "lab.csv"), "--save", str(tmp_path / "lab.toml")]) == 0
    assert cells(text, layout=tmp_path / "lab.toml") == cells(text)


@pytest.mark.parametrize("dates", ["2024-01-15,2024-04-15,2024-07-15", "15.01.2024,15.04.2024,15.07.2024"])
def test_a_row_of_dates_under_the_samples_needs_no_label(dates):
    table = read(f"{HEADER},{dates}\n{SOLVENTS}", analyte="Benzene")
    assert list(map(str, table["Date"])) == dates.split(",")


@pytest.mark.parametrize("header", ["MW-1,,MW-2,", "MW-1,MW-1,MW-2,MW-2"])
def test_a_wells_name_over_several_dates_is_their_location(header):
    dates = ",2024-01-15,2024-04-15" * 2
    table = read(f"Analyte,{header}\n{dates}\nLead,1.2,2.3,<1,3.1\nZinc,<1,4,<1,5\n", analyte="Lead")
    assert list(map(str, table["result"])) == ["1.2", "2.3", "<1", "3.1"]
    assert list(table["location"]) == ["MW-1", "MW-1", "MW-2", "MW-2"]


def test_unnamed_columns_of_numbers_are_never_dropped_silently():
    with pytest.raises(DataError, match="seems to belong to 'S1'"):
        read("Analyte,S1,,S2,\nLead,<1,23,2,31\nZinc,3,40,<1,50\n")


def test_a_header_with_no_rows_is_refused_clearly():
    with pytest.raises(DataError, match="no rows of results"):
        read(HEADER)


def test_unlabelled_wells_and_dates_above_the_header_are_both_kept():
    table = read(f",A,B,A\n,2024-01-15,2024-01-15,2024-04-15\nAnalyte,L1,L2,L3\n{SOLVENTS}", analyte="Benzene")
    assert list(table["upper_header"]) == ["A", "B", "A"]
    assert list(map(str, table["Date"])) == ["2024-01-15", "2024-01-15", "2024-04-15"]


def test_a_dated_last_column_under_a_merged_name_is_no_guideline():
    dates = "Date,1/15/2024,4/15/2024,1/15/2024,1/15/2024,4/15/2024"
    text = f"Analyte,MW-1,,MW-2,MW-3,\n{dates}\nLead,0.8,<0.5,1.9,3.2,55\nZinc,<5,6,7,8,9\n"
    assert cells(text, analyte="Lead")[-1] == "55"


def test_a_footnote_that_ends_in_a_standards_name_is_not_a_row_of_guidelines():
    assert len(read(f"{HEADER}{SOLVENTS}Bold exceeds the MCL\n")) == 6
