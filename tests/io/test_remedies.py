"""The reader never invents a meaning, tries what it advises, and under `strict` stops at any doubt."""

import csv
import io
import shlex

import pandas as pd
import pytest
from following import DETECTS, USUAL, commands, complaints, parsed, results, table
from hypothesis import given, settings
from hypothesis import strategies as st
from paths import TESTS

from lncens import DataError, DataWarning, describe, read_results, to_censored, write_report
from lncens._errors import note_of
from lncens._notes import Option
from lncens.cli.arguments import parse_arguments
from lncens.cli.inputs import reading_options
from lncens.cli.messages import as_flags
from lncens.io.load import InputFile
from lncens.io.remedies import read_with_remedies
from lncens.io.request import Request

CASES = TESTS / "cases"
FILES = sorted(path for path in CASES.glob("*.csv") if path.name != "expected.csv")


def read(content, *args, **keywords):
    return read_results(io.StringIO(content), *args, **keywords)


def error_of(content, *args, **keywords):
    with pytest.raises(DataError) as caught:
        read(content, *args, strict=True, **keywords)
    return note_of(caught.value)


def test_an_unknown_code_is_shown_beside_the_others_and_left_to_the_user():
    content = (CASES / "unknown_code.csv").read_text()
    error = error_of(content, "Result", qualifier="Flag")
    assert "'NQ' on 4 rows (0.5 to 2.5); the rest are on 6 rows (0.7 to 4.6)" in str(error)
    assert "add 4 nondetects; read as '=' they would be detects" in str(error)
    assert [dict(choice.remedy) for choice in error.choices] == [{"codes": {"NQ": "?"}}]
    with pytest.raises(ValueError, match="placeholder"):
        read(content, "Result", qualifier="Flag", codes={"NQ": "?"})
    with pytest.raises(DataError, match=r"codes=\{'n.n.': '\?'\}"):
        to_censored(["1", "n.n."])


def test_both_readings_come_with_their_counts():
    error = error_of("Lead,Flag\n" + "".join(f"{x},0\n" for x in DETECTS) + "1.1,1\n2.2,1\n", "Lead")
    assert "pass censored='Flag' (giving 8 results, 2 nondetects)" in str(error)
    assert "pass detected='Flag' (giving 8 results, 6 nondetects)" in str(error)
    error = error_of(table("Result,RL", "{},0.5", "0,0.5"))
    assert "zeros='censor' (giving 10 results, 4 nondetects)" in str(error)
    assert "zeros='drop' (giving 6 results, 0 nondetects)" in str(error)


def test_a_remedy_that_raises_another_doubt_is_not_offered():
    # As a qualifier, the column would contradict the last cell.
    error = error_of(table("Lead,Mark", "{},", "0.5,ND", ">9,ND"), "Lead")
    assert (
        "looks like a censoring flag" in str(error),
        "qualifier=" in str(error),
        "none settles this" in str(error),
    ) == (
        True,
        False,
        True,
    )


def test_a_remedy_brings_the_limit_that_it_needs():
    assert "qualifier='Mark', limit='RL' (giving 10" in str(
        error_of(table("Lead,Mark,RL", "{},,0.5", ",ND,0.5"), "Lead")
    )
    assert "qualifier='Mark' (giving 10" in str(error_of(table("Lead,Mark,RL", "{},,0.5", "0.5,ND,0.5"), "Lead"))


def test_a_remedy_keeps_the_options_already_given():
    content = table("Site,Kind,Result", "A,Routine,{}", "A,Routine,<0.5", "B,Routine,1\nA,Field blank,<0.5")
    assert "exclude={'Site': 'B', 'Kind': ['Field blank']}" in str(error_of(content, exclude={"Site": "B"}))


def test_another_analytes_limit_is_never_proposed():
    rows = ["Zinc,<1000", "Zinc,1200", "Lead,2", "Lead,ND"]
    assert "1000" not in str(error_of("\n".join(["Analyte,Result", *rows])))
    assert "fill_limit=0.5 (giving 5 results, 3 nondetects)" in str(
        error_of("\n".join(["Analyte,Result", *rows, "Lead,<0.5"]))
    )


def test_a_column_of_nd_is_never_silently_taken_for_its_neighbours_flag():
    rows = "1.3,\n2.9,ND\n0.8,\n4.6,ND\n"
    error = error_of(f"PFHxS,PFBS\n{rows}")
    assert "value='PFHxS', accept='PFBS' (giving 4 results, 0 nondetects)" in str(error)
    assert "pass accept='PFBS' (giving 4 results, 2 nondetects)" in str(error)
    assert read(f"Zinc,Cadmium\n{rows}", "Zinc", strict=True)["result"].tolist() == [1.3, 2.9, 0.8, 4.6]


def test_accepting_one_doubt_hides_none_about_other_rows():
    content = table("Lead,Mark,RL", "{},,0.5", ",,0.5", "2.2,ND,0.5")
    assert "blank beside a number in 'RL'" in str(error_of(content, "Lead", accept="Mark"))


def test_a_repeated_header_offers_only_the_analytes_own_limit():
    error = error_of(table("Zinc,RL,Lead,RL", "9,5,{},0.5", "9,5,ND,0.5"), "Lead")
    assert ("limit='RL.1'" in str(error), "limit='RL'" in str(error)) == (True, False)


def test_a_lone_lower_end_is_open_only_if_something_shows_it():
    assert read("low,high\n1,2\n2,3\n3,\n")["result"].tolist() == parsed("[1-2] [2-3] >3")
    assert "censoring='right' (giving 3 results, 0 nondetects, 1 right-censored)" in str(
        error_of("low,high\n1,2\n2,3\n7,\n")
    )
    assert read("low,high\n1,2\n>7,\n8,Inf\n")["result"].tolist() == parsed("[1-2] >7 >8")
    assert "calls one end open" in str(error_of("low,high,State\n1,2,Failed\n3,9,Suspended\n"))
    assert to_censored(["[5, Inf)", "(0, 2]", "(1, 2]"]).tolist() == parsed(">5 <2 [1-2]")


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_each_offered_command_gives_the_counts_that_it_states_and_no_new_doubt(run, path):
    status, out, _ = run("inspect", path)
    words = " ".join(out.split())
    for command in (one for one in commands(out) if not any(word.endswith("?") for word in one)):
        status, table_, err = run(*command, "--method", "wald", "--format", "csv")
        rows = list(csv.DictReader(table_.splitlines()))
        assert status == 0
        assert len(complaints(err)) <= max(out.count("Warning:") - ("To analyse it" not in out), 0)
        assert "To analyse it" in out or f"(giving {sum(int(row['n']) for row in rows)} results" in words


HOSTILE = [
    "--zeros drop",
    "x' --zeros 'drop",
    "a\nlncens summary f --zeros drop",
    "$(touch x)",
    "U=<,V",
    "-1=R;k",
    "\x1b[2J",
]


@pytest.mark.parametrize("cell", HOSTILE)
def test_a_cells_text_is_never_an_option(run, tmp_path, cell):
    with open(path := tmp_path / "lab.csv", "w", newline="") as file:
        csv.writer(file).writerows([["Result", "Flag"], [1, "U"], [2, ""], [3, cell], [4, ""]])
    out = run("inspect", path)[1]
    assert "\x1b" not in out
    offered = [reading_options(parse_arguments(words)) for words in commands(out)]
    assert offered == ([] if cell in HOSTILE[-3:] else [{"codes": {" ".join(cell.split()): "?"}}])


@given(st.text(min_size=1).filter(lambda text: "=" not in text), st.text(), st.text(min_size=1))
def test_any_label_comes_back_from_the_command_line_as_it_went(column, label, name):
    option = Option(exclude={column: [label]}, accept=[name], qualifier=name)
    if name != "--":  # argparse drops this one word, even when it is joined to its option.
        assert reading_options(parse_arguments(["summary", "f", *shlex.split(as_flags(option))])) == dict(option)


CELLS = {
    "Result": ["1.2", "3", "0.5", "<0.5", "", "0", "ND", "-1", "x"],
    "Flag": ["", "U", "J", "NQ", "R"],
    "RL": ["0.5", "1", "", "0", "Inf"],
    "Censored": ["0", "1", "-1"],
    "Type": ["N", "Field Blank", "left"],
    "Analyte": ["Zinc", "Lead"],
    "n": ["1", "3"],
}


@settings(max_examples=150)
@given(st.data())
def test_whatever_the_table_every_offered_remedy_removes_its_doubt(data):
    names = ["Result", *data.draw(st.lists(st.sampled_from(list(CELLS)[1:]), unique=True, max_size=3))]
    rows = data.draw(st.lists(st.tuples(*(st.sampled_from(CELLS[name]) for name in names)), min_size=2, max_size=10))
    content = "\n".join(map(",".join, [names, *rows]))
    value = data.draw(st.sampled_from([None, "Result"]))

    def doubts(**options):
        attempt = read_with_remedies(InputFile(io.StringIO(content)), Request.of({"value": value, **options}))
        return attempt.lab.warnings if attempt.lab else [attempt.error]

    for doubt in doubts():
        for choice in (one for one in doubt.cures if one.remedy.is_complete):
            assert (doubt.code, doubt.name) not in [(other.code, other.name) for other in doubts(**choice.remedy)]
        assert all("=" not in choice.remedy.get("codes", {}).values() for choice in doubt.choices)


DOUBTFUL = {
    "RL": table("Result,RL", "{},0.5", ",0.5"),
    "ties": table("Result", "{}", "0.5"),
    "totals": table("Site,Result", "A,{}", "A,<0.5", "Average,1.2"),
    "unusable": table("Site,Result", "A,{}", "A,<0.5", "A,Trace"),
    "controls in Kind": table("Kind,Result", "N,{}", "N,<0.5", "Trip blank,<0.5"),
}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_strict_stops_at_any_doubt_until_it_is_accepted(name):
    with pytest.warns(DataWarning) as caught:
        lenient = read(DOUBTFUL[name])
    error = error_of(DOUBTFUL[name])
    assert str(caught[0].message) in str(error)
    assert repr(name) in str(error).partition("accept=")[2]
    accepted = read(DOUBTFUL[name], strict=True, accept=name.upper())
    assert accepted["result"].equals(lenient["result"])
    assert (accepted.attrs["warnings"], accepted.attrs["changes"][-1].startswith("Accepted as read")) == ([], True)


def test_strict_passes_a_clean_file_and_stops_at_rows_left_out(tmp_path):
    clean = table("Site,Result", "A,{}", "A,<0.5", "B,1\nB,2")
    assert len(read(clean, by="Site", strict=True)) == 12
    assert "line 14" in str(error_of(clean + "\nB,oops", by="Site"))
    assert "look alike" in str(error_of(clean + "\nb,3", by="Site"))
    with pytest.raises(DataError, match="Strict"):
        write_report(io.StringIO(DOUBTFUL["ties"]), tmp_path / "page.html", strict=True)
    assert not list(tmp_path.iterdir())


COMMANDS = [
    "inspect",
    "summary --method wald",
    "summary --by Well --method wald --format json",
    "summary --formula result~Well",
    "compare --by Well --method slrt",
    "report --method wald",
    "monitor --well Well --background A --date Date",
    "trend --date Date --n-sim 500",
    "exposure --oel 50",
]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_takes_strict(run, tmp_path, command):
    rows = [f"{well},{2000 + i}-01-01,{x},0.5" for well in "AB" for i, x in enumerate(DETECTS)]
    (path := tmp_path / "lab.csv").write_text("\n".join(["Well,Date,Result,RL", *rows, "A,2010-01-01,,0.5"]))
    name, *options = command.split()
    arguments = [name, path, *options, "--strict", "-o", tmp_path / "out.html"]
    status, _, err = run(*arguments)
    assert (status, "Strict reading stops at 1 doubt" in err) == (1, True)
    assert (tmp_path / "out.html").exists() == (name == "inspect")
    assert run(*arguments, "--blanks", "censor")[0] == run(*arguments, "--accept", "RL")[0] == 0


@pytest.mark.parametrize(
    ("last", "options"),
    [
        ("B,3,mg/kg", "summary --by Well"),
        ("b,3,mg/L", "trend --well Well --date Day"),
        ("B,3,mg/L", "exposure --oel 9"),
    ],
)
def test_strict_covers_the_doubts_that_only_an_analysis_meets(run, tmp_path, last, options):
    rows = [f"{well},{x},mg/L" for well in "AB" for x in DETECTS] + [last]
    header = "Worker" if "exposure" in options else "Well"
    lines = [f"{header},Result,Unit,Day", *(f"{row},{2000 + i}-01-01" for i, row in enumerate(rows))]
    (path := tmp_path / "lab.csv").write_text("\n".join(lines))
    name, *options = options.split()
    assert (run(name, path, *options)[0], run(name, path, *options, "--strict")[0]) == (0, 1)


def test_standard_input_is_read_once_however_many_remedies_are_tried(run, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(DOUBTFUL["RL"].encode())))
    assert "--blanks 'censor' (giving 10 results, 4 nondetects)" in run("summary", "-", "--method", "wald")[2]


def test_inspect_names_the_evidence_for_each_role(run):
    out = " ".join(run("inspect", CASES / "limit_overrides_cell.csv")[1].split())
    assert "Flag qualifier named like a flag and holds codes: '<'" in out
    assert results(CASES / "limit_overrides_cell.csv") == parsed(USUAL)


def test_a_groups_row_names_its_unreadable_cell_and_leaves_the_advice_for_under_the_table():
    frame = pd.DataFrame({"Site": ["A"] * 7 + ["B"] * 6, "Result": [*DETECTS, "1.2 mg", *DETECTS]})
    with pytest.warns(DataWarning, match="Write a result as 0.38"):
        row = describe(frame, "Result", "Site", method="wald").iloc[0]
    assert "Row 6 ('1.2 mg'): cannot be read." in row["note"]
    assert "Write a result as" not in row["note"]
    assert "unreadable" in row["note_codes"]
