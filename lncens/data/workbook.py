"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

import pandas as pd

from .._errors import DataError
from .headers import find, header_row
from .rows import listing
from .source import check_size
from .table import HEAD, RawTable

_MOST_CELLS = 50_000_000


def read_workbook(raw: bytes, value: Any, sheet: str | int | None) -> RawTable:
    """Read one sheet: the one named, or the only one that looks like a table of results."""
    import openpyxl  # Deferred: it is slow to import.

    try:
        check_size(
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist()),
            "Unpacked, the workbook",
        )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # About styles and extensions that it skips.
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            chosen = _choose({page.title: page for page in book.worksheets}, value, sheet)
            rows = list(_rows(chosen))
    except DataError:
        raise
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, ValueError) as error:
        raise DataError(
            f"The file is not a readable .xlsx workbook ({error}). Save it again as .xlsx or CSV."
        ) from None
    if not any(rows):
        raise DataError(f"The sheet {chosen.title!r} is empty.")
    width = max(map(len, rows))
    if width * len(rows) > _MOST_CELLS:
        raise DataError(
            f"The sheet spans more than the limit of {_MOST_CELLS:,} cells. Delete stray far-off cells, or split it."
        )
    frame = pd.DataFrame([row + [""] * (width - len(row)) for row in rows], dtype=object)
    table = RawTable(frame, "row", lambda records: records + 1, notes=[f"Read the sheet {chosen.title!r}."])
    table.set_header(header_row(rows[:HEAD], value)[0])
    return table


def _choose(sheets: dict[str, Any], value: Any, sheet: str | int | None) -> Any:
    names = list(sheets)
    if sheet is not None:
        name = names[sheet] if isinstance(sheet, int) and 0 <= sheet < len(names) else find(names, sheet)
        if name is None:
            raise DataError(f"There is no sheet {sheet!r}. The sheets are {listing(names, 20)}.")
        return sheets[name]
    tops = {name: top for name in names if any(top := list(islice(_rows(sheets[name]), HEAD)))}
    likely = [name for name, top in tops.items() if header_row(top, value)[1]] or list(tops) or names[:1]
    if len(likely) > 1:
        raise DataError(
            f"The workbook has several sheets ({listing(likely, 20)}). Choose one, as in sheet={likely[0]!r}."
        )
    return sheets[likely[0]]


def _rows(sheet: Any) -> Iterator[list[Any]]:
    sheet.reset_dimensions()  # Some writers record a size that would cut the table short.
    for cells in sheet.iter_rows():
        row = [_shown(cell) for cell in cells]
        while row and row[-1] == "":
            row.pop()
        yield row


def _shown(cell: Any) -> Any:
    """Return a cell's value, or its text where the number format carries meaning."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float) or cell.number_format == "General":
        return value
    style = re.sub(r"\[[^\]]*\]|_.", "", cell.number_format).split(";")[0]
    # Labs often show a nondetect by formatting a plain number as "<"0.00 or 0.00" U".
    if mark := re.search(r'[<>≤≥]|(?<=[" \\])(?:UJ?|ND)\b', style):
        return f"{'>' if mark[0] in '>≥' else '<'}{value:.16e}"
    return f"{value:0{len(style)}d}" if isinstance(value, int) and re.fullmatch("00+", style) else value
