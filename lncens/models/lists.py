"""Lets a method that takes one number take a list of them, and turns a list of intervals into a table."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd
from pandas.api.types import is_list_like

from .._notes import as_strings
from ..inference.outcomes import Interval

_COLUMNS = ["estimate", "lower", "upper", "alpha", "side", "method"]


def for_each(given: Any, name: str, compute: Callable[[Any], float]) -> Any:
    """Return the figure for one number, or a Series of the figures for a list, indexed by that list."""
    if not is_list_like(given):
        return compute(given)
    values = list(given)
    return pd.Series([compute(value) for value in values], pd.Index(values, name=name), dtype=float)


def interval_for_each(given: Any, name: str, compute: Callable[[Any], Interval]) -> Any:
    """Return the interval for one number, or a frame of the intervals for a list, indexed by that list."""
    if not is_list_like(given):
        return compute(given)
    values = list(given)
    return interval_frame([compute(value) for value in values]).set_axis(pd.Index(values, name=name))


def interval_frame(intervals: Iterable[Interval] | Mapping[Any, Interval] | pd.Series) -> pd.DataFrame:
    """Put some intervals into a table, one to a row.

    Parameters
    ----------
    intervals : list, dict or Series of Interval
        The keys of a dict, or the index of a Series, label the rows.

    Returns
    -------
    DataFrame
        `estimate`, `lower`, `upper`, `alpha`, `side` and `method`; `pvalue`, if any is a comparison; and `notes`,
        which holds each interval's warnings.

    Examples
    --------
    >>> results = lncens.CensoredLognormal([1.3, 2.9, 0.8, 4.6, 1.9, 0.7]).fit()
    >>> table = lncens.interval_frame({"mean": results.conf_int_mean(), "median": results.percentile_limit(0.5)})
    >>> table["estimate"].round(1).to_dict()
    {'mean': 2.0, 'median': 1.6}
    """
    index = None
    if isinstance(intervals, pd.Series):
        index = intervals.index
    elif isinstance(intervals, Mapping):
        index = pd.Index(list(intervals))
        intervals = intervals.values()
    listed = [intervals] if isinstance(intervals, Interval) else list(intervals)
    for one in listed:
        if not isinstance(one, Interval):
            raise TypeError(f"interval_frame takes intervals, such as conf_int_mean returns; got {type(one).__name__}.")
    table = pd.DataFrame([[getattr(one, name) for name in _COLUMNS] for one in listed], index, _COLUMNS)
    if any(hasattr(one, "pvalue") for one in listed):
        table["pvalue"] = [getattr(one, "pvalue", float("nan")) for one in listed]
    return table.assign(notes=[" ".join(as_strings(one.notes)) for one in listed])
