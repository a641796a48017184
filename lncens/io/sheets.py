"""The sheets of .xlsx, .xls and .ods workbooks. Each library is imported on use, since all are slow to load."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from typing import Any, Protocol

import pandas as pd

from .._errors import DataError
from ..data.cells import read_cell
from ..data.codes import Kind
from .grid import Cell
from .number_formats import marked, shown

_MOST_REPEATS = 50_000_000  # An .ods file can repeat a filled cell any number of times in a few bytes.


class Sheet(Protocol):
    name: str
    visible: bool

    def cells(self) -> Iterator[Cell]:
        """Yield the cells row by row, as they are shown."""

    def merged(self) -> list[tuple[int, int, int]]:
        """Return each merged range's first column, and its first and last rows."""

    def cautions(self) -> list[str]:
        return []


class _Xlsx(Sheet):
    def __init__(self, sheet: Any, archive: zipfile.ZipFile) -> None:
        self.name, self.visible, self._sheet, self._archive = (
            sheet.title,
            sheet.sheet_state == "visible",
            sheet,
            archive,
        )

    def cells(self) -> Iterator[Cell]:
        from openpyxl.worksheet._reader import WorkSheetParser

        # The parser behind iter_rows, which would pad every row out to its last cell and every gap with rows.
        book, styles = self._sheet.parent, {0: "General"}
        with self._sheet._get_source() as source:
            options = {"data_only": True, "epoch": book.epoch, "date_formats": book._date_formats}
            for _, row in WorkSheetParser(source, self._sheet._shared_strings, **options).parse():
                for cell in row:
                    value, style = cell["value"], cell["style_id"]
                    if isinstance(value, int | float) and not isinstance(value, bool):
                        if style not in styles:
                            styles[style] = self._number_format(cell)
                        value = shown(value, styles[style])
                    yield cell["row"] - 1, cell["column"] - 1, value

    def _number_format(self, cell: dict[str, Any]) -> str:
        from openpyxl.cell.read_only import ReadOnlyCell

        return ReadOnlyCell(self._sheet, **cell).number_format

    def _xml(self) -> bytes:
        with self._sheet._get_source() as source:
            return source.read()

    def merged(self) -> list[tuple[int, int, int]]:
        from openpyxl.utils import range_boundaries

        # Read-only mode leaves merged ranges out, and the full mode makes an object for every cell in them.
        ranges = (range_boundaries(ref.decode()) for ref in re.findall(rb'mergeCell ref="(\w+:\w+)"', self._xml()))
        return [(column - 1, first - 1, last - 1) for column, first, _, last in ranges]

    def cautions(self) -> list[str]:
        # A formula whose result is empty text is saved with t="str"; one never calculated has no type and no value.
        unsaved = rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
        cells = [cell.decode() for cell in re.findall(unsaved, self._xml())]
        if cells:
            raise DataError(
                f"In {', '.join(cells[:5])}{' and others' * (len(cells) > 5)}: a formula has no saved value, so it "
                "would be read as blank. Open the workbook in a spreadsheet program and save it again."
            )
        styles = self._archive.read("xl/styles.xml") if "xl/styles.xml" in self._archive.namelist() else b""
        rules = styles.partition(b"<dxfs")[2]
        if b"<conditionalFormatting" in self._xml() and re.search(rb'formatCode="[^"\[]*&[lg]t;', rules):
            return [
                "A conditional formatting rule shows '<' or '>' before some numbers, and was not applied, so "
                "nondetects may have been read as detects. Save the sheet as CSV, which keeps what is shown."
            ]
        return []


def _xlsx(raw: bytes) -> list[Sheet]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # About styles and extensions that it skips.
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    return [_Xlsx(sheet, zipfile.ZipFile(io.BytesIO(raw))) for sheet in book.worksheets]


class _Xls(Sheet):
    def __init__(self, sheet: Any) -> None:
        self.name, self.visible, self._sheet = sheet.name, sheet.visibility == 0, sheet

    def cells(self) -> Iterator[Cell]:
        import xlrd

        book = self._sheet.book
        readers: dict[int, Callable[[Any], object]] = {
            xlrd.XL_CELL_NUMBER: lambda cell: shown(
                int(cell.value) if cell.value % 1 == 0 and abs(cell.value) < 2**53 else cell.value,
                book.format_map[book.xf_list[cell.xf_index].format_key].format_str or "General",
            ),
            xlrd.XL_CELL_DATE: lambda cell: xlrd.xldate_as_datetime(cell.value, book.datemode),
            xlrd.XL_CELL_BOOLEAN: lambda cell: bool(cell.value),
            xlrd.XL_CELL_ERROR: lambda cell: xlrd.error_text_from_code[cell.value],
        }
        for i in range(self._sheet.nrows):
            for j, cell in enumerate(self._sheet.row(i)):
                yield i, j, readers[cell.ctype](cell) if cell.ctype in readers else cell.value

    def merged(self) -> list[tuple[int, int, int]]:
        return [(column, first, stop - 1) for first, stop, column, _ in self._sheet.merged_cells]


def _xls(raw: bytes) -> list[Sheet]:
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=raw, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError) as error:
        raise ValueError(error) from None
    return [_Xls(sheet) for sheet in book.sheets()]


def _attribute(element: Any, name: str, default: Any = None) -> Any:
    return next((value for (_, own), value in element.attributes.items() if own == name), default)


class _Ods(Sheet):
    def __init__(self, table: Any, hidden_styles: set[str]) -> None:
        self.name, self.visible = _attribute(table, "name"), _attribute(table, "style-name") not in hidden_styles
        self._table = table

    def _filled(self) -> Iterator[tuple[int, int, Any]]:
        from odf.table import TableRow

        i = total = 0
        for row in self._table.getElementsByType(TableRow):
            j, rows, cells = 0, int(_attribute(row, "number-rows-repeated", 1)), []
            for cell in (child for child in row.childNodes if child.nodeType == child.ELEMENT_NODE):
                columns = int(_attribute(cell, "number-columns-repeated", 1))
                if cell.childNodes or _attribute(cell, "value-type"):
                    total = total + rows * columns
                    if total > _MOST_REPEATS:
                        raise DataError(f"The sheet has more than the limit of {_MOST_REPEATS:,} cells. Split it.")
                    cells += [(j + k, cell) for k in range(columns)]
                j += columns
            yield from ((i + k, column, cell) for k in range(rows if cells else 0) for column, cell in cells)
            i += rows

    def cells(self) -> Iterator[Cell]:
        return ((i, j, self._content(cell)) for i, j, cell in self._filled())

    @staticmethod
    def _content(cell: Any) -> object:
        from odf.teletype import extractText

        text = " ".join(extractText(part) for part in cell.childNodes if part.tagName == "text:p")
        kind = _attribute(cell, "value-type")
        if kind == "date":
            return pd.Timestamp(_attribute(cell, "date-value"))
        if kind == "boolean":
            return _attribute(cell, "boolean-value") == "true"
        value = _attribute(cell, "value")
        if value is None:
            return text
        # The file holds the text that the number format gave, beside the number.
        said, numerals = read_cell(text)
        if said in (Kind.BELOW, Kind.ABOVE):
            digits = numerals[0].replace(",", ".") if numerals else ""
            same = digits.count(".") <= 1 and digits == f"{float(value):.{len(digits.partition('.')[2])}f}"
            return marked("<" if said == Kind.BELOW else ">", float(value)) if same else text
        return text if re.fullmatch(r"0\d+", text) else int(value) if value.isdecimal() else float(value)

    def merged(self) -> list[tuple[int, int, int]]:
        spans = ((i, j, int(_attribute(cell, "number-rows-spanned", 1))) for i, j, cell in self._filled())
        return [(j, i, i + rows - 1) for i, j, rows in spans if rows > 1]


def _ods(raw: bytes) -> list[Sheet]:
    from odf.opendocument import load
    from odf.style import TableProperties
    from odf.table import Table

    book = load(io.BytesIO(raw))
    hidden = (one for one in book.getElementsByType(TableProperties) if _attribute(one, "display") == "false")
    styles = {_attribute(one.parentNode, "name") for one in hidden}
    return [_Ods(table, styles) for table in book.getElementsByType(Table)]


READERS: dict[str, Callable[[bytes], list[Sheet]]] = {"xlsx": _xlsx, "xls": _xls, "ods": _ods}
