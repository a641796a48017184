"""What the checks look at: a table's first rows, as they are about to be read."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._notes import Note
from ..._typing import Array
from ...data.codes import Kind
from ..columns import rough_cells, rough_numbers
from ..formats.spec import Format
from ..qualifiers import QualifiedValues, unexplained_blanks
from ..request import Request
from ..role_evidence import is_chemistry, limits_of
from ..table import RawTable

MOST_ROWS = 20_000  # A pattern that matters shows among the first rows, and a million would take seconds.


class MissedCensoring(NamedTuple):
    """A doubt that some rows are censored results, and which of the first rows those are."""

    doubt: Note
    rows: Array


@dataclass
class TablePreview:
    table: RawTable
    found: Format
    marked: QualifiedValues  # of every row
    request: Request
    unused: list[str]  # the columns with no role
    kinds: Array  # of the cells
    numbers: Array
    censored: Array  # by a cell or a flag that is in use
    sample: Array

    @classmethod
    def of(
        cls, table: RawTable, found: Format, marked: QualifiedValues, samples: Array, by: list[str], request: Request
    ) -> "TablePreview":
        kinds, numbers = rough_cells(marked.values.iloc[:MOST_ROWS])
        if found.upper:
            upper = rough_numbers(table.column(found.upper).iloc[:MOST_ROWS])
            kinds[(numbers != upper) & ~(np.isnan(numbers) & np.isnan(upper))] = Kind.BETWEEN
        kinds[marked.said[:MOST_ROWS] > Kind.ABOVE] = Kind.REJECTED
        censored = marked.flagged[:MOST_ROWS] | ((kinds > Kind.NUMBER) & (kinds <= Kind.BETWEEN))
        taken = {*found.roles, *table.claimed, *by}
        unused = [] if found.export else [name for name in table.columns if name not in taken]
        return cls(
            table, found, marked, request, unused, kinds, numbers, censored, pd.factorize(samples[:MOST_ROWS])[0]
        )

    def column(self, name: str) -> pd.Series:
        return self.table.frame[name].iloc[:MOST_ROWS]

    @cached_property
    def detects(self) -> Array:
        return (self.kinds == Kind.NUMBER) & ~self.censored & (self.numbers > 0)

    @cached_property
    def zeros(self) -> Array:
        return (self.kinds == Kind.NUMBER) & ~self.censored & (self.numbers <= 0)

    @cached_property
    def blanks(self) -> Array:
        """Marks the unexplained blank results in the whole table. It is all false if the first rows have no blank."""
        if not (~self.censored & (self.kinds == Kind.MISSING)).any() or self.found.upper:
            return np.zeros(len(self.table.frame), dtype=bool)
        return unexplained_blanks(self.table, self.marked)

    @cached_property
    def lowest_ties(self) -> Array:
        return self._tied("min")

    @cached_property
    def highest_ties(self) -> Array:
        return self._tied("max")

    def _tied(self, end: str) -> Array:
        """Mark the detects that share their sample's "min" or "max"."""
        values = pd.Series(np.where(self.detects, self.numbers, np.nan)).groupby(self.sample)
        at_end = self.detects & (self.numbers == values.transform(end).to_numpy())
        return at_end & (np.bincount(self.sample, at_end)[self.sample] > 1)

    @property
    def has_limit(self) -> bool:
        return bool(self.found.limits) or "limit" in self.request.censoring

    @cached_property
    def spare_limits(self) -> list[str]:
        """The columns that are named as limits, if no limit is in use."""
        return (
            [] if self.has_limit else [name for name in limits_of(self.table, self.found.value) if name in self.unused]
        )

    @cached_property
    def may_be_lifetimes(self) -> bool:
        return not self.found.analyte and not is_chemistry(self.table)
