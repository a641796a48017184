"""The accessor `.cens` of a censored Series."""

import math
from collections.abc import Sequence

import pandas as pd

from .. import _checks
from .._errors import DataError, note_of, warn
from .._typing import Seed
from . import arithmetic
from .array import CensoredArray, CensoredDtype
from .quantiles import described

_GEOMETRIC_MEAN = ("geometric_mean", "geometric_mean_lower", "geometric_mean_upper")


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

    def describe(
        self,
        percentiles: Sequence[float] = (0.25, 0.5, 0.75),
        *,
        geometric_mean_ci: bool = False,
        alpha: float = 0.05,
        n_sim: int = 10_000,
        rng: Seed = 0,
    ) -> pd.Series:
        """The counts, and the sample's mean, extremes and percentiles, each as a number or as its bounds.

        Nothing is substituted or fitted, so each is true of the sample whatever the censored values are.

        With ``geometric_mean_ci=True`` three entries follow that do rest on a lognormal fit: `geometric_mean`, and its
        two-sided limits `geometric_mean_lower` and `geometric_mean_upper`. They are those of `lncens.describe` for the
        same `alpha`, `n_sim` and `rng`. If the results cannot be fitted they are NaN, and a warning says why.
        """
        description = described(self._series, percentiles)
        if not _checks.flag(geometric_mean_ci, "geometric_mean_ci"):
            return description
        for name, figure in zip(_GEOMETRIC_MEAN, _geometric_mean(self._series, alpha, n_sim, rng)):
            description[name] = figure
        return description

    def pooled(self) -> pd.Series:
        """The same results without the analyte and unit that `read_results` recorded, so that they can be pooled."""
        return self._like(CensoredArray(self._series.array._rows.copy()))

    def to_unit(self, unit: str) -> pd.Series:
        """The results converted from the units that `read_results` recorded, as from "mg/L" to "ug/L"."""
        array = self._series.array
        return self._like(CensoredArray(*arithmetic.converted(array._rows, array._all_labels(), unit)))


def _geometric_mean(results: pd.Series, alpha: float, n_sim: int, rng: Seed) -> tuple[float, float, float]:
    # This layer holds no statistics, so the accessor asks the public API for them, as a user would.
    from .. import CensoredLognormal

    try:
        limits = CensoredLognormal(results).fit().percentile_limit(0.5, alpha, "two-sided", n_sim=n_sim, rng=rng)
    except DataError as error:
        warn([note_of(error).after("The geometric mean has no estimate or limits. ")])
        return math.nan, math.nan, math.nan
    return limits.estimate, limits.lower, limits.upper
