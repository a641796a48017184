"""What the checks look at: a table's first rows, as they are about to be read."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._notes import Note
from ..._typing import Array
from ...data.codes import Kind
from .. import names
from ..columns import MOST_UNDER_THE_LIMIT, has_fractions, holds_results, is_true_false_flag, rough_cells, rough_numbers
from ..formats.spec import Format
from ..headers import is_like
from ..qualifiers import QualifiedValues, unexplained_blanks
from ..request import Request
from ..role_evidence import have_unlike_units, is_chemistry, limits_of
from ..table import RawTable

MOST_ROWS = 20_000  # A pattern that matters shows among the first rows, and a million would take seconds.

_FARTHEST = 20  # If some results are under a limit, the lowest detect is seldom more times over it than this.
# A name such as "Zn LOD" is that of another column's limit, or it would have been found by its name.
_NO_LIMIT = "|".join(
    [names.PLACE, names.TIME, names.SAMPLE_ID, names.OCCASION, names.DILUTION, names.CHEMICAL, f".+({names.LIMIT})"]
)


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
    def numeric(self) -> list[str]:
        """The unused columns that hold numbers."""
        return [name for name in self.unused if holds_results(self.column(name))]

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

    @property
    def has_limit(self) -> bool:
        return bool(self.found.limits) or "limit" in self.request.censoring

    @cached_property
    def named_limits(self) -> list[str]:
        """The columns that are named as limits, if no limit is in use."""
        named = [] if self.has_limit else limits_of(self.table, self.found.value)
        return [name for name in named if name in self.unused]

    @cached_property
    def spare_limits(self) -> list[str]:
        """Those columns, or else any whose values could be the limits of the rows that have no positive number."""
        lacking = self.zeros | self.blanks[:MOST_ROWS] | (self.censored & ~(self.numbers > 0))
        if self.named_limits or self.has_limit or not lacking.any():
            return self.named_limits
        others = [name for name in self.numeric if not is_like(name, _NO_LIMIT)]
        others = [name for name in others if not have_unlike_units(self.table, name, self.found.value)]
        return [name for name in others if self._could_be_limits(name, lacking)]

    def _could_be_limits(self, name: str, lacking: Array) -> bool:
        """Do a column's numbers lie under the detects but near the lowest, and vary less than the detects do?"""
        kinds, numbers = rough_cells(self.column(name))
        own = lacking & (numbers > 0)
        distinct = np.unique(numbers[~np.isnan(numbers)])
        is_numbering = len(distinct) > 2 and np.array_equal(distinct, np.arange(len(distinct)) + 1)
        if (kinds > Kind.NUMBER).any() or np.isinf(distinct).any() or is_numbering or is_true_false_flag(distinct):
            return False
        if own.sum() < (1 if has_fractions(distinct) else 2):
            return False
        # A detect with no limit of its own is compared with the lowest in its group.
        lowest = pd.Series(np.where(own, numbers, np.nan)).groupby(self.sample).transform("min").to_numpy()
        limits = np.where(numbers > 0, numbers, lowest)
        rows = self.detects & np.isfinite(self.numbers) & (lowest > 0)
        if not rows.any():
            return True
        ratios = self.numbers[rows] / limits[rows]
        is_steady = 2 * len(distinct) <= (numbers > 0).sum() or np.log(limits[rows]).std() <= np.log(ratios).std() / 2
        return bool(is_steady and (ratios < 1).mean() <= MOST_UNDER_THE_LIMIT and ratios.min() <= _FARTHEST)

    @cached_property
    def may_be_lifetimes(self) -> bool:
        return not self.found.analyte and not is_chemistry(self.table)
