"""OpenDocument spreadsheets, streamed a row at a time.

No library fits. odfpy builds the whole document and reads a damaged one up to the damage. python-calamine gives a
number without the "<" that its format shows.
"""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple
from xml.etree.ElementTree import Element, iterparse

import pandas as pd

from ..._notes import Message
from .. import sizes
from ..grid import Cell
from .number_formats import as_displayed, shown, shown_text
from .ods_styles import OdsStyles
from .sheet import UNSAVED_FORMULA, Merged, Sheet, refuse_cells

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)
_PARAGRAPH = f"{_TEXT}p"
_TYPE = f"{_OFFICE}value-type"
_VALUE = f"{_OFFICE}value"
_ROWS, _COLUMNS, _SPAN = (f"{_TABLE}number-{what}" for what in ("rows-repeated", "columns-repeated", "rows-spanned"))
_SPACES = {f"{_TEXT}{name}" for name in ("s", "tab", "line-break")}
_STRING = f"{_OFFICE}string-value"
_SHEET, _ROW, _COLUMN, _CELL = (f"{_TABLE}table{part}" for part in ("", "-row", "-column", "-cell"))
_FORMULA = f"{_TABLE}formula"
_OWN_STYLE = f"{_TABLE}style-name"
_DEFAULT_STYLE = f"{_TABLE}default-cell-style-name"
_NESTED_TABLE = "the cell holds a table of its own, which cannot be read as one value. Move it to a sheet of its own."


class _RepeatedRows(NamedTuple):
    """Equal rows, as the file keeps them: once, with their number. Equal cells are kept likewise."""

    first: int
    rows: int
    cells: list[tuple[int, int, object]]  # the first column, how many columns, and what each holds


@dataclass
class _Ods(Sheet):
    name: str
    visible: bool
    styles: OdsStyles
    columns: list[Element] = field(default_factory=list)
    _faults: dict[str, list[str]] = field(default_factory=dict)  # the cells that have each
    _runs: list[_RepeatedRows] = field(default_factory=list)
    _merged: list[Merged] = field(default_factory=list)
    _next_row: int = 0
    _cells: int = 0

    def add(self, row: Element) -> None:
        run = _RepeatedRows(self._next_row, _count(row, _ROWS), [])
        column = 0
        for cell in row:
            columns = _count(cell, _COLUMNS)
            # What a merged cell covers is hidden, and is not part of the table.
            content = _content(cell, partial(self._format, cell, row, column)) if cell.tag == _CELL else ""
            if content == "" or len(cell) > 1:
                self._check(cell, run.first, column)
            if content != "":
                run.cells.append((column, columns, content))
                self._cells += run.rows * columns
                if _count(cell, _SPAN) > 1:
                    self._merged.append(Merged(column, run.first, run.first + _count(cell, _SPAN) - 1))
            column += columns
        self._next_row += run.rows
        if run.cells:  # Programs pad a sheet with a million empty rows, which count for nothing.
            sizes.check_sheet(self._next_row, self._cells)
            self._runs.append(run)

    def _format(self, cell: Element, row: Element, column: int) -> str:
        """Return a cell's number format: its own, or else its row's or its column's."""
        name = cell.get(_OWN_STYLE) or row.get(_DEFAULT_STYLE)
        for run in () if name else self.columns:
            column -= _count(run, _COLUMNS)
            if column < 0:
                name = run.get(_DEFAULT_STYLE)
                break
        return self.styles.number_format(name or "Default")

    def _check(self, cell: Element, row: int, column: int) -> None:
        is_unsaved = _FORMULA in cell.attrib and _STRING not in cell.attrib and cell.find(_PARAGRAPH) is None
        if cell.tag == _CELL and (is_unsaved or cell.find(_SHEET) is not None):
            from openpyxl.utils import get_column_letter

            fault = UNSAVED_FORMULA if is_unsaved else _NESTED_TABLE
            self._faults.setdefault(fault, []).append(f"{get_column_letter(column + 1)}{row + 1}")

    def warnings(self) -> list[Message]:
        for fault, cells in self._faults.items():
            refuse_cells(cells, fault)
        return []

    def cells(self) -> Iterator[Cell]:
        for run in self._runs:
            for i in range(run.first, run.first + run.rows):
                for first, columns, content in run.cells:
                    for j in range(first, first + columns):
                        yield i, j, content

    def merged(self) -> list[Merged]:
        return self._merged


def _count(element: Element, attribute: str) -> int:
    count = int(element.get(attribute, 1))
    if count < 1:
        raise ValueError(f"it repeats a row or a cell {count} times")
    return count


def _text(element: Element) -> str:
    if not len(element):
        return element.text or ""
    parts = ((" " if child.tag in _SPACES else _text(child)) + (child.tail or "") for child in element)
    return (element.text or "") + "".join(parts)


def _content(cell: Element, number_format: Callable[[], str]) -> object:
    kind = cell.get(_TYPE)
    if kind == "date":
        return pd.Timestamp(cell.attrib[f"{_OFFICE}date-value"])
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    text = " ".join([_text(part) for part in cell if part.tag == _PARAGRAPH])
    value = cell.get(_VALUE)
    if value is None:
        stored = cell.get(_STRING)
        if not stored or stored == text:
            return text
        # The paragraph is only what was last displayed, though it may show the stored text with a sign added.
        before, found, after = text.partition(stored)
        is_decorated = found and not re.search(r'[\d"]', before + after)
        return shown_text(stored, f'"{before}"@"{after}"' if is_decorated and before + after else number_format())
    if re.fullmatch(r"0\d+", text):  # A label such as 007.
        return text
    number = int(value) if value.isdecimal() else float(value)
    if not text:
        return shown(number, number_format())
    return number if text == value else as_displayed(number, text, kind == "percentage")


def sheets(raw: bytes) -> list[Sheet]:
    found: list[_Ods] = []
    styles = OdsStyles()
    hidden_styles = set()
    archive = zipfile.ZipFile(io.BytesIO(raw))
    if "styles.xml" in archive.namelist():
        for _, element in iterparse(archive.open("styles.xml")):
            styles.add(element)
    depth = 0  # A table inside another is no sheet, and its rows are not the sheet's.
    with archive.open("content.xml") as content:
        for event, element in iterparse(content, ("start", "end")):
            tag = element.tag
            if tag == _SHEET:
                if event == "start" and not depth:
                    is_visible = element.get(_OWN_STYLE) not in hidden_styles
                    found.append(_Ods(element.get(f"{_TABLE}name", ""), is_visible, styles))
                depth += 1 if event == "start" else -1
            elif event == "start":
                continue
            elif tag == _ROW and depth == 1:
                found[-1].add(element)
                element.clear()
            elif tag == _COLUMN and depth == 1:
                found[-1].columns.append(element)
            elif not depth:
                styles.add(element)
                if any(part.get(f"{_TABLE}display") == "false" for part in element):
                    hidden_styles.add(element.get(f"{_STYLE}name"))
    if not found:
        raise ValueError("it has no sheet")
    return list(found)
