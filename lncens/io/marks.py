"""Combines a format's flags into one qualifier, and its limits into one for each row, ready for the parser."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _checks
from .._typing import Array
from ..data.codes import (
    BLANKS,
    SIGNS,
    Codes,
    Kind,
    checked_codes,
    code_text,
    combined,
    life_codes,
    qualifier_kind,
    read_each,
    truth,
)
from ..data.rows import listing
from ..data.units import UNIT_JOINT, conversion
from .columns import levels, rough_cells, rough_numbers, text
from .formats.spec import Flag, Format, Limit
from .table import Table


@dataclass
class Marked:
    """The parser's input, and each row's unit."""

    values: pd.Series
    said: Array  # what the flags say of each row, as a `Kind`
    columns: dict[str, Any] = field(default_factory=dict)  # by keyword of `parse`
    unit: pd.Series | None = None
    over_range: Array | None = None  # rows left out because nothing says what they are over
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


def marked_up(table: Table, found: Format, keywords: Mapping[str, Any]) -> Marked:
    out = Marked(table.values(found.value), np.zeros(len(table.frame), dtype=np.int8))
    out.columns = {
        role: table.column(name)
        for role in ("censored", "detected", "upper", "count")
        if (name := getattr(found, role))
    }
    absent = np.isin(rough_numbers(out.values), found.missing) if found.missing else np.zeros(0, dtype=bool)
    if absent.any():
        out.values = out.values.mask(absent, "")
        out.notes.append(f"{absent.sum():,} values of {found.missing[0]:G} stand for no value.".replace("E+", "E"))
    wanted, unknown = _read_flags(table, found, checked_codes(keywords.get("codes")), out)
    if found.unit:
        out.unit = text(table.column(found.unit))
    if found.fill != 1 and found.censored and "limit" not in keywords:
        _undo_fill(out, found)
    elif found.export and found.limits:
        _choose_limits(table, found, wanted, keywords, out)
    elif found.limits:
        out.columns["limit"] = table.column(found.limits[0].column)
        _convert_limits(out, text(table.column(found.limits[0].unit)) if found.limits[0].unit else None)
    elif "limit" in keywords:
        out.columns["limit"] = keywords["limit"]
    if found.export and found.flags:
        _settle_unbounded(out, found, wanted, keywords)
    if found.flags:
        signs = pd.Categorical([SIGNS.get(kind, "") for kind in Kind])[out.said]
        qualifier = pd.Series(signs, index=out.values.index)
        if unknown is not None:  # Left as they are, for the parser to name.
            qualifier = (
                qualifier.astype(object).mask(out.said == Kind.UNREADABLE, unknown.to_numpy()).rename(unknown.name)
            )
        out.columns["qualifier"] = qualifier
    return out


def _kind(cell: object, flag: Flag, codes: Codes) -> Kind:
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


def _by_pattern(column: pd.Series, patterns: Mapping[str, Limit]) -> Array:
    def limit(cell: object) -> int:
        entry = "" if code_text(cell) in BLANKS else code_text(cell)
        return next((sort for pattern, sort in patterns.items() if re.fullmatch(pattern, entry)), Limit.UNSTATED)

    return read_each(column, limit, Limit.UNSTATED)


def _read_flags(table: Table, found: Format, own: Codes, out: Marked) -> tuple[Array, pd.Series | None]:
    """Fill in what the flags say. Return the sort of limit that they refer to, and any unknown codes."""
    wanted, unknown = np.zeros(len(out.said), dtype=np.int8), None
    for flag in found.flags:
        column = table.column(flag.column)
        codes = {**({} if found.export else life_codes(levels(column))), **flag.codes, **own}
        kinds = read_each(column, lambda cell, flag=flag, codes=codes: _kind(cell, flag, codes), Kind.MISSING)  # type: ignore[misc]
        if not flag.strict:  # A remark settles nothing, and does not stand in for a blank true/false flag.
            kinds[np.isin(kinds, (Kind.NUMBER, Kind.UNQUANTIFIED))] = Kind.MISSING
        odd = kinds == Kind.UNREADABLE
        if odd.any():
            unknown = column if unknown is None else unknown.mask(odd, column)
        # The first flag to give a side keeps it, and a rejection or an unknown code overrides all.
        takes = np.where(out.said >= Kind.BELOW, (kinds == Kind.REJECTED) | odd, kinds > out.said)
        takes &= out.said != Kind.REJECTED
        out.said[takes] = kinds[takes]
        if flag.limits:
            wanted[takes] = _by_pattern(column, flag.limits)[takes]
        if found.export:  # A bare sign is written before the limit itself.
            wanted[takes & text(column).isin(["<", ">", "<=", ">="]).to_numpy()] = Limit.CENSORING
        if flag.overrules and "detected" in out.columns:
            overruled = (kinds == Kind.BELOW) & (read_each(out.columns["detected"], truth, -1) == 1)
            out.columns["detected"] = out.columns["detected"].mask(overruled, "N")
            if overruled.any():
                out.notes.append(f"{flag.column} makes nondetects of {overruled.sum():,} rows marked as detected.")
    return wanted, unknown


def is_flagged(out: Marked) -> Array:
    """Which rows do the flags call censored?"""
    flagged = (out.said == Kind.BELOW) | (out.said == Kind.ABOVE)
    for role in out.columns.keys() & {"censored", "detected"}:
        flagged |= read_each(out.columns[role], truth, -1) == int(role == "censored")
    return flagged


def _undo_fill(out: Marked, found: Format) -> None:
    # The fill value is rounded, so the limit gets no more digits than limits have.
    limits = np.where(is_flagged(out), rough_numbers(out.values) / found.fill, np.nan)
    out.columns["limit"] = pd.Series(limits, index=out.values.index).map(lambda x: float(f"{x:.2g}"))
    out.notes.append(f"Each nondetect's limit is its value over {found.fill:.3g}, to two digits.")


class _Merit(NamedTuple):
    """What makes a limit the one to use, row by row. The first part that differs decides."""

    usable: Array  # of a sort that fits the row, and a positive number
    censoring: Array  # stated as the level at which the row is censored
    asked_for: Array  # of the sort that the row's flag names
    preferred: Array  # the larger, which is surely true; or, where the format fixes the sorts, the first listed
    unreadable: Array  # failing all else, so that the parser names the cell


def _best(merits: list[_Merit]) -> Array:
    """Return the number of each row's best limit: the first of them, in a tie."""
    leading = np.ones((len(merits), len(merits[0].usable)), dtype=bool)
    for part in zip(*merits):
        scores = np.where(leading, part, -np.inf)
        leading &= scores == scores.max(axis=0)
    return leading.argmax(axis=0)


def _choose_limits(table: Table, found: Format, wanted: Array, keywords: Mapping[str, Any], out: Marked) -> None:
    """Give each row the limit of the highest `_Merit`."""
    above, merits, sizes, sorts = out.said == Kind.ABOVE, [], [], []
    named = isinstance(keywords.get("limit"), str)
    for order, slot in enumerate(found.limits):
        kinds, size = rough_cells(table.column(slot.column))
        sort = (
            _by_pattern(table.column(slot.type_column), found.limit_types)
            if slot.type_column
            else np.full(len(size), slot.type)
        )
        # A result over the range needs an upper limit, unless the file has one column for every sort.
        fits = np.where(
            above,
            np.isin(sort, (Limit.UPPER, Limit.CENSORING)) | ((sort == Limit.UNSTATED) & bool(found.limit_types)),
            sort < Limit.UPPER,
        )
        usable = fits & (size > 0)
        merit = _Merit(
            usable=usable,
            censoring=usable & (sort == Limit.CENSORING),
            asked_for=usable & (sort == wanted) & (wanted != Limit.UNSTATED),
            preferred=np.where(usable, size if slot.type_column else -order, 0.0),
            unreadable=fits & (kinds == Kind.UNREADABLE),
        )
        merits.append(merit)
        sizes.append(size)
        sorts.append(sort)
    best = _best(merits)
    any_fits = np.any([merit.usable | merit.unreadable for merit in merits], axis=0)
    limit, unit, counts = table.column(""), table.column(""), []
    for j, slot in enumerate(found.limits):
        rows = any_fits & (best == j)
        if rows.any():
            limit, unit = limit.mask(rows, table.column(slot.column)), unit.mask(rows, text(table.column(slot.unit)))
            counts.append(f"{slot.column!r} ({rows.sum():,} rows)")
    out.notes.append(f"Limits are from {' and '.join(counts) or 'no column'}.")
    if "limit" in keywords and not named:  # One number fills the gaps in an export's own limits.
        limit = limit.mask(~any_fits & ~above, _checks.positive(keywords["limit"], "limit"))
    out.columns["limit"], numbers = limit.rename("limit"), rough_numbers(out.values)
    factors = _convert_limits(out, unit)
    # A value is the bound itself after a bare sign, and where a validator made a nondetect of one over the limit.
    stands = (numbers > 0) & is_flagged(out) & ((wanted == Limit.CENSORING) | above)
    stands |= is_flagged(out) & (numbers > np.choose(best, sizes) * factors * (1 + 1e-9)) & (not named)
    out.columns["limit"] = out.columns["limit"].mask(stands, "")
    lost = above & ~any_fits & np.isnan(numbers) & (np.array(sizes) > 0).any(axis=0)
    if lost.any():
        types = [entry for slot in found.limits for entry in levels(table.column(slot.type_column)[lost])]
        out.said[lost], out.over_range = Kind.REJECTED, lost
        out.cautions.append(
            f"In {table.rows().name(lost)} the result is over the range, but the only limit given is "
            f"{listing(types) or 'a lower one'}, which is not an upper limit. Such rows were left out, which "
            "biases estimates downwards: write them as '>' and their bound to keep them."
        )
    low = (wanted == Limit.QUANTITATION) & any_fits & (np.choose(best, sorts) == Limit.DETECTION)
    if low.any() and not named:
        out.notes.append(f"{low.sum():,} rows under a quantitation limit give only a detection limit, which was used.")


def _convert_limits(out: Marked, unit: pd.Series | None) -> Array:
    """Put the limits in the values' units, and return the factors. A row with no unit takes its limit's."""
    factors = np.ones(len(out.values))
    if unit is None:
        return factors
    own = unit if out.unit is None else out.unit.mask((out.unit == "") & is_flagged(out), unit)
    pairs = pd.MultiIndex.from_arrays([unit.to_numpy(), own.to_numpy()])
    codes, distinct = pairs.factorize()
    factors = np.array([conversion(*pair) if all(pair) else 1.0 for pair in distinct])[codes]
    apart = np.isnan(factors)
    if apart.any():
        # Such a limit is of no use to a detect. A nondetect cannot do without, so it keeps both units and is refused.
        needed = apart & (
            is_flagged(out) | (rough_cells(out.values)[0] == Kind.BELOW) & np.isnan(rough_numbers(out.values))
        )
        own, factors = own.mask(needed, own + UNIT_JOINT + unit), np.where(apart, 1.0, factors)
        out.columns["limit"] = out.columns["limit"].mask(apart & ~needed, "")
    if (factors != 1).any():
        out.columns["limit_factors"] = factors
        out.notes.append(f"Converted {(factors != 1).sum():,} limits to the unit of their values.")
    out.unit = own
    return factors


def _settle_unbounded(out: Marked, found: Format, wanted: Array, keywords: Mapping[str, Any]) -> None:
    """A row with no value and no limit is unusable, not an error, where its format allows one."""
    empty = ~(rough_numbers(out.values) > 0)
    limit = out.columns.get("limit", np.nan)
    bounded = np.broadcast_to((rough_numbers(limit) if isinstance(limit, pd.Series) else limit) > 0, empty.shape)
    bounded = bounded | ("fill_limit" in keywords)
    if found.limitless:
        out.said[empty & bounded & (out.said == Kind.UNQUANTIFIED)] = Kind.BELOW
    allowed = found.limitless | (wanted == Limit.QUANTITATION)
    out.said[empty & ~bounded & allowed & (out.said == Kind.BELOW) & (text(out.values) != "0").to_numpy()] = (
        Kind.UNQUANTIFIED
    )
