"""Keeps a file's own column, such as `Result`, from being fitted in place of `result`.

The cells that only a flag showed to be censored are given types of their own. They behave as text and numbers do,
and unlike a frame's `attrs` they survive merging and concatenation. Stored pickles name these types.
"""

import numpy as np
import pandas as pd

from .._errors import DataError
from .._typing import Array
from .codes import Kind


class UnflaggedText(str):
    __slots__ = ()


class UnflaggedNumber(float):
    __slots__ = ()


def marked(column: pd.Series, flagged: Array) -> pd.Series:
    """Return the column with its `flagged` cells marked."""
    cells = column.to_numpy(dtype=object, copy=True)
    codes, distinct = pd.factorize(cells[flagged])
    marks = [UnflaggedText(cell) if isinstance(cell, str) else UnflaggedNumber(cell) for cell in [*distinct, np.nan]]
    cells[flagged] = np.array(marks, dtype=object)[codes]
    return pd.Series(cells, index=column.index, dtype=object)


def check_flagged(series: pd.Series, kinds: Array) -> None:
    """Raise if the column is one whose flags were elsewhere in its file. `kinds` are its cells' own."""
    if series.dtype.name == "censored":
        return
    # The name in `attrs` covers what the marks cannot: a trip through Parquet, or a conversion to numbers.
    named = series.name is not None and series.attrs.get("unflagged") == series.name and (kinds <= Kind.NUMBER).all()
    if named or (series.dtype == object and {UnflaggedText, UnflaggedNumber} & set(map(type, series.to_numpy()))):
        raise DataError(
            f"{'This' if series.name is None else repr(series.name)} is the file's own column, without its flags, so "
            "nondetects would be read as detects. Use the column 'result'."
        )
