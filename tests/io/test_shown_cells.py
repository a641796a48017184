"""What a workbook shows, where that differs from what it stores. The data are synthetic."""

import io

import openpyxl
import pytest
from test_workbooks import SPACES, as_xls, as_xlsx, cells, ods, ods_cell, ods_row, saved, zipped

from lncens import DataError, DataWarning, read_results

HEADER = ods_row(ods_cell("Site"), ods_cell("Result"))
LAST = ods_row(ods_cell("B"), ods_cell("3", 3))


def with_cell(cell):
    return ods(HEADER, ods_row(ods_cell("A"), cell), LAST)


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ("", " UB", "<0.2"),
        ("", " JU", "<0.2"),
        ("", " u", "<0.2"),
        ("", " R", "nan"),
        ("", " J", "0.2"),
        ("", "+", ">0.2"),
        ("＜", "", "<0.2"),
        ("ND (", ")", "<0.2"),
        ("<", " ug/L", "<0.2"),
        ("", " U ug/L", "<0.2"),
        ("", " ug/L U", "<0.2"),
        ("", " ug/L (U-238)", "0.2"),
        ("", " ug/L as U", "0.2"),
    ],
)
def test_a_formats_code_means_what_it_does_in_text(before, after, expected):
    books = [write([["Site", "Result"], ["A", 0.2]], f'"{before}"0.0"{after}"') for write in (as_xlsx, as_xls)]
    books.append(ods(HEADER, ods_row(ods_cell("A"), ods_cell(f"{before.replace('<', '&lt;')}0.2{after}", 0.2))))
    assert list(map(cells, books)) == [expected] * 3


@pytest.mark.parametrize("write", [as_xlsx, as_xls])
def test_a_format_for_text(write):
    assert cells(write([["Site", "Result"], ["A", "0.2"], ["A", 0.3]], '"<"@')) == "<0.2 <0.3"
    assert cells(write([["Site", "Result"], ["A", "0.2"], ["A", 0.3]], '0.0;-0.0;0;"<"@')) == "<0.2 0.3"
    assert cells(write([["Site", "Result"], ["A", "0.2"], ["A", 0.3]], "@")) == "0.2 0.3"


def test_an_unknown_word_beside_some_numbers_is_doubted():
    with pytest.warns(DataWarning, match="'LT'"):
        cells(as_xlsx([["Site", "Result"], ["A", 0.2], ["A", 3]], '[<1]0.0" LT";0.0'))


@pytest.mark.parametrize(("stored", "shown"), [("&lt;0.5", "0.5"), ("&lt;0.5", "###"), ("0.5", "&lt;0.5")])
def test_stored_text_and_its_display(stored, shown):
    assert cells(with_cell(ods_cell(shown, more=f'office:string-value="{stored}"'))) == "<0.5 3"


@pytest.mark.parametrize("by_column", [False, True])
def test_a_data_style_applies_where_no_text_was_saved(by_column):
    styles = (
        '<number:number-style style:name="low"><number:text>&lt;</number:text><number:number/></number:number-style>'
        '<number:number-style style:name="N"><number:number/>'
        '<style:map style:condition="value()&lt;1" style:apply-style-name="low"/></number:number-style>'
        '<style:style style:name="base" style:data-style-name="N"/>'
        '<style:style style:name="c" style:parent-style-name="base"/>'
    )
    own = "" if by_column else 'table:style-name="c"'
    columns = '<table:table-column/><table:table-column table:default-cell-style-name="c"/>' * by_column
    rows = (ods_row(ods_cell("A"), f'<table:table-cell {own} office:value="{x}"/>') for x in (0.5, 3))
    table = f'<table:table table:name="Data">{columns}{HEADER}{"".join(rows)}</table:table>'
    spaces = f'{SPACES} xmlns:number="urn:oasis:names:tc:opendocument:xmlns:datastyle:1.0"'
    content = f"<office:document-content {spaces}>{styles}{table}</office:document-content>"
    assert cells(zipped({"content.xml": content})) == "<0.5 3"


def test_a_covered_cell_is_not_read():
    covered = '<table:covered-table-cell office:value="99"><text:p>99</text:p></table:covered-table-cell>'
    assert cells(with_cell(covered)) == "nan 3"


def test_an_uncalculated_formula_and_a_nested_table_are_errors():
    with pytest.raises(DataError, match="B2: a formula has no saved value"):
        cells(with_cell('<table:table-cell table:formula="of:=1+1"/>'))
    assert cells(with_cell('<table:table-cell table:formula="of:=T(1)"><text:p/></table:table-cell>')) == "nan 3"
    with pytest.raises(DataError, match="B2: the cell holds a table"):
        cells(with_cell(f"<table:table-cell><table:table>{LAST}</table:table></table:table-cell>"))


def with_notes(notes):
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    data = [["Well", "Pb"], ["A", 1.2], ["A", "<0.5"], ["A", 3]]
    for sheet, rows in ((book.active, notes), (book.create_sheet("Data"), data)):
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def test_a_first_sheet_of_notes_is_passed_over_or_named():
    lab = read_results(io.BytesIO(with_notes([["Results"], ["All by ICP"]])))
    assert (len(lab), "Read the sheet 'Data'." in lab.attrs["notes"]) == (3, True)
    with pytest.raises(DataError, match="sheet 'Notes' was read.*sheet='Data'"):
        cells(with_notes([["Item", "Value"], ["Project", 1234], ["Client", "ACME"]]))
    with pytest.warns(DataWarning, match="more results in 'Data'"):
        cells(with_notes([["Item", "About", "Value"], ["Project", "x", 1234], ["Samples", "y", 3]]))


def test_an_ambiguous_cell_is_shown_under_each_decimal_mark():
    with pytest.raises(DataError, match=r"decimal='\.', which reads '<1,684' as <1684 .*',', which .* as <1\.684 "):
        cells(as_xlsx([["Site", "Result"], ["A", 2.5], ["A", "<1,684"]]))
