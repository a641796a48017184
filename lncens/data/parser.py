"""Settles each row's bounds from its cell, its flags and its limit. It gives plain arrays; see `parse`."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .._notes import Note, Remedy, Topic
from .._typing import Array
from .cells import MOST_CODES, Cells, read_cells
from .codes import Codes, Kind, life_codes, qualifier_kind, read_each, truth
from .rows import Rows
from .unflagged import check_flagged
from .units import scaled

_DROP, _CENSOR = Remedy(zeros="drop"), Remedy(zeros="censor")


@dataclass
class Bounds:
    """Rows of (low, high, limit), and which of them were changed or set aside, by reason."""

    ends: Array
    labels: Array | None
    changes: dict[str, Array] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)


def plain_bounds(series: pd.Series) -> Bounds:
    """Read cells that come with no flags or limits."""
    rows = Rows.of(series.index)
    cells = read_cells(series, rows, hint=None)
    check_flagged(series, cells.kind)
    return Parser(series, rows, cells, None, None).finish(Kind.BELOW, "raise", None)


class Parser:
    """Settles each row's kind from its cell and its flags, and then its bounds."""

    def __init__(self, series: pd.Series, rows: Rows, cells: Cells, decimal: str | None, hint: str | None) -> None:
        self.series, self.rows, self.cells = series, rows, cells
        self.decimal, self.hint = decimal, cells.decimal or hint
        self.flagged = np.zeros(len(series), dtype=bool)  # censored by a flag, and not by its own cell
        self.changes: dict[str, Array] = {}
        # What each cell says before any flag rejects it: see `CensoredArray._reach`.
        self.reach = np.select([cells.kind == Kind.BELOW, cells.kind == Kind.ABOVE], [np.nan, np.inf], cells.first)

    def _refuse(self, mask: Array, message: str) -> None:
        self.rows.refuse(mask, message, self.series)

    def take_limits(self, column: pd.Series, factors: Array | None = None) -> None:
        """`factors` convert the limits to the unit of the values."""
        limits = read_cells(column, self.rows, self.decimal, self.hint)
        if factors is not None:
            limits.first = scaled(limits.first, factors)
        bad = (limits.kind > Kind.ABOVE) | (limits.first < 0) | np.isinf(limits.first)
        self.rows.refuse(bad, "a limit must be a positive number. Leave it blank if it is unknown.", column)
        # Exports write 0 for a limit that they do not know.
        self.cells.limit = np.where(limits.first > 0, limits.first, self.cells.limit)

    def take_upper(self, column: pd.Series) -> None:
        cells, upper = self.cells, read_cells(column, self.rows, self.decimal, self.hint)
        self._refuse(
            (cells.kind > Kind.NUMBER) | (upper.kind > Kind.NUMBER),
            "with upper, both ends must be plain numbers.",
        )
        no_low, no_high = cells.kind < upper.kind, cells.kind > upper.kind
        # A lone lower end could also be a detect, unless other rows show how the table writes one, or an open end.
        if not (no_low.any() or (cells.first == upper.first).any()):
            self._refuse(no_high, "one end is blank. Write inf for an open upper end, and a detect in both.")
        cells.first[no_low], cells.kind[no_low], upper.first[no_high] = 0.0, Kind.NUMBER, np.inf
        self.changes["with a blank end, read as open"] = no_low | no_high
        cells.second = upper.first
        cells.kind = np.where((cells.kind == Kind.NUMBER) & (cells.first != cells.second), Kind.BETWEEN, cells.kind)

    def take_flags(self, given: dict[str, pd.Series], side: Kind, codes: Codes) -> None:
        cells = self.cells
        said = np.zeros(len(cells.kind), dtype=np.int8)
        if "qualifier" not in given and any(life_codes(column.dropna().unique()) for column in given.values()):
            given = {"qualifier": next(iter(given.values()))}
        if "qualifier" in given:
            column = given["qualifier"]
            codes = {**life_codes(column.dropna().unique()), **codes}
            said = read_each(column, lambda code: qualifier_kind(code, codes), Kind.MISSING)
            unknown = (said == Kind.UNREADABLE) & ((cells.kind != Kind.MISSING) | ~np.isnan(cells.limit))
            meanings = {str(code).strip(): "=" for code in column[unknown].unique()[:MOST_CODES]}
            self.rows.refuse(
                unknown,
                Note(
                    "unknown qualifier. If each is a detect, pass ",
                    Remedy(codes=meanings),
                    "; write '<' for a nondetect, '>' for a result over the range, or 'R' to leave it out. "
                    "True/false flags go in censored or detected.",
                ),
                column,
            )
            cells.kind[said == Kind.REJECTED] = Kind.REJECTED
            cells.kind[(said == Kind.UNQUANTIFIED) & (cells.kind <= Kind.NUMBER)] = Kind.UNQUANTIFIED
            said[said > Kind.ABOVE] = Kind.MISSING
        for name in given.keys() - {"qualifier"}:
            said = self._merge_flag(said, given[name], name, side)
        bare, marked = cells.kind <= Kind.NUMBER, said >= Kind.BELOW
        stated = (cells.kind == Kind.BELOW) | (cells.kind == Kind.ABOVE)
        self._refuse(
            stated & marked & (said != cells.kind),
            "the cell and its qualifier disagree. Correct one of them.",
        )
        self.flagged = bare & marked
        cells.kind[self.flagged] = said[self.flagged]

    def _merge_flag(self, said: Array, column: pd.Series, name: str, side: Kind) -> Array:
        kind, flags = self.cells.kind, read_each(column, truth, -1)
        message = f"{name} must be true or false (also Y/N or 1/0). Pass lab codes such as '<' or 'U' as qualifier."
        self.rows.refuse(flags == -2, message, column)
        message = f"{name} is blank, so the value may or may not be a detect. Fill in the flag, or drop the row."
        self.rows.refuse((flags == -1) & (kind == Kind.NUMBER) & (said == Kind.MISSING), message, column)
        yes, no = flags == int(name == "censored"), flags == int(name != "censored")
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
        cells.kind[under], cells.first[under] = Kind.BELOW, cells.limit[under]
        self.changes["at or under the limit treated as nondetects"] = under

    def finish(self, side: Kind, zeros: str, samples: Array | None, fill_limit: float | None = None) -> Bounds:
        cells, out = self.cells, Bounds(np.empty(0), self.cells.labels, self.changes)
        kind, first, second, limit = cells.kind, cells.first, cells.second, cells.limit
        self._open_intervals()
        if zeros != "raise":  # Old records write "<0", which says no more than a plain 0 does.
            bounded = self.flagged & ((limit > 0) | (fill_limit is not None))
            kind[(kind == Kind.BELOW) & (first == 0) & ~bounded] = Kind.NUMBER
        tail = (kind == Kind.BELOW) | (kind == Kind.ABOVE)
        # `limit` belongs to the side `censoring`; a row flagged on the other side keeps its value.
        moved = tail & ~np.isnan(limit) & (np.isnan(first) | (self.flagged & (kind == side)))
        odd = moved & ((first > limit) if side == Kind.BELOW else (first < limit))
        if odd.any():
            out.cautions.append(
                f"In {self.rows.name(odd, self.series)} a flagged value lies beyond its limit, and the limit "
                "was used. Leave out limit if the values are the limits that apply."
            )
        out.changes["censored at the limit, not at the value given"] = moved & (first != limit) & ~np.isnan(first)
        first[moved] = limit[moved]
        if fill_limit is not None:
            unstated = np.isnan(limit) & (kind == Kind.NUMBER) & (first <= 0) & (zeros == "censor")
            limit[unstated] = fill_limit
            unstated = tail & (np.isnan(first) | (self.flagged & (first <= 0)))
            first[unstated], out.changes[f"with no limit censored at {fill_limit:g}"] = fill_limit, unstated
        unstated = tail & (np.isnan(first) | (self.flagged & (first <= 0)))
        if unstated.any():
            self._refuse(unstated, self._no_limit(tail))
        self._refuse(
            tail & ~((first > 0) & (first < np.inf)),
            Note("a limit must be a positive, finite number. Write the real one, or pass ", _DROP, "."),
        )
        self._refuse((kind == Kind.NUMBER) & np.isinf(first), "a detect must be finite. Write '>' and the upper limit.")
        limit[tail] = first[tail]
        self._settle_zeros(out, zeros, side, samples)
        out.changes["rejected or not reported, and left out"] = kind == Kind.REJECTED
        out.changes["with neither a value nor bounds, left out as unusable"] = unusable = kind == Kind.UNQUANTIFIED
        if unusable.any():
            out.cautions.append(
                f"In {self.rows.name(unusable)} the result has neither a value nor bounds, so it is unusable "
                "and was left out. That biases estimates upwards: write its bounds, as in '[0.1-0.5]', to keep "
                "it."
            )
        ends = np.column_stack(
            [np.where(kind == Kind.BELOW, 0.0, first), np.where(kind == Kind.ABOVE, np.inf, first), limit]
        )
        ends[kind == Kind.BETWEEN, 1] = second[kind == Kind.BETWEEN]
        ends[(kind == Kind.MISSING) | (kind > Kind.BETWEEN)] = np.nan
        if cells.reach is not None:
            ends[kind == Kind.MISSING, 2] = cells.reach[kind == Kind.MISSING]
        set_aside = (kind > Kind.BETWEEN) & (self.reach > 0)
        ends[set_aside, 2] = self.reach[set_aside]
        out.ends = ends
        out.changes = {reason: mask for reason, mask in out.changes.items() if mask.any()}
        return out

    def _no_limit(self, tail: Array) -> Note:
        fault = "censored, but at no stated limit."
        known = np.where(tail & (self.cells.first > 0), self.cells.first, self.cells.limit)
        if np.isnan(known).all():
            advice = "Pass limit, as a column or a number, or write the cell as '<0.5'."
            return Note(f"{fault} {advice}", kind=Topic.NO_LIMIT, fault=fault)
        remedy = Remedy(fill_limit=float(f"{np.nanmax(known):g}"))
        return Note(f"{fault} Write it in, or pass ", remedy, " to use the largest of the other rows' limits.")

    def _open_intervals(self) -> None:
        kind, first, second = self.cells.kind, self.cells.first, self.cells.second
        between = kind == Kind.BETWEEN
        if not between.any():
            return
        self._refuse(between & (first > second), "the lower end is above the upper. Swap or correct them.")
        self._refuse(between & (first < 0), "the lower end is negative. Write 0 for an open lower end.")
        self._refuse(between & (first == 0) & np.isinf(second), "both ends are open. Leave the row blank instead.")
        kind[between & np.isinf(second)] = Kind.ABOVE
        kind[between & (first == second)] = Kind.NUMBER
        below = (kind == Kind.BETWEEN) & (first == 0)
        kind[below], first[below] = Kind.BELOW, second[below]

    def _settle_zeros(self, out: Bounds, zeros: str, side: Kind, samples: Array | None) -> None:
        kind, first, limit = self.cells.kind, self.cells.first, self.cells.limit
        zero = (kind == Kind.NUMBER) & (first <= 0)
        if not zero.any():
            return
        if zeros == "raise":
            if (np.isnan(limit) | (kind == Kind.ABOVE)).all():
                rest = " to leave these out. If they are nondetects, give their limit and censor them."
                remedy = Note(_DROP, rest)
            else:
                remedy = Note(_CENSOR, " to treat these as nondetects, or ", _DROP, " to leave them out.")
            fault = "a lognormal result must be positive."
            self._refuse(zero, Note(f"{fault} Pass ", remedy, kind=Topic.NOT_POSITIVE, fault=fault))
        if zeros == "drop":
            kind[zero], out.changes["of zero or less left out"] = Kind.MISSING, zero
            return
        lower = pd.Series(
            np.where((kind == Kind.BELOW) | ((kind == Kind.NUMBER) & (side == Kind.BELOW)), limit, np.nan)
        )
        keys = [np.zeros(len(kind)) if samples is None else samples]
        if self.cells.labels is not None:
            keys.append(pd.factorize(self.cells.labels)[0])
        chosen = lower.fillna(lower.groupby(keys).transform("min")).to_numpy()
        self._refuse(
            zero & np.isnan(chosen), Note("there is no limit at which to censor. Give a limit, or pass ", _DROP, ".")
        )
        kind[zero], first[zero], limit[zero] = Kind.BELOW, chosen[zero], chosen[zero]
        out.changes["of zero or less treated as nondetects"] = zero
