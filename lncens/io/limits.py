"""Gives each row one limit, in the unit of its value. `limit_rules` chooses among several."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._errors import OptionError
from .._notes import Note, Option, pluralize
from .._typing import Array
from ..data.codes import Kind
from ..data.rows import quote_first_few
from ..data.units import UNIT_JOINT, conversion
from .columns import levels, rough_cells, rough_numbers, text
from .formats.spec import Format, LimitColumn, LimitType
from .limit_rules import CandidateLimit, LimitRequirement, best_of, keeps_own_value
from .qualifiers import QualifiedValues, limit_types_of, unexplained_blanks
from .request import Request
from .table import RawTable


def add_limits(table: RawTable, found: Format, request: Request, out: QualifiedValues) -> None:
    keywords = request.censoring
    need = LimitRequirement(
        out.said == Kind.ABOVE, out.wanted, bool(found.limit_types), isinstance(keywords.get("limit"), str)
    )
    if request.blanks == "censor":
        _censor_blanks(table, found, keywords, out)
    if found.fill != 1 and found.censored and "limit" not in keywords:
        _undo_fill(out, found)
    elif found.export and found.limits:
        _take_best_limits(table, found, need, None if need.named else keywords.get("limit"), out)
    elif found.limits:
        _take_own_limits(table, found.limits[0], need, keywords, out)
    elif "limit" in keywords:
        out.columns["limit"] = keywords["limit"]
    if found.export and found.flags:
        _settle_unbounded(out, found, keywords)


def _censor_blanks(table: RawTable, found: Format, keywords: Mapping[str, object], out: QualifiedValues) -> None:
    rows = unexplained_blanks(table, out)
    if rows.any() and not found.limits and not keywords.keys() & {"limit", "fill_limit"}:
        raise OptionError(
            Note(Option(blanks="censor"), " needs the limit at which to censor the blank results. Pass limit too.")
        )
    if found.limits and "fill_limit" not in keywords:
        bounded = np.any([rough_numbers(table.column(slot.column)) > 0 for slot in found.limits], axis=0)
        if (rows & ~bounded).any():
            out.changes.append(f"{pluralize(int((rows & ~bounded).sum()), 'blank result')} with no limit left missing.")
        rows &= bounded
    out.said[rows] = Kind.BELOW
    if rows.any():
        out.changes.append(f"{pluralize(int(rows.sum()), 'blank result')} treated as nondetects.")


def _take_own_limits(
    table: RawTable, slot: LimitColumn, need: LimitRequirement, keywords: Mapping[str, object], out: QualifiedValues
) -> None:
    out.columns["limit"] = table.column(slot.column)
    factors = _convert_limits(out, text(table.column(slot.unit)) if slot.unit else None)
    if "limit" not in keywords and keywords.get("censoring") != "right":
        count = _censor_at_own_values(out, need, factors, out.flagged & ~need.above)
        if count:
            out.changes.append(f"{pluralize(count, 'nondetect')} over {slot.column!r} censored at the value given.")


def _undo_fill(out: QualifiedValues, found: Format) -> None:
    values = rough_numbers(out.values)
    written = [_decimals(value) for value in pd.unique(values[values > 0])]
    decimals = int(np.median(written)) if written else 0  # A single value may have lost a final zero.
    fills = pd.Series(np.where(out.flagged, values, np.nan), index=out.values.index)
    out.columns["limit"] = fills.map({one: _limit_of(one, found.fill, decimals) for one in fills.dropna().unique()})
    out.notes.append(
        f"Each nondetect's limit is its value divided by {found.fill:.3g}, to one or two digits, "
        "since this format writes that fraction of the limit in a nondetect's place."
    )


def _decimals(value: float) -> int:
    return len(np.format_float_positional(value, precision=10, fractional=False, trim="-").partition(".")[2])


def _limit_of(value: float, fill: float, decimals: int) -> float:
    """Return a limit of one digit if its fill value rounds to this one, as 0.1 does to 0.07, and else one of two."""
    rounding = 0.5 * 10.0 ** -max(decimals, _decimals(value))
    roundest = float(f"{value / fill:.1g}")
    return roundest if abs(roundest * fill - value) <= rounding else float(f"{value / fill:.2g}")


def _candidate(table: RawTable, found: Format, slot: LimitColumn) -> CandidateLimit:
    kinds, size = rough_cells(table.column(slot.column))
    if slot.type_column:
        sort = limit_types_of(table.column(slot.type_column), found.limit_types)
    else:
        sort = np.full(len(size), slot.type)
    return CandidateLimit(size, sort, kinds == Kind.UNREADABLE, found.limits.index(slot), not slot.type_column)


def _take_best_limits(
    table: RawTable, found: Format, need: LimitRequirement, fill: float | None, out: QualifiedValues
) -> None:
    """Choose each row's limit among an export's columns. `fill` is the user's limit, for rows that have none."""
    candidates = [_candidate(table, found, slot) for slot in found.limits]
    best = best_of(candidates, need)
    limit = table.column("")
    unit = table.column("")
    counts = []
    for j, slot in enumerate(found.limits):
        rows = best == j
        if rows.any():
            limit = limit.mask(rows, table.column(slot.column))
            unit = unit.mask(rows, text(table.column(slot.unit)))
            counts.append(f"{slot.column!r} ({rows.sum():,} rows)")
    out.notes.append(f"Limits are from {' and '.join(counts) or 'no column'}.")
    if fill is not None:
        limit = limit.mask((best < 0) & ~need.above, _checks.positive(fill, "limit"))
    out.columns["limit"] = limit.rename("limit")
    _censor_at_own_values(out, need, _convert_limits(out, unit), out.flagged)
    some_limit = np.any([one.size > 0 for one in candidates], axis=0)
    _leave_out_unbounded_highs(table, found, need.above & (best < 0) & some_limit, out)
    detection = np.any([(best == j) & (one.sort == LimitType.DETECTION) for j, one in enumerate(candidates)], axis=0)
    low = detection & (need.wanted == LimitType.QUANTITATION)
    if low.any() and not need.named:
        out.notes.append(f"{low.sum():,} rows under a quantitation limit give only a detection limit, which was used.")


def _censor_at_own_values(out: QualifiedValues, need: LimitRequirement, factors: Array, flagged: Array) -> int:
    """Clear the limit of each flagged row that is censored at its own value, and return how many there are."""
    limits = out.columns["limit"]
    values, sizes = np.full((2, len(flagged)), np.nan)
    values[flagged] = rough_numbers(out.values[flagged])
    sizes[flagged] = rough_numbers(limits[flagged])
    stands = flagged & keeps_own_value(values, sizes * factors, need)
    out.columns["limit"] = limits.mask(stands, "")
    return int(stands.sum())


def _leave_out_unbounded_highs(table: RawTable, found: Format, only_lower_limits: Array, out: QualifiedValues) -> None:
    lost = only_lower_limits & np.isnan(rough_numbers(out.values))
    if not lost.any():
        return
    types = [entry for slot in found.limits for entry in levels(table.column(slot.type_column)[lost])]
    fault = (
        f"over the range, but the only limit given is {quote_first_few(types) or 'a lower one'}, which is not an "
        "upper limit"
    )
    out.leave_out_highs(lost, table.rows().name(lost), fault)


def _convert_limits(out: QualifiedValues, unit: pd.Series | None) -> Array:
    """Put the limits in the values' units, and return the factors. A row with no unit takes its limit's."""
    factors = np.ones(len(out.values))
    if unit is None:
        return factors
    own = unit if out.unit is None else out.unit.mask((out.unit == "") & out.flagged, unit)
    pairs = pd.MultiIndex.from_arrays([unit.to_numpy(), own.to_numpy()])
    codes, distinct = pairs.factorize()
    factors = np.array([conversion(*pair) if all(pair) else 1.0 for pair in distinct])[codes]
    apart = np.isnan(factors)
    if apart.any():
        # A detect can do without an inconvertible limit. A nondetect cannot, so it gets both units and is refused.
        needed = apart & (
            out.flagged | (rough_cells(out.values)[0] == Kind.BELOW) & np.isnan(rough_numbers(out.values))
        )
        own = own.mask(needed, own + UNIT_JOINT + unit)
        factors = np.where(apart, 1.0, factors)
        out.columns["limit"] = out.columns["limit"].mask(apart & ~needed, "")
    if (factors != 1).any():
        out.columns["limit_factors"] = factors
        out.notes.append(f"Converted {(factors != 1).sum():,} limits to the unit of their values.")
    out.unit = own
    return factors


def _settle_unbounded(out: QualifiedValues, found: Format, keywords: Mapping[str, Any]) -> None:
    """Mark a nondetect with no value and no limit as unusable, and not as an error, if its format allows such rows."""
    empty = ~(rough_numbers(out.values) > 0)
    limit = out.columns.get("limit", np.nan)
    bounded = np.broadcast_to((rough_numbers(limit) if isinstance(limit, pd.Series) else limit) > 0, empty.shape)
    bounded = bounded | ("fill_limit" in keywords)
    if found.limitless:
        out.said[empty & bounded & (out.said == Kind.UNQUANTIFIED)] = Kind.BELOW
    allowed = found.limitless | (out.wanted == LimitType.QUANTITATION)
    out.said[empty & ~bounded & allowed & (out.said == Kind.BELOW) & (text(out.values) != "0").to_numpy()] = (
        Kind.UNQUANTIFIED
    )
