"""Each small table in `verdicts` gets its verdict, from the command as it is typed and in each format."""

import csv
import html
import io
import shlex

import pandas as pd
import pytest
from paths import TESTS

pytestmark = pytest.mark.filterwarnings("ignore::lncens.InferenceWarning", "ignore::lncens.DataWarning")

CASES = TESTS / "verdicts"
EXPECTED = list(csv.DictReader((CASES / "expected.csv").read_text(encoding="utf-8").splitlines()))
EVERY_CASE = pytest.mark.parametrize("case", EXPECTED, ids=[f"{case['kind']}: {case['file']}" for case in EXPECTED])


@pytest.fixture
def output(run, monkeypatch):
    """Run a case, and return its output and its messages; or nothing, if it ends in the error that it may."""
    monkeypatch.chdir(CASES)

    def call(case, style):
        command, *options = shlex.split(case["command"])
        status, out, err = run(command, case["file"], *options, "--format", style)
        if status == 0:
            return out, " ".join(line for line in err.splitlines() if line.startswith("lncens: warning"))
        assert (status, bool(case["or_error_names"])) == (1, True), err
        assert case["or_error_names"] in err.partition("lncens: error")[2]
        return None

    return call


@EVERY_CASE
def test_each_case_gets_its_verdict(output, case):
    found = output(case, "csv")
    if found:
        rows = pd.read_csv(io.StringIO(found[0]))
        rows = rows.query(case["row"]) if case["row"] else rows
        assert len(rows)
        assert not case["expect"] or rows.eval(case["expect"]).all()
        assert case["must_say"] in " ".join([found[1], *map(str, rows.filter(["note", "reason"]).to_numpy().ravel())])


@pytest.mark.slow
@EVERY_CASE
def test_each_case_prints_as_text_and_as_a_page(output, case):
    text = output(case, "text")
    if text:
        assert max(map(len, text[0].splitlines())) <= 100
        assert case["must_say"] in " ".join(text[0].split())
        assert case["must_say"] in html.unescape(output(case, "html")[0])
