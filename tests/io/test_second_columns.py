"""Columns that say something else of the results than the columns in use do. The data are synthetic."""

import io

import numpy as np
import pytest

from lncens import DataError, DataWarning, read_results, to_censored
from lncens.cli import main

VALUES = [1, 2.4, 3.1, 1, 5.6, 1.9, 1, 7.2, 4.4, 2.8]


def table(header, row):
    return "\n".join([header, *(row(value, value == 1) for value in VALUES)]) + "\n"


def read(text, **options):
    return read_results(io.StringIO(text), strict=True, **options)["result"]


def verdict(tmp_path, capsys, text, *options):
    path = tmp_path / "lab.csv"
    path.write_text(text)
    main(["summary", str(path), "--by", "Well", "--format", "csv", *options])
    return capsys.readouterr().out


@pytest.mark.parametrize(
    "header", ["Lead,,,Zinc,,\nResult,Flag,{0},Result,Flag,{0}", "Lead,Lead flag,Lead {0},Zinc,Zinc flag,Zinc {0}"]
)
@pytest.mark.parametrize(("name", "cell", "noun"), [("Unit", "mg/L", "units"), ("RL", "1.5", "limits")])
def test_the_units_and_limits_of_analytes_side_by_side_are_not_lost_silently(header, name, cell, noun):
    text = table(header.format(name), lambda value, low: ",".join([f"{value},{'U' * low},{cell}"] * 2))
    with pytest.raises(DataError, match=f"own columns of {noun}"):
        read(text)
    assert len(read(text, accept=f"unused {noun}")) == 2 * len(VALUES)


def test_a_row_of_units_that_contradicts_the_column_gives_no_pass(tmp_path, capsys):
    text = table("Well,Result,Unit\n,{},", lambda value, low: f"A,{value + 10 * low * np.pi:.2f},ug/L")
    assert ",below" in verdict(tmp_path, capsys, text.format("ug/L"), "--threshold", "900 ug/L", "--accept", "ties")
    assert ",below" not in verdict(tmp_path, capsys, text.format("mg/L"), "--threshold", "900 ug/L")


@pytest.mark.parametrize("name", ["Result x DF", "Diluted Result", "Gesamt"])
def test_results_times_the_dilution_are_doubted_whatever_their_name(name):
    text = table(f"Result,DF,{name}", lambda value, low: f"{'<' * low}{value},10,{10 * value:g}")
    with pytest.raises(DataError, match="times the dilution factor"):
        read(text)


@pytest.mark.parametrize(("first", "second"), [("RL", "Adjusted RL"), ("MDL", "CRQL"), ("Limit", "Rpt Lmt")])
def test_a_second_and_higher_limit_is_doubted(first, second):
    text = table(f"Result,{first},{second}", lambda value, low: f"{'ND' if low else value},1,{{0}}")
    with pytest.raises(DataError, match=f"{second!r} is also named as a limit"):
        read(text.format(50))
    assert str(read(text.format(50), limit=second)[0]) == "<50"
    assert str(read(text.format(1))[0]) == "<1"


@pytest.mark.parametrize(
    ("name", "marked", "other"),
    [("Not detected", "x", ""), ("<RL", "TRUE", "FALSE"), ("Above RL", "N", "Y"), ("Qualifier", "absent", "present")],
)
def test_a_plainly_named_flag_is_doubted_though_its_limits_vary(name, marked, other):
    values = np.random.default_rng(0).lognormal(size=40).round(2)
    text = f"Result,{name}\n" + "".join(f"{value},{other if k % 2 else marked}\n" for k, value in enumerate(values))
    with pytest.raises(DataError, match=name):
        read(text)


def test_uncensored_is_a_detect_flag():
    assert read(table("Result,Uncensored", lambda value, low: f"{value},{int(not low)}")).cens.is_censored.sum() == 3


@pytest.mark.parametrize("word", ["DUB", "DUE", "HUB", "BUD", "DEV", "AVE", "ADD", "BAD"])
def test_a_word_is_not_a_run_of_codes(word):
    with pytest.raises(DataError, match=word):
        read(f"Result,Qualifier\n1,U\n2,\n7.2,{word}\n3,JB\n1,BU\n1,UJB\n")


@pytest.mark.parametrize("code", [-99, -888, -9998, -999.9, -7777])
def test_a_code_for_no_value_is_doubted_as_a_limit(code):
    with pytest.warns(DataWarning, match="code for a missing result"):
        to_censored([code, -0.5, 2.0], negatives="limit")


def test_only_unknown_codes_are_counted_as_further_nondetects():
    with pytest.raises(DataError, match="'BRL' on 3 rows.*'OK' on 7 rows.*add 7 nondetects"):
        read(table("Result,Status", lambda value, low: f"{value},{'BRL' if low else 'OK'}"))
