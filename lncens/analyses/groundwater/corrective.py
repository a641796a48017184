"""How long a well has met its standard. 40 CFR 257.98(c)(2) and 258.58(e)(2) ask for three years in a row."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data.dates import YEAR
from ..decisions.raw_checks import sides_of_bounds
from ..pipeline.bounds import Bounds
from .frequency import LAPSE
from .history import WellHistory

YEARS_NEEDED = 3


class ComplianceRun(NamedTuple):
    """A well's latest unbroken run of samplings whose results are all known to meet the standard."""

    since: np.datetime64 | None = None
    years: float = np.nan  # from its first sampling to its last, rounded down
    follows_a_lapse: bool = False

    @property
    def is_long_enough(self) -> bool:
        return self.years >= YEARS_NEEDED


def latest_compliant_run(history: WellHistory, bounds: Bounds) -> ComplianceRun:
    """Return a well's latest run of results that meet the standard.

    A result that may fail ends a run. So does a lapse in sampling, since nothing is known of that time.
    """
    days = history.days
    may_fail = np.any([side.high > side.level for side in sides_of_bounds(history.results, bounds)], axis=0)
    days = np.unique(days[days > days[may_fail].max()] if may_fail.any() else days)
    if not len(days):
        return ComplianceRun(years=0.0)
    lapses = np.flatnonzero(np.diff(days) > LAPSE + np.timedelta64(2, "D"))  # 18 calendar months are up to 549 days.
    first = days[lapses[-1] + 1 if len(lapses) else 0]
    return ComplianceRun(first, _years_between(pd.Timestamp(first), pd.Timestamp(days[-1])), bool(len(lapses)))


def spans_enough(first: np.datetime64, last: np.datetime64) -> bool:
    return _years_between(pd.Timestamp(first).normalize(), pd.Timestamp(last).normalize()) >= YEARS_NEEDED


def _years_between(first: pd.Timestamp, last: pd.Timestamp) -> float:
    """Count whole years by the calendar, so that three are complete on the anniversary and not before."""
    whole = last.year - first.year - ((last.month, last.day) < (first.month, first.day))
    rest = (last - (first + pd.DateOffset(years=whole))) / YEAR
    return round(whole + np.floor(100 * rest) / 100, 2)
