"""Merges results that are not independent into samplings.

Results from one day at one place are of the same water. Groundwater moves slowly, so at a well the same holds for
results a few days apart.
"""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..data.array import CensoredArray

WEEK = 7
"""The days that must part two independent samplings of a well.

No regulation gives a figure. 40 CFR 257.94(b) asks for eight in six months, so the gap must be under three weeks.
"""

FEWEST_FOR_A_LIMIT = 4  # samplings: the Unified Guidance's minimum for a confidence limit


class Samplings(NamedTuple):
    """One result for each sampling, sorted by date and then by value, so that the rows' order has no effect."""

    results: CensoredArray
    dates: Array
    places: Array
    members: Array  # for each of the original results, its sampling

    @property
    def merged(self) -> int:
        """The number of original results, less the number of samplings."""
        return len(self.members) - len(self.results)

    def first_of(self, column: Array) -> Array:
        """Return each sampling's lowest entry in a column that has one entry for each original result."""
        firsts = np.full(len(self.results), np.nan)
        np.fmin.at(firsts, self.members, column)
        return firsts

    def mean_of(self, column: Array) -> Array:
        """Return each sampling's mean of a column that has one entry for each original result."""
        return np.bincount(self.members, column) / np.bincount(self.members)


def sampling_days(dates: Array, within: int = WEEK) -> Array:
    """Return, for each of one place's dates, the first day of its sampling, which lasts under `within` days."""
    days, inverse = np.unique(dates.astype("datetime64[D]"), return_inverse=True)
    numbers = days.astype(np.int64)
    for k in np.flatnonzero(np.diff(numbers) < within) + 1:
        if numbers[k] - numbers[k - 1] < within:
            numbers[k] = numbers[k - 1]
    return numbers.astype("datetime64[D]")[inverse]


def samplings(
    results: CensoredArray, dates: Array, places: Array, is_normal: bool = False, within: int = 1
) -> Samplings:
    """Merge each place's results that are under `within` days apart. By default, merge those from the same day."""
    days = dates.astype("datetime64[D]")
    for place in np.unique(places) if within > 1 else ():
        days[places == place] = sampling_days(dates[places == place], within)
    order = np.lexsort((dates, places, days))
    rows = results._rows[order]
    days = days[order]
    dates = dates[order]
    places = places[order]
    is_first = np.r_[True, (days[1:] != days[:-1]) | (places[1:] != places[:-1])][: len(rows)]
    starts = np.flatnonzero(is_first)
    stops = np.r_[starts[1:], len(rows)]
    out = rows[starts]
    for k in np.flatnonzero(stops[: len(starts)] - starts > 1):
        out[k] = _merge_results(rows[starts[k] : stops[k]], is_normal)
    final = np.lexsort((out[:, 2], out[:, 0], out[:, 1], dates[starts]))
    members = np.argsort(final)[np.cumsum(is_first) - 1][np.argsort(order)]
    return Samplings(CensoredArray(out[final]), dates[starts][final], places[starts][final], members)


def _merge_results(rows: Array, is_normal: bool) -> Array:
    """Merge one sampling's results into their mean, which is geometric unless `is_normal`.

    Each "<" or ">" counts as the value nearest to the measured ones that its bound allows. If nothing was measured, the
    result is the tightest bound, and a ">" takes precedence over a "<".
    """

    def mean(values: Array) -> float:
        return float(values.mean() if is_normal else np.exp(np.log(values).mean()))

    low, high, limit = rows[np.lexsort(rows.T)].T
    under = (low == 0) & (high > 0)
    over = high == np.inf
    measured = ~under & ~over
    if over.any() and not measured.any():
        return np.array([low.max(), np.inf, low.max()])
    if not measured.any():
        return np.array([0.0, high.min(), high.min()])
    nearest = np.clip(mean(np.r_[low[measured], high[measured]]), np.where(under, -np.inf, low), high)
    # Rounding off the binary noise keeps equal replicates equal to a single result.
    means = [float(f"{mean(np.where(measured, end, nearest)):.12g}") for end in (low, high)]
    return np.array([*means, np.fmin.reduce(limit[measured])])
