"""Number formats, damage and size, in each kind of workbook and in Parquet."""

import gzip
import io
import subprocess
import sys
import zipfile

import openpyxl
import pyarrow
import pytest
import xlwt
from pyarrow import parquet

from lncens import DataError, read_results
from lncens.io import sizes

ROWS = [["Site", "Result"], *([f"MW-{i}", i + 0.5] for i in range(300))]
SPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "style", "table", "text")
)


def cells(content, **keywords):
    return " ".join(map(str, read_results(io.BytesIO(content), **keywords)["result"]))


def saved(save):
    save(out := io.BytesIO())
    return out.getvalue()


def zipped(members):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return out.getvalue()


def altered(content, part, change):
    """The same archive, whole in itself, with one part changed or (for None) gone."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    members = {name: archive.read(name) for name in archive.namelist()}
    members[part] = change(members[part])
    return zipped({name: raw for name, raw in members.items() if raw is not None})


def ods_cell(shown, value=None, more=""):
    typed = "" if value is None else f'office:value-type="float" office:value="{value}"'
    return f"<table:table-cell {typed} {more}><text:p>{shown}</text:p></table:table-cell>"


def ods_row(*row, repeats=1):
    return f'<table:table-row table:number-rows-repeated="{repeats}">{"".join(row)}</table:table-row>'


def ods(*rows, before=""):
    table = f'{before}<table:table table:name="Data">{"".join(rows)}</table:table>'
    return zipped({"content.xml": f"<office:document-content {SPACES}>{table}</office:document-content>"})


def as_ods(rows):
    return ods(*(ods_row(*(ods_cell(x, None if isinstance(x, str) else x) for x in row)) for row in rows))


def as_xlsx(rows, style="General"):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for (cell,) in book.active["B2:B999"][: len(rows) - 1]:
        cell.number_format = style
    return saved(book.save)


def as_xls(rows, style="General"):
    book = xlwt.Workbook()
    sheet, shown = book.add_sheet("Data"), xlwt.easyxf(num_format_str=style)
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell, shown)
    return saved(book.save)


def as_parquet(rows):
    table = pyarrow.table(dict(zip(rows[0], zip(*rows[1:]))))
    return saved(lambda out: parquet.write_table(table, out, row_group_size=50))


@pytest.mark.parametrize("write", [as_xlsx, as_xls])
@pytest.mark.parametrize(
    ("style", "expected"),
    [
        ('[<0.5]"BQL";0.0', "<0.5 3"),
        ('[<0.5]"n.d.";0.0', "<0.5 3"),
        ('[<0.5]"Not detected";General', "<0.5 3"),
        ('[<1]0.0" BLQ";0.0', "<0.2 3"),
        ('[=0.2]"n.d.";0.0', "<0.4 3"),  # at the row's limit
        ('0.0" mg/L"', "0.2 3"),
        ('0.0" U/L"', "0.2 3"),
    ],
)
def test_a_number_is_read_as_its_format_shows_it(write, style, expected):
    assert cells(write([["Site", "Result"], ["A", 0.2], ["A", 3]], style), limit=0.4) == expected


def test_a_number_that_is_shown_as_an_unknown_word_is_no_detect():
    shown_in_ods = ods(ods_row(ods_cell("Site"), ods_cell("Result")), ods_row(ods_cell("A"), ods_cell("Spuren", 0.2)))
    for content in (as_xlsx([["Site", "Result"], ["A", 0.2], ["A", 3]], '[<0.5]"Spuren";0.0'), shown_in_ods):
        with pytest.raises(DataError, match="row 2 .'Spuren'"):
            cells(content)


def test_an_open_document_sheet_keeps_what_it_shows():
    hidden = (
        '<style:style style:name="h"><style:table-properties table:display="false"/></style:style>'
        f'<table:table table:name="Old" table:style-name="h">{ods_row(ods_cell("Result"))}</table:table>'
    )
    remark = "<office:annotation><text:p>checked</text:p></office:annotation>"
    covered = "<table:covered-table-cell/>"
    content = ods(
        f"<table:table-header-rows>{ods_row(ods_cell('Site'), ods_cell('Result'))}</table:table-header-rows>",
        ods_row(
            ods_cell("Well<text:s/><text:span>A</text:span>", more='table:number-rows-spanned="3"'), ods_cell("BQL", 0)
        ),
        ods_row(covered, ods_cell("&lt;0,3", 0.25)),
        ods_row(covered, f"<table:table-cell>{remark}<text:p>1.25</text:p></table:table-cell>"),
        ods_row(ods_cell("007", 7), ods_cell("1,2 mg/L", 1.23), repeats=2),
        before=hidden,
    )
    frame = read_results(io.BytesIO(content), limit=0.4)
    assert list(map(str, frame["result"])) == ["<0.4", "<0.25", "1.25", "1.23", "1.23"]
    assert frame["Site"].tolist() == ["Well A"] * 3 + ["007"] * 2


@pytest.mark.parametrize("write", [as_ods, as_xlsx, as_xls, as_parquet])
def test_a_file_cut_short_is_an_error(write):
    content = write(ROWS)
    whole = cells(content)
    assert len(whole.split()) == 300
    for tenths in range(1, 10):
        with pytest.raises(DataError, match="not .*readable"):
            cells(content[: len(content) * tenths // 10])


@pytest.mark.parametrize(("write", "part"), [(as_ods, "content.xml"), (as_xlsx, "xl/worksheets/sheet1.xml")])
@pytest.mark.parametrize(
    "damage",
    [
        lambda xml: xml[: len(xml) // 2],
        lambda xml: xml[: len(xml) // 2] + b"<<&" + xml[len(xml) // 2 :],
        lambda xml: xml[: len(xml) // 2] + bytes(50) + xml[len(xml) // 2 + 50 :],
    ],
)
def test_damage_inside_a_sheet_is_an_error(write, part, damage):
    with pytest.raises(DataError, match="not a readable"):
        cells(altered(write(ROWS), part, damage))


def test_an_excel_sheet_is_never_read_in_part():
    content, part = as_xlsx(ROWS), "xl/worksheets/sheet1.xml"
    assert cells(altered(content, part, lambda xml: xml.replace(b'"A1:B999"', b'"A1:B5"'))) == cells(content)
    for damage in (lambda xml: xml.replace(b'<row r="9"', b'<row r="3"'), lambda xml: None):
        with pytest.raises(DataError, match="out of order|is missing"):
            cells(altered(content, part, damage))


@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")
def test_too_many_rows_are_refused_before_they_take_memory(tmp_path):
    header, row = ods_row(ods_cell("Result")), ods_cell("1.5", 1.5)
    wide = ods_cell("1.5", 1.5, 'table:number-columns-repeated="16000"')
    (tmp_path / "a.ods").write_bytes(ods(header, ods_row(row, repeats=24_000_000)))
    (tmp_path / "b.ods").write_bytes(ods(header, ods_row(wide, repeats=1_000_000)))
    part = pyarrow.table({"Result": pyarrow.repeat(pyarrow.scalar(1, pyarrow.int8()), sizes.MOST_ROWS // 20)})
    with parquet.ParquetWriter(tmp_path / "c.parquet", part.schema) as writer:
        for _ in range(21):
            writer.write_table(part)
    (tmp_path / "d.gz").write_bytes(gzip.compress(b"Result\n" + b"1\n" * (sizes.MOST_ROWS + 1), 1))
    far = altered(as_xlsx(ROWS[:3]), "xl/worksheets/sheet1.xml", lambda xml: xml.replace(b'r="3"', b'r="999999999"'))
    (tmp_path / "e.xlsx").write_bytes(far)
    program = (
        "import glob, resource, lncens; resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)\n"
        "for path in sorted(glob.glob('*.*')):\n"
        "    try: lncens.read_results(path)\n"
        "    except lncens.DataError as error: print(str(error).split('limit of ')[1].split('.')[0])"
    )
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    sheet, table = "1,048,576 rows", "20,000,000 rows"
    assert done.stdout.splitlines() == [sheet, "20,000,000 cells", table, table, sheet], done.stderr


def test_reading_leaves_the_warnings_filters_as_they_were(tmp_path):
    for name, write in {"ods": as_ods, "xlsx": as_xlsx, "xls": as_xls}.items():
        (tmp_path / f"lab.{name}").write_bytes(write(ROWS))
    program = (
        "import glob, warnings, lncens; read = lncens.read_results; before = list(warnings.filters)\n"
        "print([len(read(path)) for path in glob.glob('lab.*')], warnings.filters == before)"
    )
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "[300, 300, 300] True\n", done.stderr
