"""The groundwater commands as users type them, in each format."""

import hashlib
import io
import json
import re

import pandas as pd
import pytest
from paths import ROOT
from sites import USUAL, analytes, site

pytestmark = pytest.mark.slow

LANDFILL = ROOT / "docs" / "synthetic_landfill.csv"
WELLS = "--well", "well", "--date", "date"
JOBS = {
    "interwell": ("monitor", "--background", "up", "--since", "2021"),
    "intrawell": ("monitor", "--background-until", "2020"),
    "standards": ("standards", "--background", "up", "--standards", "<i>Zinc=0.005 mg/L", "Radium=5"),
}


@pytest.fixture
def file(tmp_path):
    """Synthetic: awkward names, pH, ORP, a marked retest, a rejected row and an analyte that cannot be read."""

    def wells(usual, later):
        lab = site(usual, **{"=<b>A": later})
        return pd.concat([lab, lab[lab["well"] == "up"].assign(well="=<b>A")])

    lab = analytes(
        **{
            "<i>Zinc": wells(USUAL, [80, 90, "7 R"]).assign(unit="ug/L"),
            "pH": wells([7 + value / 10 for value in USUAL], [5.1, 5.2]).assign(unit="SU"),
            "ORP": wells([100 * value - 110 for value in USUAL], [-40, -35]).assign(unit="mV"),
            "Tin": wells(["?"] * 12, [1, 1]).assign(unit="ug/L"),
        }
    )
    lab["Flagged"] = lab["date"] == "2021-04-05"
    lab.to_csv(path := tmp_path / "site.csv", index=False)
    return path


@pytest.mark.parametrize("job", JOBS)
def test_each_job_in_each_format(run, file, job):
    command = JOBS[job][0], file, *WELLS, *JOBS[job][1:], *(["--resample", "flagged"] * (job != "standards"))
    (status, out, said), text, page = (run(*command, "--format", style) for style in ("csv", "text", "html"))
    table = pd.read_csv(io.StringIO(out))
    assert (status, "must be positive" in said) == (0, False)
    own = table[table["well"] == "'=<b>A"].set_index("analyte")["status"].to_dict()
    if job == "standards":
        assert (own["Tin"], "'Radium'" in said, "'Radium'" in text[1]) == ("undecided", True, True)
    else:
        alarm = "confirmed exceedance"
        assert own == {"<i>Zinc": alarm, "ORP": "pass", "Tin": "cannot tell", "pH": alarm}
    assert [row["status"] for row in json.loads(run(*command, "--format", "json")[1])] == table["status"].tolist()
    assert max(map(len, text[1].splitlines())) <= 100
    html = page[1]
    assert not re.search(r"<[bi]>|\bnan\b|\bNone\b", html)
    order = ["Needs action</h2>", "Every well</h2>", "Each analyte</h2>", "Rows left out</h2>", "To reproduce this"]
    assert sorted(order, key=html.index) == order
    for expected in (
        "&lt;i&gt;Zinc (ug/L)",
        "<td>2021-04-05</td>",
        "line 16",
        hashlib.sha256(file.read_bytes()).hexdigest(),
    ):
        assert expected in html


def test_the_page_shows_each_limits_n_and_k_and_the_options_that_reproduce_it(run):
    command = (
        "monitor",
        LANDFILL,
        *WELLS,
        "--background-until",
        2022,
        "--nonparametric",
        "Boron",
        "--two-sided",
        "Sulfate",
    )
    table, page = pd.read_csv(io.StringIO(run(*command, "--format", "csv")[1])), run(*command, "--format", "html")[1]
    row = table[table["Analyte"] == "Sulfate"].iloc[0]
    assert re.search(rf"<td>{row['n_background']}</td><td>0</td>.*lognormal, exact</td><td>{row['k']:.3f}</td>", page)
    assert "two_sided=[&#39;Sulfate&#39;], nonparametric=[&#39;Boron&#39;]" in page


def test_a_file_of_standards_is_recorded_and_never_overwritten(run, tmp_path):
    (path := tmp_path / "gwps.csv").write_text("Analyte,Value,Unit\nSulfate,250,mg/L\nRadium,5,pCi/L\n")
    command = "standards", LANDFILL, *WELLS, "--analyte", "Sulfate", "--standards", path
    assert hashlib.sha256(path.read_bytes()).hexdigest() in run(*command, "--format", "html")[1]
    assert (run(*command, "-o", path)[0], path.read_text().count("\n")) == (1, 3)
    assert (run(*command, "--strict")[0], run(*command, "--strict", "--accept", "standards")[0]) == (1, 0)


def test_a_file_of_orp_alone_reads_strictly_and_trends(run, tmp_path):
    site([100 * value - 110 for value in USUAL], A=[-40]).rename(columns={"result": "ORP"}).to_csv(
        path := tmp_path / "orp.csv", index=False
    )
    assert run("monitor", path, *WELLS, "--value", "ORP", "--background", "up", "--strict")[0] == 0
    status, text, _ = run("trend", path, *WELLS, "--value", "ORP", "--season", "quarter", "--strict")
    assert (status, "within seasons" in text) == (0, True)
    assert run("summary", path, "--value", "ORP")[0] == 1


@pytest.mark.parametrize("flagged", [False, True])
def test_no_column_of_a_wide_table_is_passed_over(run, tmp_path, flagged):
    lab = site(["<0.75", *USUAL], A=[1, 1]).rename(columns={"result": "Arsenic (ug/L)"})
    lab["pH"], lab["TDS"] = [7 + value / 10 for value in [1, *USUAL]] + [5, 5], [1, *USUAL, 9, 1]
    lab["Easting"], lab["Lead （ug/L）"] = range(len(lab)), "ND"
    if flagged:
        lab["Arsenic (ug/L)"], lab["Arsenic (ug/L) flag"] = [0.75, *USUAL, 1, 1], ["U"] + [""] * 14
    lab.to_csv(path := tmp_path / "wide.csv", index=False)
    table = pd.read_csv(io.StringIO(run("monitor", path, *WELLS, "--background", "up", "--format", "csv")[1]))
    assert table[["analyte", "n_background_censored", "status"]].to_numpy().tolist() == [
        ["Arsenic (ug/L)", 1, "pass"],
        ["Lead （ug/L）", 0, "cannot tell"],
        ["TDS", 0, "pass"],
        ["pH", 0, "confirmed exceedance"],
    ]
    rows = json.loads(run("standards", path, *WELLS, "--standards", "Arsenic=0.01 mg/L", "--format", "json")[1])
    assert (rows[0]["standard"], rows[0]["unit"]) == (10, "ug/L")
