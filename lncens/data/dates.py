"""Dates as labs write them."""

import re

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from .._notes import (
    Note,
    Remedy,
)
from .codes import BLANKS
from .rows import Rows

YEAR = pd.Timedelta(days=365.25)

_TIME = r"(?:[ T_].*)?"
_NUMERIC = re.compile(rf"(\d{{1,2}})[-/.](\d{{1,2}})[-/.](\d{{4}}|\d{{2}}){_TIME}")
_YEAR_FIRST = re.compile(rf"\d{{4}}[-/.]\d{{1,2}}[-/.]\d{{1,2}}{_TIME}")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_WORDED = re.compile(rf"(?i)(?:\d{{1,2}}[- /]?{_MONTH}[- /]?|{_MONTH} \d{{1,2}},? )(?:\d{{4}}|\d{{2}}){_TIME}")
_MONTHLY = re.compile(rf"(?i)\d{{4}}-\d{{2}}|{_MONTH}[- ]\d{{4}}")
_QUARTER = re.compile(r"(?i)(\d{4})[- ]?Q([1-4])|Q([1-4])[- ]?(\d{4})")
_SPREADSHEET_EPOCH = pd.Timestamp("1899-12-30")
# What a bare number can be, by its size: a year, a spreadsheet's day number (1954 to 2119), or yyyymmdd.
_YEARS, _SERIALS, _PACKED = (1800, 2200), (20_000, 80_000), (18_000_101, 22_001_231)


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


def day_comes_first(column: pd.Series) -> bool:
    """Settle the order of day and month from the dates themselves, or ask."""
    matches = [m for cell in column.dropna().unique() if (m := _NUMERIC.fullmatch(str(cell).strip()))]
    day_first, month_first = (any(int(match[k]) > 12 for match in matches) for k in (1, 2))
    doubtful = {match.string for match in matches if int(match[1]) != int(match[2])}
    if day_first == month_first and doubtful:
        Rows.of(column.index).refuse(
            column.astype(str).str.strip().isin(doubtful).to_numpy(),
            "some dates have the day first and others the month. Write them as 2025-03-31."
            if day_first
            else Note(
                "the day could come first, or the month. Pass ",
                Remedy(dayfirst=True),
                " or ",
                Remedy(dayfirst=False),
                ", or convert the column.",
            ),
            column,
            whole=True,
        )
    return day_first


def read_dates(column: pd.Series, dayfirst: bool | None = None) -> pd.Series:
    """Return the column as datetimes without a time zone, with NaT for blanks."""
    if column.dtype.kind == "M":
        return pd.Series(pd.DatetimeIndex(column).tz_localize(None).as_unit("us"), index=column.index, name=column.name)
    first = day_comes_first(column) if dayfirst is None else dayfirst
    codes, distinct = pd.factorize(column)
    dates = pd.DatetimeIndex([*(_date(cell, first) for cell in distinct), pd.NaT]).as_unit("us")
    blank = np.array([*(str(cell).strip().upper() in BLANKS for cell in distinct), True])
    Rows.of(column.index).refuse((dates.isna() & ~blank)[codes], "not a date. Write it as 2025-03-31.", column)
    return pd.Series(dates[codes], index=column.index, name=column.name)


def _date(cell: object, dayfirst: bool) -> pd.Timestamp:
    text = str(cell).strip()
    try:
        if re.fullmatch(r"\d+(\.\d*)?", text):
            return _numbered(float(text))
        if match := _QUARTER.fullmatch(text):
            return pd.Timestamp(int(match[1] or match[4]), 3 * int(match[2] or match[3]) - 1, 15)
        if match := _NUMERIC.fullmatch(text):
            day, month = (match[1], match[2]) if dayfirst else (match[2], match[1])
            # pandas would quietly swap a month over 12 with the day.
            return (
                pd.Timestamp(f"{month}/{day}/{text[match.start(3) :]}").tz_localize(None)
                if int(month) <= 12
                else pd.NaT
            )
        return pd.Timestamp(text).tz_localize(None) if is_date(text) or _MONTHLY.fullmatch(text) else pd.NaT
    except ValueError:
        return pd.NaT


def _numbered(number: float) -> pd.Timestamp:
    if _YEARS[0] <= number <= _YEARS[1]:
        return pd.Timestamp(int(number), 1, 1) + (number % 1 * YEAR).round("s")
    if _SERIALS[0] <= number <= _SERIALS[1]:
        return _SPREADSHEET_EPOCH + pd.Timedelta(days=number).round("s")
    return pd.Timestamp(str(int(number))) if _PACKED[0] <= number <= _PACKED[1] else pd.NaT
