"""Writes a command's output, in the format that was asked for."""

import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

import pandas as pd

from .._notes import Message, joined
from ..analyses.pipeline.columns import Columns
from ..analyses.pipeline.findings import Findings
from ..data.lab import Lab
from ..models.tables import Summary
from ..report.cover import Cover
from ..report.output import as_csv, as_json, write_atomically
from .inputs import reading_options
from .messages import as_flags, say

_NOT_RECORDED = ("command", "files", "output", "format", "seed", "jobs")
_FORMATS = {".csv": "csv", ".json": "json", ".html": "html", ".htm": "html"}

_Found = TypeVar("_Found", bound=Findings)


def cover(arguments: Namespace, lab: Lab, columns: Columns, place: str = "place") -> Cover:
    """Return what a page records of the command. `place` is the keyword for the wells or the workers."""
    asked: dict[str, object] = {"value": arguments.value, "by": columns.by or None, place: columns.place}
    order, standard = columns.date_order, columns.standard
    asked |= {"date": columns.date, "dayfirst": order.dayfirst, "yearfirst": order.yearfirst or None}
    if columns.date is None:
        asked |= {"date": arguments.date, "undated": arguments.undated}
    if standard:
        asked |= {standard.role: standard.given, f"{standard.role}_unit": standard.unit}
    return Cover(lab, getattr(arguments, "title", None), asked | reading_options(arguments), as_flags)


def output_format(arguments: Namespace) -> str:
    return getattr(arguments, "format", None) or _FORMATS.get(Path(arguments.output or "").suffix.lower(), "text")


def wants_rows(arguments: Namespace) -> bool:
    return output_format(arguments) in ("csv", "json")


def emit_text(arguments: Namespace, text: str) -> None:
    text = text if text.endswith("\n") else f"{text}\n"
    if arguments.output:
        write_atomically(arguments.output, text)
    else:
        sys.stdout.write(text)
        sys.stdout.flush()


def emit_table(arguments: Namespace, table: pd.DataFrame) -> None:
    emit_text(arguments, as_csv(table) if output_format(arguments) == "csv" else as_json(table))


def emit_page(arguments: Namespace, lab: Lab, **content: object) -> None:
    """Write a plain page, for the commands that have none of their own."""
    from ..report.html import render  # Deferred: only this format needs Jinja2.

    asked = {name: option for name, option in vars(arguments).items() if name not in _NOT_RECORDED}
    page = Cover(lab, asked=asked, spelling=as_flags)
    title, seed = f"lncens {arguments.command}", getattr(arguments, "seed", None)
    emit_text(arguments, render("summary.html", page, title, [], seed, **content))


def emit_summary(arguments: Namespace, lab: Lab, summary: Summary, notes: Sequence[Message] = ()) -> None:
    """Write a summary as text or as a page, with more notes, and with what was changed or doubted in reading."""
    if output_format(arguments) == "html":
        emit_page(arguments, lab, tables=summary._with([*notes, *lab.changes], as_flags).as_html())
    else:
        emit_text(arguments, summary._with([*notes, *lab.carried], as_flags).as_text())


def emit_findings(
    arguments: Namespace,
    lab: Lab,
    found: _Found,
    summary: Callable[[_Found], Summary],
    closing: Callable[[_Found], list[Message]],
) -> None:
    """CSV and JSON have no place for the closing notes, so there they go to standard error."""
    if wants_rows(arguments):
        say("note", joined(closing(found)))
        emit_table(arguments, found.table())
    else:
        emit_summary(arguments, lab, summary(found))
