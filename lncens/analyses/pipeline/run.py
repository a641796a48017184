"""The one path that every analysis of a table takes."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from ...data.lab import Lab
from .borrowing import borrowed
from .findings import Finding, Findings
from .jobs import IN_THIS_PROCESS, Jobs
from .spec import Spec
from .split import split_groups

_Findings = TypeVar("_Findings", bound=Findings)


def run(lab: Lab, spec: Spec[_Findings], jobs: Jobs = IN_THIS_PROCESS) -> _Findings:
    """Split a table into groups, analyse each, and decide what may be claimed of it."""
    split = split_groups(lab, spec.columns, spec.reserved, spec.place_keyword, spec.carried)
    plan = spec.plan(borrowed(split, spec.spread))
    rows = [row for found in jobs.map(_finished, plan.tasks, plan.analyse, plan.noun) for row in found]
    return plan.collect(rows)


def _finished(task: Any, analyse: Callable[[Any], Finding | Sequence[Finding]]) -> Sequence[Finding]:
    found = analyse(task)
    return [found] if isinstance(found, Finding) else found
