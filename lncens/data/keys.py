"""Turns whatever is given as `by` into columns of the table, so that the rest of the package sees only names."""

import itertools
from collections.abc import Hashable, Mapping
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_hashable

from .._errors import DataError, note_of
from .._notes import Note
from .._typing import By
from .dates import DateOrder, read_dates, settled
from .results_table import ResultsTable
from .rows import RowNames, as_series, column_of

_UNNAMED = "group"
_BY_POSITION = "Take it from the same frame as the results, or pass .to_numpy() to match the rows by position."


def keys_in(by: By) -> list[Any]:
    """Return `by` as a list of keys."""
    return [] if by is None else list(by) if isinstance(by, list | tuple) else [by]


def is_name(key: object) -> bool:
    return is_hashable(key) and not isinstance(key, pd.Grouper)


def key_words(by: By) -> object:
    """Return `by` as a report records it."""

    def words(key: Any) -> object:
        if isinstance(key, pd.Grouper):
            options = {"key": key.key, "level": key.level, "freq": key.freq and key.freq.freqstr}
            options |= {name: getattr(key, name, None) for name in ("closed", "label")}
            return f"Grouper({', '.join(f'{name}={one}' for name, one in options.items() if one is not None)})"
        return key if is_name(key) else f"the labels given as {getattr(key, 'name', None) or 'an array'}"

    return [words(key) for key in by] if isinstance(by, list | tuple) else words(by)


def with_keys(
    lab: ResultsTable, by: By, order: DateOrder | None = None, role: str = "by"
) -> tuple[ResultsTable, list[Hashable]]:
    """Return the table with a column for each key, and those columns' names. No row is added, dropped or moved.

    `order` says how to read dates that are text, and `role` is what errors call the option.
    """
    frame = lab.frame
    names: list[Hashable] = []
    added = dict(lab.added_keys)
    for key in keys_in(by):
        if is_name(key):
            names.append(key)
            continue
        labels = _binned(lab, key, order, role) if isinstance(key, pd.Grouper) else _aligned(frame.index, key, role)
        own = _UNNAMED if labels.name is None else labels.name
        name = own
        spare_names = (f"{own} (key {number})" for number in itertools.count(len(names) + 1))
        # A key such as the year of "date" is also called "date", and the analysis still needs the dates themselves.
        while name in frame.columns and not labels.equals(frame[name]):
            name = f"{own} (grouped)" if name == own else next(spare_names)
        if name not in frame.columns:
            frame = frame.copy(deep=False)
            frame[name] = labels.array
            added[name] = own
        names.append(name)
    return replace(lab, frame=frame, added_keys=added), list(dict.fromkeys(names))


def _aligned(index: pd.Index, key: object, role: str) -> pd.Series:
    """Line labels up with the rows: a Series or a dict by its index, and an array by position."""
    labels = as_series(key, f"Each key in {role}")
    if not isinstance(key, pd.Series | pd.DataFrame | Mapping):
        if len(labels) != len(index):
            raise DataError(
                f"{role} has {len(labels):,} labels for {len(index):,} rows. Give one for each row, or a list of "
                "column names."
            )
        return labels.set_axis(index)
    if labels.index.equals(index):
        return labels
    # pandas would make a blank of an absent label, and a repeated one could belong to any of its rows.
    if not (labels.index.is_unique and index.is_unique):
        raise DataError(
            f"{role}: the Series has a different index from the table, and index labels repeat, so its rows cannot be "
            f"matched. {_BY_POSITION}"
        )
    absent = labels.index.get_indexer(index) < 0
    if absent.any():
        raise DataError(f"{role}: the Series has no entry for {RowNames.of(index).name(absent)}. {_BY_POSITION}")
    return labels.reindex(index)


def _binned(lab: ResultsTable, grouper: pd.Grouper, order: DateOrder | None, role: str) -> pd.Series:
    """Return each row's label under a Grouper. A row with no date gets a blank, where pandas would drop it."""
    column = _grouped_column(lab.frame, grouper, role)
    if grouper.freq is None:
        return column
    times = _as_times(column, order or DateOrder(), lab.rows, role).reset_index(drop=True).dropna().sort_values()
    # In order of time, each period's rows come together. So the periods' sizes are enough to label them.
    on_the_index = copy(grouper)
    on_the_index.key = None
    on_the_index.level = None
    sizes = pd.Series(0, index=pd.Index(times)).groupby(on_the_index).size()
    labels = pd.Series(sizes.index.repeat(sizes), index=times.index, name=column.name)
    return labels.reindex(np.arange(len(column))).set_axis(column.index)


def _grouped_column(frame: pd.DataFrame, grouper: pd.Grouper, role: str) -> pd.Series:
    if grouper.key is not None:
        return column_of(frame, grouper.key, role)
    if grouper.level is None and frame.index.nlevels > 1:
        raise DataError(f"{role}: the index has several levels. Give the Grouper a key= or a level=.")
    try:
        return pd.Series(frame.index.get_level_values(grouper.level or 0), index=frame.index)
    except (KeyError, IndexError):
        raise DataError(
            f"{role}: the index has no level {grouper.level!r}. To group by a column, give the Grouper a key=."
        ) from None


def _as_times(column: pd.Series, order: DateOrder, rows: RowNames, role: str) -> pd.Series:
    if column.dtype.kind in "mM" or isinstance(column.dtype, pd.PeriodDtype):
        return column
    if column.name is None:
        raise DataError(
            f"{role}: the index holds no dates. Name their column, as in pd.Grouper(key='date', freq='YS')."
        )
    try:
        return read_dates(column, settled(order, column, rows), rows)
    except DataError as error:
        advice = f"{role}: a Grouper with a frequency needs dates, so convert {column.name!r} with pd.to_datetime. "
        raise DataError(Note(advice, note_of(error))) from None
