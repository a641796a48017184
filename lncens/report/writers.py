"""The output formats: each one's file endings, and how it writes a command's output."""

import json
import math
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..models.tables import spreadsheet_text

_OTHER_PROGRAMS_ENDINGS = {
    *(".doc", ".docx", ".odt", ".rtf", ".pdf", ".ppt", ".pptx"),
    *(".xls", ".xlsm", ".xlsb", ".ods", ".xlsx"),
    *(".parquet", ".feather", ".pkl", ".pickle", ".rds", ".sav", ".dta", ".db", ".sqlite"),
    *(".png", ".jpg", ".jpeg", ".svg", ".zip", ".gz"),
}
"""Endings that belong to other programs, which could not open the file if lncens wrote text to it."""


class Content(NamedTuple):
    """A command's output. Each form is a function, so that only the one asked for is built."""

    text: Callable[[], str] | None = None
    page: Callable[[], str] | None = None
    table: Callable[[], pd.DataFrame] | None = None
    # Only a workbook has a place for these: further tables, notes, and the record of the input and the options.
    sheets: Mapping[str, pd.DataFrame] = MappingProxyType({})
    notes: Sequence[str] = ()
    record: Mapping[str, str] | None = None


def _date_as_text(cell: object) -> object:
    return str(cell).removesuffix(" 00:00:00") if isinstance(cell, pd.Timestamp) else cell


def as_csv(table: pd.DataFrame) -> str:
    """Return CSV at full precision, with text escaped so that a spreadsheet will not run it as a formula."""
    safe = table.astype(object).map(lambda cell: spreadsheet_text(_date_as_text(cell))).rename(columns=spreadsheet_text)
    return safe.to_csv(index=False, lineterminator="\n")


def as_json(table: pd.DataFrame) -> str:
    """Return a list of rows in strict JSON, where a missing or infinite number is null."""

    def plain(cell: object) -> object:
        if pd.isna(cell) or (isinstance(cell, float) and math.isinf(cell)):
            return None
        cell = cell.item() if isinstance(cell, np.generic) else _date_as_text(cell)
        return cell if isinstance(cell, int | float | str) else str(cell)

    rows = [{str(name): plain(cell) for name, cell in row.items()} for row in table.to_dict("records")]
    return json.dumps(rows, indent=2, allow_nan=False, ensure_ascii=False) + "\n"


def _as_workbook(table: pd.DataFrame, content: Content) -> bytes:
    from .workbook import as_workbook  # Deferred: only this format needs openpyxl.

    return as_workbook({"Results": table, **content.sheets}, content.notes, content.record)


class Writer(NamedTuple):
    endings: tuple[str, ...]
    form: str  # the field of `Content` that it writes
    convert: Callable[..., str | bytes] = lambda output, content: output
    is_binary: bool = False

    def write(self, content: Content) -> str | bytes:
        return self.convert(getattr(content, self.form)(), content)


WRITERS = {
    "text": Writer((".txt",), "text"),
    "csv": Writer((".csv",), "table", lambda table, content: as_csv(table)),
    "json": Writer((".json",), "table", lambda table, content: as_json(table)),
    "html": Writer((".html", ".htm"), "page"),
    "xlsx": Writer((".xlsx",), "table", _as_workbook, is_binary=True),
}


def format_for(
    path: str | os.PathLike[str] | None, asked: str | None = None, offered: Collection[str] = tuple(WRITERS)
) -> str:
    """Return the format that was asked for, or else the one that the path's ending names, or else the first offered."""
    ending = Path(path or "").suffix.lower()
    by_ending = next((name for name in offered if ending in WRITERS[name].endings), None)
    name = asked or by_ending or next(iter(offered))
    writer = WRITERS[name]
    if writer.is_binary and ending not in writer.endings:
        raise ValueError(f"The format {name} needs an output file whose name ends in {writer.endings[0]}.")
    is_unoffered_table = (
        not asked and not by_ending and any(ending in one.endings for one in WRITERS.values() if one.form == "table")
    )
    if is_unoffered_table or (ending in _OTHER_PROGRAMS_ENDINGS and ending not in writer.endings):
        endings = ", ".join(WRITERS[one].endings[0] for one in ([asked] if asked else offered))
        raise ValueError(f"The output cannot be written as a {ending} file. End its name with one of: {endings}.")
    return name
