"""Censored arrays as Arrow structs, which is how Parquet and Feather files hold them."""

from typing import Any

import numpy as np
import pyarrow as pa

from .._typing import Array

_NUMBERS = ("low", "high", "limit")
_TEXTS = ("analyte", "unit")


def to_arrow(rows: Array, labels: Array) -> Any:
    pairs = [label or (None, None) for label in labels]
    columns = [pa.array(column, from_pandas=True) for column in rows.T]
    columns += [pa.array([pair[i] for pair in pairs], pa.string()) for i in (0, 1)]
    return pa.StructArray.from_arrays(columns, names=_NUMBERS + _TEXTS)


def from_arrow(array: Any) -> tuple[Array, Array | None]:
    """Return the rows and their labels."""
    array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    rows = np.column_stack([array.field(name).to_numpy(zero_copy_only=False) for name in _NUMBERS])
    if array.field("analyte").null_count == len(array):
        return rows, None
    pairs = zip(*(array.field(name).to_pylist() for name in _TEXTS))
    return rows, np.fromiter((None if pair[0] is None else pair for pair in pairs), object, len(rows))
