"""Writes tables as an Excel workbook that is ready to read. A cell's text is never stored as a formula."""

import io
import math
import textwrap
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from ..data.scalar import CensoredValue

_DIGITS = 4  # significant digits on display. The cell keeps them all.
_PLAIN_RANGE = (1e-4, 1e9)  # Numbers outside it are shown in scientific notation.
_NARROWEST = 9  # characters
_WIDEST = 60
_NUMBER_WIDTH = 10
_TEXT_SHEET_WIDTH = 100
_MOST_FROZEN = 70  # characters of key columns. Freezing more would leave no room to scroll.
_LONGEST_CELL = 32_767  # Excel's limits
_MOST_COLUMNS = 16_384
_MOST_ROWS = 1_048_576

_BOLD = Font(name="Calibri", size=11, bold=True)  # a new workbook's font
_OF_TEXT = Alignment(horizontal="left", indent=1)  # The indent parts it from a number to its left.
_OF_NUMBERS = Alignment(horizontal="right")  # LibreOffice draws indented numbers unevenly.
_OVER_NUMBERS = Alignment(horizontal="right", indent=2)  # A header leaves room for the filter's button.
_LINE_HEIGHT = 15  # points
_WRAPPED = Alignment(wrap_text=True, vertical="top")


def as_workbook(
    tables: Mapping[str, pd.DataFrame], notes: Sequence[str] = (), record: Mapping[str, str] | None = None
) -> bytes:
    """Return a workbook with a sheet for each table, one for any `notes`, and one for any `record` of the options."""
    book = Workbook()
    book.remove(book.active)
    for title, table in tables.items():
        _write_table(book.create_sheet(title), table)
    if notes:
        _write_text(book.create_sheet("Notes"), [[note] for note in notes], [_TEXT_SHEET_WIDTH])
    if record:
        widths = [max(map(len, record)) + 2, _TEXT_SHEET_WIDTH]
        _write_text(book.create_sheet("Options"), [list(pair) for pair in record.items()], widths)
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def _stored(cell: object) -> object:
    if pd.isna(cell) or (isinstance(cell, str) and not cell):
        return None
    if isinstance(cell, pd.Timestamp):
        return cell.date() if cell == cell.normalize() else cell.tz_localize(None)
    if isinstance(cell, CensoredValue) and not cell.is_censored:
        return cell.low
    cell = cell.item() if isinstance(cell, np.generic) else cell
    if isinstance(cell, int | float) and math.isfinite(cell):
        return cell
    return ILLEGAL_CHARACTERS_RE.sub(" ", str(cell))[:_LONGEST_CELL]  # A workbook has no infinity, so that is a word.


def _number_format(number: float) -> str:
    """Show four significant digits, or fewer if the number has no more."""
    if not number or number.is_integer() and abs(number) < _PLAIN_RANGE[1]:
        return "0"
    if not _PLAIN_RANGE[0] <= abs(number) < _PLAIN_RANGE[1]:
        return "0.000E+00"
    decimals = max(_DIGITS - 1 - math.floor(math.log10(abs(number))), 0)
    decimals = next((fewer for fewer in range(decimals) if round(number, fewer) == number), decimals)
    return f"0.{'0' * decimals}" if decimals else "0"


def _put(sheet: Any, row: int, column: int, value: object) -> Any:
    cell = sheet.cell(row, column, value)
    if isinstance(value, str):
        cell.data_type = "s"  # openpyxl would take "=1+1" for a formula, and "#N/A" for an error.
    return cell


def _write_table(sheet: Any, table: pd.DataFrame) -> None:
    """Fill a sheet with a table, whose figures are rounded for display unless `attrs["rounded"]` is false.

    The columns in `attrs["by"]` label the rows, so they keep all their digits and stay in view.
    """
    if len(table) >= _MOST_ROWS or table.shape[1] > _MOST_COLUMNS:
        raise ValueError(
            f"A table of {len(table):,} rows and {table.shape[1]:,} columns is too big for a workbook. Write CSV."
        )
    keys = table.attrs.get("by", ())
    widths = []
    for column, (name, cells) in enumerate(table.items(), 1):
        header = _put(sheet, 1, column, _stored(str(name)))
        header.font = _BOLD
        header.alignment = _OVER_NUMBERS if cells.dtype.kind in "iuf" else _OF_TEXT
        width = len(str(name)) + 4
        is_figure = name not in keys and table.attrs.get("rounded", True)
        for row, value in enumerate(map(_stored, cells.astype(object)), 2):
            if value is None:
                continue
            cell = _put(sheet, row, column, value)
            cell.alignment = _OF_TEXT if isinstance(value, str | bool) else _OF_NUMBERS
            if isinstance(value, bool):
                cell.number_format = '"TRUE";"TRUE";"FALSE"'
            elif isinstance(value, float) and is_figure:
                cell.number_format = _number_format(value)
            width = max(width, len(str(value)) if isinstance(value, str | date) else _NUMBER_WIDTH)
        widths.append(min(max(width + 2, _NARROWEST), _WIDEST))
        sheet.column_dimensions[get_column_letter(column)].width = widths[-1]
    frozen = (
        len(keys) if list(table.columns[: len(keys)]) == list(keys) and sum(widths[: len(keys)]) <= _MOST_FROZEN else 0
    )
    sheet.freeze_panes = f"{get_column_letter(frozen + 1)}2"
    if widths:
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(widths))}{len(table) + 1}"
    sheet.print_title_rows = "1:1"
    sheet.page_setup.orientation = "landscape"


def _write_text(sheet: Any, rows: Sequence[Sequence[str]], widths: Sequence[int]) -> None:
    for row, texts in enumerate(rows, 1):
        for column, text in enumerate(texts, 1):
            _put(sheet, row, column, _stored(text)).alignment = _WRAPPED
        # Not every program fits a row to its wrapped text.
        sheet.row_dimensions[row].height = _LINE_HEIGHT * max(len(textwrap.wrap(texts[-1], widths[-1] - 10)), 1)
    for column, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    sheet.page_setup.orientation = "landscape"
