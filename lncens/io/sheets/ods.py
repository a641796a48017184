"""OpenDocument spreadsheets, streamed a row at a time.

No library fits. odfpy builds the whole document and reads a damaged one up to the damage. python-calamine gives a
number without the "<" that its format shows.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree.ElementTree import Element, iterparse

import pandas as pd

from .. import sizes
from ..grid import Cell
from .number_formats import as_displayed, with_unit
from .sheet import Merged, Sheet

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)
_PARAGRAPH = f"{_TEXT}p"
_TYPE = f"{_OFFICE}value-type"
_VALUE = f"{_OFFICE}value"
_ROWS, _COLUMNS, _SPAN = (f"{_TABLE}number-{what}" for what in ("rows-repeated", "columns-repeated", "rows-spanned"))
_SPACES = {f"{_TEXT}{name}" for name in ("s", "tab", "line-break")}


class _RepeatedRows(NamedTuple):
    """Equal rows, as the file keeps them: once, with their number. Equal cells are kept likewise."""

    first: int
    rows: int
    cells: list[tuple[int, int, object]]  # the first column, how many columns, and what each holds


@dataclass
class _Ods(Sheet):
    name: str = ""
    visible: bool = True
    _runs: list[_RepeatedRows] = field(default_factory=list)
    _merged: list[Merged] = field(default_factory=list)
    _next_row: int = 0
    _cells: int = 0

    def add(self, row: Element) -> None:
        run = _RepeatedRows(self._next_row, _count(row, _ROWS), [])
        column = 0
        for cell in row:
            columns = _count(cell, _COLUMNS)
            content = _content(cell)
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


def _content(cell: Element) -> object:
    kind = cell.get(_TYPE)
    if kind == "date":
        return pd.Timestamp(cell.attrib[f"{_OFFICE}date-value"])
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    text = " ".join([_text(part) for part in cell if part.tag == _PARAGRAPH])
    value = cell.get(_VALUE)
    if value is None:
        return text or cell.get(f"{_OFFICE}string-value", "")
    if re.fullmatch(r"0\d+", text):  # A label such as 007.
        return text
    number = int(value) if value.isdecimal() else float(value)
    content = number if text == value else as_displayed(number, text)
    return content if isinstance(content, str) else with_unit(content, text, kind == "percentage")


def sheets(raw: bytes) -> list[Sheet]:
    found: list[Sheet] = []
    sheet = _Ods()
    hidden_styles = set()
    with zipfile.ZipFile(io.BytesIO(raw)).open("content.xml") as content:
        row = f"{_TABLE}table-row"
        table = f"{_TABLE}table"
        style = f"{_STYLE}style"
        for _, element in iterparse(content):
            if element.tag == row:
                sheet.add(element)
                element.clear()
            elif element.tag == table:
                sheet.name = element.get(f"{_TABLE}name", "")
                sheet.visible = element.get(f"{_TABLE}style-name") not in hidden_styles
                found.append(sheet)
                sheet = _Ods()
            elif element.tag == style and any(part.get(f"{_TABLE}display") == "false" for part in element):
                hidden_styles.add(element.get(f"{_STYLE}name"))
    if not found:
        raise ValueError("it has no sheet")
    return found
