"""The one path that every analysis of a table takes."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from ..._codes import Code
from ..._notes import as_note
from ...data.results_table import ResultsTable
from ..decisions.verdict import Verdict
from .borrowing import borrowed
from .date_checks import on_recency
from .findings import Finding, Findings
from .jobs import IN_THIS_PROCESS, Jobs
from .spec import Spec
from .split import split_groups

_Findings = TypeVar("_Findings", bound=Findings)

_DOUBTS = (Code.ASSUMED, Code.MIXED, Code.SHIFTS)
"""These are in a row's note, and are doubts about the table too. So they warn, and stop a strict reading."""


def run(lab: ResultsTable, spec: Spec[_Findings], jobs: Jobs = IN_THIS_PROCESS) -> _Findings:
    """Split a table into groups, analyse each, and decide what may be claimed of it."""
    split = split_groups(lab, spec.columns, spec.reserved, spec.place_keyword, spec.carried)
    plan = spec.plan(borrowed(split, spec.spread))
    rows = [row for found in jobs.map(_decided, plan.tasks, plan.analyse, plan.noun) for row in found]
    notes = list(dict.fromkeys(as_note(note) for row in rows for note in row.all_notes))
    lab.strictness.refuse(note for note in notes if note.code is Code.CONFLICT)
    lab.strictness.issue(note for note in notes if note.code in _DOUBTS)
    return plan.collect(rows)


def _decided(task: Any, analyse: Callable[[Any], Finding | Sequence[Finding]]) -> Sequence[Finding]:
    found = analyse(task)
    rows = [found] if isinstance(found, Finding) else found
    for row in rows:
        row.verdicts = {column: Verdict(claim) for column, claim in row.claims.items()}
        if any(verdict.outcome.clears for verdict in row.verdicts.values()):
            row.notes += on_recency(row.group)
        for claim in row.claims.values():
            row.notes += claim.notes_if_open()
    return rows
