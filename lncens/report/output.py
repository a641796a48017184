"""Formats the cells of tables, and writes output files atomically."""

import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from ..analyses.pipeline.bounds import Bounds
from ..models.tables import format_number

_REPORTED_DIGITS = 6  # more than a laboratory reports, and fewer than single precision keeps


def cell_text(cell: object) -> str:
    """Format one figure, count or standard for reading."""
    if isinstance(cell, Bounds):
        return cell.text() if cell.has_minimum else format_number(cell.maximum)
    return format_number(cell) if isinstance(cell, float) else "" if pd.isna(cell) else str(cell)


def as_reported(result: float) -> str:
    """Format a laboratory's own number, with no digit added and few taken away."""
    return np.format_float_positional(result, _REPORTED_DIGITS, fractional=False, trim="-")


def check_destination(path: str | os.PathLike[str], inputs: Iterable[str | None]) -> None:
    """Refuse, before any work is done, a path that is an input or cannot be written."""
    target = Path(path).expanduser()
    for source in (Path(source).expanduser() for source in inputs if source):
        # A frame records its file's name but not its folder, so an output of the same name is taken to be that file.
        named = not source.exists() and target.resolve().name == str(source)
        if target.exists() and (named or (source.exists() and target.samefile(source))):
            raise ValueError(f"The output {str(path)!r} is the input file. Choose another name.")
    if target.is_dir() or not target.resolve().parent.is_dir():
        raise ValueError(f"The output {str(path)!r} must be a file in a folder that exists.")


def is_same_path(first: str, second: str) -> bool:
    """Do two outputs name one file, which need not exist yet?"""
    return Path(first).expanduser().resolve() == Path(second).expanduser().resolve()


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write beside the destination and then rename, so that a failure leaves the old file as it was."""
    target = Path(path).expanduser()
    data = content.encode("utf-8") if isinstance(content, str) else content
    if target.exists() and not target.is_file():  # A pipe or a device cannot be replaced.
        target.write_bytes(data)
        return
    target = target.resolve()
    partial = target.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with open(partial, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
