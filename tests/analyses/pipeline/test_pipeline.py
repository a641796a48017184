"""There is one route to a verdict, and no pass exists without all six checks. All data are synthetic."""

import ast
import dataclasses
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from sites import USUAL, rows, site

import lncens
from lncens._codes import Code, Severity
from lncens._notes import Note
from lncens.analyses.decisions import checks
from lncens.analyses.decisions.mean import MeanClaim
from lncens.analyses.decisions.verdict import Verdict
from lncens.analyses.decisions.words import OUTCOMES, Outcome
from lncens.analyses.pipeline.bounds import Bounds
from lncens.analyses.pipeline.columns import Columns
from lncens.analyses.pipeline.findings import Finding, Findings
from lncens.analyses.pipeline.run import run as run_pipeline
from lncens.analyses.pipeline.spec import Spec, each_group
from lncens.cli.arguments import _COMMANDS
from lncens.data.results_table import ResultsTable

pytestmark = pytest.mark.filterwarnings("ignore::lncens.InferenceWarning", "ignore::lncens.DataWarning")

PACKAGE = Path(lncens.__file__).parent
TREES = {path.relative_to(PACKAGE).as_posix(): ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")}
PASSES = {word for word, outcome in OUTCOMES.items() if outcome.clears}
WELLS = "--well well --date date"
JUDGING = {
    "summary": "--by well --threshold 50",
    "report": "--by well --threshold 50",
    "monitor": f"{WELLS} --background up",
    "standards": f"{WELLS} --standards result=50",
    "trend": "--by well --date date",
    "exposure": "--by well --oel 50",
    "site": "--by well --standards result=50",
}


def callers_of(name):
    return {
        module
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and name in (getattr(node.func, "id", ""), getattr(node.func, "attr", ""))
    }


def test_one_function_splits_tables_and_only_the_decisions_make_claims_into_verdicts():
    assert callers_of("split_groups") == {"analyses/pipeline/run.py"}
    assert callers_of("Verdict") == {"analyses/pipeline/run.py", "analyses/decisions/critical_gsd.py"}
    assert callers_of("judge_mean") == {"analyses/describe/group.py", "analyses/groundwater/means.py"}


def test_no_analysis_spells_or_imports_the_word_for_a_verdict():
    for module, tree in TREES.items():
        if module.startswith(("analyses/", "cli/")) and not module.startswith("analyses/decisions/"):
            texts = {node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)}
            assert not texts & PASSES, module
            for node in ast.walk(tree):
                if isinstance(node, ast.ImportFrom) and (node.module or "").endswith("decisions.words"):
                    # A note on a background's outlier quotes the status that the well would have without it.
                    assert {alias.name for alias in node.names} <= {"Outcome", "SPREAD_COUNTS", "MONITORING"}, module


def test_every_command_that_can_give_a_verdict_is_tried_below():
    assert set(_COMMANDS) - set(JUDGING) == {"inspect", "compare", "total"}


@pytest.mark.parametrize("command", JUDGING)
def test_each_check_can_stop_every_commands_passes(run, tmp_path, monkeypatch, command):
    site(USUAL, A=USUAL).to_csv(tmp_path / "lab.csv", index=False)
    output = tmp_path / ("out.html" if command == "report" else "out.csv")

    def passes():
        status, _, err = run(command, tmp_path / "lab.csv", *JUDGING[command].split(), "--n-sim", 200, "-o", output)
        assert status == 0, err
        if command == "report":
            return output.read_text("utf-8").count('class="verdict v-below"')
        table = pd.read_csv(output)
        return table.isin(PASSES).sum().sum() + table.filter(["critical_gsd"]).notna().sum().sum()

    assert passes()
    assert len(six := checks.FOR_A_PASS) == 6
    answers = {"could not run": None, "said no": [Note("No.", code=Code.CONTRADICTED)]}
    for place, answer in zip(range(6), [*answers.values()] * 3):
        monkeypatch.setattr(checks, "FOR_A_PASS", (*six[:place], lambda *_, answer=answer: answer, *six[place + 1 :]))
        assert not passes()


@pytest.fixture
def claim():
    lab = ResultsTable.of(pd.DataFrame({"result": USUAL}))
    (group,) = run_pipeline(lab, Spec(Columns(), each_group(lambda group: Finding(group=group)))).groups
    return MeanClaim(group=group, outcome=Outcome.PASSES, bounds=Bounds(50), assumption_doubts=(), seed_doubts=())


@pytest.mark.parametrize("lacking", ["bounds", "assumption_doubts", "seed_doubts", "statements", "are_dates_screened"])
def test_a_claim_that_lacks_any_evidence_is_no_pass(claim, lacking):
    assert Verdict(claim).word == "below"
    if hasattr(claim, lacking):
        claim = dataclasses.replace(claim, **{lacking: None})
    else:
        claim = dataclasses.replace(claim, group=dataclasses.replace(claim.group, **{lacking: None}))
    verdict = Verdict(claim)
    assert verdict.word == "undecided"
    assert {(cause.code, cause.severity) for cause in verdict.blocking_notes} == {
        (Code.NOT_CHECKED, Severity.BLOCKS_PASS)
    }


def test_a_verdict_cannot_be_given_its_word_or_skip_its_claim(claim):
    with pytest.raises(TypeError):
        Verdict(claim, blocking_notes=())
    with pytest.raises(AttributeError):
        Verdict(claim).blocking_notes = ()
    row = Finding(group=claim.group, claims={"status": claim})
    with pytest.raises(AssertionError, match="not been checked"):
        Findings(keys=pd.DataFrame(index=[0]), rows=[row], rows_in=len(USUAL), lab=ResultsTable(pd.DataFrame()))


@pytest.mark.slow
@settings(max_examples=40, phases=[Phase.generate])
@given(
    seed=st.integers(0, 2**32),
    name=st.sampled_from(["Arsenic", "Arsenic", "Dissolved oxygen"]),
    standard=st.sampled_from(["3 ug/L", "6 ug/L", "0.02 mg/L", "0.5 ug/L", ">= 0.4 ug/L", "0.3 to 9 ug/L"]),
    ending=st.sampled_from([[], [], ["30"], ["<50"], [">2"], ["8", "9", "2"], ["400", "1", "1", "1"]]),
    max_gsd=st.sampled_from([None, None, 4]),
)
def test_describe_and_assess_standards_agree_on_the_same_data(seed, name, standard, ending, max_gsd):
    rng = np.random.default_rng(seed)
    values = rng.lognormal(0, rng.choice([0.3, 0.8]), rng.integers(4, 20)).round(2)
    limit = rng.choice([0.1, 0.8, 1.5])
    lab = rows("A", [*(f"<{limit}" if value < limit else value for value in values), *ending], "2012-01-02")
    lab = lncens.read_results(io.StringIO(lab.assign(analyte=name, unit="ug/L").to_csv(index=False)))
    options = {"by": "analyte", "max_gsd": max_gsd, "n_sim": 400}
    described = lncens.describe(lab, threshold=standard, **options).iloc[0]
    assessed = lncens.assess_standards(lab, well="well", date="date", standards={name: standard}, **options).iloc[0]
    if assessed["basis"] not in ("", "mean"):  # Only `assess_standards` fits a trend.
        is_wider = assessed["mean_ucl"] >= described["mean_ucl"] * (1 - 1e-6)
        assert assessed["basis"] != "mean and band" or is_wider
        return
    is_withheld_by_the_band = re.search("although the mean over the period|the well today", assessed["note"])
    assert assessed["status"] == ("undecided" if is_withheld_by_the_band else described["mean_verdict"])
    # Sparse groups are worked out at a standard scale by describe, which rounds their logarithms to twelve decimals.
    assert described["mean_ucl"] == pytest.approx(assessed["mean_ucl"], rel=1e-6, nan_ok=True)
    if np.isfinite(assessed["critical_gsd"]):
        assert described["critical_gsd"] > 1
