"""A group's rows, with a count of those used and left out. An analysis reads and drops rows only through `Group`."""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property

import numpy as np
import pandas as pd

from ..._codes import Code, Severity
from ..._errors import DataError
from ..._notes import Explanation, Message, Note, Option, coded, pluralize
from ..._typing import Array
from ...data.analyte_identity import AnalyteIdentity
from ...data.array import CensoredArray
from ...data.groups import tally
from ...data.pooling import row_units
from ...data.rows import RowNames
from ...data.strictness import Strictness
from ...data.units import conversion, scaled
from ...inference.spread import Spread
from ...io.statements import Statement
from .bounds import Bounds

ROW = "row"
"""The column that every group has, with each result's position in the table."""

EDITED = "edited"
"""The column of numbers that the file's own column now has in place of the results, if it was edited."""

DATE_READINGS = ("date", "date, second reading", "date, third reading")
"""The columns of dates. There are several only where nothing settles the order of day, month and year."""

_NAMED = 5  # the most rows that one note names
_TALLIED = 2  # the most columns that `pooled` describes

_LEFT_OUT = Explanation(
    "Rows that are left out play no part in the figures, and no pass is given if one of them could fail. Correct them "
    "to have them used."
)
_MAY_BELONG = Explanation(
    "A row whose label is blank, or nearly the same as a group's, is not counted in that group. Correct the label if "
    "the row belongs there."
)
_SET_ASIDE = Explanation(
    "An export's field duplicates are left out when it is read, so the figures do not include them. To use them, read "
    "the file with ",
    Option(keep_duplicates=True),
    ".",
)


class ExclusionReason(Enum):
    """Why a row was left out, in words that follow "3 of 12 rows"."""

    MISSING = "dropped as missing or unusable"
    UNREADABLE = "left out as unreadable"
    TOO_HIGH = "left out for having no value, with a remark that shows it could be any size"
    NO_DATE = "left out for having no date"
    DOUBTFUL_DATE = "left out for a date that is in the future or far from the others"
    NO_WELL = "left out for having no well"
    NO_WORKER = "left out of the workers' model for having no worker"
    NO_COVARIATE = "left out for having no covariate or season"
    ALONE = "left out for being the only result of a season or of a covariate's level"
    BEFORE_PERIOD = "dated before the period judged"
    AFTER_BACKGROUND = "dated after the background period"
    DUPLICATE = "combined with a field duplicate"

    @property
    def is_asked_for(self) -> bool:
        """The user chose the periods and the rule for duplicates, so such a row is no gap in the evidence."""
        return self in (ExclusionReason.BEFORE_PERIOD, ExclusionReason.AFTER_BACKGROUND, ExclusionReason.DUPLICATE)


@dataclass(frozen=True)
class Account:
    """Rows in = rows used + rows left out, by reason."""

    used: int = 0
    left_out: Counter[ExclusionReason] = field(default_factory=Counter)

    @property
    def rows(self) -> int:
        return self.used + self.left_out.total()

    def __add__(self, other: "Account") -> "Account":
        return Account(self.used + other.used, self.left_out + other.left_out)

    def _by_reason(self) -> list[tuple[ExclusionReason, int]]:
        return [(reason, self.left_out[reason]) for reason in ExclusionReason if self.left_out[reason]]

    def sentence(self, used: str = "used") -> str:
        parts = [f"{self.used:,} {used}", *(f"{count:,} {reason.value}" for reason, count in self._by_reason())]
        return f"Of {pluralize(self.rows, 'row')}: {', '.join(parts)}."

    def published(self) -> dict[str, object]:
        left_out = {reason.name.lower(): count for reason, count in self._by_reason()}
        return {"in": self.rows, "used": self.used, "left_out": left_out}


@dataclass(frozen=True)
class GroupRows:
    """Every row of a group, used or not."""

    results: CensoredArray
    columns: Mapping[str, Array]
    reasons: Array  # None where the row is used
    names: Array  # such as "line 7", for the rows that have a gap, or a label in doubt
    row_errors: Array  # for a row that could not be read, why
    labels: Mapping[str, Array] = field(default_factory=dict)  # in unused columns, the most telling first

    @cached_property
    def is_used(self) -> Array:
        return pd.isna(self.reasons)

    @cached_property
    def used_results(self) -> CensoredArray:
        return self.results[self.is_used]

    def take(self, rows: Array) -> "GroupRows":
        columns = {name: column[rows] for name, column in self.columns.items()}
        labels = {name: column[rows] for name, column in self.labels.items()}
        return GroupRows(
            self.results[rows], columns, self.reasons[rows], self.names[rows], self.row_errors[rows], labels
        )


@dataclass(frozen=True)
class AmbiguousRows:
    """Rows that may belong to a group, since the label that would tell is blank, or looks like the group's."""

    which: str  # in words that follow "2 rows"
    cells: GroupRows
    is_duplicate: bool = False  # It is a field duplicate that the reader set aside, and its label is not in doubt.

    @classmethod
    def lacking(cls, column: Hashable, cells: GroupRows) -> "AmbiguousRows":
        return cls(f"with no {column!r}", cells)

    @classmethod
    def labelled(cls, label: Hashable, cells: GroupRows) -> "AmbiguousRows":
        return cls(f"labelled {str(label)!r}", cells)


@dataclass(frozen=True)
class Group:
    """One group's rows. `results` and `column` give those in use, and `account` and `notes` tell of the rest."""

    _cells: GroupRows
    unit: str = ""
    standard: Bounds | None = None  # in that unit
    remarks: tuple[Message, ...] = ()  # on how its rows were read
    doubts: tuple[Note, ...] = ()  # that stand in the way of any pass
    error_note: Message | None = None  # why its results cannot be analysed, as they stand
    identity: AnalyteIdentity = AnalyteIdentity()  # what its results are of
    _ambiguous_rows: tuple[AmbiguousRows, ...] = ()
    spread: Spread | None = None  # that it borrows
    # Only splitting a table fills these in, so a group that was made in another way can get no pass.
    statements: tuple[Statement, ...] | None = None  # what the table says of the results' unit, basis and fraction
    are_dates_screened: bool = False

    @property
    def _used(self) -> Array:
        return self._cells.is_used

    @property
    def results(self) -> CensoredArray:
        return self._cells.used_results

    def column(self, name: str) -> Array:
        return self._cells.columns[name][self._used]

    @property
    def every_row(self) -> Array:
        """The position in the table of each of its rows, whether it is used or not."""
        return self._cells.columns[ROW]

    def rows_left_out(self, reason: ExclusionReason) -> Array:
        """Return the position in the table of each row that was left out for a reason."""
        return self.every_row[self._cells.reasons == reason]

    def column_or(self, name: str, default: object) -> Array:
        """Return a column that the analysis may not have asked for."""
        return self.column(name) if name in self._cells.columns else np.full(len(self.results), default)

    @cached_property
    def account(self) -> Account:
        return Account(int(self._used.sum()), Counter(self._cells.reasons[~self._used].tolist()))

    @property
    def pooled(self) -> str:
        """Count the labels of the most telling unused columns that vary among the rows in use."""
        counts = []
        for name, column in self._cells.labels.items():
            codes, distinct = pd.factorize(column[self._used], use_na_sentinel=False)
            counts += [f"{name}: {tally(codes, distinct)}"] if len(distinct) > 1 else []
        return "; ".join(counts[:_TALLIED])

    @property
    def date_readings(self) -> list[Array]:
        """The dates of the results in use, in each way that they can be read. A table without dates has none."""
        return [self.column(name) for name in DATE_READINGS if name in self._cells.columns]

    def doubting(self, doubts: Sequence[Note], strictness: Strictness) -> "Group":
        """Return the group with more doubts. Those that block no pass, or that the user accepted, become remarks."""
        if not doubts:
            return self
        blocking = [doubt for doubt in strictness.open(doubts) if doubt.severity >= Severity.BLOCKS_PASS]
        others = [doubt for doubt in strictness.open(doubts) if doubt not in blocking]
        remarks = (*self.remarks, *others, *strictness.records(doubts))
        return replace(self, remarks=remarks, doubts=(*self.doubts, *blocking))

    @property
    def is_usable(self) -> bool:
        """Whether it has results, and they can be analysed as they stand."""
        return not self.error_note and len(self.results) > 0

    def check(self) -> None:
        """Raise a `DataError` that says why the group is not usable, if it is not."""
        if not self.is_usable:
            raise DataError(coded(self.error_note or "There are no results.", Code.NOT_ANALYSED))

    def leave_out(self, reason: ExclusionReason, column: str, test: Callable[[Array], Array]) -> "Group":
        """Return the group less the rows whose entry in a column passes a test. They stay in its account."""

        def marked(cells: GroupRows) -> GroupRows:
            rows = test(cells.columns[column]) & (pd.isna(cells.reasons) | reason.is_asked_for)
            return replace(cells, reasons=np.where(rows, np.array(reason), cells.reasons))

        ambiguous = tuple(replace(candidate, cells=marked(candidate.cells)) for candidate in self._ambiguous_rows)
        return replace(self, _cells=marked(self._cells), _ambiguous_rows=ambiguous)

    def leave_out_rows(self, reason: ExclusionReason, positions: Array, rows: RowNames) -> "Group":
        """Return the group less the rows at some positions in its table, which `rows` names."""
        chosen = np.isin(self._cells.columns[ROW], positions)
        names = self._cells.names.copy()
        names[chosen] = rows.at(self._cells.columns[ROW][chosen])
        named = replace(self, _cells=replace(self._cells, names=names))
        return named.leave_out(reason, ROW, lambda own: np.isin(own, positions))

    def with_combined(self, bounds: Array, is_absorbed: Array) -> "Group":
        """Return the group with new (low, high, limit) for its results, less the duplicates that these now include."""
        cells = self._cells
        rows = cells.results._rows.copy()
        rows[self._used] = bounds
        reasons = cells.reasons.copy()
        reasons[np.flatnonzero(self._used)[is_absorbed]] = ExclusionReason.DUPLICATE
        return replace(self, _cells=replace(cells, results=CensoredArray(rows, cells.results._labels), reasons=reasons))

    def part(self, column: str, test: Callable[[Array], Array], title: Hashable) -> "Group":
        """Return some of the rows, such as one well's. Rows that are blank in that column become ambiguous rows.

        `title` is what the user calls the column.
        """

        def among(cells: GroupRows, rows: Callable[[Array], Array]) -> GroupRows:
            return cells.take(rows(cells.columns[column]))

        ambiguous = [
            AmbiguousRows(one.which, among(one.cells, lambda own: test(own) | pd.isna(own)))
            for one in self._ambiguous_rows
        ]
        ambiguous.append(AmbiguousRows.lacking(title, among(self._cells, lambda own: pd.isna(own) & ~test(own))))
        present = tuple(candidate for candidate in ambiguous if len(candidate.cells.results))
        return replace(self, _cells=among(self._cells, test), remarks=(), _ambiguous_rows=present)

    def beside(self, twin: "Group", label: Hashable) -> "Group":
        """Record that another group's rows may belong to this one, because its label may be a misspelling."""
        return self.with_ambiguous_rows(AmbiguousRows.labelled(label, twin._cells))

    def with_ambiguous_rows(self, *ambiguous: AmbiguousRows) -> "Group":
        return replace(self, _ambiguous_rows=(*self._ambiguous_rows, *ambiguous))

    @cached_property
    def notes(self) -> list[Message]:
        """Say what was left out and why, and which other rows may belong here."""
        cells = self._cells
        notes: list[Message] = []
        for reason, names in self.gaps:
            found = f"{len(names):,} of {len(cells.results):,} rows {reason.value} ({_listed(names)})."
            notes.append(Note(found, _LEFT_OUT, code=Code.LEFT_OUT))
        if not self.error_note:
            first_error = cells.row_errors[cells.reasons == ExclusionReason.UNREADABLE][:1]
            notes += [coded(error, Code.UNREADABLE) for error in first_error]
        for candidate in self._ambiguous_rows:
            rows = _matters(candidate.cells) & ~(
                candidate.cells.results.isna() & np.isnan(candidate.cells.results._largest_possible)
            )
            if rows.any():
                count = pluralize(int(rows.sum()), "row")
                found = f"{count} {candidate.which} may belong here ({_listed(candidate.cells.names[rows])})."
                notes.append(Note(found, _SET_ASIDE if candidate.is_duplicate else _MAY_BELONG, code=Code.LEFT_OUT))
        return [*notes, *(coded(remark, Code.AS_READ) for remark in self.remarks)]

    @property
    def gaps(self) -> list[tuple[ExclusionReason, list[str]]]:
        """Name the rows that were left out, other than by the user's choice of period or of a rule for duplicates."""
        cells = self._cells
        present = self.account.left_out
        reasons = [reason for reason in ExclusionReason if present[reason] and not reason.is_asked_for]
        return [(reason, cells.names[cells.reasons == reason].tolist()) for reason in reasons]

    @property
    def has_unused_negatives(self) -> bool:
        return bool((self._cells.results[~self._used]._largest_possible < 0).any())

    def unused_beyond(self, bounds: Bounds) -> list[Note]:
        """Name the results that were not used, and that may be beyond some bounds."""
        parts = [self._cells.take(~self._used), *(candidate.cells for candidate in self._ambiguous_rows)]
        found = []
        for cells in (cells for cells in parts if len(cells.results)):
            results = cells.results
            most = self._in_unit(results._largest_possible, results)
            least = self._in_unit(np.where(results.isna(), results._largest_possible, results.low), results)
            beyond = (most > bounds.maximum) | (least < bounds.minimum)
            # A rejected number of zero or less leaves no trace, so it cannot be told from a blank.
            beyond |= np.isnan(most) & (bounds.maximum < 0)
            beyond |= (cells.reasons == ExclusionReason.UNREADABLE) & ~np.isfinite(most) & bounds.has_minimum
            beyond &= _matters(cells)
            for name, size in zip(cells.names[beyond], most[beyond]):
                found.append(f"{name} ({size:g})" if size < np.inf else name)
        if not found:
            return []
        cause = f"The verdict is withheld, as a result that was not used may be {bounds.beyond()}: {_listed(found)}."
        why = Explanation(
            "A pass must hold for all of the results. Correct the row so that it can be used, or exclude it on purpose."
        )
        return [Note(cause, why, code=Code.UNUSED_ROWS)]

    def edited_beyond(self, bounds: Bounds) -> list[Note]:
        """Object if the file's own column was edited after it was read, and is now beyond some bounds."""
        cells = self._cells
        if EDITED not in cells.columns:
            return []
        edited = self._in_unit(cells.columns[EDITED], cells.results)
        if not (_matters(cells) & ((edited > bounds.maximum) | (edited < bounds.minimum))).any():
            return []
        cause = (
            f"No pass can be given, as the file's own column of results has a number {bounds.beyond()} that differs "
            "from 'result'."
        )
        why = Explanation(
            "Only 'result' is analysed. If the file's own column is right, drop 'result' and pass the table through "
            "read_results again. Otherwise drop that column."
        )
        return [Note(cause, why, code=Code.UNUSED_ROWS)]

    def _in_unit(self, values: Array, results: CensoredArray) -> Array:
        """Convert a value for each result to the group's unit. One of another kind, such as a recovery, is NaN."""
        codes, units = pd.factorize(row_units(results))
        factors = np.array([conversion(unit, self.unit) if unit and self.unit else 1.0 for unit in units])
        return scaled(values, factors[codes])


def _matters(cells: GroupRows) -> Array:
    """Mark every row but those that were left out at the user's request."""
    return np.array([reason is None or not reason.is_asked_for for reason in cells.reasons], dtype=bool)


def _listed(names: Array | list[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - _NAMED:,} more" if len(distinct) > _NAMED else ""
    return ", ".join(distinct[:_NAMED]) + more
