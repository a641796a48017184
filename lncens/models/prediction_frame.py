"""The frame that `get_prediction` returns. It has the methods of statsmodels' prediction results."""

import copy
from collections.abc import Callable
from typing import Any, NamedTuple, SupportsIndex

import pandas as pd

from .._typing import Array


class PredictionSource(NamedTuple):
    """What a table of predictions can work out on request."""

    name: str  # "mean", "median" or "percentile"
    alpha: float
    at_level: Callable[[float], pd.DataFrame]  # the same table for another alpha
    standard_errors: Callable[[], Array]


class PredictionFrame(pd.DataFrame):
    """A DataFrame like any other. Whatever is derived from it, or stored, is a plain DataFrame."""

    _source: PredictionSource

    @classmethod
    def of(cls, table: pd.DataFrame, source: PredictionSource) -> "PredictionFrame":
        frame = cls(table)
        frame.attrs = table.attrs
        object.__setattr__(frame, "_source", source)  # pandas would take a plain assignment for a new column.
        return frame

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        return copy.copy, (self.copy(),)  # A pickle then names no class of this package.

    def _at(self, alpha: float | None) -> pd.DataFrame:
        return self if alpha is None or alpha == self._source.alpha else self._source.at_level(alpha)

    @property
    def predicted_mean(self) -> Array:
        """The estimates, as an array."""
        return self["estimate"].to_numpy()

    def conf_int(self, alpha: float | None = None) -> Array:
        """Return the lower and upper limits as an array. By default, `alpha` is that of `get_prediction`."""
        return self._at(alpha)[["lower", "upper"]].to_numpy()

    def summary_frame(self, alpha: float | None = None) -> pd.DataFrame:
        """Return the table under statsmodels' names: `mean`, `mean_se`, `mean_ci_lower` and `mean_ci_upper`.

        For a median or a percentile, that word replaces "mean". The standard error is the delta method's, and the
        limits do not come from it.
        """
        table = self._at(alpha)
        name = self._source.name
        columns = {
            name: table["estimate"],
            f"{name}_se": self._source.standard_errors(),
            f"{name}_ci_lower": table["lower"],
            f"{name}_ci_upper": table["upper"],
        }
        return pd.DataFrame(columns)
