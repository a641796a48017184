"""The `.cens` accessor."""

import pandas as pd

from .array import CensoredArray, CensoredDtype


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

    def pooled(self) -> pd.Series:
        """The same results without the analyte and unit that `read_results` recorded, so that they can be pooled."""
        return self._like(CensoredArray(self._series.array._rows.copy()))
