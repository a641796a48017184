"""One well's results in order of date, and on which side of a limit each lies."""

from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ...data.arithmetic import inner_bounds
from ...data.array import CensoredArray
from ..pipeline.account import Group
from ..scales import format_with_dates, is_nondetect
from ..trend.covariates import SEASON
from .limits import DOUBLE_QUANTIFICATION, PredictionLimit

# Columns that the wells' groups carry.
RESAMPLE = "resample"
ESTIMATED = "estimated"

_NAMED = 4  # the most results that one note lists
_PROMPT = np.timedelta64(45, "D")  # A retest within half a quarter is prompt.


class WellHistory(NamedTuple):
    """All of a well's results, sorted by date and then by value. The period judged starts at index `first`."""

    results: CensoredArray
    dates: Array
    first: int
    resamples: Array  # marks the retests; if the table marks none, any sampling is the retest of the last
    estimates: Array  # marks the results that the lab flags as estimates
    seasons: Array  # NaN where a result has none

    @classmethod
    def of(cls, well: Group, since: np.datetime64 | None) -> "WellHistory":
        results = well.results
        dates = well.column("date")
        order = np.lexsort((results.low, results.high, dates))
        first = 0 if since is None else int(np.count_nonzero(dates < since))
        defaults = {RESAMPLE: True, ESTIMATED: False, SEASON: np.nan}
        marks = (well.column_or(name, default)[order] for name, default in defaults.items())
        return cls(results[order], dates[order], first, *marks)

    @property
    def days(self) -> Array:
        return self.dates.astype("datetime64[D]")

    @property
    def due(self) -> Array:
        """Marks the results that are in the period judged."""
        return np.arange(len(self.results)) >= self.first

    def named(self, rows: Array, most: int | None = _NAMED) -> str:
        """List the marked results with their dates, showing only the latest `most` of them."""
        places = np.flatnonzero(rows)
        shown = places if most is None else places[-most:]
        earlier = f", and {len(places) - len(shown):,} earlier" if len(places) > len(shown) else ""
        return format_with_dates(self.results[shown], self.dates[shown]) + earlier


class LimitExceedances(NamedTuple):
    """Marks where each result lies relative to a limit. A result with none of the three marks passes."""

    over: Array  # an exceedance, which for two-sided limits may be under the lower
    hidden: Array  # censored, with bounds on both sides of a limit
    doubtful: Array  # measured, and neither a pass nor an exceedance


def sides_in_season(history: WellHistory, limit: PredictionLimit) -> LimitExceedances:
    """Compare each result with the limit of its own season."""
    found = _sides(history, limit)
    for season, own in limit.by_season.items():
        found = LimitExceedances(*np.where(history.seasons == season, _sides(history, own), found))
    return found


def sides(history: WellHistory, limit: PredictionLimit) -> LimitExceedances:
    """Compare each result with the limit, and a prompt retest with that of its exceedance's season too."""
    found = sides_in_season(history, limit)
    if not limit.by_season:
        return found
    # A prompt retest may fall in the next season, whose higher limit must not be what clears the exceedance.
    doubtful = found.doubtful.copy()
    for k in np.flatnonzero(found.over):
        is_prompt = (history.days > history.days[k]) & (history.days <= history.days[k] + _PROMPT)
        doubtful |= is_prompt & ~found.over & _sides(history, limit.in_season(history.seasons[k])).over
    return found._replace(doubtful=doubtful)


def _sides(history: WellHistory, limit: PredictionLimit) -> LimitExceedances:
    """Compare every result with one limit, whatever its season."""
    results = history.results
    low, high = inner_bounds(results._rows)
    if limit.method != DOUBLE_QUANTIFICATION:
        upper = limit.upper
        lower = limit.lower
        outside = (low > upper.passes) | (high < lower.passes)
        over = (low > upper.fails) | (high < lower.fails)
        # A nondetect passes if its limit is no higher than the background's, even if lower values were estimated there.
        seen = np.where(is_nondetect(results), np.fmax(upper.passes, limit.worst_detection_limit), upper.passes)
        return LimitExceedances(over, ~outside & ((high > seen) | (low < lower.passes)), outside & ~over)
    # A value that is flagged J, or is under its own row's reporting limit, is not quantified.
    detected = results.low > 0
    quantified = detected & ~history.estimates & ~(results.low < results.limit)
    quantified &= ~results.is_censored | (results.low >= limit.value)  # A range may lie under the reporting limit.
    # What a better method now finds under the background's detection limit may have been there all along.
    over = quantified & (results.low >= limit.value)
    # A nondetect passes if its limit is no higher than the background's highest. As the retest of a detect, its limit
    # must be no higher than their lowest.
    after_detect = np.r_[False, over[:-1]][: len(over)]
    hidden = ~over & (high > np.where(after_detect | detected, limit.value, limit.worst_detection_limit))
    return LimitExceedances(over, hidden & ~detected, (hidden & detected) | (quantified & ~over))


def limits_of(history: WellHistory, limit: PredictionLimit) -> tuple[Array, Array]:
    """Return the upper and the lower limit as they are stated for each result, in its season."""
    own = [limit.in_season(season) for season in history.seasons.tolist()]
    return np.array([one.value for one in own]), np.array([one.lower.value for one in own])


def beyond(history: WellHistory, limit: PredictionLimit, side: LimitExceedances) -> Array:
    """Mark the results that are known to be beyond the limit's stated value, even if they are no exceedance."""
    low, high = inner_bounds(history.results._rows)
    upper, lower = limits_of(history, limit)
    return side.over | (side.doubtful & ((low > upper) | (high < lower)))
