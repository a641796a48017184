"""The evidence that a column of an unknown table has some role.

To add a piece, write one function here under `@clue(role)` or `@veto(role)`, and name it for what it sees: `lncens
inspect` prints a clue's name. A column has a role if one of the role's clues holds for it, and none of its vetoes.
"""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property

import numpy as np
import pandas as pd

from ..data.codes import Codes, Kind, life_codes, marks_censoring, qualifier_kind, side_codes, truth
from ..data.units import conversion, known_unit
from . import names
from .columns import (
    PREVIEW_ROWS,
    blank,
    holds_results,
    holds_units,
    is_true_false_flag,
    is_unit,
    rough_cells,
    rough_numbers,
    shows_censoring,
    text,
)
from .headers import is_like, like
from .own_columns import own_columns
from .table import RawTable

_MOST_NAMES = 200  # Two chemicals show among this many of a column's entries, if it lists analytes.
_EQUIPMENT_NAME = re.compile(r"\d$|(\b|\d)[A-Z]$|^[^\W\d_]{5,}$")  # pump 3, SN-4A, Boiler
_MOST_UNITS = 5  # With more than these, one at least would be a unit that we know.


class Role(Enum):
    RESULTS = auto()
    CODES = auto()  # a lab's qualifiers
    WORDS = auto()  # codes that leave no doubt, and so are used even if only `value` is named
    TRUE_FALSE = auto()  # censored, or detected
    REJECTIONS = auto()  # says in words that some rows are not to be used
    LIMIT = auto()
    UNIT = auto()
    ANALYTE = auto()


@dataclass(frozen=True)
class CandidateColumn:
    """What a clue may look at."""

    table: RawTable
    name: str
    own_codes: Codes = field(default_factory=dict)  # the user's

    @property
    def cells(self) -> pd.Series:
        return self.table.frame[self.name]

    @property
    def entries(self) -> list[str]:
        """The distinct entries, or none if there are too many for codes."""
        return self.table.entries(self.name)

    @cached_property
    def kinds(self) -> set[Kind]:
        """What the entries would say, as codes."""
        return {qualifier_kind(entry, self.own_codes) for entry in self.entries}

    @property
    def has_codes(self) -> bool:
        return bool(self.kinds & {Kind.BELOW, Kind.ABOVE, Kind.REJECTED})

    def is_named(self, *patterns: str) -> bool:
        return is_like(self.name, "|".join(patterns))


Test = Callable[[CandidateColumn], bool]
_CLUES: defaultdict[Role, list[Test]] = defaultdict(list)
_VETOES: defaultdict[Role, list[Test]] = defaultdict(list)


def _listed_in(tests: list[Test]) -> Callable[[Test], Test]:
    def add(test: Test) -> Test:
        tests.append(test)
        return test

    return add


def clue(role: Role) -> Callable[[Test], Test]:
    """Count a test as evidence for a role. A role's clues are written from the strongest down."""
    return _listed_in(_CLUES[role])


def veto(role: Role) -> Callable[[Test], Test]:
    """Count a test as ruling a role out."""
    return _listed_in(_VETOES[role])


def _by_clue(table: RawTable, role: Role, own_codes: Codes, every: bool) -> list[str]:
    columns = [CandidateColumn(table, name, own_codes) for name in table.columns]
    found = set()
    for test in _CLUES[role]:
        for column in columns:
            if column.name not in found and test(column) and not any(against(column) for against in _VETOES[role]):
                found.add(column.name)
                table.clues.setdefault(column.name, test.__name__.replace("_", " "))
        if found and not every:
            break
    return [name for name in table.columns if name in found]


def every(table: RawTable, role: Role, own_codes: Codes | None = None) -> list[str]:
    """Return the columns that any clue gives the role."""
    return _by_clue(table, role, own_codes or {}, every=True)


def likeliest(table: RawTable, role: Role) -> list[str]:
    """Return the columns found by the strongest clue that finds any."""
    return _by_clue(table, role, {}, every=False)


def limits_of(table: RawTable, value: str) -> list[str]:
    """Return the columns that may hold the limits of the column `value`.

    "Pb LOD" belongs only to "Pb", and so does a repeated header "RL" that follows "Pb".
    """
    columns = table.columns
    owned = [one for one in own_columns(table) if is_like(one.sort, names.LIMIT)]
    limits = [one.name for one in owned if one.owner == value]
    if not limits and not any(one.name in table.repeats for one in owned):
        limits = every(table, Role.LIMIT)
        if not limits and is_like(value, names.RESULT):  # With one result a row, there is no other analyte's limit.
            limits = like(columns, names.LIMIT_AMONG_WORDS)
    limits = [one for one in limits if one != value and _holds_limits(table.frame[one])]
    return [one for one in limits if not have_unlike_units(table, one, value)]


def have_unlike_units(table: RawTable, first: str, second: str) -> bool:
    """Do two columns' headers state units that cannot be converted, such as ppbv and ug/m3?"""
    units = [table.units.get(name, "") for name in (first, second)]
    return all(units) and bool(np.isnan(conversion(*units)))


def _holds_limits(cells: pd.Series) -> bool:
    """Does a column hold numbers, and not a flag such as "is under the LOD"?"""
    return holds_results(cells) and not is_true_false_flag(rough_numbers(cells.iloc[:PREVIEW_ROWS]))


def is_chemistry(table: RawTable) -> bool:
    """Does anything show that the results are concentrations, and so not lifetimes?"""
    chemistry_names = f"{names.CHEMICAL}|{names.ANALYTE}|{names.LIMIT}|conc|concentration"
    if like(table.columns, chemistry_names) or any(map(known_unit, table.units.values())):
        return True
    return any(holds_units(table.frame[name]) for name in like(table.columns, names.UNIT))


# Results


@clue(Role.RESULTS)
def named_like_results(column: CandidateColumn) -> bool:
    return is_like(column.table.repeats.get(column.name, column.name), names.RESULT)


@veto(Role.RESULTS)
def holds_only_words(column: CandidateColumn) -> bool:
    """Rule out a column of words, such as Pass and Fail, or Detected and Not Detected."""
    kinds, numbers = rough_cells(column.cells.iloc[:PREVIEW_ROWS])
    return bool(np.isnan(numbers).all() and (kinds == Kind.UNREADABLE).any())


# Flags


@clue(Role.WORDS)
@clue(Role.CODES)
def says_in_words_which_lifetimes_ended(column: CandidateColumn) -> bool:
    codes = life_codes(column.entries)
    return Kind.ABOVE in codes.values() and all(len(code) > 1 for code in codes)


@clue(Role.WORDS)
@clue(Role.CODES)
def named_like_a_status_and_holds_codes_for_lifetimes(column: CandidateColumn) -> bool:
    """Require a suitable name, since F and S could be seasons. Beside concentrations, F may mean final."""
    named = column.is_named(names.LIFE_STATUS, names.QUALIFIER)
    return named and len(life_codes(column.entries)) > 1 and not is_chemistry(column.table)


@clue(Role.WORDS)
@clue(Role.CODES)
def named_for_censoring_and_says_left_or_right(column: CandidateColumn) -> bool:
    """Require a suitable name, since Left and Right could be a river's banks."""
    return column.is_named(".*cens.*") and bool(side_codes(column.entries, intervals=True))


@clue(Role.CODES)
def named_like_a_flag_and_holds_codes(column: CandidateColumn) -> bool:
    return column.is_named(names.CENSORED, names.DETECTED, names.QUALIFIER) and column.has_codes


@clue(Role.CODES)
def holds_only_codes_and_some_mark_censoring(column: CandidateColumn) -> bool:
    only_codes = Kind.UNREADABLE not in column.kinds and any(map(marks_censoring, column.entries))
    return only_codes and not holds_results(column.cells)


@veto(Role.CODES)
def named_as_an_analyte(column: CandidateColumn) -> bool:
    """Rule out an analyte's column, which holds only ND if the analyte was never detected."""
    if column.is_named(names.FLAG_WORD):
        return False
    return column.is_named(names.CHEMICAL) or column.name in column.table.units


@veto(Role.CODES)
def holds_words_that_other_columns_write_among_their_numbers(column: CandidateColumn) -> bool:
    """Rule out a column of only ND if other columns write ND among their results, since it is then another analyte."""
    if column.is_named(names.FLAG_WORD, names.RESULT) or Kind.BELOW not in column.kinds or "<" in column.entries:
        return False
    return any(shows_censoring(column.table.frame[name]) for name in column.table.columns if name != column.name)


@veto(Role.CODES)
def says_nd_on_every_row_under_another_name(column: CandidateColumn) -> bool:
    """Rule out ND as a state or a sampler's initials. To read that as a flag would hide every detect."""
    is_flag = column.is_named(names.MAY_HOLD_FLAGS)
    if is_flag or not like(column.table.columns, names.RESULT):
        return False
    return column.entries == ["ND"] and bool((text(column.cells) == "ND").all())


@clue(Role.REJECTIONS)
def says_that_samples_were_rejected(column: CandidateColumn) -> bool:
    return bool(like(column.entries, names.REJECTED)) and is_chemistry(column.table)


@clue(Role.TRUE_FALSE)
def named_like_a_flag_and_holds_true_or_false(column: CandidateColumn) -> bool:
    if not column.is_named(names.CENSORED, names.DETECTED):
        return False
    return any(truth(entry) >= 0 for entry in column.entries) and not (column.has_codes or life_codes(column.entries))


# Limits and units


@clue(Role.LIMIT)
def named_like_a_limit_and_holds_numbers(column: CandidateColumn) -> bool:
    return column.is_named(names.LIMIT) and _holds_limits(column.cells)


@clue(Role.UNIT)
def named_like_a_unit(column: CandidateColumn) -> bool:
    return is_like(column.table.repeats.get(column.name, column.name), names.UNIT)


@clue(Role.UNIT)
def holds_units_of_concentration(column: CandidateColumn) -> bool:
    return holds_units(column.cells)


@veto(Role.UNIT)
def named_like_the_unit_of_a_limit(column: CandidateColumn) -> bool:
    return column.is_named(names.LIMIT_UNIT)


@veto(Role.UNIT)
def lists_items_such_as_pumps(column: CandidateColumn) -> bool:
    entries = text(column.cells.iloc[:PREVIEW_ROWS]).unique()
    entries = entries[entries != ""]
    named = all(_EQUIPMENT_NAME.search(entry) for entry in entries)
    return len(entries) > 1 and not any(map(is_unit, entries)) and (named or len(entries) > _MOST_UNITS)


# Analytes


@clue(Role.ANALYTE)
def named_like_analytes_and_holds_names(column: CandidateColumn) -> bool:
    return column.is_named(names.ANALYTE) and not holds_results(column.cells)


@clue(Role.ANALYTE)
def named_like_analytes(column: CandidateColumn) -> bool:
    return column.is_named(names.ANALYTE)


@clue(Role.ANALYTE)
def names_a_chemical_on_every_row(column: CandidateColumn) -> bool:
    """Require a name beside every result, since a list of the analytes that exceed a standard has gaps."""
    if not lists_chemicals(column.cells):
        return False
    head = column.table.frame.iloc[:PREVIEW_ROWS]
    gaps = head[blank(head[column.name])]
    return not any(holds_results(gaps[name]) for name in column.table.columns)


def lists_chemicals(cells: pd.Series) -> bool:
    entries = map(str, cells.iloc[:PREVIEW_ROWS].unique()[:_MOST_NAMES])
    return len(like(entries, names.CHEMICAL)) > 1
