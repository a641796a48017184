"""Works out each row's bounds from its cell, its flags and its limit, as plain arrays. `parse` is the entry point."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .._codes import Code
from .._notes import ASK, Choice, Explanation, Message, Note, Remedy, pluralize
from .._typing import Array
from .analyte_identity import is_nonpositive_measurement
from .cells import ParsedCells, read_cells
from .codes import Codes, Kind, life_codes, qualifier_kind, read_each, truth, worded_codes
from .rows import RowError, RowNames
from .unflagged import check_flagged
from .units import scaled
from .unknown_codes import choice_of_codes, describe_by_code

# The first two are how Minitab and SAS write a blank.
_OPEN_ENDS = ["*", ".", "-inf", "-Inf", "-INF", "-Infinity", "-∞", -np.inf]
_IF_NONDETECTS = "If they are nondetects"
_NO_VALUE = re.compile(r"-([789])\1+\d?(\.\1+)?")  # the usual codes for a missing value, such as -99, -888 and -9998

KEPT_SIGNED = "of zero or less kept for a normal model"
DROPPED_ZEROS = "of zero or less left out"


@dataclass
class ParsedBounds:
    """Rows of (low, high, limit), and which of them were changed or set aside, by reason."""

    ends: Array
    labels: Array | None
    changes: dict[str, Array] = field(default_factory=dict)
    warnings: list[Message] = field(default_factory=list)


def plain_bounds(series: pd.Series) -> ParsedBounds:
    """Read cells that come with no flags or limits."""
    rows = RowNames.of(series.index)
    cells = read_cells(series, rows, hint=None)
    check_flagged(series, cells.kind)
    return Parser(series, rows, cells, None, None, None).finish(Kind.BELOW, "raise")


def _with_limit(rows: Array) -> str:
    return f", with their limit in place of the {ASK} ({pluralize(int(rows.sum()), 'more nondetect')})"


def with_open_ends(column: pd.Series) -> pd.Series:
    """Return a column of interval ends in which markers for an open end, such as "*" and -inf, are blank."""
    if column.dtype.name == "censored":
        return column
    is_open = (column if column.dtype.kind in "iuf" else column.astype(object)).isin(_OPEN_ENDS).to_numpy()
    return column.mask(is_open) if is_open.any() else column


class Parser:
    """Works out each row's kind of censoring from its cell and its flags, and then its bounds."""

    def __init__(
        self,
        series: pd.Series,
        rows: RowNames,
        cells: ParsedCells,
        decimal: str | None,
        hint: str | None,
        samples: Array | None,
    ) -> None:
        self.series = series
        self.rows = rows
        self.cells = cells
        self.samples = samples
        self.decimal = decimal
        self.hint = cells.decimal or hint
        self.flagged = np.zeros(len(series), dtype=bool)  # censored by a flag, and not by its own cell
        self.changes: dict[str, Array] = {}
        self.warnings: list[Message] = []
        # What each cell says before any flag rejects it: see `CensoredArray._largest_possible`.
        self.reach = np.select([cells.kind == Kind.BELOW, cells.kind == Kind.ABOVE], [np.nan, np.inf], cells.first)
        self.over_range = cells.kind == Kind.ABOVE  # by its cell or by a flag

    def _refuse(self, mask: Array, message: Message) -> None:
        try:
            self.rows.refuse(mask, message, self.series)
        except RowError as error:
            error.over_range = self.over_range
            raise

    def _refuse_zeros(self, mask: Array, message: Message) -> None:
        """Raise for results of zero or less. The error carries the numbers, since a normal model can use them."""
        try:
            self._refuse(mask, message)
        except RowError as error:
            error.numbers = np.where(self.flagged, np.nan, self.reach)
            raise

    def censor_negatives(self, side: Kind, signed: Array | None) -> None:
        """Read -0.5 as censored at 0.5, except in the `signed` rows, whose analytes can really be negative."""
        cells = self.cells
        negative = (cells.kind == Kind.NUMBER) & (cells.first < 0)
        if signed is not None:
            negative &= ~signed
        coded = negative & _mean_no_value(cells.first)
        if coded.any():
            doubt = (
                f"In {self.rows.name(coded, self.series)} a negative number was read as a limit, yet such a number is "
                "often a code for a missing result. If it is one, leave those cells blank."
            )
            self.warnings.append(Note(doubt, code=Code.NOT_POSITIVE, name="negatives"))
        cells.kind[negative] = side
        cells.first[negative] *= -1
        self.reach[negative] = np.nan if side == Kind.BELOW else np.inf
        self.over_range |= negative & (side == Kind.ABOVE)
        # Under its row's own limit, a negative number is an instrument's reading and not a limit.
        is_a_reading = negative & (side == Kind.BELOW) & (cells.first < cells.limit)
        cells.first[is_a_reading] = cells.limit[is_a_reading]
        self.changes["with a negative number censored at its absolute value"] = negative & ~is_a_reading
        self.changes["with a negative number censored at the row's own, higher limit"] = is_a_reading

    def take_limits(self, column: pd.Series, factors: Array | None = None) -> None:
        """Read the column of limits. `factors` convert them to the unit of the values."""
        limits = read_cells(column, self.rows, self.decimal, self.hint)
        if factors is not None:
            limits.first = scaled(limits.first, factors)
        bad = (limits.kind > Kind.ABOVE) | (limits.first < 0) | np.isinf(limits.first)
        self.rows.refuse(bad, "a limit must be a positive number. Leave it blank if it is unknown.", column)
        # Exports write 0 for a limit that they do not know.
        self.cells.limit = np.where(limits.first > 0, limits.first, self.cells.limit)

    def take_upper(self, column: pd.Series, qualifier: pd.Series | None, side: Kind, codes: Codes) -> None:
        """Read the intervals' upper ends. A qualifier decides the rows that have only one end, or two equal ends."""
        cells = self.cells
        upper = read_cells(with_open_ends(column), self.rows, self.decimal, self.hint)
        said = (
            np.zeros(len(column), dtype=np.int8) if qualifier is None else self._qualifier_kinds(qualifier, codes, True)
        )
        # "<0.5" as an upper end, and ">30" as a lower one, already show that the other end is open.
        below = (upper.kind == Kind.BELOW) & (upper.first > 0) & ~(cells.first > 0)
        above = (cells.kind == Kind.ABOVE) & ~(upper.first < np.inf)
        upper.kind[below] = Kind.NUMBER
        cells.kind[above] = Kind.NUMBER
        self._refuse(
            (cells.kind > Kind.NUMBER) | (upper.kind > Kind.NUMBER),
            "the results are read as intervals, so both ends must be plain numbers. Remove any sign or code from "
            "these cells.",
        )
        no_low = cells.kind < upper.kind
        no_high = cells.kind > upper.kind
        settled = (said != Kind.MISSING) & (no_low | no_high) & ~above & ~below
        cells.first[settled] = upper.first[settled] = np.fmax(cells.first, upper.first)[settled]
        cells.kind[settled] = Kind.NUMBER
        no_low = no_low & ~settled
        no_high = no_high & ~settled
        if side != Kind.ABOVE and not (no_low.any() or (cells.first == upper.first).any()):
            self._check_lone_ends(no_high & ~above, upper.first)
        cells.first[no_low] = 0.0
        cells.kind[no_low] = Kind.NUMBER
        upper.first[no_high] = np.inf
        self.changes["with a blank end, read as open"] = no_low | no_high
        cells.second = upper.first
        cells.kind = np.where((cells.kind == Kind.NUMBER) & (cells.first != cells.second), Kind.BETWEEN, cells.kind)
        is_closed = (cells.kind == Kind.BETWEEN) & np.where(said == Kind.BELOW, cells.first > 0, cells.second < np.inf)
        disagree = is_closed & np.isin(said, (Kind.BELOW, Kind.ABOVE))
        self._refuse(
            disagree,
            "the qualifier calls one end open, yet both are given. Leave the open end blank, or correct the qualifier.",
        )
        self._set_aside(said)
        self._censor(said)

    def _check_lone_ends(self, lone: Array, upper: Array) -> None:
        """Raise if a row with a blank upper end could be either exact or right-censored.

        That is so in a table with no other exact result and no open lower end. The row is taken as right-censored if
        its lower end is another row's upper end, as it is for the units that survive an inspection.
        """
        if not np.isin(self.cells.first[lone], upper).all():
            fault = (
                "the upper end is blank, so the result could be exactly the lower end, or anything above it. For an "
                "exact result, write the same number at both ends."
            )
            opening = Choice("If a blank upper end means anything above the lower end", Remedy(censoring="right"))
            self._refuse(lone, Note(fault, opening, code=Code.AMBIGUOUS, column="censoring"))

    def _qualifier_kinds(self, column: pd.Series, codes: Codes, intervals: bool) -> Array:
        """Return what a qualifier says of each row."""
        cells = self.cells
        codes = {**worded_codes(column.dropna().unique(), intervals), **codes}
        said = read_each(column, lambda code: qualifier_kind(code, codes), Kind.MISSING)
        unknown = (said == Kind.UNREADABLE) & ((cells.kind != Kind.MISSING) | ~np.isnan(cells.limit))
        if unknown.any():
            rows = describe_by_code(column.to_numpy(dtype=object), unknown, cells.first, self.samples)
            found = column[unknown].unique()
            flags = " True/false flags go in censored or detected." if any(truth(code) >= 0 for code in found) else ""
            asking = choice_of_codes(found, "Once the lab has said what they mean")
            fault = Note(f"unknown qualifier. {rows}{flags}", asking, code=Code.UNKNOWN_CODE)
            self.rows.refuse(unknown, fault, column)
        return said

    def _set_aside(self, said: Array) -> None:
        """Mark the rows whose qualifier rejects them or gives no value, and clear those entries of `said`."""
        kind = self.cells.kind
        kind[said == Kind.REJECTED] = Kind.REJECTED
        kind[(said == Kind.UNQUANTIFIED) & (kind <= Kind.NUMBER)] = Kind.UNQUANTIFIED
        said[said > Kind.ABOVE] = Kind.MISSING

    def take_flags(self, given: dict[str, pd.Series], side: Kind, codes: Codes) -> None:
        said = np.zeros(len(self.series), dtype=np.int8)
        if "qualifier" not in given and any(life_codes(column.dropna().unique()) for column in given.values()):
            given = {"qualifier": next(iter(given.values()))}
        if "qualifier" in given:
            said = self._qualifier_kinds(given["qualifier"], codes, False)
            self._set_aside(said)
        for name in given.keys() - {"qualifier"}:
            said = self._merge_flag(said, given[name], name, side)
        self._censor(said)

    def _censor(self, said: Array) -> None:
        cells = self.cells
        bare = cells.kind <= Kind.NUMBER
        marked = said >= Kind.BELOW
        self.over_range |= said == Kind.ABOVE
        stated = (cells.kind == Kind.BELOW) | (cells.kind == Kind.ABOVE)
        self._refuse(
            stated & marked & (said != cells.kind),
            "the cell and its qualifier disagree. Correct one of them.",
        )
        self.flagged = bare & marked
        cells.kind[self.flagged] = said[self.flagged]

    def _merge_flag(self, said: Array, column: pd.Series, name: str, side: Kind) -> Array:
        kind = self.cells.kind
        flags = read_each(column, truth, -1)
        message = f"{name} must be true or false (also Y/N or 1/0). Pass lab codes such as '<' or 'U' as qualifier."
        if (flags == -2).any():
            codes = [code for code in column.dropna().unique() if truth(code) != -1]
            is_named = isinstance(column.name, str)
            asking = [choice_of_codes(codes, "If these are codes", qualifier=column.name)] if is_named else []
            self.rows.refuse(flags == -2, Note(message, *asking, code=Code.UNKNOWN_CODE), column)
        message = f"{name} is blank, so the value may or may not be a detect. Fill in the flag, or drop the row."
        self.rows.refuse((flags == -1) & (kind == Kind.NUMBER) & (said == Kind.MISSING), message, column)
        yes = flags == int(name == "censored")
        no = flags == int(name != "censored")
        usable = kind < Kind.REJECTED
        # A result over the range was detected, so only "<" contradicts a true `detected`.
        sides = [side] if name == "detected" else [Kind.BELOW, Kind.ABOVE]
        self._refuse(
            no & usable & (np.isin(kind, sides) | np.isin(said, sides)),
            f"marked as censored, but {name} says it is not. Correct the row, or check whether the flag "
            "should be passed as " + ("censored." if name == "detected" else "detected."),
        )
        return np.where(yes & (said < Kind.BELOW) & (kind <= Kind.NUMBER), side, said)

    def undo_substitution(self) -> None:
        """Make a nondetect of every number that is at or under its limit."""
        cells = self.cells
        if np.isnan(cells.limit).all():
            raise ValueError("substituted needs the limit that the values stand for: pass limit too.")
        under = (cells.kind == Kind.NUMBER) & (cells.first <= cells.limit)
        cells.kind[under] = Kind.BELOW
        cells.first[under] = cells.limit[under]
        self.changes["at or under the limit treated as nondetects"] = under

    def keep_signed(self, rows: Array) -> None:
        """Accept numbers of zero or less in these rows. Each is stored as missing, but kept in `_largest_possible`."""
        kept = rows & (self.cells.kind == Kind.NUMBER) & is_nonpositive_measurement(self.cells.first)
        self.cells.kind[kept] = Kind.MISSING
        self.changes[KEPT_SIGNED] = kept

    def finish(self, side: Kind, zeros: str, fill_limit: float | None = None) -> ParsedBounds:
        cells = self.cells
        out = ParsedBounds(np.empty(0), self.cells.labels, self.changes, self.warnings)
        kind = cells.kind
        first = cells.first
        second = cells.second
        limit = cells.limit
        self._open_intervals()
        if zeros != "raise":  # Old records write "<0", which says no more than a plain 0 does.
            bounded = self.flagged & ((limit > 0) | (fill_limit is not None))
            kind[(kind == Kind.BELOW) & (first == 0) & ~bounded] = Kind.NUMBER
        tail = (kind == Kind.BELOW) | (kind == Kind.ABOVE)
        # `limit` belongs to the side `censoring`; a row flagged on the other side keeps its value.
        moved = tail & ~np.isnan(limit) & (np.isnan(first) | (self.flagged & (kind == side)))
        odd = moved & ((first > limit) if side == Kind.BELOW else (first < limit))
        if odd.any():
            beyond = (
                f"In {self.rows.name(odd, self.series)} a flagged value lies beyond its limit, and the limit "
                "was used. That may understate how uncertain those results are. If the flagged values are themselves "
                "the limits that apply, leave out the limit option."
            )
            out.warnings.append(Note(beyond, code=Code.BEYOND_LIMIT))
        out.changes["censored at the limit, not at the value given"] = moved & (first != limit) & ~np.isnan(first)
        first[moved] = limit[moved]
        if fill_limit is not None:
            unstated = np.isnan(limit) & (kind == Kind.NUMBER) & (first <= 0) & (zeros == "censor")
            limit[unstated] = fill_limit
            unstated = tail & (np.isnan(first) | (self.flagged & (first <= 0)))
            first[unstated] = fill_limit
            out.changes[f"with no limit censored at {fill_limit:g}"] = unstated
        unstated = tail & (np.isnan(first) | (self.flagged & (first <= 0)))
        if unstated.any():
            self._refuse(unstated, self._no_limit(unstated, side))
        impossible = tail & ~((first > 0) & (first < np.inf))
        if impossible.any():
            choices = self._for_zeros(impossible, side) if (first[impossible] == 0).all() else []
            fault = "a limit must be a positive, finite number. Write the limit that the lab reported."
            self._refuse(impossible, Note(fault, *choices, code=Code.NO_LIMIT))
        self._refuse(
            (kind == Kind.NUMBER) & np.isinf(first),
            "a detect must be finite. For a result over the range, write '>' and the upper limit, as in '>2400'.",
        )
        limit[tail] = first[tail]
        self._settle_zeros(out, zeros, side)
        out.changes["rejected or not reported, and left out"] = kind == Kind.REJECTED
        out.changes["with neither a value nor bounds, left out as unusable"] = unusable = kind == Kind.UNQUANTIFIED
        if unusable.any():
            lost = (
                f"In {self.rows.name(unusable)} the result has neither a value nor bounds, so it is unusable "
                "and was left out. That biases the estimates, upwards if it was a trace. "
                "Write its bounds, as in '[0.1-0.5]', to keep it."
            )
            out.warnings.append(Note(lost, code=Code.UNUSABLE))
        ends = np.column_stack(
            [np.where(kind == Kind.BELOW, 0.0, first), np.where(kind == Kind.ABOVE, np.inf, first), limit]
        )
        ends[kind == Kind.BETWEEN, 1] = second[kind == Kind.BETWEEN]
        ends[(kind == Kind.MISSING) | (kind > Kind.BETWEEN)] = np.nan
        if cells.reach is not None:
            ends[kind == Kind.MISSING, 2] = cells.reach[kind == Kind.MISSING]
        set_aside = (kind > Kind.BETWEEN) & (self.reach > 0)
        set_aside |= (kind == Kind.MISSING) & ~self.flagged & (self.reach <= 0)
        ends[set_aside, 2] = self.reach[set_aside]
        out.ends = ends
        out.changes = {reason: mask for reason, mask in out.changes.items() if mask.any()}
        return out

    def _no_limit(self, rows: Array, side: Kind) -> Note:
        """Return the error for censored rows with no limit.

        Its remedies use only the limits of each row's own sample.
        """
        example = ">2400" if self.over_range[rows].all() else "<0.5"
        fault = Note(
            "censored, but at no stated limit.",
            Explanation(
                f"A censored result cannot be used without its limit. Write the limit in the cell, as in {example!r}."
            ),
        )
        if not ((self.cells.limit > 0) | (~rows & (self.cells.kind > Kind.NUMBER) & (self.cells.first > 0))).any():
            return Note(
                fault, Choice("If a column or one number gives the limit", Remedy(limit=ASK)), code=Code.NO_LIMIT
            )
        lowest, highest = (self._limits_of_sample(side, end)[rows] for end in ("min", "max"))
        choices = [
            Choice("If these rows share one limit", Remedy(fill_limit=ASK), f", with that limit in place of the {ASK}")
        ]
        if side == Kind.BELOW and self.over_range[rows].any():  # A detection limit is not the top of the range.
            return Note(fault, *choices, code=Code.NO_LIMIT)
        if lowest.min() == highest.max():
            same = Remedy(fill_limit=float(f"{lowest[0]:g}"))
            choices.insert(0, Choice(f"If the limit is {lowest[0]:g}, as for the rest of their sample", same))
        elif (self.cells.first[rows] == 0).all() and not np.isnan(lowest).any():
            choices.insert(
                0, Choice("If each one's limit is the lowest limit in its own sample", Remedy(zeros="censor"))
            )
        return Note(fault, *choices, code=Code.NO_LIMIT)

    def _limits_of_sample(self, side: Kind, end: str) -> Array:
        """Return the "min" or "max" of the limits in each row's sample."""
        kind = self.cells.kind
        first = self.cells.first
        limit = self.cells.limit
        stated = np.where((kind == Kind.BELOW) & (first > 0), first, limit)
        lower = pd.Series(
            np.where((kind == Kind.BELOW) | ((kind == Kind.NUMBER) & (side == Kind.BELOW)), stated, np.nan)
        )
        keys = [np.zeros(len(kind)) if self.samples is None else self.samples]
        if self.cells.labels is not None:
            keys.append(pd.factorize(self.cells.labels)[0])
        return lower.groupby(keys).transform(end).to_numpy()

    def _for_zeros(self, rows: Array, side: Kind) -> list[Choice]:
        """Return the remedies for zeros.

        Dropping them is never the only one, as dropping nondetects raises estimates.
        """
        choices = [
            Choice(_IF_NONDETECTS, Remedy(zeros="censor")),
            Choice(_IF_NONDETECTS, Remedy(zeros="censor", fill_limit=ASK), _with_limit(rows)),
            Choice("If they stand for missing results", Remedy(zeros="drop")),
        ]
        return choices[1:] if np.isnan(self._limits_of_sample(side, "min")[rows]).any() else choices

    def _for_negatives(self, rows: Array, side: Kind) -> list[Choice]:
        """Return the remedies for negative numbers that stand for limits. Any zeros among them need a remedy too."""
        numbers = self.cells.first[rows]
        limits = numbers[(numbers < 0) & ~_mean_no_value(numbers)]
        if not len(limits):
            return []
        when = f"If {limits[0]:g} stands for {'<' if side == Kind.BELOW else '>'}{-limits[0]:g}"
        if (numbers < 0).all():
            return [Choice(when, Remedy(negatives="limit"))]
        return [
            Choice(f"{when}, and 0 for a nondetect", Remedy(negatives="limit", zeros="censor")),
            Choice(f"{when}, and 0 for a missing result", Remedy(negatives="limit", zeros="drop")),
        ]

    def _open_intervals(self) -> None:
        kind = self.cells.kind
        first = self.cells.first
        second = self.cells.second
        between = kind == Kind.BETWEEN
        if not between.any():
            return
        self._refuse(between & (first > second), "the lower end is above the upper. Swap or correct them.")
        self._refuse(between & (first < 0), "the lower end is negative. Write 0 for an open lower end.")
        self._refuse(
            between & (first == 0) & np.isinf(second),
            "both ends are open, which says nothing about the result. Leave the row blank instead.",
        )
        kind[between & np.isinf(second)] = Kind.ABOVE
        kind[between & (first == second)] = Kind.NUMBER
        below = (kind == Kind.BETWEEN) & (first == 0)
        kind[below] = Kind.BELOW
        first[below] = second[below]

    def _settle_zeros(self, out: ParsedBounds, zeros: str, side: Kind) -> None:
        kind = self.cells.kind
        first = self.cells.first
        limit = self.cells.limit
        zero = (kind == Kind.NUMBER) & (first <= 0)
        if not zero.any():
            return
        if zeros == "raise":
            fault = "a lognormal result must be positive."
            choices = [*self._for_negatives(zero, side), *self._for_zeros(zero, side)]
            self._refuse_zeros(zero, Note(fault, *choices, code=Code.NOT_POSITIVE))
        if zeros == "drop":
            kind[zero] = Kind.MISSING
            out.changes[DROPPED_ZEROS] = zero
            return
        chosen = np.where((limit > 0) & (side == Kind.BELOW), limit, self._limits_of_sample(side, "min"))
        asking = Choice(_IF_NONDETECTS, Remedy(fill_limit=ASK), _with_limit(zero))
        fault = "the result is zero or less, and there is no limit at which to censor it as a nondetect."
        self._refuse_zeros(zero & np.isnan(chosen), Note(fault, asking, code=Code.NOT_POSITIVE))
        kind[zero] = Kind.BELOW
        first[zero] = chosen[zero]
        limit[zero] = chosen[zero]
        out.changes["of zero or less treated as nondetects"] = zero


def _mean_no_value(numbers: Array) -> Array:
    negatives = np.unique(numbers[numbers < 0])
    return np.isin(numbers, [number for number in negatives if _NO_VALUE.fullmatch(f"{number:.10g}")])
