"""Every output shows brief row notes and each explanation once, and a page opens with the findings. Synthetic data."""

import html
import io
import json
import re
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest
from sites import USUAL, site

from lncens._codes import Code
from lncens._notes import Explanation, Note, Option, as_strings
from lncens.analyses.pipeline.findings import Findings
from lncens.report.notes import list_labels, notes_by_group
from lncens.report.overview import count_sentence, needing_attention, verdict_phrases

WHY = "Moss hides the gauge, so pass"
NOTE = Note("The <b>gauge is mossy.", Explanation(f"{WHY} ", Option(max_gsd=3), "."), code=Code.OUTLIER)
WELLS = "--well well --date date"
GROUPED = [
    "summary --by well --threshold 9 --method slrt",
    "trend --by well --date date",
    f"monitor {WELLS} --background up",
    f"standards {WELLS} --standards Zinc=9 --background up",
    "exposure --by well --oel 9",
]


@pytest.fixture
def path(tmp_path):
    lab = site(USUAL, A=USUAL, B=[100 * value for value in USUAL]).assign(analyte="Zinc")
    lab.to_csv(tmp_path / "lab.csv", index=False)
    return tmp_path / "lab.csv"


@pytest.fixture
def add_note(monkeypatch):
    """Return a function that gives the test's note to the rows, or the backgrounds, of every analysis."""

    def patch(holders="rows"):
        check = Findings.__post_init__

        def with_note(found):
            check(found)
            for finding in getattr(found, holders):
                finding.group = replace(finding.group, remarks=(*finding.group.remarks, NOTE))

        monkeypatch.setattr(Findings, "__post_init__", with_note)

    return patch


def flat(text):
    return " ".join(html.unescape(text).split())


def output(run, path, command, ending):
    """Return the file that a command writes, and its standard error."""
    name, *options = command.split()
    target = path.with_name(f"out.{ending}")
    status, _, err = run(name, path, *options, "--n-sim", 200, "-o", target)
    assert status == 0, err
    return target if ending == "xlsx" else target.read_text(encoding="utf-8"), err


@pytest.mark.parametrize(
    ("command", "ending"),
    [
        *((command, ending) for command in GROUPED for ending in ("txt", "html")),
        ("report --by well --threshold 9 --method slrt", "html"),
    ],
)
def test_text_and_pages_explain_each_code_once(run, path, add_note, command, ending):
    add_note()
    written = output(run, path, command, ending)[0]
    text = flat(written)
    assert re.search(r"The <b>gauge is mossy\.[^\[]*\[[\w, ]*outlier", text)
    assert text.count(WHY) == text.count("Notes and their codes") == 1
    assert re.search(rf"\[outlier\][^\[]*{WHY} --max-gsd 3\.", text)
    assert ending == "txt" or "<b>" not in written


@pytest.mark.parametrize("command", GROUPED)
def test_tables_keep_the_explanations_out_of_their_rows(run, path, add_note, command):
    add_note()
    text, err = output(run, path, command, "csv")
    table = pd.read_csv(io.StringIO(text))
    assert table["note"].str.contains("gauge is mossy").all()
    assert table["note_codes"].str.contains("outlier").all()
    assert (text.count(WHY), err.count(f"{WHY} --max-gsd 3.")) == (0, 1)
    text, err = output(run, path, command, "json")
    assert all("outlier" in row["note_codes"] for row in json.loads(text))
    assert (text.count(WHY), err.count(f"{WHY} --max-gsd 3.")) == (0, 1)
    sheet = openpyxl.load_workbook(output(run, path, command, "xlsx")[0])["Notes"]
    assert sum(WHY in row[0].value for row in sheet) == 1


@pytest.mark.parametrize("ending", ["txt", "html"])
@pytest.mark.parametrize("command", GROUPED[2:4])
def test_a_backgrounds_note_is_explained_once(run, path, add_note, command, ending):
    add_note("backgrounds")
    text = flat(output(run, path, command, ending)[0])
    assert text.count("gauge is mossy") == text.count(WHY) == 1
    assert f"mossy. {WHY}" not in text


@pytest.mark.parametrize(
    ("command", "ending"),
    [
        ("summary --threshold 9", "txt"),
        ("summary", "csv"),
        ("trend --date date", "txt"),
        ("exposure --oel 9", "html"),
        ("report", "html"),
    ],
)
def test_a_single_group_has_its_notes_in_full(run, path, add_note, command, ending):
    add_note()
    text, err = output(run, path, f"{command} --where well=A", ending)
    assert flat(text).count(f"gauge is mossy. {WHY} --max-gsd 3.") == 1
    assert "Notes and their codes" not in flat(text + err)


@pytest.mark.parametrize("command", ["summary", "trend --date date", "exposure --oel 9", GROUPED[2]])
def test_text_names_the_only_analyte(run, path, command):
    assert output(run, path, command, "txt")[0].startswith("Zinc")


def test_groups_with_the_same_note_share_one_entry():
    labels = ["N / Lead", "N / Tin", "N / Zinc", "S / Lead", "E / Tin", "E / Zinc", "W / Tin"]
    assert as_strings(notes_by_group(labels, [*[[NOTE]] * 5, ["Odd."], []])) == [
        "5 groups: The <b>gauge is mossy. [outlier] They are N (Lead; Tin; Zinc); S / Lead; E / Tin.",
        "E / Zinc: Odd.",
    ]
    assert list_labels(["A", "B"]) == "A; B"


@pytest.mark.parametrize(
    ("verdicts", "expected"),
    [
        (["below"], "below the limit"),
        (["above"] * 2, "above the limit in all 2 groups"),
        (
            ["", "below", "undecided", "above", "below"],
            "above the limit in 1 of the 5 groups, undecided in 1, below the limit in 2 and not judged in 1",
        ),
    ],
)
def test_verdicts_are_counted_with_failures_first(verdicts, expected):
    assert count_sentence("It", verdicts, verdict_phrases("limit")) == f"It is {expected}."


def test_a_long_list_of_groups_says_how_many_it_leaves_out():
    assert needing_attention("above", "Above", map(str, range(20)))[0].groups.endswith("11; and 8 more, listed below")


@pytest.mark.parametrize(
    ("command", "finding", "attention"),
    [
        ("report --by well --threshold 9", "The mean is above the threshold in 1 of the 3", "above the threshold: B."),
        ("report --by well", "The mean has a 95% upper confidence limit in 3 of the 3", "there are no verdicts."),
        (GROUPED[2], "The outcome is a confirmed exceedance in 1 of the 2", "Confirmed exceedance: B."),
        (GROUPED[3], "The mean is above the standard in 1 of the 2", "Above the standard: B."),
        (GROUPED[4], "Under EN 689, exposure is non-compliant in 1 of the 3", "Non-compliant: B."),
    ],
)
def test_a_page_opens_with_the_findings_and_ends_with_the_flags(run, path, command, finding, attention):
    lab = pd.read_csv(path)
    lab.assign(Censored=lab.index == 0).to_csv(path, index=False)
    page = output(run, path, f"{command} --value result", "html")[0]
    opening = flat(re.sub(r"(?s)<style>.*?</style>|<[^>]+>", "", page.split("</h1>")[1].split("<h2")[0]))
    assert opening.startswith(finding)
    assert attention in opening
    assert "Warning: The column 'Censored'" in opening
    assert " --" not in opening
    assert "--censored 'Censored'" in flat(page.split("To reproduce this report")[1])


def test_what_was_assumed_of_every_group_is_said_once():
    assumed = Note("It is in ug/L.", code=Code.PLAIN_NUMBER)
    assert notes_by_group("AB", [[assumed, NOTE], [assumed]]) == [
        "Every group: It is in ug/L. [plain_number]",
        "A: The <b>gauge is mossy. [outlier]",
    ]


def test_a_workbook_keeps_the_warnings_about_the_whole_site(run, path):
    sheet = openpyxl.load_workbook(output(run, path, f"monitor {WELLS} --background up --events 1", "xlsx")[0])["Notes"]
    assert any(row[0].value.startswith("Warning: The plan has 1 event a year") for row in sheet)


def test_a_percentile_against_a_minimum_shows_the_limit_that_decides(run, path):
    command = "summary --by well --threshold >=0.5 --percentile 10 --method slrt"
    assert "P10 LCL" in output(run, path, command, "txt")[0]
