"""Saving a layout, editing it, and reading later files with it. All the data are synthetic."""

import csv
import hashlib
import io
import shlex
import tomllib

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from paths import ROOT, TESTS

import lncens
from lncens import DataError, DataWarning, read_results
from lncens.cli.arguments import _COMMANDS, parse_arguments
from lncens.cli.inputs import reading_options
from lncens.report.layout_text import toml

LAB = "Site,Result,Flag,RL,Unit,Old\nA,1.3,,0.5,ug/L,2\nA,0.8,U,0.5,ug/L,3\nA,2.9,J,0.5,ug/L,4\nA,4.6,,0.5,ug/L,7\n"
WIDE = "Site,Lead,Lead flag,Zinc,Zinc flag\nA,1.3,,5,\nA,0.5,U,7,J\nA,2.9,,2,U\n"
EQUIS = (
    "chemical_name,sample_type_code,result_value,detect_flag,reporting_detection_limit,method_detection_limit\n"
    "Lead,N,1.3,Y,0.5,0.1\nLead,N,,N,0.5,0.1\nLead,FB,9,Y,0.5,0.1\n"
)
FILES = [
    path
    for name in ("files", "cases")
    for path in sorted((TESTS / name).iterdir())
    if path.stem not in ("README", "expected")
]
CASES = csv.DictReader((TESTS / "cases" / "expected.csv").read_text(encoding="utf-8").splitlines())
READINGS = [(path, "") for path in FILES]
READINGS += [(TESTS / "cases" / case["file"], case["options"]) for case in CASES if case["options"]]


@pytest.fixture
def save(run, tmp_path):
    """Save the layout of some content, make any replacements in it, and return its path."""

    def call(content, *options, edits=()):
        (file := tmp_path / "lab.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        status, _, err = run("inspect", file, *options, "--save", layout := tmp_path / "layout.toml")
        assert status == 0, err
        for old, new in edits:
            text = layout.read_text("utf-8")
            assert old in text
            layout.write_text(text.replace(old, new), "utf-8")
        return layout

    return call


def cells(content, layout, **options):
    file = io.BytesIO(content.encode() if isinstance(content, str) else content)
    return " ".join(map(str, read_results(file, layout=layout, **options)["result"]))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(out := io.BytesIO())
    return out.getvalue()


@pytest.mark.filterwarnings("ignore::lncens.DataWarning")
@pytest.mark.parametrize(("path", "options"), READINGS, ids=lambda one: getattr(one, "name", one))
def test_a_layout_gives_the_same_frame_and_leaves_the_same_doubts_open(run, tmp_path, path, options):
    words = ["inspect", str(path), *shlex.split(options)]
    arguments = parse_arguments(words)
    status, _, err = run(*words, "--save", layout := tmp_path / "layout.toml")
    assert layout.exists() == (status == 0)
    try:
        expected = read_results(path, arguments.value, by=arguments.by, **reading_options(arguments))
    except DataError:
        assert "unexpected" not in err
        return
    assert status == 0, err
    found = read_results(path, layout=layout, by=arguments.by)
    pd.testing.assert_frame_equal(found, expected)
    assert len(found.attrs["warnings"]) == len(expected.attrs["warnings"])


@pytest.mark.filterwarnings("ignore::lncens.DataWarning")
@pytest.mark.parametrize(
    ("content", "options"),
    [
        (WIDE, {}),
        (WIDE, {"value": "Zinc"}),
        (EQUIS, {"limit": "method_detection_limit"}),
        (EQUIS, {"limit": 2.0}),
        ("1.3\n<0.5\n2\n", {}),
        ("Site,Lead,,Zinc,\n,mg/L,Q,ug/L,Q\nA,1.2,,3,\nA,0.5,U,4,\nB,2.2,,1,U\n", {}),
        ("Analyte,MW-1,Q,MW-2,Q\nMetals (mg/kg),,,,\nLead,1,,2,U\nZinc,3,J,4,\n", {}),
        ("All results in mg/L\nSite,Result\nA,1\nA,ND\nA,3\nLOQ,0.5\n", {}),
        ("Result (x1000),Unit\n1,ug/L\n<2,ug/L\n", {}),
        ("Result,RL,RL unit,Unit\n2,0.001,mg/L,ug/L\nND,0.001,mg/L,ug/L\n", {}),
        ("Result,Unit,Status\n2,ug/L,Final\n3,ug/L,Rejected\n4,ug/L,Final\n", {}),
        ("Result;RL\n1,5;0.5\nND;0.5\n", {}),
        ("Result,n\n1,2\n<2,3\n", {"count": "n"}),
        ("Result,RL\n1,0.5\n,0.5\n", {"blanks": "censor"}),
        ("Site,Result,Flag,result\nA,1,,1\nA,2,U,<2\nA,3,,3\n", {}),
        ("Hours,State\n10,Failed\n20,Suspended\n30,Failed\n", {}),
        ('"Pb ""raw"" \\ 鉛","a\nb",[x]\n1,é,#\n<2,é,#\n', {"value": 'Pb "raw" \\ 鉛'}),
    ],
)
def test_other_shapes_of_table_give_the_same_frame(save, content, options):
    layout = save(content, *(f"--{name}={option}" for name, option in options.items()))
    expected = read_results(io.StringIO(content), **options)
    pd.testing.assert_frame_equal(read_results(io.StringIO(content), layout=layout), expected)


@given(st.text())
def test_any_text_survives(text):
    assert tomllib.loads(f"a = {toml({text: [text]})}") == {"a": {text: [text]}}


def test_the_first_format_still_opens():
    folder = TESTS / "layouts"
    lab = read_results(folder / "format_1.csv", layout=folder / "format_1.toml", strict=True)
    assert list(map(str, lab["result"].dropna())) == ["1.3", "<0.5", "2.9", "<1", "<0.4"]
    assert (len(lab), set(lab["unit"])) == (6, {"ug/L"})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",Old\n", ",Older\n", r"does not list: 'Older'.*\[columns\].*lacks.*'Old'"),
        ("J", "B", r"line 4 \('B'\).*does not list: 'B'.*codes.\"Flag\""),
        ("4.6", "4.6 R", r"line 5 .*does not list: 'R'.*codes.\"Result\""),
        ("4.6,,", ",ND,", "does not list: 'ND'"),
        ("ug/L,7", "mg/L,7", "line 5 .*does not list: 'mg/L'"),
        ("ug/L,7", ",7", "line 5 .*no unit"),
        (",", ";", "delimiter ','"),
        ("4.6", '"4,6"', "line 5.*decimal"),
    ],
)
def test_anything_new_is_an_error_that_names_it(save, old, new, message):
    with pytest.raises(DataError, match=message):
        cells(LAB.replace(old, new), save(LAB), by="Site")


def test_harmless_changes_are_read(save):
    moved = pd.read_csv(io.StringIO(LAB)).iloc[:, ::-1].to_csv(index=False).replace("J", "").replace("A,", "B,")
    assert cells(f"Second quarter\n\n{moved}", save(LAB)) == "1.3 <0.8 2.9 4.6"
    assert cells(LAB.replace("Site,Result,Flag", "SITE,RESULT,flag"), save(LAB)) == "1.3 <0.8 2.9 4.6"
    with pytest.raises(DataError, match="Mg/L"):
        cells("Site,Result (Mg/L)\nA,1\n", save("Site,Result (mg/L)\nA,1\n"))


def test_columns_that_share_a_name_must_keep_their_order(save):
    content = "Site,Lead,Q,Zinc,Q\nA,1.3,,5,\nA,0.5,U,7,J\nA,2.9,,2,U\n"
    with pytest.raises(DataError, match="another order"):
        cells(content.replace("Lead,Q,Zinc", "Zinc,Q,Lead"), save(content))


def test_a_change_from_a_code_page_to_utf8_is_not_read_as_garbled_text(save):
    content = "Site,Result\nRivière,1\nRivière,<2\n"
    with pytest.raises(DataError, match=r"UTF-8.*cp1252.*\[file\]"):
        cells(content, save(content.encode("cp1252")))


@pytest.mark.filterwarnings("ignore::lncens.DataWarning")
@pytest.mark.parametrize(
    ("content", "edits", "expected"),
    [
        (LAB, [('J = "="', 'J = "<"')], "1.3 <0.8 <2.9 4.6"),
        (LAB, [('U = "<"', 'U = "R"')], "1.3 nan 2.9 4.6"),
        (LAB, [('Flag = "qualifier"', 'Flag = "ignored"')], "1.3 0.8 2.9 4.6"),
        (LAB, [('RL = "limit"', 'RL = "censoring limit"')], "1.3 <0.5 2.9 4.6"),
        (LAB, [('Result = "value"', 'Result = "ignored"'), ('Old = "ignored"', 'Old = "value"')], "2 <3 4 7"),
        (LAB, [("accept = []", 'unit = "ng/L"\nexclude = { Old = ["7"] }')], "1300 <800 2900"),
        ("Result,Flag\n1 R,\n2,R\n3,U\n", [('[codes.Result]\nR = "R"', '[codes.Result]\nR = "<"')], "<1 nan <3"),
        ('Result,Site\n"1,234",A\n2,A\n', [('decimal = "."', 'decimal = ","')], "1.234 2"),
        (WIDE, [('U = "<"', 'U = ">"')], "1.3 >0.5 2.9 5 7 >2"),
        (
            WIDE,
            [('Zinc = "value"', 'Zinc = "ignored"'), ("qualifier of Zinc", "ignored"), ('"(flag)"', '"Lead flag"')],
            "1.3 <0.5 2.9",
        ),
        (EQUIS, [('reporting_detection_limit = "limit"', 'reporting_detection_limit = "ignored"')], "1.3 <0.1"),
        (EQUIS, [("rows to leave out", "ignored")], "1.3 <0.5 9"),
    ],
)
def test_edits_take_effect(save, content, edits, expected):
    assert cells(content, save(content, edits=edits)) == expected


def test_an_ignored_column_gets_no_role_whatever_it_comes_to_hold(save):
    layout = save("Result,Note\n1,a\n2,b\n3,c\n")
    with pytest.warns(DataWarning, match="'Note'"):
        assert cells("Result,Note\n1,<\n2,\n3,\n", layout) == "1 2 3"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "later release"),
        ("format = 1", 'format = "1"', "whole number"),
        ('decimal = "."', "decimal = .", "not valid TOML"),
        ('decimal = "."', 'decimel = "."', "Did you mean 'decimal'"),
        ('decimal = "."', 'decimal = ";"', "must be one of"),
        ('encoding = "utf-8"', 'encoding = "hex"', "name of an encoding"),
        ("header = [1]", "header = 1", "list of up to two"),
        ("[options]", "[option]", "not a key"),
        ("accept = []", "accept = [\n1,\n]", "must be a list"),
        ("accept = []", "fill_limit = -1", "positive"),
        ("accept = []", "accept = [", "not valid TOML"),
        ('RL = "limit"', 'RL = "limt"', "must be one of"),
        ('RL = "limit"', "RL = [1]", "must be one of"),
        ('Old = "ignored"', 'Old = "limit"', "'RL' is already the limit"),
        ('Old = "ignored"', 'Old = "qualifier of Tin"', "'Tin' must be"),
        ('U = "<"', 'U = "nondetect"', "must be one of"),
        ('U = "<"', 'U = "?"', "put the meaning"),
        ('U = "<"', 'j = "<"', "another meaning"),
        ("[codes.Flag]", "[codes.Flog]", "no column 'Flog'"),
        ("[codes.Flag]", "[codes.RL]", "has no codes"),
    ],
)
def test_a_fault_in_the_layout_names_its_line(save, old, new, message):
    line = save(LAB).read_text("utf-8").partition(old)[0].count("\n") + 1
    with pytest.raises(DataError, match=f"(?s)'layout.toml', line {line}: .*{message}"):
        cells(LAB, save(LAB, edits=[(old, new)]))


def test_an_option_overrides_the_layout_and_is_recorded(save):
    layout = save(LAB, "--exclude", "Old=7")
    assert cells(LAB, layout, codes={"J": "<"}, exclude={"Old": [2]}) == "<0.8 <2.9"
    notes = read_results(io.StringIO(LAB), layout=layout, unit="mg/L").attrs["changes"]
    assert "The option unit='mg/L' was given, and overrides the layout." in notes
    with pytest.raises(DataError, match="may not suit 'Old'"):
        cells(LAB, layout, value="Old")
    assert cells(WIDE, save(WIDE), value="zinc") == "5 7 <2"
    blanks = "Result,RL\n1,0.5\n<2,0.5\n3,0.5\n4,0.5\n,0.5\n"
    assert cells(blanks, save(blanks, "--blanks", "censor"), blanks="missing").endswith("nan")


def test_saving_again_keeps_what_the_new_file_lacks(run, save, tmp_path):
    old = save(LAB)
    (later := tmp_path / "later.csv").write_text(LAB.replace("J", "X"))
    assert run("inspect", later, "--layout", old, "--codes", "X=R", "--save", new := tmp_path / "new.toml")[0] == 0
    assert tomllib.loads(new.read_text("utf-8"))["codes"] == {"Flag": {"J": "=", "U": "<", "X": "R"}}


def test_saving_does_not_settle_a_doubt_about_a_guess(run, save, tmp_path):
    rows = [["Well", "Pb (ug/L)"], ["A", 1.2], ["A", "<0.5"], ["A", 3]]
    content = workbook(First=[["Well", "Result"], *rows[1:]], Second=rows)
    layout = save(content)
    with pytest.raises(DataError, match="was open when.*'Second'"):
        cells(content, layout, strict=True)
    assert cells(content, layout, strict=True, accept="sheets") == "1.2 <0.5 3"
    assert cells(content, save(content, "--accept", "sheets"), strict=True) == "1.2 <0.5 3"
    assert run("inspect", tmp_path / "lab.csv", "--strict", "--save", other := tmp_path / "other.toml")[0] == 1
    assert not other.exists()


def test_a_site_wide_analysis_doubts_ignored_analytes(run, save, tmp_path):
    rows = "".join(f"A,2020-0{i}-01,{'<' * (i == 1)}{i},{i + 3}\n" for i in range(1, 9))
    layout = save(f"Well,Date,Lead,Zinc\n{rows}", "--value", "Lead")
    options = ["--well", "Well", "--date", "Date", "--standards", "Lead=5", "--strict"]
    status, _, err = run("standards", tmp_path / "lab.csv", "--layout", layout, *options)
    assert (status, "'Zinc' should be ignored" in err) == (1, True)


def test_nothing_is_written_over_an_input(run, save, tmp_path):
    layout = save(LAB)
    before = layout.read_bytes()
    file = tmp_path / "lab.csv"
    for options in (["--save", file], ["--layout", layout, "--save", layout], ["--layout", layout, "-o", layout]):
        status, _, err = run("inspect", file, *options)
        assert (status, "is the input" in err) == (1, True)
    assert (file.read_text(), layout.read_bytes()) == (LAB, before)


def test_commands_and_reports_use_the_layout_and_record_it(run, save, tmp_path):
    layout = save((ROOT / "docs" / "synthetic_wells.csv").read_bytes(), "--where", "Site=MW-3")
    digest = hashlib.sha256(layout.read_bytes()).hexdigest()
    status, out, _ = run("summary", tmp_path / "lab.csv", "--layout", layout, "--method", "wald")
    assert (status, digest in out) == (0, True)
    table = lncens.write_report(tmp_path / "lab.csv", page := tmp_path / "page.html", layout=layout, method="slrt")
    assert (table["n"].tolist(), digest in page.read_text("utf-8")) == ([12], True)
    assert [name for name in _COMMANDS if "--layout" not in run(name, "--help")[1]] == []
