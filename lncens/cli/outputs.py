"""Writes a command's output, in the format that was asked for."""

import sys
from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import pandas as pd

from .._notes import Message, as_string, as_warning, join_notes
from ..analyses.groundwater.assessment import AssessmentFindings
from ..analyses.groundwater.monitoring_findings import MonitoringFindings
from ..analyses.pipeline.columns import Columns
from ..analyses.pipeline.findings import Findings
from ..analyses.site.findings import RiskFindings
from ..data.results_table import ResultsTable
from ..models.tables import Summary
from ..report.cover import Cover
from ..report.notes import every_note, explanation_lines, is_single
from ..report.output import write_atomically
from ..report.plain import summary_page
from ..report.text import named_summary
from ..report.writers import WRITERS, Content, format_for
from .inputs import reading_options
from .messages import as_flags, say

_NOT_RECORDED = ("command", "files", "output", "format", "seed", "jobs")
_OFFERED = {"inspect": ("text", "html"), "report": ("html",)}
"""The commands that do not write every format."""

_Found = TypeVar("_Found", bound=Findings)


def cover(arguments: Namespace, lab: ResultsTable, columns: Columns, place: str = "place") -> Cover:
    """Return the input and options that a page records. `place` is the keyword for the wells or the workers."""
    asked: dict[str, object] = {"value": arguments.value, "by": columns.by or None, place: columns.place}
    order = columns.date_order
    standard = columns.standard
    asked |= {"date": columns.date, "dayfirst": order.dayfirst, "yearfirst": order.yearfirst or None}
    if columns.date is None and "undated" in arguments:
        asked |= {"date": arguments.date, "undated": arguments.undated}
    if standard:
        asked |= {standard.role: standard.given, f"{standard.role}_unit": standard.unit}
    return Cover(lab, getattr(arguments, "title", None), asked | reading_options(arguments), as_flags)


def output_format(arguments: Namespace) -> str:
    offered = _OFFERED.get(arguments.command, tuple(WRITERS))
    return format_for(arguments.output, getattr(arguments, "format", None), offered)


def wants_rows(arguments: Namespace) -> bool:
    return WRITERS[output_format(arguments)].form == "table"


def emit(arguments: Namespace, content: Content) -> None:
    """Write the content in the format that was asked for, to the output file or to standard output."""
    written = WRITERS[output_format(arguments)].write(content)
    if isinstance(written, str) and not written.endswith("\n"):
        written += "\n"
    if arguments.output:
        write_atomically(arguments.output, written)
    else:
        assert isinstance(written, str)
        sys.stdout.write(written)
        sys.stdout.flush()


def emit_table(
    arguments: Namespace,
    lab: ResultsTable,
    table: pd.DataFrame,
    notes: Sequence[Message] = (),
    sheets: Mapping[str, pd.DataFrame] | None = None,
    facts: Mapping[str, str | None] | None = None,
) -> None:
    """Write a table as CSV, JSON or a workbook.

    Only a workbook has a place for the `notes`, for further `sheets`, and for `facts` such as another file's hash.
    """
    texts = [as_string(note, as_flags) for note in dict.fromkeys((*notes, *lab.carried))]
    recorded = as_typed(arguments, lab, facts)
    record = {"Command": f"lncens {arguments.command}", **recorded.record([], getattr(arguments, "seed", None))}
    emit(arguments, Content(table=lambda: table, sheets=sheets or {}, notes=texts, record=record))


def as_typed(arguments: Namespace, lab: ResultsTable, facts: Mapping[str, str | None] | None = None) -> Cover:
    """Return a cover that records every option of the command."""
    asked = {name: option for name, option in vars(arguments).items() if name not in _NOT_RECORDED}
    return Cover(lab, asked=asked, spelling=as_flags, facts=facts or {})


def emit_summary(arguments: Namespace, lab: ResultsTable, summary: Summary) -> None:
    """Write a summary as text or as a page, followed by the reader's changes and doubts."""

    def page() -> str:
        seed = getattr(arguments, "seed", None)
        return summary_page(as_typed(arguments, lab), f"lncens {arguments.command}", seed, summary)

    emit(arguments, Content(text=lambda: summary._with(lab.carried, as_flags).as_text(), page=page))


def emit_findings(
    arguments: Namespace,
    found: _Found,
    summary: Callable[[_Found], Summary],
    closing: Callable[[_Found], list[Message]],
    page: Callable[[], str] | None = None,
    sheets: Mapping[str, pd.DataFrame] | None = None,
    facts: Mapping[str, str | None] | None = None,
) -> None:
    """Write a grouped analysis in any format.

    `page` builds the command's own HTML page, if it has one. `sheets` and `facts` are as in `emit_table`.
    """
    if wants_rows(arguments):
        emit_table(arguments, found.lab, *_rows_and_notes(found, closing(found)), sheets, facts)
    elif page and WRITERS[output_format(arguments)].form == "page":
        emit(arguments, Content(page=page))
    else:
        emit_summary(arguments, found.lab, named_summary(found, summary))


def _rows_and_notes(found: Findings, closing: Sequence[Message]) -> tuple[pd.DataFrame, list[Message]]:
    """Return the findings' table and the remarks on it. CSV and JSON have no place for those, so they go to stderr."""
    table = found.table()
    notes = every_note(found)
    if is_single(found):
        (row,) = found.rows
        table["note"] = as_string(row.full_note, as_flags)
        notes = [note for note in notes if note not in row.all_notes]
    else:
        table["note"] = [as_string(row.note, as_flags) for row in found.rows]
    lines = explanation_lines(notes)
    for line in lines:
        say("note", line)
    say("note", join_notes(closing))
    # The analysis has already printed these, but a workbook is read away from the terminal.
    warnings = found.warnings if isinstance(found, MonitoringFindings | AssessmentFindings | RiskFindings) else []
    return table, [*map(as_warning, warnings), *lines, *closing]
