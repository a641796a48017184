"""Wraps the few pandas functions that never ask an extension array for its answer.

Each wrapper passes any other dtype straight to pandas.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy, SeriesGroupBy

from .._notes import pluralize
from .._typing import Array
from . import arithmetic
from .array import CensoredArray, CensoredDtype
from .decided import undecided

_pandas_round = pd.Series.round
_pandas_cut = pd.cut
_pandas_qcut = pd.qcut


def _is_censored(column: object) -> bool:
    return isinstance(getattr(column, "dtype", None), CensoredDtype)


@wraps(_pandas_round)
def _round(self: pd.Series, decimals: int = 0, *args: Any, **kwargs: Any) -> pd.Series:
    # pandas asks an extension array to round only if its dtype is numeric, and otherwise returns it unchanged. Calling
    # ours numeric would break frame.describe() and numeric_only=True.
    if not _is_censored(self):
        return _pandas_round(self, decimals, *args, **kwargs)
    rounded = CensoredArray(arithmetic.rounded(self.array._rows, decimals), self.array.copy()._labels)
    return pd.Series(rounded, index=self.index, name=self.name)


@wraps(_pandas_cut)
def _cut(x: Any, bins: Any, *args: Any, **kwargs: Any) -> Any:
    if not _is_censored(x):
        return _pandas_cut(x, bins, *args, **kwargs)
    results = pd.Series(x).array
    if not np.iterable(bins):  # A number of bins divides the range of the results.
        _exact_quantiles(results, [0, 1])
        edges = _pandas_cut(_stand_ins(x), bins, retbins=True)[1]
    else:
        edges = [*bins.left, *bins.right] if isinstance(bins, pd.IntervalIndex) else list(bins)
    _check_one_bin_each(results, edges)
    return _pandas_cut(_stand_ins(x), bins, *args, **kwargs)


@wraps(_pandas_qcut)
def _qcut(x: Any, q: Any, *args: Any, **kwargs: Any) -> Any:
    if not _is_censored(x):
        return _pandas_qcut(x, q, *args, **kwargs)
    results = pd.Series(x).array
    _check_one_bin_each(results, _exact_quantiles(results, q if np.iterable(q) else np.linspace(0, 1, q + 1)))
    return _pandas_qcut(_stand_ins(x), q, *args, **kwargs)


def _stand_ins(x: Any) -> pd.Series | Array:
    """Return a number inside each result's bounds. Once no edge divides a result, any such number has its bin."""
    numbers = arithmetic.inner_bounds(pd.Series(x).array._rows)[0]
    return pd.Series(numbers, index=x.index, name=x.name) if isinstance(x, pd.Series) else numbers


def _exact_quantiles(results: CensoredArray, shares: Any) -> Array:
    try:
        return np.asarray(results._quantile(np.asarray(shares, dtype=float), "linear"), dtype=float)
    except TypeError:
        refusal = undecided("edges of the bins")
        raise TypeError(f"Give pd.cut a list of edges, as in bins=[0, 1, 10, np.inf]. {refusal}") from None


def _check_one_bin_each(results: CensoredArray, edges: Any) -> None:
    edges = np.sort(np.asarray(edges, dtype=float))
    following = np.r_[edges, np.inf][np.searchsorted(edges, results.low, side="right")]
    divided = np.flatnonzero(following < results.high)
    if divided.size:
        first = int(divided[0])
        raise TypeError(
            f"The bounds do not decide the bin of {pluralize(divided.size, 'censored result')}: {results[first]} could "
            f"lie on either side of the edge at {following[first]:g}. Choose edges that divide no result, such as 0 "
            "and the highest detection limit, or cut .cens.low and .cens.high. .cens.describe() gives the bounds of "
            "the sample's quantiles."
        )


def _wrapped_quantile(pandas_quantile: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(pandas_quantile)
    def quantile(self: Any, *args: Any, **kwargs: Any) -> Any:
        if not _censored_places(self._obj_with_exclusions):
            return pandas_quantile(self, *args, **kwargs)
        return _grouped_quantile(self, pandas_quantile, *args, **kwargs)

    return quantile


def _censored_places(values: pd.Series | pd.DataFrame) -> list[int]:
    """Find the censored columns. The places count from the end, since as_index=False puts the keys before them."""
    dtypes = [values.dtype] if values.ndim == 1 else values.dtypes
    return [j - len(dtypes) for j, dtype in enumerate(dtypes) if isinstance(dtype, CensoredDtype)]


def _grouped_quantile(
    grouped: Any,
    pandas_quantile: Callable[..., Any],
    q: Any = 0.5,
    interpolation: str = "linear",
    numeric_only: bool = False,
) -> Any:
    if numeric_only:
        return pandas_quantile(grouped, q, interpolation, numeric_only)
    values = grouped._obj_with_exclusions
    group = grouped.ngroup().fillna(-1).to_numpy(dtype=int)

    def of_numbers(numbers: Array) -> Array:
        found = _grouped_alike(grouped, pd.Series(numbers, values.index)).quantile(q, interpolation)
        return pd.DataFrame(found).iloc[:, -1].to_numpy()

    # pandas lays out the table, with blanks in the censored columns. Their answers then take the blanks' places.
    columns = pd.DataFrame(values)
    blanked = columns.copy(deep=False)
    for j in _censored_places(values):
        blanked.isetitem(columns.shape[1] + j, np.full(len(values), np.nan))
    stand_in = blanked.iloc[:, 0].rename(values.name) if values.ndim == 1 else blanked
    table = _grouped_alike(grouped, stand_in).quantile(q, interpolation)
    for j in _censored_places(values):
        answers = columns.iloc[:, j].array._decided("quantile", of_numbers, group)
        if table.ndim == 1:
            return pd.Series(answers, table.index, name=table.name)
        table.isetitem(table.shape[1] + j, answers)
    return table


def _grouped_alike(grouped: Any, values: pd.Series | pd.DataFrame) -> Any:
    """Put other values in the same groups, as pandas does when columns are selected from a grouped frame."""
    kind = SeriesGroupBy if values.ndim == 1 else DataFrameGroupBy
    options = {name: getattr(grouped, name) for name in ("keys", "level", "as_index", "sort", "observed", "dropna")}
    return kind(values, grouper=grouped._grouper, **options)


# pickle finds a function by its module, and it is only in the top one that these two are replaced.
_cut.__module__ = "pandas"
_qcut.__module__ = "pandas"
pd.Series.round = _round
pd.cut = _cut
pd.qcut = _qcut
SeriesGroupBy.quantile = _wrapped_quantile(SeriesGroupBy.quantile)
DataFrameGroupBy.quantile = _wrapped_quantile(DataFrameGroupBy.quantile)
