"""Results from one day at one place are one sampling: they share its water, so they are not independent."""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..data.array import CensoredArray


class Samplings(NamedTuple):
    """One result for each, in order of date and then of value, so that nothing depends on the rows' order."""

    results: CensoredArray
    dates: Array
    places: Array
    merged: int  # how many more results there were than samplings

    def take(self, rows: Array) -> "Samplings":
        return Samplings(self.results[rows], self.dates[rows], self.places[rows], 0)


def samplings(results: CensoredArray, dates: Array, places: Array) -> Samplings:
    days = dates.astype("datetime64[D]")
    order = np.lexsort((dates, places, days))
    rows, days, dates, places = results._rows[order], days[order], dates[order], places[order]
    starts = np.flatnonzero(np.r_[True, (days[1:] != days[:-1]) | (places[1:] != places[:-1])][: len(rows)])
    stops, out = np.r_[starts[1:], len(rows)], rows[starts]
    for k in np.flatnonzero(stops[: len(starts)] - starts > 1):
        out[k] = _as_one(rows[starts[k] : stops[k]])
    final = np.lexsort((out[:, 2], out[:, 0], out[:, 1], dates[starts]))
    return Samplings(CensoredArray(out[final]), dates[starts][final], places[starts][final], len(rows) - len(out))


def _as_one(rows: Array) -> Array:
    """The geometric mean, with each "<" or ">" as near the measured values as its bound allows.

    With nothing measured it is the tightest bound, or for a "<" beside a ">", the ">".
    """
    low, high, limit = rows[np.lexsort(rows.T)].T
    measured, over = (low > 0) & (high < np.inf), high == np.inf
    if over.any() and not measured.any():
        return np.array([low.max(), np.inf, low.max()])
    if not measured.any():
        return np.array([0.0, high.min(), high.min()])
    middle = np.exp(np.log(low[measured] * high[measured]).mean() / 2)
    ends = [np.where(measured, end, np.clip(middle, low, high)) for end in (low, high)]
    # Rounding off the binary noise keeps equal replicates equal to a single result.
    means = [float(f"{np.exp(np.log(end).mean()):.12g}") for end in ends]
    return np.array([*means, np.fmin.reduce(limit[measured])])
