"""Each output format is written as itself, or refused. All data are synthetic."""

import io

import openpyxl
import pandas as pd
import pytest
from sites import USUAL, site

from lncens import write_report

WELLS = "--well well --date date"


@pytest.fixture
def path(tmp_path):
    site(USUAL, **{"=1+1": USUAL}).to_csv(tmp_path / "lab.csv", index=False)
    return tmp_path / "lab.csv"


@pytest.mark.parametrize(
    "command",
    [
        "summary --by well --threshold 9",
        "summary --formula result~well",
        "compare --by well",
        f"monitor {WELLS} --background up",
        f"standards {WELLS} --standards result=9",
        "trend --by well --date date",
        "exposure --by well --oel 9",
        "site --by well --standards result=9",
    ],
)
def test_a_workbook_holds_what_the_csv_does_and_no_formula(run, path, command):
    name, *options = command.split()
    assert run(name, path, *options, "-o", path.with_name("out.xlsx"))[0] == 0
    expected = pd.read_csv(io.StringIO(run(name, path, *options, "--format", "csv")[1]))
    found = pd.read_excel(path.with_name("out.xlsx"))
    assert list(found.columns) == list(expected.columns)
    numbers = expected.select_dtypes("number").columns
    pd.testing.assert_frame_equal(found[numbers].astype(float), expected[numbers].astype(float))
    cells = [cell for sheet in openpyxl.load_workbook(path.with_name("out.xlsx")) for row in sheet for cell in row]
    assert "f" not in {cell.data_type for cell in cells}
    assert "--formula" in options or "=1+1" in [cell.value for cell in cells]


@pytest.mark.parametrize(
    "command",
    [
        "summary -o out.docx",
        "summary -o out.PDF",
        "summary --format csv -o out.xlsx",
        "report -o out.xlsx",
        "inspect -o out.csv",
    ],
)
def test_a_format_that_cannot_be_written_is_refused_and_the_old_file_kept(run, path, command):
    name, *options, output = command.split()
    path.with_name(output).write_bytes(b"earlier")
    status, _, err = run(name, path, *options, path.with_name(output))
    assert (status, "End its name with" in err, path.with_name(output).read_bytes()) == (1, True, b"earlier")


def test_a_workbook_needs_a_file_and_a_report_is_a_page(run, path):
    assert "needs an output file" in run("summary", path, "--format", "xlsx")[2]
    with pytest.raises(ValueError, match=r"\.docx"):
        write_report(path, path.with_name("report.docx"))
