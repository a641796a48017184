"""Workbooks of Excel 97 to 2003, through xlrd."""

import io
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from ..grid import Cell
from .number_formats import may_be_a_number, shown, shown_text
from .sheet import Merged, Sheet

if TYPE_CHECKING:
    import xlrd


class _Xls(Sheet):
    def __init__(self, sheet: "xlrd.sheet.Sheet") -> None:
        self.name = sheet.name
        self.visible = sheet.visibility == 0
        self._sheet = sheet

    def cells(self) -> Iterator[Cell]:
        import xlrd

        book = self._sheet.book

        def style(cell: xlrd.sheet.Cell) -> str:
            return book.format_map[book.xf_list[cell.xf_index].format_key].format_str or "General"

        readers: dict[int, Callable[[xlrd.sheet.Cell], object]] = {
            xlrd.XL_CELL_NUMBER: lambda cell: shown(
                int(cell.value) if cell.value % 1 == 0 and abs(cell.value) < 2**53 else cell.value,
                style(cell),
            ),
            xlrd.XL_CELL_TEXT: lambda cell: (
                shown_text(cell.value, style(cell)) if may_be_a_number(cell.value) else cell.value
            ),
            xlrd.XL_CELL_DATE: lambda cell: xlrd.xldate_as_datetime(cell.value, book.datemode),
            xlrd.XL_CELL_BOOLEAN: lambda cell: bool(cell.value),
            xlrd.XL_CELL_ERROR: lambda cell: xlrd.error_text_from_code[cell.value],
        }
        for i in range(self._sheet.nrows):
            for j, cell in enumerate(self._sheet.row(i)):
                yield i, j, readers[cell.ctype](cell) if cell.ctype in readers else cell.value

    def merged(self) -> list[Merged]:
        return [Merged(column, first, stop - 1) for first, stop, column, _ in self._sheet.merged_cells]


def sheets(raw: bytes) -> list[Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=raw, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    return [_Xls(sheet) for sheet in book.sheets()]
