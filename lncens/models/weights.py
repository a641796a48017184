"""Checks a model's sampling weights and frequency weights."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError
from .._typing import Array, ColumnLike
from ..data.rows import RowNames

_AS_GOOD_AS_ZERO = 1e-30
"""A share of the largest weight. pandas reads a 0 in a SAS transport file, such as NHANES's, as 5.4e-79."""


def with_frequencies(keywords: Mapping[str, Any], freq_weights: ColumnLike, weights: ColumnLike) -> dict[str, Any]:
    """Add frequency weights to the keywords of `to_censored`, whose `count` repeats each row."""
    if freq_weights is not None and keywords.get("count") is not None:
        raise ValueError("freq_weights and count are two names for one thing. Give only one of them.")
    keywords = dict(keywords) if freq_weights is None else {**keywords, "count": freq_weights}
    if weights is not None and keywords.get("count") is not None:
        raise ValueError(
            "weights cannot be combined with freq_weights or count. Repeat each row of the table as often as it "
            "occurred, and then give weights alone."
        )
    return keywords


def plain_numbers(column: pd.Series, keyword: str) -> pd.Series:
    """Return a column as floats, with NaN for a blank, or name the first cells that are not numbers."""
    if column.dtype.kind in "bmM":
        raise DataError(f"{keyword} must be numbers, and this column has the type {column.dtype}. Check its name.")
    numbers = pd.to_numeric(column.astype(object) if column.dtype.kind == "O" else column, errors="coerce")
    is_text = (numbers.isna() & column.notna()).to_numpy()
    RowNames.of(column.index).refuse(is_text, f"{keyword} must be plain numbers. Correct the cell.", column, whole=True)
    return pd.Series(numbers.to_numpy(dtype=float, na_value=np.nan), column.index, name=column.name)


def sampling_weights(column: pd.Series, is_complete: Array) -> pd.Series:
    """Return the weights as floats. Only a row that is incomplete, and so is left out anyway, may lack one."""
    weights = plain_numbers(column, "weights")
    rows = RowNames.of(weights.index)
    values = weights.to_numpy()
    rows.refuse(
        (values < 0) | np.isinf(values),
        "a weight must be finite and not negative, since it is the number of people or places that the row stands "
        "for. Correct it.",
        weights,
        whole=True,
    )
    rows.refuse(
        np.isnan(values) & is_complete,
        "the weight is missing. Fill it in. If such rows were not part of this sample, give them a weight of 0.",
        weights,
        whole=True,
    )
    return weights.mask(weights < _AS_GOOD_AS_ZERO * weights.max(), 0.0)
