"""What an analysis declares. `run` does the rest."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from ..._typing import Array
from ...inference.spread import Borrowing
from .columns import Columns
from .findings import Finding, Findings
from .split import GroupedTable

_Findings = TypeVar("_Findings", bound=Findings)


@dataclass(frozen=True)
class TaskPlan(Generic[_Findings]):
    """The work on one table. A task is usually one group, and tasks may run in other processes."""

    tasks: Sequence[Any]
    analyse: Callable[[Any], Finding | Sequence[Finding]]  # gives a task's estimates, and the claims that they support
    collect: Callable[[list[Any]], _Findings]  # takes every task's findings, in order
    noun: str = "group"  # what the progress bar calls a task


@dataclass(frozen=True)
class Spec(Generic[_Findings]):
    """An analysis: the columns that it reads, and its plan for a table that has been split into groups."""

    columns: Columns
    plan: Callable[[GroupedTable], TaskPlan[_Findings]]
    reserved: Collection[str] = ()  # the output's own columns, which a key in `by` must not be called
    place_keyword: str = "place"  # what errors call the column of places, such as "well"
    carried: Mapping[str, Array] = field(default_factory=dict)  # more columns for the groups, an entry for each row
    spread: Borrowing = None  # that each group is to borrow


def each_group(analyse: Callable[[Any], Finding]) -> Callable[[GroupedTable], TaskPlan[Findings]]:
    """Return the plan of an analysis that has one finding for each group, and no table of its own."""

    def plan(split: GroupedTable) -> TaskPlan[Findings]:
        return TaskPlan(split.groups, analyse, lambda rows: Findings(rows=rows, **split.facts))

    return plan
