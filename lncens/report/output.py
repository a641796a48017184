"""Tables as text, CSV and JSON, and files written whole or not at all."""

import json
import math
import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from ..analyses.pipeline.bounds import Bounds
from ..models.tables import figure, spreadsheet_text


def cell_text(cell: object) -> str:
    """Format one figure, count or standard for reading."""
    if isinstance(cell, Bounds):
        return cell.text() if cell.has_minimum else figure(cell.maximum)
    return figure(cell) if isinstance(cell, float) else "" if pd.isna(cell) else str(cell)


def _dated(cell: object) -> object:
    return str(cell).removesuffix(" 00:00:00") if isinstance(cell, pd.Timestamp) else cell


def as_csv(table: pd.DataFrame) -> str:
    """Full precision, with text that a spreadsheet will not run."""
    safe = table.astype(object).map(lambda cell: spreadsheet_text(_dated(cell))).rename(columns=spreadsheet_text)
    return safe.to_csv(index=False, lineterminator="\n")


def as_json(table: pd.DataFrame) -> str:
    """A list of rows in strict JSON, where a missing or infinite number is null."""

    def plain(cell: object) -> object:
        if pd.isna(cell) or (isinstance(cell, float) and math.isinf(cell)):
            return None
        cell = cell.item() if isinstance(cell, np.generic) else _dated(cell)
        return cell if isinstance(cell, int | float | str) else str(cell)

    rows = [{str(name): plain(cell) for name, cell in row.items()} for row in table.to_dict("records")]
    return json.dumps(rows, indent=2, allow_nan=False, ensure_ascii=False) + "\n"


def check_destination(path: str | os.PathLike[str], inputs: Iterable[str | None]) -> None:
    """Refuse, before any work is done, a path that is an input or cannot be written."""
    target = Path(path).expanduser()
    for source in (Path(source).expanduser() for source in inputs if source):
        # A frame records only its file's name, and a page has no other reason to be called that.
        named = not source.exists() and target.resolve().name == str(source)
        if target.exists() and (named or (source.exists() and target.samefile(source))):
            raise ValueError(f"The output {str(path)!r} is the input file. Choose another name.")
    if target.is_dir() or not target.resolve().parent.is_dir():
        raise ValueError(f"The output {str(path)!r} must be a file in a folder that exists.")


def write_atomically(path: str | os.PathLike[str], text: str) -> None:
    """Write beside the destination and then rename, so that a failure leaves the old file as it was."""
    target = Path(path).expanduser()
    if target.exists() and not target.is_file():  # A pipe or a device cannot be replaced.
        target.write_text(text, encoding="utf-8")
        return
    target = target.resolve()
    partial = target.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with open(partial, "x", encoding="utf-8", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
