"""What a censored Series can do beyond pandas' extension interface: `.cens`, and rounding."""

from collections.abc import Sequence
from functools import wraps
from typing import Any

import pandas as pd

from . import arithmetic
from .array import CensoredArray, CensoredDtype
from .bins import cut
from .quantiles import described


@pd.api.extensions.register_series_accessor("cens")
class CensoredAccessor:
    """The parts of a censored Series, each as a Series with the same index."""

    def __init__(self, series: pd.Series) -> None:
        if not isinstance(series.dtype, CensoredDtype):
            raise AttributeError("Can only use .cens with the censored dtype: see lncens.to_censored.")
        self._series = series

    def _like(self, values: object) -> pd.Series:
        return pd.Series(values, index=self._series.index, name=self._series.name)

    @property
    def low(self) -> pd.Series:
        """The lower end: 0 for a nondetect, the value for a detect."""
        return self._like(self._series.array.low)

    @property
    def high(self) -> pd.Series:
        """The upper end: the limit for a nondetect, infinity for a right-censored result."""
        return self._like(self._series.array.high)

    @property
    def limit(self) -> pd.Series:
        """The row's limit, NaN where it is unknown."""
        return self._like(self._series.array.limit)

    @property
    def is_censored(self) -> pd.Series:
        """True unless the result is exact or missing."""
        return self._like(self._series.array.is_censored)

    def cut(self, bins: Any, **options: Any) -> Any:
        """Put each result in its bin, as `pd.cut` does for numbers, and with its options.

        `bins` holds the edges. It is an error if an edge falls inside the bounds of a censored result.
        """
        return cut(self._series, bins, options)

    def describe(self, percentiles: Sequence[float] = (0.25, 0.5, 0.75)) -> pd.Series:
        """The counts, and the sample's mean, extremes and percentiles, each as a number or as its bounds.

        Nothing is substituted or fitted, so each is true of the sample whatever the censored values are.
        """
        return described(self._series, percentiles)

    def pooled(self) -> pd.Series:
        """The same results without the analyte and unit that `read_results` recorded, so that they can be pooled."""
        return self._like(CensoredArray(self._series.array._rows.copy()))

    def to_unit(self, unit: str) -> pd.Series:
        """The results converted from the units that `read_results` recorded, as from "mg/L" to "ug/L"."""
        array = self._series.array
        return self._like(CensoredArray(*arithmetic.converted(array._rows, array._all_labels(), unit)))


_pandas_round = pd.Series.round


@wraps(_pandas_round)
def _round(self: pd.Series, decimals: int = 0, *args: Any, **kwargs: Any) -> pd.Series:
    if isinstance(self.dtype, CensoredDtype):
        return self.cens._like(CensoredArray(arithmetic.rounded(self.array._rows, decimals), self.array.copy()._labels))
    return _pandas_round(self, decimals, *args, **kwargs)


# pandas asks an extension array to round only if its dtype is numeric, and otherwise returns it unchanged. Calling
# ours numeric would break frame.describe() and numeric_only=True, so this one method is wrapped instead.
pd.Series.round = _round
