"""Splits a frame's rows by the columns named in `by`."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from .rows import column_of


def names_in(by: Any) -> list[Hashable]:
    """Return `by` as a list of column names."""
    return [] if by is None else list(dict.fromkeys(by)) if isinstance(by, list | tuple) else [by]


def group_rows(data: pd.DataFrame, by: Any) -> tuple[pd.DataFrame, Array]:
    """Return the distinct keys in sorted order, blanks last, and each row's position among them."""
    columns = {name: column_of(data, name, "by").reset_index(drop=True) for name in names_in(by)}
    if not columns:
        return pd.DataFrame(index=range(1)), np.zeros(len(data), dtype=int)
    codes = np.zeros(len(data), dtype=np.int64)
    for column in columns.values():
        own, levels = pd.factorize(column, sort=True)
        combined = codes * (len(levels) + 1) + np.where(own < 0, len(levels), own)
        _, first, codes = np.unique(combined, return_index=True, return_inverse=True)
    return pd.DataFrame(columns).iloc[first].reset_index(drop=True), codes
