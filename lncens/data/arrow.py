"""Censored arrays as Arrow structs, which is how Parquet and Feather files hold them."""

from typing import Any

import numpy as np
import pyarrow as pa

from .array import CensoredArray

_NUMBERS, _TEXTS = ("low", "high", "limit"), ("analyte", "unit")


def to_arrow(array: CensoredArray) -> Any:
    labels = [label or (None, None) for label in array._all_labels()]
    columns = [pa.array(column, from_pandas=True) for column in array._rows.T]
    columns += [pa.array([label[i] for label in labels], pa.string()) for i in (0, 1)]
    return pa.StructArray.from_arrays(columns, names=_NUMBERS + _TEXTS)


def from_arrow(array: Any) -> CensoredArray:
    array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    rows = np.column_stack([array.field(name).to_numpy(zero_copy_only=False) for name in _NUMBERS])
    if array.field("analyte").null_count == len(array):
        return CensoredArray(rows)
    pairs = zip(*(array.field(name).to_pylist() for name in _TEXTS))
    return CensoredArray(rows, np.fromiter((None if pair[0] is None else pair for pair in pairs), object, len(rows)))
