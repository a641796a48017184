"""Bounds on the sample quantiles and mean of censored results, with no model assumed."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np
import pandas as pd

from .. import _checks
from .._display import percent
from .._typing import Array
from .array import CensoredArray
from .pooling import check_one_sample
from .scalar import CensoredValue

_DIGITS = 6  # of a bound, which is rounded outwards so that it stays true


def quantile_bounds(results: CensoredArray, shares: Sequence[float]) -> tuple[Array, Array]:
    """Return lower and upper bounds on the sample quantiles, interpolated as in pandas. No result may be missing."""
    places = np.asarray(shares, dtype=float) * (len(results) - 1)
    under = np.floor(places).astype(int)
    over = np.ceil(places).astype(int)

    def of(ends: Array) -> Array:
        ends = np.sort(ends)
        with np.errstate(invalid="ignore"):
            between = ends[under] + (places - under) * (ends[over] - ends[under])
        return np.where(ends[under] == ends[over], ends[under], between)

    return of(results.low), of(results.high)


def _between(low: float, high: float) -> CensoredValue | float:
    """Return the interval as a censored value, as a number if its ends agree, or as NaN if both ends are open."""
    if low == 0 and high == np.inf:
        return np.nan
    low, high = (float(f"{end:.12g}") for end in (low, high))  # without the noise of interpolating
    if low == high:
        return low
    down = Context(_DIGITS, ROUND_FLOOR)
    up = Context(_DIGITS, ROUND_CEILING)
    return CensoredValue(float(down.create_decimal(repr(low))), float(up.create_decimal(repr(high))))


def described(column: pd.Series, percentiles: Sequence[float]) -> pd.Series:
    results = column.array[~column.array.isna()]
    check_one_sample(results)
    shares = sorted({_checks.probability(share, "each percentile", 0.25) for share in percentiles})
    names = ["mean", "min", *map(percent, shares), "max"]
    figures: list[CensoredValue | float] = [np.nan] * len(names)
    if len(results):
        quantiles = zip(*quantile_bounds(results, [0.0, *shares, 1.0]))
        figures = [_between(*ends) for ends in [(results.low.mean(), results.high.mean()), *quantiles]]
    counts = [len(results), int(results.is_censored.sum())]
    return pd.Series([*counts, *figures], ["count", "censored", *names], dtype=object, name=column.name)
