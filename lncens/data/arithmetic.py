"""Sums, rounding and changes of unit, on rows of (low, high, limit) and their labels."""

import math

import numpy as np
import pandas as pd

from .._errors import DataError
from .._typing import Array
from .scalar import Label, label_of_sum, rescaled
from .units import conversion, converted_name, multiplied, scaled, split_factor


def _objects(items: list[Label | None]) -> Array:
    """An array of tuples, which `np.array` would spread over a second axis."""
    return np.fromiter(items, object, len(items))


def inner_bounds(rows: Array) -> tuple[Array, Array]:
    """Return the least and the most that each result can be. A censored one lies strictly inside its bounds."""
    low = rows[:, 0]
    high = rows[:, 1]
    return np.where(low < high, np.nextafter(low, np.inf), low), np.where(low < high, np.nextafter(high, 0), high)


def rescaled_labels(labels: Array | None, factors: Array) -> Array | None:
    if labels is None:
        return None
    codes, pairs = pd.factorize(_objects(list(zip(labels, np.broadcast_to(factors, len(labels)).tolist()))))
    return _objects([rescaled(label, factor) for label, factor in pairs])[codes]


def totals(
    rows: Array, labels: Array | None, group: Array, groups: int, skipna: bool, min_count: int
) -> tuple[Array, Array | None]:
    """Add up the lower ends and the upper ends in each group. Rows with a negative group number are skipped."""
    present = ~np.isnan(rows[:, 0])
    used = (group >= 0) & (present | (not skipna))
    low, high = (np.bincount(group[used], rows[used, j], minlength=groups) for j in (0, 1))
    out = np.column_stack([low, high, np.full(groups, np.nan)])
    out[np.bincount(group[used], minlength=groups) < max(min_count, 1)] = np.nan
    if labels is None:
        return out, None
    parts: list[set[Label | None]] = [set() for _ in range(groups)]
    for number, label in zip(group[used & present].tolist(), labels[used & present]):
        parts[number].add(label)
    codes, distinct = pd.factorize(np.fromiter(map(frozenset, parts), object, groups))
    return out, _objects([label_of_sum(sorted(filter(None, part))) for part in distinct])[codes]


def rounded(rows: Array, decimals: int) -> Array:
    out = rows.round(decimals)
    lost = (out[:, 1] == 0) | ((out[:, 0] == 0) & np.isinf(out[:, 1]))
    if lost.any():
        raise DataError(
            f"Rounding to {decimals} decimals takes {lost.sum():,} result(s) to 0, which a lognormal result cannot "
            "be. Keep more decimals."
        )
    out[out[:, 2] == 0, 2] = np.nan
    return out


def converted(rows: Array, labels: Array, unit: str) -> tuple[Array, Array]:
    """Convert every result to one unit, or raise."""
    present = ~np.isnan(rows[:, 0])
    codes, distinct = pd.factorize(labels[present], use_na_sentinel=False)
    factors = []
    names = []
    for label in distinct:
        analyte, (stated, since) = (label[0], split_factor(label[1])) if isinstance(label, tuple) else ("", ("", 1.0))
        if not stated:
            raise DataError(
                f"Some results have no unit, so they cannot be converted to {unit!r}. Multiply them by the conversion "
                "factor instead."
            )
        if since != 1 and math.isclose(math.log10(since) / 3, round(math.log10(since) / 3)):
            raise DataError(
                f"Results in {stated!r} were multiplied by {since:g}, so their unit is no longer known. Convert the "
                "original results instead."
            )
        factor = conversion(stated, unit)
        if math.isnan(factor):
            raise DataError(
                f"Results in {stated!r} cannot be converted to {unit!r}, which measures something else. Choose a unit "
                "of the same kind, or leave those results out."
            )
        factors.append(factor)
        names.append((analyte, multiplied(converted_name(stated, unit), since)))
    rows = rows.copy()
    labels = labels.copy()
    for k in np.flatnonzero(~present & ~np.isnan(rows[:, 2])):  # See `CensoredArray._largest_possible`.
        factor = conversion(labels[k][1], unit) if labels[k] else math.nan
        if not math.isnan(factor):
            rows[k, 2] = rows[k, 2] * factor
            labels[k] = (labels[k][0], converted_name(labels[k][1], unit))
    rows[present] = scaled(rows[present], np.array(factors)[codes, None])
    labels[present] = _objects([*names])[codes]
    return rows, labels
