"""Kaplan-Meier and robust ROS estimates, to set beside the lognormal fit."""

from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from .. import _checks
from .._display import Rows, html_repr, in_words, number_rows, short_repr
from .._docs import shared
from .._errors import DataError
from .._typing import Array, ColumnLike
from ..core.nonparametric import hirsch_stedinger, product_limit_mean
from ..data.parse import CensoringKeywords, check_keywords
from ..inference.analysis import SIDES, check_alpha
from ..inference.outcomes import Interval
from .observations import Observations
from .wording import exact_noun


def _main_rows(estimate: "KaplanMeier | ROS") -> Rows:
    counts = [("results", f"{estimate.nobs:,}"), ("censored", f"{estimate.n_censored:,}")]
    return [*number_rows({"mean": estimate.mean, "SD": estimate.sd}), *counts]


@shared
@dataclass(frozen=True, eq=False)
class KaplanMeier:
    """A Kaplan-Meier estimate.

    Attributes
    ----------
    mean, sd : float
        Of the estimated distribution, with any mass beyond the outermost detect put at the outermost limit.
        `sd` has no small-sample correction.
    se_mean : float
        The mean's standard error, times sqrt(m / (m - 1)) for m detects.
    cdf : Series
        P(X <= x) at each value that has mass.
    nobs, n_censored, n_dropped : int
    """

    mean: float
    sd: float
    se_mean: float
    nobs: int
    n_censored: int
    n_dropped: int
    cdf: pd.Series = field(repr=False)
    _resolved: tuple[float, float] = field(repr=False)  # the range of p over which the data determine percentiles

    def __repr__(self) -> str:
        return short_repr(self, in_words(_main_rows(self)))

    def _repr_html_(self) -> str:
        return html_repr("Kaplan-Meier estimate", _main_rows(self))

    def conf_int_mean(self, alpha: float = 0.05, side: str = "upper", method: str = "t") -> Interval:
        """The limits that ProUCL gives as KM (t) and KM (Chebyshev). They are cross-checks, and not calibrated.

        Parameters
        ----------
        alpha : float
            The nominal miss rate.
        side : {"upper", "lower", "two-sided"}
        method : {"t", "chebyshev"}
            `se_mean` times Student's t on n - 1 degrees of freedom, or times sqrt(1 / alpha - 1).

        Returns
        -------
        Interval

        Examples
        --------
        >>> round(lncens.kaplan_meier(["<1", 1.5, 2, 4, 9]).conf_int_mean().upper, 2)
        6.73
        """
        directions = SIDES[_checks.one_of(side, "side", list(SIDES))]
        tail = check_alpha(alpha) / len(directions)
        student = _checks.one_of(method, "method", ("t", "chebyshev")) == "t"
        half = self.se_mean * float(-stdtrit(self.nobs - 1, tail) if student else np.sqrt(1 / tail - 1))
        lower = max(self.mean - half, 0.0) if -1 in directions else 0.0
        return Interval(self.mean, lower, self.mean + half if 1 in directions else np.inf, alpha, side, f"km-{method}")

    def percentile(self, p: float) -> float:
        """The smallest value at which the cdf reaches `p`; NaN if it lies somewhere beyond the outermost limit.

        Parameters
        ----------
        {p}

        Returns
        -------
        float

        Examples
        --------
        >>> lncens.kaplan_meier(["<1", 1.5, 2, 4, 9]).percentile(0.5)
        2.0
        """
        p = _checks.probability(p, "p", 0.95) - 1e-12
        if not self._resolved[0] < p <= self._resolved[1]:
            return np.nan
        return float(self.cdf.index[np.searchsorted(self.cdf.to_numpy(), p)])


@shared
@dataclass(frozen=True, eq=False)
class ROS:
    """A robust regression on order statistics.

    Attributes
    ----------
    mean, sd : float
        Of the detects and the imputed values together; `sd` divides by n - 1.
    modeled : Series
        Those values. An imputed one stands for the censored rows as a set, not for its own row.
    intercept, slope : float
        Of the line through the detects' logarithms against their normal scores.
    nobs, n_censored, n_dropped : int
    """

    mean: float
    sd: float
    intercept: float
    slope: float
    nobs: int
    n_censored: int
    n_dropped: int
    modeled: pd.Series = field(repr=False)

    def __repr__(self) -> str:
        return short_repr(self, in_words(_main_rows(self)))

    def _repr_html_(self) -> str:
        return html_repr("Robust regression on order statistics", _main_rows(self))

    def percentile(self, p: float) -> float:
        """The percentile of `modeled`, interpolated linearly (R's type 7).

        Parameters
        ----------
        {p}

        Returns
        -------
        float

        Examples
        --------
        >>> round(lncens.ros(["<1", 1.5, 2, 4, 9]).percentile(0.5), 2)
        2.0
        """
        return float(np.quantile(self.modeled, _checks.probability(p, "p", 0.95)))


def _one_sided(values: ColumnLike, keywords: Any, caller: str) -> tuple[Observations, Array, Array, float]:
    """Return the rows, their values and flags, and 1 for left censoring or -1 for right."""
    check_keywords(keywords, caller)
    observed = Observations.from_arrays(values, None, "drop", keywords)
    low = observed.response.array.low
    high = observed.response.array.high
    censored = low < high
    left = (low[censored] == 0).all()
    if not (left or np.isinf(high[censored]).all()):
        raise DataError(
            f"{caller} needs censoring on one side only, and these data have intervals or both '<' and '>'. Use "
            "CensoredLognormal, which takes any censoring."
        )
    if np.count_nonzero(~censored) < 2:
        raise DataError(
            f"{caller} needs at least two {exact_noun(observed.response.array)}s, and these data have "
            f"{np.count_nonzero(~censored)}. For a confidence limit from fewer, fit CensoredLognormal with max_gsd."
        )
    return observed, high if left else low, censored, 1.0 if left else -1.0


@shared
def kaplan_meier(values: ColumnLike, **censoring_keywords: Unpack[CensoringKeywords]) -> KaplanMeier:
    """The product-limit estimate for left- or right-censored results.

    Parameters
    ----------
    values : array-like
        Results censored on one side only, with two detects or more.
    {censoring_keywords}

    Returns
    -------
    KaplanMeier

    Examples
    --------
    >>> round(lncens.kaplan_meier(["<1", 1.5, 2, 4, 9]).mean, 2)
    3.5
    """
    observed, x, censored, sign = _one_sided(values, censoring_keywords, "kaplan_meier")
    points, mass, leftover, mean, error = product_limit_mean(sign * x, censored)
    cdf = pd.Series(mass, index=sign * points).groupby(level=0).sum().cumsum().rename("cdf")
    sd = float(np.sqrt(mass @ (points - mean) ** 2))
    resolved = (leftover, 1.0) if sign > 0 else (0.0, 1 - leftover)
    return KaplanMeier(sign * mean, sd, error, len(x), int(censored.sum()), observed.dropped, cdf, resolved)


@shared
def ros(values: ColumnLike, **censoring_keywords: Unpack[CensoringKeywords]) -> ROS:
    """Robust ROS for left- or right-censored results: a lognormal line imputes the censored ones alone.

    Parameters
    ----------
    values : array-like
        Results censored on one side only, with two detects or more.
    {censoring_keywords}

    Returns
    -------
    ROS

    Examples
    --------
    >>> round(lncens.ros(["<1", 1.5, 2, 4, 9]).mean, 2)
    3.38
    """
    observed, x, censored, sign = _one_sided(values, censoring_keywords, "ros")
    scores = sign * ndtri(hirsch_stedinger(sign * x, censored))
    slope, intercept = map(float, np.polyfit(scores[~censored], np.log(x[~censored]), 1))
    modeled = pd.Series(np.where(censored, np.exp(intercept + slope * scores), x), index=observed.response.index)
    return ROS(
        float(modeled.mean()),
        float(modeled.std()),
        intercept,
        slope,
        len(x),
        int(censored.sum()),
        observed.dropped,
        modeled,
    )
