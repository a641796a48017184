"""Results from one day at one place are one sampling: they share its water, so they are not independent.

Groundwater moves slowly, so at a well the same holds for results a few days apart.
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
    """One result for each, in order of date and then of value, so that nothing depends on the rows' order."""

    results: CensoredArray
    dates: Array
    places: Array
    members: Array  # for each of the original results, its sampling

    @property
    def merged(self) -> int:
        """How many more results there were than samplings."""
        return len(self.members) - len(self.results)

    def first_of(self, column: Array) -> Array:
        """Take a label that goes with each of the original results. Where a sampling has several, it is the lowest."""
        firsts = np.full(len(self.results), np.nan)
        np.fmin.at(firsts, self.members, column)
        return firsts

    def mean_of(self, column: Array) -> Array:
        """Average a number that goes with each of the original results."""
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
    days = dates.astype("datetime64[D]")
    for place in np.unique(places) if within > 1 else ():
        days[places == place] = sampling_days(dates[places == place], within)
    order = np.lexsort((dates, places, days))
    rows, days, dates, places = results._rows[order], days[order], dates[order], places[order]
    is_first = np.r_[True, (days[1:] != days[:-1]) | (places[1:] != places[:-1])][: len(rows)]
    starts = np.flatnonzero(is_first)
    stops, out = np.r_[starts[1:], len(rows)], rows[starts]
    for k in np.flatnonzero(stops[: len(starts)] - starts > 1):
        out[k] = _as_one(rows[starts[k] : stops[k]], is_normal)
    final = np.lexsort((out[:, 2], out[:, 0], out[:, 1], dates[starts]))
    members = np.argsort(final)[np.cumsum(is_first) - 1][np.argsort(order)]
    return Samplings(CensoredArray(out[final]), dates[starts][final], places[starts][final], members)


def _as_one(rows: Array, is_normal: bool) -> Array:
    """The mean, geometric unless `is_normal`, with each "<" or ">" as near the measured values as its bound allows.

    With nothing measured it is the tightest bound, or for a "<" beside a ">", the ">".
    """

    def mean(values: Array) -> float:
        return float(values.mean() if is_normal else np.exp(np.log(values).mean()))

    low, high, limit = rows[np.lexsort(rows.T)].T
    under, over = (low == 0) & (high > 0), high == np.inf
    measured = ~under & ~over
    if over.any() and not measured.any():
        return np.array([low.max(), np.inf, low.max()])
    if not measured.any():
        return np.array([0.0, high.min(), high.min()])
    nearest = np.clip(mean(np.r_[low[measured], high[measured]]), np.where(under, -np.inf, low), high)
    # Rounding off the binary noise keeps equal replicates equal to a single result.
    means = [float(f"{mean(np.where(measured, end, nearest)):.12g}") for end in (low, high)]
    return np.array([*means, np.fmin.reduce(limit[measured])])
