"""Workbooks, archives and frames; and files whose cost must follow the cells that hold something."""

import gzip
import io
import subprocess
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt
from odf import opendocument, table, text
from paths import TESTS

from lncens import CensoredLognormal, DataError, DataWarning, describe, read_results
from lncens.io import sizes

FILES = TESTS / "files"
WELLS = (FILES / "wells.csv").read_bytes()


def cells(content, *args, **keywords):
    return " ".join(map(str, read_results(io.BytesIO(content), *args, **keywords)["result"]))


def saved(save):
    save(out := io.BytesIO())
    return out.getvalue()


def archive(**members):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(f"{name}.csv", content)
    return out.getvalue()


def test_archives_and_parquet():
    parquet = saved(pd.read_csv(io.BytesIO(WELLS), dtype={"Well": str}).to_parquet)
    for content in (gzip.compress(WELLS), archive(lab=WELLS, README="notes"), parquet):
        assert cells(content) == cells(WELLS)
    with pytest.raises(DataError, match="sheet='may.csv'"):
        cells(archive(may=WELLS, june="result\n1\n"))
    assert cells(archive(may=WELLS, june="result\n1\n"), sheet="june.csv") == "1"


def test_the_size_limit_applies_unpacked(monkeypatch):
    monkeypatch.setattr(sizes, "MOST_BYTES", 10_000)
    for content in (gzip.compress(WELLS * 100), archive(lab=WELLS * 100)):
        with pytest.raises(DataError, match="Unpacked"):
            cells(content)


def test_an_old_workbook_keeps_its_formats_and_merged_cells():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for j, name in enumerate(["Site", "Result"]):
        sheet.write(0, j, name)
    sheet.write_merge(1, 4, 0, 0, "A")
    sheet.write(1, 1, 0.5, xlwt.easyxf(num_format_str='"<"0.0'))
    sheet.write(2, 1, 0.2, xlwt.easyxf(num_format_str='[<1]"ND";0.0'))
    sheet.write_merge(3, 4, 1, 1, 3)
    frame = read_results(io.BytesIO(saved(book.save)))
    assert (frame["Site"].tolist(), list(map(str, frame["result"]))) == (["A"] * 3, ["<0.5", "<1", "3"])


def test_an_open_document_sheet():
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Data")
    rows = [
        (1, [("Site", None), ("Result", None)]),
        (2, [("A", None), ("<0.50", 0.5)]),
        (1, [("B", None), ("1.2", 1.25)]),
    ]
    for repeats, entries in [*rows, (1_000_000, [])]:
        sheet.addElement(row := table.TableRow(numberrowsrepeated=repeats))
        for shown, value in entries:
            row.addElement(cell := table.TableCell(**{"valuetype": "float", "value": value} if value else {}))
            cell.addElement(text.P(text=shown))
        row.addElement(table.TableCell(numbercolumnsrepeated=16_000))
    book.spreadsheet.addElement(sheet)
    assert cells(saved(book.save)) == "<0.5 <0.5 1.25"


@pytest.mark.parametrize("name", ["wells.csv", "proucl.csv", "equis.csv", "wqx3.csv", "nada.csv", "substituted.csv"])
def test_a_frame_that_was_read_reads_back(name):
    frame = read_results(FILES / name)
    for content in (frame.to_csv(index=False).encode(), frame.to_csv().encode(), saved(frame.to_parquet)):
        assert cells(content) == cells((FILES / name).read_bytes())


def test_the_guard_on_the_files_own_column_survives_pandas():
    frame = read_results(FILES / "wells.csv")
    merged = frame.merge(pd.DataFrame({"Well": frame["Well"].unique(), "zone": 1}))
    for other in (
        merged,
        pd.concat([frame, merged]),
        merged.rename(columns={"Result": "x"}).assign(Result=lambda f: f.x),
    ):
        with pytest.raises(DataError, match="Use the column 'result'"):
            CensoredLognormal(other["Result"])
    assert CensoredLognormal(frame.assign(Result=frame["result"])["Result"]).nobs == 12


def test_lookalike_sites_are_warned_of():
    frame = pd.DataFrame({"site": ["Río", "Ri\u0301o", "north", "North."] * 2, "result": range(1, 9)})
    with pytest.warns(DataWarning, match="'North.', 'north'.*look alike"):
        describe(frame, by="site", method="wald")


def test_options_as_people_type_them(run, tmp_path):
    book = openpyxl.Workbook()
    for row in [["Depth, m", "Result"], *([site, x] for site in (7, "A") for x in (1, 2.5, 4, 6))]:
        book.active.append(row)
    book.save(path := tmp_path / "lab.xlsx")
    status, out, _ = run("compare", path, "--sheet", "0", "--by", "Depth, m", "--method", "slrt")
    assert (status, "first: 7" in out, "draws" in out) == (0, True, False)
    assert "draws" not in run("summary", path, "--by", "Depth, m")[1]
    (path := tmp_path / "lab.txt").write_bytes(WELLS.replace(b",", b"\t"))
    assert run("summary", path, "--sep", "\\t", "--by", "Well,Flag", "--method", "wald")[0] == 0


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_follows_the_cells_that_hold_something(tmp_path):
    (tmp_path / "commas.csv").write_text(
        "site,result" + "," * 16_382 + "\n" + "".join(f"A,{i + 1}\n" for i in range(20_000))
    )
    (tmp_path / "brackets.csv").write_text("(" * 20_000 + ",result\nA,1\nB,2\n")
    (tmp_path / "long.csv").write_text("note,result\n" + "x" * 140_000 + ",1\nB,2\n")
    book = openpyxl.Workbook()
    for row in [["site", "result"], ["A", 1], ["B", 2]]:
        book.active.append(row)
    book.active["XFD3000"] = "stray"
    book.save(tmp_path / "stray.xlsx")
    program = (
        "import glob, resource, openpyxl, lncens; read = lncens.read_results\n"
        "used = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize()\n"
        "resource.setrlimit(resource.RLIMIT_AS, (used + 2 * 10**8,) * 2)\n"
        "print([int(read(path)['result'].count()) for path in sorted(glob.glob('*.*'))])"
    )
    # Arrow's own allocator reserves a gigabyte of address space that it does not use.
    done = subprocess.run(
        [sys.executable, "-c", program],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        env={"ARROW_DEFAULT_MEMORY_POOL": "system"},
    )
    assert done.stdout == "[2, 20000, 2, 2]\n", done.stderr
