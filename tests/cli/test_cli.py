import csv
import io
import json
import re
import subprocess
import sys

import pytest
from paths import TESTS

import lncens

WELLS = TESTS / "files" / "wells.csv"


def test_the_example_runs_as_a_module():
    done = subprocess.run(
        [sys.executable, "-m", "lncens", "summary", "--example", "atrazine"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout == f"{lncens.CensoredLognormal(lncens.datasets.load_atrazine()['result']).fit().summary()}\n"
    assert "Helsel" in done.stderr


def test_help_loads_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "lncens", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "summary" in done.stdout
    assert "numpy" not in done.stderr


def test_a_plain_import_registers_the_dtype():
    program = "import lncens, pandas; print(pandas.Series(['<1'], dtype='censored').cens.high[0])"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout == "1.0\n"


def as_null(table):
    return table.astype(object).where(table.notna() & ~table.isin([float("inf")]), None)


def test_csv_and_json_are_describes_table_at_full_precision(run):
    expected = lncens.describe(lncens.read_results(WELLS), by="Well", threshold=1.0, p=0.9, alpha=0.1, n_sim=500, rng=3)
    options = [
        "--by",
        "well",
        "--threshold",
        1,
        "--percentile",
        90,
        "--alpha",
        0.1,
        "--n-sim",
        500,
        "--seed",
        3,
    ]
    status, out, err = run("summary", WELLS, *options, "--format", "json")
    assert (status, json.loads(out)) == (0, as_null(expected).to_dict("records"))
    assert "Layout: value, flag and limit" in err
    out = run(
        "summary",
        WELLS,
        "--value",
        "result",
        "--qualifier",
        "flag",
        "--limit",
        "RL",
        *options,
        "--format",
        "csv",
    )[1]
    rows = [{name: str(cell).replace("nan", "") for name, cell in row.items()} for row in expected.to_dict("records")]
    assert list(csv.DictReader(io.StringIO(out))) == rows


def test_the_text_of_groups_gives_each_geometric_mean_and_method(run):
    out = run("summary", "--example", "urine", "--by", "group")[1]
    table = lncens.describe(lncens.datasets.load_urine(), by="group")
    for row in table.itertuples():
        assert re.search(rf"(?m)^{row.group} +{row.geometric_mean:#.4g} +{row.geometric_sd:#.4g} +{row.method}$", out)
    assert max(map(len, out.splitlines())) <= 100


def test_text_stays_text_and_json_is_strict(run, sites):
    assert "\n'=1+1,4," in run("summary", sites, "--by", "site", "--method", "slrt", "--format", "csv")[1]
    rows = json.loads(
        run("summary", sites, "--by", "site", "--method", "slrt", "--format", "json")[1],
        parse_constant=pytest.fail,
    )
    assert (rows[1]["site"], rows[3]["mean_ucl"]) == ("=1+1", None)
    assert "none: All 2 results are censored" in run("summary", sites, "--by", "site", "--method", "slrt")[1]


def test_threshold_and_formula(run):
    assert "share above 1" in run("summary", WELLS, "--threshold", 1, "--method", "slrt")[1]
    rows = json.loads(run("summary", WELLS, "--formula", "result ~ Well + np.log(Flow)", "--format", "json")[1])
    expected = (
        lncens.CensoredLognormal.from_formula("result ~ Well + np.log(Flow)", lncens.read_results(WELLS)).fit().params
    )
    assert {row["term"]: row["estimate"] for row in rows} == expected.to_dict()


def test_naming_the_result_column_in_a_formula_keeps_its_flags(run):
    named, plain = (
        run("summary", WELLS, "--formula", f"{left} ~ Flow", "--format", "csv")[1] for left in ("Result", "result")
    )
    assert named == plain


def test_compare(run, sites, tmp_path):
    frame = lncens.read_results(sites)
    first, second = (frame["result"][frame["site"] == site] for site in ("mid", "<b>"))
    expected = lncens.compare_means(first, second, side="lower", method="slrt")
    first.to_csv(tmp_path / "a.csv", index=False)
    second.to_csv(tmp_path / "b.csv", index=False)
    for source in (
        [sites, "--by", "site", "--groups", "mid", "<b>"],
        [tmp_path / "a.csv", tmp_path / "b.csv"],
    ):
        (row,) = json.loads(run("compare", *source, "--side", "lower", "--method", "slrt", "--format", "json")[1])
        assert (row["lower"], row["upper"], row["pvalue"]) == (expected.lower, None, expected.pvalue)
    assert "first: 007" in run("compare", WELLS, "--by", "Well", "--method", "wald")[1]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["summary", "absent.csv"], 1, "No such file"),
        (["summary", WELLS, "--value", "lead"], 1, "no column 'lead'"),
        (["summary", WELLS, "--value", "Date"], 1, "lines 2 ("),
        (["summary", WELLS, "--alpha", 95], 1, "alpha must"),
        (["summary", WELLS, "--method", "exact", "--format", "csv"], 1, "does not apply"),
        (["summary", WELLS, "--formula", "result ~ ("], 1, "formula"),
        (["summary", WELLS, "--formula", "result ~ Flow", "--by", "Well"], 1, "--by does not go"),
        (["summary", WELLS, "--jobs", 0, "--by", "Well"], 1, "n_jobs"),
        (["compare", WELLS, "--by", "Date"], 1, "--groups FIRST SECOND"),
        (["compare", WELLS], 1, "Give --by"),
        (["compare", WELLS.with_name("proucl.csv"), "--by", "Well"], 1, "--analyte 'Arsenic'"),
        (["summary"], 2, "give one file"),
        (["report", WELLS], 2, "--output"),
    ],
)
def test_bad_input_gives_one_message(run, arguments, status, message):
    found, out, err = run(*arguments)
    assert (found, out, err.count("error:")) == (status, "", 1)
    assert message in err
    assert "Traceback" not in err
    assert "unexpected" not in err


def test_an_unused_flag_is_warned_about(run):
    status, _, err = run("summary", WELLS, "--value", "Result", "--method", "wald")
    assert status == 0
    assert "warning: The column 'Flag' looks like a censoring flag" in err
    assert "--qualifier 'Flag'" in err


@pytest.mark.parametrize("style", ["text", "csv", "json"])
def test_naming_the_value_and_its_flag_works(run, style):
    options = ["--method", "wald", "--format", style]
    status, out, _ = run("summary", WELLS, "--value", "Result", "--qualifier", "Flag", "--limit", "RL", *options)
    assert (status, out.lower()) == (0, run("summary", WELLS, *options)[1].lower())


@pytest.mark.parametrize("command", ["summary", "report"])
def test_the_input_is_never_overwritten(run, sites, command):
    before, link = sites.read_bytes(), sites.with_name("link.csv")
    link.symlink_to(sites)
    for output in (sites, link):
        assert "is the input file" in run(command, sites, "-o", output)[2]
    with pytest.raises(ValueError, match="is the input file"):
        lncens.write_report(lncens.read_results(sites), link)
    assert sites.read_bytes() == before


def test_a_failed_write_leaves_the_old_file(run, tmp_path, monkeypatch):
    output = tmp_path / "out.json"
    assert run("summary", WELLS, "--method", "wald", "-o", output)[:2] == (0, "")
    before = output.read_text()
    assert json.loads(before)[0]["n"] == 12

    def full(descriptor):
        raise OSError("No space left on device")

    monkeypatch.setattr("os.fsync", full)
    assert run("summary", WELLS, "--method", "slrt", "-o", output)[0] == 1
    assert (output.read_text(), list(tmp_path.iterdir())) == (before, [output])


def test_details_add_the_monte_carlo_errors(run, sites):
    for words in ["summary", "--example", "atrazine"], ["compare", sites, "--by", "site", "--groups", "mid", "<b>"]:
        assert "Monte Carlo" not in run(*words, "--n-sim", 800)[1]
        assert "Monte Carlo standard error" in run(*words, "--n-sim", 800, "--details")[1]
