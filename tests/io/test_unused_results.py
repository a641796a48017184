"""Results in a column or a line that was not read are doubted. The data are synthetic."""

import io

import pytest

from lncens import DataError, read_results
from lncens.cli import main


def cells(text, **options):
    return list(map(str, read_results(io.StringIO(text), strict=True, **options)["result"]))


ROWS = "2024-01-15,2.1,25\n2024-04-15,<1,28\n2024-07-15,1.8,33\n"


@pytest.mark.parametrize("names", ["MW-1,MW-2", "Upstream,Outfall", "Quartz (mg/m3),Dust (mg/m3)", "Cadmium,Lead"])
def test_the_only_column_with_a_nondetect_is_not_silently_taken_for_all_the_results(names):
    first, second = names.split(",")
    with pytest.raises(DataError, match="only that column shows nondetects") as error:
        cells(f"Date,{names}\n{ROWS}")
    assert repr(second) in str(error.value)
    assert cells(f"Date,{names}\n{ROWS}", value=first) == ["2.1", "<1", "1.8"]


def test_nor_is_the_only_column_with_a_flag():
    with pytest.raises(DataError, match="'Lead' should be analysed too"):
        cells("Cadmium,CadmiumCen,Lead\n2.1,0,420\n1,1,510\n1.8,0,710\n")


@pytest.mark.parametrize("names", ["MW-1,Depth", "MW-1,Flow", "Cadmium,Distance", "Cadmium,pH", "Result,Lead"])
def test_a_covariate_is_not_taken_for_other_results(names):
    assert cells(f"Date,{names}\n{ROWS}") == ["2.1", "<1", "1.8"]


def test_signs_in_a_copy_of_the_results_are_doubted():
    text = "Result,Text Result\n2.1,2.1\n1,<1\n1.9,1.9\n5,>5\n"
    with pytest.raises(DataError, match="lines 3, 5 are censored.*value='Text Result'"):
        cells(text)
    assert cells(text, value="Text Result") == ["2.1", "<1", "1.9", ">5"]


@pytest.mark.parametrize("name", ["8-hr TWA", "Retest Result", "Re-test", "Resample", "Confirmation result"])
def test_a_second_version_of_the_results_is_doubted(name):
    with pytest.raises(DataError, match="is also named as a result"):
        cells(f"Date,Concentration,{name}\n{ROWS}")


def test_a_layout_does_not_hide_corrections_in_a_column_that_was_empty(tmp_path):
    text = "Result,Corrected Result\n2.1,\n<1,\n3,\n"
    (tmp_path / "lab.csv").write_text(text)
    assert main(["inspect", str(tmp_path / "lab.csv"), "--strict", "--save", str(tmp_path / "lab.toml")]) == 0
    with pytest.raises(DataError, match="is also named as a result.*accept='Corrected Result'"):
        cells(text + "2.6,26\n", layout=tmp_path / "lab.toml")


def test_a_row_between_two_ditto_marks_is_doubted():
    with pytest.raises(DataError, match="line 3 runs over what looks like another row"):
        cells('Well,Result,Comment\nA,<1,turbid\nA,2.5,"\nA,250,"\nA,3,\n')
    assert cells('Well,Result,Comment\nA,<1,"turbid,\nbrown"\nA,2.5,\n') == ["<1", "2.5"]


def test_negative_activities_under_a_minimum_detectable_activity_are_doubted():
    text = "Result,MDA\n-0.2,0.9\n-0.05,1.2\n2.2,1\n3.1,0.8\n"
    with pytest.raises(DataError, match="limit='MDA'"):
        cells(text, negatives="limit")
    assert cells(text, negatives="limit", limit="MDA")[:2] == ["<0.9", "<1.2"]


def test_another_analyte_that_shares_a_code_is_not_taken_for_the_qualifier():
    assert cells("Lead,Zinc\nLost,Lost\n<1,22\n3,<5\n", value="Lead", codes={"Lost": "R"})[1:] == ["<1", "3"]


def test_a_well_with_no_nondetect_is_offered_with_the_others():
    with pytest.raises(DataError, match="value='MW-3'"):
        cells("MW-1,MW-2,MW-3\n1.2,<1,22\n<1,2.1,31\n1.1,1.9,25\n")


def test_a_layout_covers_every_analyte_although_only_one_has_a_nondetect(tmp_path):
    text = f"Date,Cadmium,Lead\n{ROWS}"
    (tmp_path / "lab.csv").write_text(text)
    assert main(["inspect", str(tmp_path / "lab.csv"), "--strict", "--save", str(tmp_path / "lab.toml")]) == 0
    assert cells(text, layout=tmp_path / "lab.toml") == ["2.1", "<1", "1.8", "25", "28", "33"]


@pytest.mark.parametrize("cell", ["250", "<50"])
def test_a_correction_that_is_over_a_nondetects_limit_is_doubted(cell):
    with pytest.raises(DataError, match="differs in line 3"):
        cells(f"Result,Corrected result\n0.8,\n<0.5,{cell}\n1.2,\n")
    assert cells("Result,Adjusted result\n0.8,0.8\n<0.5,0.25\n1.2,1.2\n") == ["0.8", "<0.5", "1.2"]
