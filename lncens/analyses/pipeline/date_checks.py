"""The dates of a table's rows, and which of them cannot be believed."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from ..._codes import Code
from ..._notes import Explanation, Note, Remedy
from ..._typing import Array
from ...data.dates import MONTH_NAMES, YEAR, holds_dates, holds_periods, possible_readings
from ...data.results_table import ResultsTable
from ...io import headers, names
from ...io.columns import PREVIEW_ROWS
from .account import Group
from .bounds import Bounds

_DECADE = 3652  # days
_MOST_STRAY_DAYS = 2  # A longer run of samplings is an earlier programme, and not a typing error.
_TIME_ZONES = np.timedelta64(1, "D")  # The lab's today may be this computer's tomorrow.
_OLD = 3  # years: longer than the usual gap between samplings, even at a closed site
_MONTHS = {name.lower(): number for number, name in enumerate(MONTH_NAMES, 1)}
_ROUND = r"(sampl(e|ing)|monitoring|reporting)?(event|round|visit|campaign|quarter|period|month)(no|nr|num|number|id)?"
_NAMED = 3  # rows in the doubt


def sampling_dates(lab: ResultsTable, asked: Hashable | bool) -> list[Array]:
    """Return each possible reading of the dates, for an analysis that can do without them.

    `asked` names their column. If it is True the column is sought, and there may be none.
    """
    if asked is False:
        return []
    if asked is not True:
        return possible_readings(headers.column_in(lab.frame, asked, "date"))
    # A key that was made from the dates, such as their year, would hide which result is the latest.
    frame = lab.frame.loc[:, ~lab.frame.columns.duplicated() & ~lab.frame.columns.isin(list(lab.added_keys))]
    named = headers.like(frame.columns, names.SAMPLING_DATE)
    named.sort(key=lambda name: not headers.is_like(name, ".*(sampl|collect).*"))
    # Other dates, such as those of analysis, are at least in the order of sampling.
    others = [name for name, column in frame.items() if name not in named and _holds_dates(column)]
    in_index = [frame.index.to_series()] if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) else []
    candidates = [*(frame[name] for name in named), *in_index, *(frame[name] for name in others), *_from_parts(frame)]
    found: list[Array] = []
    for column in candidates:
        readings = possible_readings(column)
        if 2 * np.count_nonzero(~np.isnat(readings[0])) > column.count():
            if column.nunique() > 1:
                return readings
            if column.name not in others:  # One date in another column, as of printing, says nothing of the sampling.
                found = found or readings
    # Dates that cannot be read are still there, and may show that a failing result is the latest.
    # A column that only numbers the sampling rounds is treated likewise.
    is_unread = any(frame[name].nunique() > 1 for name in [*named, *headers.like(frame.columns, _ROUND)])
    return [np.full(len(frame), np.datetime64("NaT", "us"))] if is_unread else found


def _holds_dates(column: pd.Series) -> bool:
    if column.dtype.name == "censored":
        return False
    try:
        return holds_dates(column.iloc[:PREVIEW_ROWS]) or holds_periods(column.iloc[:PREVIEW_ROWS])
    except TypeError:  # Its cells are lists or the like.
        return False


def _from_parts(frame: pd.DataFrame) -> list[pd.Series]:
    """Return the dates that a column of years gives, with any columns of quarters, or of months and days."""
    patterns = (names.YEAR, "month", "day", "quarter|qtr")
    years, months, days, quarters = ([frame[name] for name in headers.like(frame.columns, one)[:1]] for one in patterns)
    if not years or not (months or quarters):
        return years
    if months:
        by_name = months[0].astype(str).str.strip().str[:3].str.lower().map(_MONTHS)
        month = pd.to_numeric(months[0], errors="coerce").fillna(by_name)
    else:
        month = 3 * pd.to_numeric(quarters[0].astype(str).str.extract("([1-4])", expand=False)) - 1  # its middle one
    day = pd.to_numeric(days[0], errors="coerce") if months and days else 1
    parts = pd.DataFrame({"year": pd.to_numeric(years[0], errors="coerce"), "month": month, "day": day})
    return [pd.to_datetime(parts, errors="coerce"), *years]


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
    in_series = np.zeros(len(numbers), dtype=bool)
    for key in spans.max().index[spans.max() - spans.min() >= 2 * _DECADE]:
        rows = spans.indices[key]
        in_series[rows] = _far_from_the_rest(numbers[rows], 2 * _DECADE)
    # A day on which other results were taken is a real sampling, after which only this analyte was long left out.
    doubtful[usable] = strays | (in_series & ~np.isin(numbers, numbers[~in_series]))
    return doubtful


def _far_from_the_rest(days: Array, least_gap: int) -> Array:
    """Mark one or two days that a long gap separates from the main run of samplings.

    The gap must be at least `least_gap`, and also either twenty years or longer than the main run.
    """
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


def on_doubtful_dates(lab: ResultsTable, dates: Array, doubtful: Array) -> Note:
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


def on_recency(group: Group) -> list[Note]:
    """A pass is easily read as a statement about today, so say if its results are old, or if their order is unknown."""
    readings = group.date_readings
    bounds = group.standard or Bounds()
    is_beyond = (group.results.high > bounds.maximum) | (group.results.low < bounds.minimum)
    if not readings and is_beyond.any():
        why = Explanation(
            "Without dates, a pass describes the results as a whole, and not the site today. If the order of sampling "
            "matters, add a column of dates."
        )
        return [
            Note("No dates were used, so the latest results were not checked on their own.", why, code=Code.RECENCY)
        ]
    if len(readings) != 1 or np.isnat(readings[0]).all():
        return []
    last = readings[0][~np.isnat(readings[0])].max().astype("datetime64[D]")
    years = int((np.datetime64("today") - last) / YEAR.to_timedelta64())
    dates = readings[0][~np.isnat(readings[0])]
    are_years = (dates == dates.astype("datetime64[Y]")).all()  # A year alone is read as its first day.
    age = f"The latest result is from {last.astype('datetime64[Y]') if are_years else last}, {years} years ago."
    why = Explanation("A verdict on old results may not hold today. Report it with its date, or sample again.")
    return [Note(age, why, code=Code.RECENCY)] if years >= _OLD else []
