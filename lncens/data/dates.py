"""Dates as labs write them."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from .._errors import DataError
from .._notes import Message, Note, Remedy
from .._typing import Array
from .codes import BLANKS
from .rows import RowNames

YEAR = pd.Timedelta(days=365.25)
MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")

_TIME = r"(?:[ T_].*)?"
_NUMERIC = re.compile(rf"(\d{{1,2}})[-/.](\d{{1,2}})[-/.](?P<year>\d{{4}}|\d{{2}}){_TIME}")
_YEAR_FIRST = re.compile(rf"\d{{4}}[-/.]\d{{1,2}}[-/.]\d{{1,2}}{_TIME}")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_WORDED = re.compile(rf"(?i)(?:\d{{1,2}}[- /]?{_MONTH}[- /]?|{_MONTH} \d{{1,2}},? )(?P<year>\d{{4}}|\d{{2}}){_TIME}")
_MONTHLY = re.compile(rf"(?i)\d{{4}}-\d{{2}}|{_MONTH}[- ]\d{{4}}")
_QUARTER = re.compile(
    r"(?i)(?P<year>\d{4})[- ]?Q(?P<number>[1-4])"
    r"|(?=[1-4]Q|Q[1-4])Q?(?P<number_first>[1-4])Q?[- ']?(?P<year_last>\d{4}|\d{2})"
)
_WEEKDAY_OR_ZONE = re.compile(
    r"^(?i:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )(?=[A-Za-z]{3}|\d+ )|(?<=[\dM]) [A-Z]{1,3}T$"
)
"""A weekday before a worded date, and a time zone such as EST after a time. Dates are taken as local."""
_NUMBER = re.compile(r"\d+(\.\d*)?")
_SPREADSHEET_EPOCH = pd.Timestamp("1899-12-30")
_SAS_EPOCH = pd.Timestamp("1960-01-01")
# These are fixed, and not taken from the clock, so that a file is always read in the same way.
_LAST_SHORT_YEAR = 2039  # A two-digit year that would be later than this is of the last century.
_LAST_LIKELY_DAY = pd.Timestamp("2026-12-31")  # A reading that puts dates after this needs evidence.
_LONG_SPAN = 10 * YEAR

_DAY_FIRST = Remedy(dayfirst=True)
_MONTH_FIRST = Remedy(dayfirst=False)
# What a bare number can be, by its size: a year, a spreadsheet's day number (1954 to 2119), or yyyymmdd.
_YEARS = (1800, 2200)
_SERIALS = (20_000, 80_000)
_PACKED = (18_000_101, 22_001_231)


def is_date(cell: object) -> bool:
    """Is this text a full date?"""
    return isinstance(cell, str) and any(form.fullmatch(cell.strip()) for form in (_YEAR_FIRST, _NUMERIC, _WORDED))


def holds_dates(column: pd.Series) -> bool:
    """Is every entry a date, or text that spells one?"""
    if column.dtype.kind in "biufcm":
        return False
    if column.dtype.kind == "M" or infer_dtype(column, skipna=True) in ("date", "datetime"):
        return True
    distinct = column.dropna().unique()
    return len(distinct) > 0 and all(map(is_date, distinct))


def _distinct_texts(column: pd.Series) -> list[str]:
    return [str(cell).strip() for cell in column.dropna().unique()]


def holds_periods(column: pd.Series) -> bool:
    """Is every entry a month or a quarter of some year?"""
    texts = _distinct_texts(column)
    return len(texts) > 0 and all(_MONTHLY.fullmatch(text) or _QUARTER.fullmatch(text) for text in texts)


@dataclass(frozen=True)
class DateOrder:
    """The order of the parts of a date such as 03/04/05. If `dayfirst` is None, it is inferred from the dates."""

    dayfirst: bool | None = None
    yearfirst: bool = False


def _numeric_cells(column: pd.Series) -> list[re.Match[str]]:
    matches = map(_NUMERIC.fullmatch, _distinct_texts(column))
    return [match for match in matches if match]


def _refuse(column: pd.Series, rows: RowNames | None, doubtful: set[str], message: Message) -> None:
    marked = column.astype(str).str.strip().isin(doubtful).to_numpy()
    (rows or RowNames.of(column.index)).refuse(marked, message, column, whole=True)


def day_comes_first(column: pd.Series, rows: RowNames | None = None) -> bool:
    """Infer from the dates whether the day comes before the month, and raise if they do not show it."""
    matches = _numeric_cells(column)
    day_first, month_first = (any(int(match[k]) > 12 for match in matches) for k in (1, 2))
    doubtful = {match.string for match in matches if int(match[1]) != int(match[2])}
    if day_first and month_first:
        _refuse(column, rows, doubtful, "some dates have the day first and others the month. Write them as 2025-03-31.")
    elif not day_first and not month_first:
        question = Note("the day could come first, or the month. Pass ", _DAY_FIRST, " or ", _MONTH_FIRST)
        _refuse(column, rows, doubtful, Note(question, ", or write the dates as 2025-03-31."))
    return day_first


def _year_may_come_first(matches: list[re.Match[str]]) -> bool:
    """Would dates such as 21-04-03 all be believable if they were read with the year first?"""
    if not matches or any(len(match["year"]) != 2 for match in matches):
        return False
    dates = pd.DatetimeIndex([_date(match.string, DateOrder(yearfirst=True)) for match in matches])
    if dates.hasnans or dates.min().year < 2000:
        return False
    # Future dates are believed only if the other order scatters the dates over decades, as days misread as years do.
    span_if_last = np.ptp([int(match["year"]) for match in matches]) * YEAR
    return dates.max() <= _LAST_LIKELY_DAY or span_if_last > max(_LONG_SPAN, dates.max() - dates.min())


def settled(order: DateOrder, column: pd.Series, rows: RowNames | None = None) -> DateOrder:
    """Return the order with its unknown parts inferred from the dates, and raise if they are ambiguous."""
    if order.yearfirst or order.dayfirst is not None or column.dtype.kind == "M":
        return order
    matches = _numeric_cells(column)
    if _year_may_come_first(matches):
        question = Note(
            "the year could come first, or last. Pass ",
            Remedy(yearfirst=True),
            " if it is first. If it is last, say whether the day comes before the month, with ",
        )
        doubtful = {match.string for match in matches}
        _refuse(column, rows, doubtful, Note(question, _DAY_FIRST, " or ", _MONTH_FIRST, "."))
    return DateOrder(day_comes_first(column, rows))


def read_dates(column: pd.Series, order: DateOrder | None = None, rows: RowNames | None = None) -> pd.Series:
    """Return the column as datetimes without a time zone, with NaT for blanks."""
    if column.dtype.kind == "M":
        return pd.Series(pd.DatetimeIndex(column).tz_localize(None).as_unit("us"), index=column.index, name=column.name)
    order = order or DateOrder(day_comes_first(column, rows))
    dates = _dates_or_nat(column, order)
    codes, distinct = pd.factorize(column)
    blank = np.array([*(str(cell).strip().upper() in BLANKS for cell in distinct), True])
    unread = np.isnat(dates) & ~blank[codes]
    (rows or RowNames.of(column.index)).refuse(unread, "not a date. Write it as 2025-03-31.", column)
    return pd.Series(dates, index=column.index, name=column.name)


def possible_readings(column: pd.Series) -> list[Array]:
    """Return the dates in each order of day, month and year that they allow, with NaT for what is not a date."""
    if column.dtype.kind == "M":
        return [read_dates(column).to_numpy()]
    try:
        orders = [settled(DateOrder(), column)]
    except DataError:
        orders = [DateOrder(dayfirst=False), DateOrder(dayfirst=True)]
        orders += [DateOrder(yearfirst=True)] if _year_may_come_first(_numeric_cells(column)) else []
    readings = [_dates_or_nat(column, order) for order in orders]
    fewest = min(np.isnat(dates).sum() for dates in readings)
    return [dates for dates in readings if np.isnat(dates).sum() == fewest]


def _dates_or_nat(column: pd.Series, order: DateOrder) -> Array:
    codes, distinct = pd.factorize(column)
    return pd.DatetimeIndex([*(_date(cell, order) for cell in distinct), pd.NaT]).as_unit("us").to_numpy()[codes]


def years_of(column: pd.Series, dates: Array) -> Array:
    """Return the dates in years. Decimal years are taken as they stand, which a round trip through days would blur."""
    numbers = pd.to_numeric(column.astype(str), errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    is_year = (numbers >= _YEARS[0]) & (numbers <= _YEARS[1])
    return numbers if (is_year | np.isnat(dates)).all() else in_years(dates)


def in_years(dates: Array) -> Array:
    return 2000 + (dates - np.datetime64("2000-01-01")) / YEAR.to_timedelta64()


def date_assumptions(column: pd.Series, order: DateOrder) -> list[str]:
    """Return a note, with an example, for each assumption made in reading the dates."""
    if column.dtype.kind == "M":
        return []
    texts = _distinct_texts(column)
    short = [text for text in texts if _has_short_year(text)]
    serials = [text for text in texts if _NUMBER.fullmatch(text) and _SERIALS[0] <= float(text) <= _SERIALS[1]]
    notes = []
    if short:
        notes.append(f"Dates have two-digit years: {short[0]} was read as {_date(short[0], order):%Y-%m-%d}.")
    if serials:
        example = f"{float(serials[0]):g} is {_date(serials[0], order):%Y-%m-%d}"
        notes.append(f"Dates were read as a spreadsheet's day numbers: {example}.")
        if _SAS_EPOCH + pd.Timedelta(days=max(map(float, serials))) <= _LAST_LIKELY_DAY:
            sas = _SAS_EPOCH + pd.Timedelta(days=float(serials[0]))
            notes.append(
                f"As a SAS day number it would be {sas:%Y-%m-%d}: if that is right, write the dates as 2025-03-31."
            )
    return notes


def _has_short_year(text: str) -> bool:
    if quarter := _QUARTER.fullmatch(text):
        return len(quarter["year_last"] or "") == 2
    match = _NUMERIC.fullmatch(text) or _WORDED.fullmatch(text)
    return match is not None and len(match["year"]) == 2


def _date(cell: object, order: DateOrder) -> pd.Timestamp:
    text = _WEEKDAY_OR_ZONE.sub("", str(cell).strip())
    try:
        date = _numbered(float(text)) if _NUMBER.fullmatch(text) else _written(text, order)
    except ValueError:
        return pd.NaT
    if _has_short_year(text) and date.year > _LAST_SHORT_YEAR:
        return date - pd.DateOffset(years=100)
    return date


def _written(text: str, order: DateOrder) -> pd.Timestamp:
    quarter = _QUARTER.fullmatch(text)
    numeric = _NUMERIC.fullmatch(text)
    if quarter:
        in_year = int(quarter["year"] or quarter["year_last"])
        middle_month = 3 * int(quarter["number"] or quarter["number_first"]) - 1
        return pd.Timestamp(in_year if in_year > 99 else 2000 + in_year, middle_month, 15)
    if not numeric:
        return pd.Timestamp(text).tz_localize(None) if is_date(text) or _MONTHLY.fullmatch(text) else pd.NaT
    first, second, last = numeric.groups()
    if order.yearfirst:
        year = first
        month = second
        day = last
    else:
        year, month, day = (last, second, first) if order.dayfirst else (last, first, second)
    if int(month) > 12 or int(day) > 31:  # pandas would quietly swap the parts.
        return pd.NaT
    century = "20" if len(year) == 2 else ""
    return pd.Timestamp(f"{month}/{day}/{century}{year}{text[numeric.end(3) :]}").tz_localize(None)


def _numbered(number: float) -> pd.Timestamp:
    if _YEARS[0] <= number <= _YEARS[1]:
        return pd.Timestamp(int(number), 1, 1) + (number % 1 * YEAR).round("s")
    if _SERIALS[0] <= number <= _SERIALS[1]:
        return _SPREADSHEET_EPOCH + pd.Timedelta(days=number).round("s")
    return pd.Timestamp(str(int(number))) if _PACKED[0] <= number <= _PACKED[1] else pd.NaT
