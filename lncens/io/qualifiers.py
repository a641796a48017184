"""Combines a format's flags into one qualifier for each row, ready for the parser. `limits` adds the limits."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._codes import Code
from .._notes import Message, Note
from .._typing import Array
from ..data.codes import BLANKS, SIGNS, Codes, Kind, code_text, combined, qualifier_kind, read_each, truth, worded_codes
from ..data.units import with_qualifier
from . import names
from .columns import levels, rough_cells, rough_numbers, text
from .formats.spec import FlagColumn, Format, LimitType
from .headers import is_like, like
from .table import RawTable

_BARE_SIGNS = ["<", ">", "<=", ">="]


@dataclass
class QualifiedValues:
    """The parser's input, and each row's unit."""

    values: pd.Series
    said: Array  # what the flags say of each row, as a `Kind`
    wanted: Array  # the sort of `LimitType` that they refer to
    columns: dict[str, Any]  # by keyword of `parse`
    unit: pd.Series | None
    unknown: pd.Series | None = None  # has the code wherever `said` is UNREADABLE
    over_range: Array | None = None  # rows left out as over the range, with no stated bound
    notes: list[Message] = field(default_factory=list)
    changes: list[Message] = field(default_factory=list)  # notes on rows that are not read as they stand
    warnings: list[Message] = field(default_factory=list)

    @property
    def flagged(self) -> Array:
        """Which rows do the flags call censored?"""
        flagged = (self.said == Kind.BELOW) | (self.said == Kind.ABOVE)
        for role in self.columns.keys() & {"censored", "detected"}:
            flagged |= read_each(self.columns[role], truth, -1) == int(role == "censored")
        return flagged

    def leave_out_highs(self, rows: Array, place: str, fault: str) -> None:
        """Leave out results that are over the range but have no stated bound, and warn of them."""
        self.said[rows] = Kind.REJECTED
        self.over_range = rows if self.over_range is None else self.over_range | rows
        remedy = (
            "Such rows were left out, which biases estimates downwards: write them as '>' and their bound to keep them."
        )
        self.warnings.append(Note(f"In {place} the result is {fault}. {remedy}", code=Code.UNUSABLE))

    def qualifier(self) -> pd.Series:
        """Return what the flags say in the codes that all labs share. Unknown ones stay, for the parser to name."""
        signs = pd.Series(pd.Categorical([SIGNS.get(kind, "") for kind in Kind])[self.said], index=self.values.index)
        if self.unknown is None:
            return signs
        return (
            signs.astype(object).mask(self.said == Kind.UNREADABLE, self.unknown.to_numpy()).rename(self.unknown.name)
        )


def combine_flags(table: RawTable, found: Format, own_codes: Codes) -> QualifiedValues:
    roles = {role: getattr(found, role) for role in ("censored", "detected", "upper", "count")}
    out = QualifiedValues(
        table.values(found.value),
        said=np.zeros(len(table.frame), dtype=np.int8),
        wanted=np.zeros(len(table.frame), dtype=np.int8),
        columns={role: table.column(name) for role, name in roles.items() if name},
        unit=text(table.column(found.unit)) if found.unit else None,
    )
    if found.missing:
        _blank_what_stands_for_no_value(out, found.missing)
    for flag in found.flags:
        column = table.column(flag.column)
        codes = {**({} if found.export else worded_codes(levels(column), bool(found.upper))), **flag.codes, **own_codes}
        _take_flag(out, flag, column, codes, found.export)
        uncountable = _among(column, flag.uncountable) & (out.said == Kind.REJECTED)
        if uncountable.any():
            out.leave_out_highs(uncountable, table.rows().name(uncountable), "too high to count")
    return out


def qualify_units(table: RawTable, found: Format, marked: QualifiedValues) -> None:
    """Complete each row's unit from the columns in which its format keeps the rest, as "mg/L" and "as N"."""
    for name in found.unit_qualifiers:
        if marked.unit is not None:
            codes, pairs = pd.MultiIndex.from_arrays([marked.unit, text(table.column(name))]).factorize()
            units = np.array([with_qualifier(*pair) for pair in pairs], dtype=object)
            marked.unit = pd.Series(units[codes], index=marked.unit.index, name=marked.unit.name, dtype=object)


def _among(column: pd.Series, codes: tuple[str, ...]) -> Array:
    return (
        read_each(column, lambda cell: code_text(cell) in codes, False) == 1 if codes else np.zeros(len(column), bool)
    )


def _blank_what_stands_for_no_value(out: QualifiedValues, numbers: tuple[float, ...]) -> None:
    absent = np.isin(rough_numbers(out.values), numbers)
    if absent.any():
        out.values = out.values.mask(absent, "")
        out.notes.append(
            (
                f"{absent.sum():,} values of {numbers[0]:G} are this format's code for no value, and were read as "
                "blank."
            ).replace("E+", "E")
        )


def _take_flag(out: QualifiedValues, flag: FlagColumn, column: pd.Series, codes: Codes, export: bool) -> None:
    kinds = read_each(column, partial(_kind, flag=flag, codes=codes), Kind.MISSING)
    if flag.below_if_blank:
        coded = _among(column, flag.below_if_blank)
        kinds[coded & (kinds == Kind.NUMBER) & ~(rough_numbers(out.values) > 0)] = Kind.BELOW
    if not flag.strict:  # A remark settles nothing, and does not stand in for a blank true/false flag.
        kinds[np.isin(kinds, (Kind.NUMBER, Kind.UNQUANTIFIED))] = Kind.MISSING
    unknown = kinds == Kind.UNREADABLE
    if unknown.any():
        out.unknown = column if out.unknown is None else out.unknown.mask(unknown, column)
    # The first flag to give a side keeps it, and a rejection or an unknown code overrides all.
    takes = np.where(out.said >= Kind.BELOW, (kinds == Kind.REJECTED) | unknown, kinds > out.said)
    takes &= out.said != Kind.REJECTED
    out.said[takes] = kinds[takes]
    if flag.limits:
        out.wanted[takes] = limit_types_of(column, flag.limits)[takes]
    if export:  # Beside a bare "<" or ">", the value is itself the limit.
        out.wanted[takes & text(column).isin(_BARE_SIGNS).to_numpy()] = LimitType.CENSORING
    if flag.overrules and "detected" in out.columns:
        overruled = (kinds == Kind.BELOW) & (read_each(out.columns["detected"], truth, -1) == 1)
        out.columns["detected"] = out.columns["detected"].mask(overruled, "N")
        if overruled.any():
            out.notes.append(
                f"{flag.column} makes nondetects of {overruled.sum():,} rows marked as detected, because it overrules "
                "the detect flag."
            )


def unexplained_blanks(table: RawTable, marked: QualifiedValues) -> Array:
    """Mark the blank results that no flag or remark explains as rejected, detected or never sampled."""
    blank = rough_cells(marked.values)[0] == Kind.MISSING
    rows = blank & (marked.said == Kind.MISSING) & ~marked.flagged
    for role in marked.columns.keys() & {"censored", "detected"}:
        rows &= read_each(marked.columns[role], truth, -1) == -1
    rows[rows] = read_each(marked.values[rows], lambda cell: is_like(cell, f"ns|{names.NO_SAMPLE}"), 0) == 0
    for name in table.columns if rows.any() else ():
        for excuse in like(levels(table.frame[name][rows]), names.NO_SAMPLE):
            own = (text(table.frame[name]) == " ".join(excuse.split())).to_numpy()
            rows &= ~own if blank[own].all() else True  # "Well dry" is never beside a result, and Dry Creek is.
    return rows


def _kind(cell: object, flag: FlagColumn, codes: Codes) -> Kind:
    whole = code_text(cell)
    kind = qualifier_kind(cell, codes) if flag.shared else codes.get(whole, Kind.UNREADABLE)
    if kind != Kind.UNREADABLE or flag.strict:
        return kind
    if whole in BLANKS:
        return Kind.MISSING
    words = re.split(r"[\s,;]+", whole)
    kinds = [qualifier_kind(word, codes) if flag.shared else codes.get(word, Kind.UNREADABLE) for word in words]
    # Among a lab's own letters, as in UX, a U still marks a nondetect.
    kinds += [Kind.BELOW for word in words if flag.shared and re.fullmatch(r"U[A-Z*]{1,2}", word)]
    return combined([Kind.NUMBER, *(kind for kind in kinds if kind != Kind.UNREADABLE)])


def limit_types_of(column: pd.Series, patterns: Mapping[str, LimitType]) -> Array:
    def limit(cell: object) -> int:
        entry = "" if code_text(cell) in BLANKS else code_text(cell)
        return next((sort for pattern, sort in patterns.items() if re.fullmatch(pattern, entry)), LimitType.UNSTATED)

    return read_each(column, limit, LimitType.UNSTATED)
