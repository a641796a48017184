"""Naming rows in messages, and lining up the columns that describe them."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from .._codes import Code
from .._errors import DataError, note_of
from .._notes import Message, Note, as_note, pluralize
from .._typing import Array, ColumnLike, TableLike

_SHOWN = 5
_LONGEST_NAME = 100


class RowError(DataError):
    """An error that affects only some rows, so that a grouped table can leave them out and analyse the rest."""

    numbers: Array | None = None  # every row's, if these were read well and are refused only for their sign
    over_range: Array | None = None  # marks the rows that a cell or a flag calls ">", which could be any size

    def __init__(
        self, place: str, mask: Array | None = None, reason: Message = "", cells: pd.Series | None = None
    ) -> None:
        # The defaults are for pickle, which rebuilds an error from its message alone and then restores its attributes.
        super().__init__(as_note(reason).after(place))
        self.mask = mask
        self.reason = as_note(reason)
        self.cells = cells

    @property
    def warning(self) -> Note:
        """The warning to give if the rows are left out."""
        assert self.mask is not None
        note = note_of(self).after(f"Left out {pluralize(int(self.mask.sum()), 'row')} that could not be read. ")
        return Note(note, code=Code.UNREADABLE) if note.code is Code.GENERAL else note


@dataclass(frozen=True)
class RowNames:
    """How a message refers to rows: by index label, or by a file's own line numbers."""

    word: str
    labels: Callable[[Array], Sequence[object]]

    @classmethod
    def of(cls, index: pd.Index) -> "RowNames":
        return cls("row", lambda places: index[places].tolist())

    def name(self, mask: Array, values: pd.Series | None = None) -> str:
        """Return, for instance, "rows 3 ('x'), 7 ('y') and 2 more"."""
        places = np.flatnonzero(mask)
        parts = [str(label) for label in self.labels(places[:_SHOWN])]
        if values is not None:
            parts = [f"{part} ({_quote(value)})" for part, value in zip(parts, values.iloc[places[:_SHOWN]])]
        more = f" and {len(places) - _SHOWN:,} more" if len(places) > _SHOWN else ""
        return f"{self.word}{'s' if len(places) > 1 else ''} {', '.join(parts)}{more}"

    def at(self, places: Array) -> list[str]:
        """Return, for instance, "line 7" for each place."""
        return [f"{self.word} {label}" for label in self.labels(places)]

    def each(self, mask: Array, values: pd.Series | None = None) -> list[str]:
        """Name the marked rows one by one."""
        places = np.flatnonzero(mask)
        cells = [""] * len(places) if values is None else [f" ({_quote(value)})" for value in values.iloc[places]]
        return [f"{self.word.capitalize()} {label}{cell}" for label, cell in zip(self.labels(places), cells)]

    def refuse(self, mask: Array, message: Message, values: pd.Series | None = None, *, whole: bool = False) -> None:
        """Raise if any row is marked: a `RowError`, or with `whole`, a `DataError` that rejects the whole column."""
        if mask.any():
            column = f"Column {values.name!r}, " if values is not None and values.name is not None else "In "
            place = f"{column}{self.name(mask, values)}: "
            raise DataError(as_note(message).after(place)) if whole else RowError(place, mask, message, values)


def _quote(value: object) -> str:
    if isinstance(value, str):
        return repr(shortened(value, 40))
    return "blank" if pd.isna(value) is True else str(value)


def shortened(text: str, most: int) -> str:
    return str(text) if len(text) <= most else text[: most - 3] + "..."


def _is_polars(table: object) -> bool:
    return type(table).__module__.startswith("polars.")


def is_frame(data: object) -> bool:
    return isinstance(data, pd.DataFrame) or (_is_polars(data) and hasattr(data, "get_columns"))


def as_frame(data: TableLike) -> pd.DataFrame:
    """Return a pandas or polars frame as a pandas one."""
    if isinstance(data, pd.DataFrame):
        return data
    if not is_frame(data):
        raise TypeError(f"data must be a pandas or polars DataFrame; got {type(data).__name__}.")
    # Through lists, since polars' own conversion needs pyarrow.
    return pd.DataFrame(data.to_dict(as_series=False))


def as_series(values: ColumnLike, name: str) -> pd.Series:
    """Return one column as a Series, without turning the numbers in a mixed list into text."""
    if _is_polars(values):
        values = as_frame(values if is_frame(values) else values.to_frame())
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if isinstance(values, pd.Series):
        return values
    if not is_list_like(values) or isinstance(values, set | frozenset) or getattr(values, "ndim", 1) != 1:
        raise DataError(f"{name} must be a single column, such as a list or a Series; got {type(values).__name__}.")
    if isinstance(values, Mapping) or hasattr(values, "dtype"):
        return pd.Series(values)
    return pd.Series(list(values), dtype=object)


def aligned(column: object, index: pd.Index, name: str, by_label: bool) -> pd.Series:
    """Line a column up with `index`: by label if both are Series, else by position."""
    series = as_series(column, name)
    if by_label and isinstance(column, pd.Series | pd.DataFrame):
        return align_labels(series, index, name)
    if len(series) != len(index):
        raise DataError(f"{name} has {len(series):,} entries for {len(index):,} values. Give one for each value.")
    return series.set_axis(index)


def align_labels(table: Any, index: pd.Index, name: str) -> Any:
    """Reorder a Series or DataFrame to `index`, refusing to guess."""
    if table.index.equals(index):
        return table
    remedy = "Take both from the same frame, or pass .to_numpy() to match them by position."
    if not table.index.is_unique:
        raise DataError(f"{name} has repeated index labels in another order than the values. {remedy}")
    RowNames.of(index).refuse(~index.isin(table.index), f"{name} has no such index label. {remedy}")
    return table.reindex(index)


def column_of(frame: pd.DataFrame, name: Hashable, role: str) -> pd.Series:
    """Return a frame's column, or say which columns there are."""
    if name not in frame.columns:
        raise DataError(no_such_column(name, role, frame.columns))
    if isinstance(frame[name], pd.DataFrame):
        raise DataError(f"{role}: several columns are called {name!r}. Rename all but one.")
    return frame[name]


def no_such_column(name: object, role: str, columns: Sequence[object]) -> str:
    names = [shortened(str(column), _LONGEST_NAME) for column in columns]
    close = get_close_matches(str(name), names, n=1)
    hint = f"Did you mean {close[0]!r}? " if close else ""
    return f"{role}: there is no column {name!r}. {hint}The columns are {quote_first_few(names, 20)}."


def quote_first_few(items: Sequence[object], most: int = _SHOWN) -> str:
    """Quote the first few items."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(repr(shortened(x, _LONGEST_NAME) if isinstance(x, str) else x) for x in items[:most]) + more
