"""Python writes the pages that the commands do, and gives exposure by groups. The data are synthetic."""

import inspect
import io
import re

import pandas as pd
import pytest
from paths import ROOT

import lncens
from lncens import DataError, DataWarning, read_results, write_page

pytestmark = pytest.mark.filterwarnings("ignore::lncens.DataWarning", "ignore::lncens.InferenceWarning")
WELLS = {"well": "Well", "date": "Date", "by": "Analyte", "background": ["UP-1", "UP-2"]}
WELL_FLAGS = "--well Well --date Date --background UP-1 UP-2"


def example(name):
    return ROOT / "docs" / f"synthetic_{name}.csv"


def figures(path):
    """The page's tables, without the record of how it was made."""
    findings = path.read_text("utf-8").partition('<h2 id="record">')[0]
    tables = re.findall(r"(?s)<table.*?</table>", findings)
    assert tables
    return tables


@pytest.mark.parametrize(
    ("file", "command", "name", "options"),
    [
        ("wells", "summary --by Site --threshold 5", "describe", {"by": "Site", "threshold": 5}),
        ("wells", "summary --threshold 5", "describe", {"threshold": 5}),
        ("wells", "trend --by Site --date Date", "trend", {"by": "Site", "date": "Date"}),
        ("shifts", "exposure --by Task --oel OEL", "assess_exposure_groups", {"by": "Task", "oel": "OEL"}),
        ("landfill", f"monitor {WELL_FLAGS}", "monitor", WELLS),
        (
            "landfill",
            f"standards {WELL_FLAGS} --standards Boron=90",
            "assess_standards",
            WELLS | {"standards": {"Boron": "90"}},
        ),
        ("soil", "site --by Area Analyte", "assess_site", {"by": ["Area", "Analyte"]}),
        (
            "soil",
            "total --sample Sample --factors Lead Arsenic --name Metals",
            "total",
            {"sample": "Sample", "analyte": "Analyte", "factors": ["Lead", "Arsenic"], "name": "Metals"},
        ),
    ],
)
def test_a_page_has_the_tables_of_the_commands(file, command, name, options, run, tmp_path):
    word, *flags = command.split()
    assert run(word, example(file), *flags, "-o", tmp_path / "command.html")[0] == 0
    lab = read_results(example(file))
    analysis = getattr(lncens, name)
    table = write_page(tmp_path / "python.html", analysis, lab, title="<i>Mine</i>", **options)
    assert figures(tmp_path / "python.html") == figures(tmp_path / "command.html")
    page = (tmp_path / "python.html").read_text("utf-8")
    assert "<h1>&lt;i&gt;Mine&lt;/i&gt;</h1>" in page
    assert lab.attrs["sha256"] in page
    pd.testing.assert_frame_equal(table, analysis(lab, **options))
    assert inspect.signature(analysis).return_annotation is pd.DataFrame


def test_the_pages_of_a_regression_and_a_comparison(run, tmp_path):
    lab = read_results(example("wells"))
    samples = [lab.loc[lab["Site"] == site, "result"].rename(site) for site in ("MW-2", "MW-3")]
    for outcome, (word, *flags) in [
        (lncens.CensoredLognormal.from_formula("result ~ Flow", lab).fit(), ["summary", "--formula", "result ~ Flow"]),
        (lncens.compare_means(*samples), ["compare", "--by", "Site", "--groups", "MW-2", "MW-3"]),
    ]:
        run(word, example("wells"), *flags, "-o", tmp_path / "command.html")
        for data in None, lab:
            write_page(tmp_path / "python.html", outcome.summary(), data)
            assert figures(tmp_path / "python.html") == figures(tmp_path / "command.html")
            assert (lab.attrs["sha256"] in (tmp_path / "python.html").read_text("utf-8")) == (data is lab)


def test_one_samples_page_counts_the_rows_that_were_dropped(tmp_path):
    write_page(tmp_path / "page.html", lncens.describe, pd.DataFrame({"result": [1, None, 2, None, 3, 5]}))
    assert re.search(r"Rows dropped</th><td[^>]*>2<", (tmp_path / "page.html").read_text("utf-8"))


def test_an_inspection_gives_its_remedies_as_keywords(tmp_path):
    write_page(tmp_path / "read.html", read_results, example("export"))
    page = (tmp_path / "read.html").read_text("utf-8")
    assert "Evidence" in page
    assert re.search(r"lncens\.read_results\(.*synthetic_export.csv.*blanks=&#39;censor", page)


def test_what_cannot_be_written_is_refused_before_any_file_is_made(tmp_path):
    lab = read_results(example("wells"))
    page = tmp_path / "page.html"
    for arguments, error, words in [
        ((lab, lncens.describe, page), TypeError, "path comes first"),
        ((page, "monitor", lab), TypeError, "function itself"),
        ((page, lncens.describe, example("wells")), TypeError, "read_results first"),
        ((tmp_path / "page.pdf", lncens.describe, lab), ValueError, r"\.html"),
        ((tmp_path / "no" / "page.html", lncens.describe, lab), ValueError, "folder that exists"),
    ]:
        with pytest.raises(error, match=words):
            write_page(*arguments)
    assert list(tmp_path.iterdir()) == []


def test_an_input_is_never_replaced(tmp_path):
    path = tmp_path / "lab.txt"
    path.write_text("result\n1\n2\n4\n")
    for analysis, data in (read_results, path), (lncens.describe, read_results(path)):
        with pytest.raises(ValueError, match="is the input file"):
            write_page(path, analysis, data)
    assert path.read_text() == "result\n1\n2\n4\n"


def test_exposure_by_groups_is_the_commands_table(run):
    flags = ("--oel", "OEL", "--by", "Task", "--worker", "Worker", "--format", "csv")
    expected = pd.read_csv(io.StringIO(run("exposure", example("shifts"), *flags)[1]))
    found = lncens.assess_exposure_groups(read_results(example("shifts")), oel="OEL", by="Task", worker="Worker")
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(found.to_csv(index=False))), expected)


def test_exposure_by_groups_doubts_workers_who_repeat():
    shifts = pd.read_csv(example("shifts"))
    with pytest.warns(DataWarning, match="pass worker='Worker'"):
        lncens.assess_exposure_groups(shifts, "Result", oel="OEL", by="Task")
    with pytest.raises(DataError, match="no column 'Job'"):
        lncens.assess_exposure_groups(shifts, "Result", oel="OEL", by="Job")
