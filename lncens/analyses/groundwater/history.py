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

_NAMED = 4  # results in one note
_PROMPT = np.timedelta64(45, "D")  # half a quarter


class WellHistory(NamedTuple):
    """All a well's results, by date and then by value. Those from `first` on are due to be judged."""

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
        return np.arange(len(self.results)) >= self.first

    def named(self, rows: Array, most: int | None = _NAMED) -> str:
        """List the latest of some results, with their dates."""
        places = np.flatnonzero(rows)
        shown = places if most is None else places[-most:]
        earlier = f", and {len(places) - len(shown):,} earlier" if len(places) > len(shown) else ""
        return format_with_dates(self.results[shown], self.dates[shown]) + earlier


class LimitExceedances(NamedTuple):
    """Where each result lies. A result that is none of these passes."""

    over: Array  # an exceedance, which for two-sided limits may be under the lower
    hidden: Array  # censored, with bounds on both sides of a limit
    doubtful: Array  # measured, and neither a pass nor an exceedance


def sides_in_season(history: WellHistory, limit: PredictionLimit) -> LimitExceedances:
    found = _sides(history, limit)
    for season, own in limit.by_season.items():
        found = LimitExceedances(*np.where(history.seasons == season, _sides(history, own), found))
    return found


def sides(history: WellHistory, limit: PredictionLimit) -> LimitExceedances:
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
    results = history.results
    low, high = inner_bounds(results._rows)
    if limit.method != DOUBLE_QUANTIFICATION:
        upper, lower = limit.upper, limit.lower
        outside, over = (low > upper.passes) | (high < lower.passes), (low > upper.fails) | (high < lower.fails)
        # A nondetect is as good as the background's were, even if a lower value was estimated there.
        seen = np.where(is_nondetect(results), np.fmax(upper.passes, limit.worst_detection_limit), upper.passes)
        return LimitExceedances(over, ~outside & ((high > seen) | (low < lower.passes)), outside & ~over)
    # A value that is flagged J, or is under its own row's reporting limit, is not quantified.
    detected = results.low > 0
    quantified = detected & ~history.estimates & ~(results.low < results.limit)
    quantified &= ~results.is_censored | (results.low >= limit.value)  # A range may lie under the reporting limit.
    # What a better method now finds under the background's detection limit may have been there all along.
    over = quantified & (results.low >= limit.value)
    # A nondetect is as good as the background's were, unless it is the retest of a detect.
    after_detect = np.r_[False, over[:-1]][: len(over)]
    hidden = ~over & (high > np.where(after_detect | detected, limit.value, limit.worst_detection_limit))
    return LimitExceedances(over, hidden & ~detected, (hidden & detected) | (quantified & ~over))


def limits_of(history: WellHistory, limit: PredictionLimit) -> tuple[Array, Array]:
    """Return the upper and the lower limit as they are stated for each result, in its season."""
    own = [limit.in_season(season) for season in history.seasons.tolist()]
    return np.array([one.value for one in own]), np.array([one.lower.value for one in own])


def beyond(history: WellHistory, limit: PredictionLimit, side: LimitExceedances) -> Array:
    """Mark the results that are known to be past the limit as it is stated."""
    low, high = inner_bounds(history.results._rows)
    upper, lower = limits_of(history, limit)
    return side.over | (side.doubtful & ((low > upper) | (high < lower)))
