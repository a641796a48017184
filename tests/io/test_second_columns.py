"""Columns that say something else of the results than the columns in use do. The data are synthetic."""

import io

import numpy as np
import pytest

from lncens import DataError, DataWarning, read_results, to_censored
from lncens.cli import main
from lncens.io.two_rows import header_at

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


@pytest.mark.parametrize(
    ("name", "marked", "other"), [("Over range", "Y", "N"), ("Above ULOQ", "x", ""), ("Op", "GT", "EQ")]
)
def test_a_column_that_marks_results_over_the_range_is_doubted(name, marked, other):
    text = table(f"Result,{name}", lambda value, low: f"{'<' * low}{value},{marked if value > 7 else other}")
    with pytest.raises(DataError, match="over the range"):
        read(text)


@pytest.mark.parametrize("name", ["DV Flag", "Validation"])
def test_a_rejection_in_an_unused_qualifier_is_doubted(name):
    text = table(f"Result,Flag,{name}", lambda value, low: f"{value},{'U' * low},{'R' * (value > 7)}")
    with pytest.raises(DataError, match=f"usually rejects.*exclude=.*'{name}'"):
        read(text)
    results = read(text, qualifier=name)
    assert (results.isna().sum(), results.cens.is_censored.sum()) == (1, 3)


@pytest.mark.parametrize("word", ["Void", "INVALID", "Cancelled", "Do not use"])
def test_a_word_that_voids_a_result_is_doubted_in_any_column(word):
    text = table("Result,Review", lambda value, low: f"{'<' * low}{value},{word if value > 7 else 'ok'}")
    with pytest.raises(DataError, match="usually rejects"):
        read(text)
    assert len(read(text, exclude={"Review": word})) == len(VALUES) - 1


def test_a_negative_reading_under_its_rows_limit_is_censored_at_that_limit():
    results = read("Result,Flag,RL\n-0.02,U,0.5\n-2,,0.5\n3,,0.5\n", negatives="limit")
    assert list(map(str, results)) == ["<0.5", "<2", "3"]


def test_an_upper_header_gives_its_unit_to_the_columns_that_it_spans():
    text = "Well,Metals (mg/L),,VOCs (ug/L),\n,Lead,Zinc,Benzene,Toluene\nA,0.021,0.2,<1,3\nB,0.03,0.4,2,5\n"
    for name, unit in {"Zinc": "mg/L", "Benzene": "ug/L"}.items():
        frame = read_results(io.StringIO(text), value=name)
        assert ("Well" in frame, frame.attrs["file_facts"]["unit"]) == (True, unit)


@pytest.mark.parametrize(
    "header",
    [
        "Well,Lead (mg/L),Zinc (ug/L),\n,,,Other",
        "Well,Metals (mg/L),Metals (mg/L),\n,Lead,Zinc,Other",
        "Well,Metals (mg/L),,\n,Lead,Zinc,pH",
    ],
)
def test_an_upper_header_gives_no_unit_to_a_column_outside_its_group(header):
    header = header_at([line.split(",") for line in header.split("\n")], 0, 2)
    assert header.names[3] in ("Other", "pH")
    assert 3 not in header.units


def test_a_result_under_the_loq_is_not_censored_at_the_lod_silently():
    with pytest.raises(DataError, match="limit='LOQ'"):
        read(table("Result,LOD,LOQ", lambda value, low: f"{'<LOQ' if low else value},0.1,1"), limit="LOD")


def test_a_second_row_of_units_is_not_offered_as_a_code():
    with pytest.raises(DataError, match="another unit"):
        read("Well,Lead\nUnits,mg/L\nA,0.001\nA,0.002\nUnits,ug/L\nA,3\n", value="Lead")


def test_results_with_no_unit_are_named_by_their_lines():
    text = "Analyte,S1,S2\nMetals (mg/kg),,\nLead,<1,3\nTCLP Metals,,\nZinc,<0.1,0.3\n"
    with pytest.raises(DataError, match="5 under 'S1'.*has no unit") as caught:
        read(text, unit="mg/kg")
    assert "(unit)" not in str(caught.value)


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        *[("Qualifier", code) for code in (">ULOQ", "> UQL", "OR", "UX")],
        *[("Comment", remark) for remark in ("Breakthrough; result is a minimum", "Filter overloaded", ">UQL")],
    ],
)
def test_a_mark_on_a_detect_is_doubted_though_the_cells_show_their_nondetects(name, cell):
    text = table(f"Result,{name}", lambda value, low: f"{'<' * low}{value},{'{}' * (value > 7)}")
    with pytest.raises(DataError, match=name):
        read(text.format(cell))
    assert len(read(text.format("No breakthrough" if name == "Comment" else "J"))) == len(VALUES)


def test_a_layout_watches_a_qualifier_that_was_empty(tmp_path):
    text = table("Result,Qualifier", lambda value, low: f"{'<' * low}{value},{'{}' * (value > 7)}")
    (tmp_path / "first.csv").write_text(text.format(""))
    layout = tmp_path / "layout.toml"
    main(["inspect", str(tmp_path / "first.csv"), "--save", str(layout)])
    assert len(read(text.format(""), layout=layout)) == len(VALUES)
    with pytest.raises(DataError, match="does not list: 'X'"):
        read(text.format("X"), layout=layout)
    with pytest.raises(DataError, match="repeats the header"):
        read(text.format("") * 2, layout=layout)


def test_a_repeated_header_is_not_offered_as_a_code():
    with pytest.raises(DataError, match="repeats the header") as caught:
        read(table("Well,Result", lambda value, low: f"A,{'<' * low}{value}") * 2)
    assert "codes=" not in str(caught.value)


def test_a_negative_number_under_an_unused_limit_is_doubted():
    text = table("Lead,Lead RL,Zinc", lambda value, low: f"{-0.02 if low else value},0.5,{value}")
    with pytest.raises(DataError, match="limit='Lead RL'"):
        read(text, value="Lead", negatives="limit")


def test_a_larger_measurement_is_not_offered_as_an_upper_end_beside_a_flag():
    with pytest.raises(DataError, match="Say which column") as caught:
        read(table("TCr,CrND,discharge", lambda value, low: f"{value},{int(low)},{100 + value}"))
    assert "upper=" not in str(caught.value)
