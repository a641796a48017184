"""The dates of a table's rows, and which of them cannot be believed."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from ..._codes import Code
from ..._notes import Note, Remedy
from ..._typing import Array
from ...data.dates import YEAR, possible_readings
from ...data.lab import Lab
from ...io import headers, names
from .account import Group

_DECADE = 3652  # days
_MOST_STRAY_DAYS = 2  # A longer run of samplings is an earlier programme, and no slip.
_TIME_ZONES = np.timedelta64(1, "D")  # The lab's today may be this computer's tomorrow.
_OLD = 3  # years: longer than the usual gap between samplings, even at a closed site
_NAMED = 3  # rows in the doubt


def sampling_dates(lab: Lab, asked: Hashable | bool) -> list[Array]:
    """Return each possible reading of the dates, for an analysis that can do without them.

    `asked` names their column. If it is True the column is sought, and there may be none.
    """
    if asked is False:
        return []
    if asked is not True:
        return possible_readings(headers.column_in(lab.frame, asked, "date"))
    frame = lab.frame.loc[:, ~lab.frame.columns.duplicated()]
    candidates = headers.like(frame.columns, names.SAMPLING_DATE)
    candidates.sort(key=lambda name: not headers.is_like(name, ".*(sampl|collect).*"))
    candidates += [
        name
        for name in headers.like(frame.columns, "time|day|sampled(on|at)?|collected")
        if frame[name].dtype.kind in "MO"
    ]
    for name in [*candidates, *headers.like(frame.columns, names.YEAR)]:
        readings = possible_readings(frame[name])
        if 2 * np.count_nonzero(~np.isnat(readings[0])) > frame[name].count():
            return readings
    return []


def doubtful_dates(dates: Array, series: Array) -> Array:
    """Mark the dates that are in the future, or far from the others. `series` numbers each row's group and place."""
    days = dates.astype("datetime64[D]")
    doubtful = days > np.datetime64("today") + _TIME_ZONES
    usable = ~np.isnat(days) & ~doubtful
    numbers = days[usable].astype(np.int64)
    if not usable.any() or np.ptp(numbers) < _DECADE:
        return doubtful
    # One well may rest for ten years while the programme goes on, so within a series the gap must be longer.
    strays = _far_from_the_rest(numbers, _DECADE)
    spans = pd.Series(numbers).groupby(series[usable])
    for key in spans.max().index[spans.max() - spans.min() >= 2 * _DECADE]:
        rows = spans.indices[key]
        strays[rows] |= _far_from_the_rest(numbers[rows], 2 * _DECADE)
    doubtful[usable] = strays
    return doubtful


def _far_from_the_rest(days: Array, least_gap: int) -> Array:
    """Mark the odd days that a gap cuts off: one of twenty years, or of `least_gap` if that is longer than the rest."""
    distinct = np.unique(days)
    runs = np.split(distinct, np.flatnonzero(np.diff(distinct) >= least_gap) + 1)
    main = max(runs, key=len)
    if len(main) <= _MOST_STRAY_DAYS:  # The samplings are all far apart, so none stands out.
        return np.zeros(len(days), dtype=bool)
    needed = min(max(np.ptp(main), least_gap), 2 * _DECADE)
    strays = [
        run
        for run in runs
        if len(run) <= min(_MOST_STRAY_DAYS, len(main) / 2) and max(main[0] - run[-1], run[0] - main[-1]) >= needed
    ]
    return np.isin(days, np.concatenate(strays)) if strays else np.zeros(len(days), dtype=bool)


def on_doubtful_dates(lab: Lab, dates: Array, doubtful: Array) -> Note:
    rows = np.flatnonzero(doubtful)
    named = [f"{name} ({day})" for name, day in zip(lab.rows.at(rows[:_NAMED]), dates[rows].astype("datetime64[D]"))]
    more = f" and {len(rows) - _NAMED:,} more" if len(rows) > _NAMED else ""
    return Note(
        f"Some dates are in the future, or far from all the others: {', '.join(named)}{more}. Such a date would "
        "distort a trend or hide the latest result, so it is not used. Correct it, or if it is right, read the "
        "file with ",
        Remedy(accept=Code.DATES.value),
        ".",
        code=Code.DATES,
    )


def on_age(group: Group) -> list[Note]:
    """Give the age of the latest result if it is old, since a pass is easily read as a statement about today."""
    readings = group.date_readings
    if len(readings) != 1 or np.isnat(readings[0]).all():
        return []
    last = readings[0][~np.isnat(readings[0])].max().astype("datetime64[D]")
    years = int((np.datetime64("today") - last) / YEAR.to_timedelta64())
    age = f"The latest result is from {last}, {years} years ago, so the verdict may not hold today."
    return [Note(age, code=Code.AGE)] if years >= _OLD else []
