"""What must hold of every analysis, for any table. Each goes from a file's text to the command's own table."""

import contextlib
import io
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lncens import read_results, write_report
from lncens.cli import main

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::lncens.InferenceWarning", "ignore::lncens.DataWarning"),
]

QUICK = settings(max_examples=12)


class Job(NamedTuple):
    options: str
    verdicts: dict[str, list[str]]  # for each column, its words from the best to the worst


THRESHOLD = ["below", "undecided", "above"]
COMPLIANCE = ["compliant", "undecided", "non-compliant"]
STATUSES = ["pass", "cannot tell", "retest needed", "confirmed exceedance"]
WELLS = "--by Analyte --well Well --date Date"
JOBS = {
    "summary": Job(
        "--by Well Analyte --threshold Standard --method slrt",
        {"mean_verdict": THRESHOLD, "percentile_verdict": THRESHOLD},
    ),
    "summary robust": Job(
        "--by Well Analyte --threshold Standard --method slrt --ucl robust --mean-only", {"mean_verdict": THRESHOLD}
    ),
    "exposure": Job("--by Well Analyte --oel Standard --n-sim 300", {"en689": COMPLIANCE}),
    "monitor": Job(f"{WELLS} --background UP", {"status": STATUSES}),
    "monitor intrawell": Job(f"{WELLS} --background-until 2020", {"status": STATUSES}),
    "standards": Job(f"{WELLS} --standards Boron=4ug/L Zinc=10ug/L --n-sim 300", {"status": THRESHOLD}),
    "trend": Job(
        "--by Well Analyte --date Date --n-sim 300",
        {"direction": ["falling", "no clear trend", "cannot tell", "rising"]},
    ),
}
PASSES = {"below", "compliant", "pass", "falling", "no clear trend"}
EVERY_JOB = pytest.mark.parametrize("job", JOBS)


@st.composite
def sites(draw, gaps=False):
    """Synthetic: a background and two wells, with nondetects at two limits, spikes, replicates and perhaps gaps."""
    rng, rows = np.random.default_rng(draw(st.integers(0, 2**32))), []
    for analyte in ("Boron", "Zinc")[: draw(st.integers(1, 2))]:
        standard = draw(st.sampled_from([3, 10, 40]))
        for well in ("UP", "A", "B"):
            size, level = draw(st.integers(3, 9)), 1 if well == "UP" else draw(st.sampled_from([1, 1, 4]))
            days = np.sort(rng.integers(0, 14, size)) * 60
            values = level * rng.lognormal(0, 0.5, size) * rng.choice([1, 60], size, p=[0.93, 0.07])
            for day, value, limit in zip(days, values.round(2), rng.choice([0.7, 2.0], size, p=[0.85, 0.15])):
                date = f"{pd.Timestamp('2020-01-06') + pd.Timedelta(days=day):%Y-%m-%d}"
                rows.append([well, analyte, date, f"<{limit}" if value < limit else str(value), "ug/L", str(standard)])
    lab = pd.DataFrame(rows, columns=["Well", "Analyte", "Date", "Result", "Unit", "Standard"])
    row_errors = [
        ("Well", ""),
        ("Analyte", ""),
        ("Date", ""),
        ("Standard", "tbd"),
        *(("Result", x) for x in ("", "-1", "99 R", "?")),
    ]
    for column, cell in draw(st.lists(st.sampled_from(row_errors), max_size=4)) if gaps else ():
        lab.loc[rng.integers(3, len(lab)), column] = cell
    return lab


def analysed(job, lab, *options):
    """Return the command's table, by well and analyte, and what it said on standard error."""
    out, err = io.StringIO(), io.StringIO()
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        lab.to_csv(path := Path(folder) / "lab.csv", index=False)
        status = main([job.split()[0], str(path), *JOBS[job].options.split(), *options, "--format", "csv"])
    assert status == 0, err.getvalue()
    table = pd.read_csv(io.StringIO(out.getvalue()), keep_default_na=False)
    return table.set_index(["Well", "Analyte"]).sort_index(), err.getvalue()


def verdicts(job, lab, *options):
    return analysed(job, lab, *options)[0][list(JOBS[job].verdicts)]


def assert_that_the_rows_balance_and_every_group_appears(job, lab, table, said):
    sizes = lab.groupby(["Well", "Analyte"]).size()
    assert f"Of {len(lab)} rows:" in said
    if job == "monitor":
        background = table.groupby("Analyte")[["n_background", "n_background_left_out"]].first().sum(axis=1)
        assert background[background > 0].to_dict() == sizes["UP"].to_dict()
        sizes = sizes.drop("UP")
    rows = table["n_rows"]
    if job == "monitor intrawell":
        rows = rows + table["n_background"] + table["n_background_left_out"]
    assert rows[rows > 0].to_dict() == sizes.to_dict()
    assert (table["n_judged" if "n_judged" in table else "n"] + table["n_left_out"] == table["n_rows"]).all()
    assert table["note"][table["n_left_out"] > 0].str.contains("line").all()


@EVERY_JOB
@QUICK
@given(lab=sites(gaps=True), name=st.sampled_from(["Z", "U", "ND", "<1", "7"]), seed=st.integers(0, 99))
def test_the_rows_balance_and_their_unit_their_order_and_a_wells_name_change_no_verdict(job, lab, name, seed):
    table, said = analysed(job, lab)
    assert_that_the_rows_balance_and_every_group_appears(job, lab, table, said)
    changed = lab.sample(frac=1, random_state=seed).replace({"Well": {"A": name}})
    found = verdicts(job, changed, "--unit", "mg/L").rename(index={name: "A"}).sort_index()
    pd.testing.assert_frame_equal(found, table[list(JOBS[job].verdicts)])


@settings(max_examples=4)
@given(lab=sites(gaps=True))
def test_the_report_has_the_summarys_verdicts_and_account(lab):
    with tempfile.TemporaryDirectory() as folder:
        page, file = Path(folder) / "page.html", io.StringIO(lab.to_csv(index=False))
        table = write_report(file, page, by=["Well", "Analyte"], threshold="Standard", method="slrt", unit="mg/L")
        assert f"Of {len(lab)} rows:" in page.read_text(encoding="utf-8")
    table = table.fillna({"Well": "", "Analyte": ""}).set_index(["Well", "Analyte"]).sort_index()
    expected = verdicts("summary", lab)
    assert table[expected.columns].to_numpy().tolist() == expected.to_numpy().tolist()


@EVERY_JOB
@QUICK
@given(lab=sites(), column=st.sampled_from(["Well", "Analyte", "Date", "Unit", "Standard"]), rank=st.integers(0, 3))
def test_blanking_a_cell_never_silently_turns_a_failure_into_a_pass(job, lab, column, rank):
    # The highest results are those that failures hang on.
    row = read_results(lab, "Result")["result"].cens.low.sort_values(ascending=False).index[rank]
    before = verdicts(job, lab)
    after = analysed(job, lab.assign(**{column: lab[column].mask(lab.index == row, "")}))[0].loc[before.index]
    improved = (~before.isin(PASSES) & after[before.columns].isin(PASSES)).any(axis=1)
    assert after["note"][improved].str.contains(f"line {row + 2}\\b").all()
    if job in ("summary", "exposure") and not lab["Result"][row].startswith("<"):
        assert not (improved.any() and float(lab["Result"][row]) > float(lab["Standard"][row]))


@pytest.mark.parametrize("job", ["summary", "exposure", "monitor"])
@QUICK
@given(lab=sites(), factor=st.sampled_from([1.3, 5, 100]), choice=st.integers(0, 99))
def test_raising_a_detect_improves_its_verdict_only_by_narrowing_the_spread(job, lab, factor, choice):
    judged = lab.index[lab["Well"] != "UP"]
    row = judged[choice % len(judged)]
    raised = lab.assign(
        Result=lab["Result"].mask(lab.index == row, f"{float(lab['Result'][row].lstrip('<')) * factor:.4g}")
    )
    key = lab["Well"][row], lab["Analyte"][row]
    before, after = (analysed(job, one)[0].loc[key] for one in (lab, raised))
    for column, order in JOBS[job].verdicts.items():
        was, now = before[column], after[column]
        if job == "monitor":
            assert order.index(now) >= order.index(was)
        elif now in PASSES and was not in PASSES and not lab["Result"][row].startswith("<"):
            assert float(after["geometric_sd"]) < float(before["geometric_sd"] or "inf")


@QUICK
@given(lab=sites(), factor=st.sampled_from([1.3, 5]))
def test_raising_the_last_result_never_lowers_a_complete_trend(lab, factor):
    lab = lab.assign(Result=lab["Result"].str.lstrip("<"))
    last = lab["Date"] == lab.groupby(["Well", "Analyte"])["Date"].transform("max")
    raised = lab.assign(Result=lab["Result"].astype(float) * np.where(last, factor, 1))
    before, after = (pd.to_numeric(analysed("trend", one)[0]["change_per_year"]).dropna() for one in (lab, raised))
    assert (after.reindex(before.index).fillna(np.inf) > before).all()
