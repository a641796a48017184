"""Whether a background follows its distribution, and the order statistics that serve if it does not.

40 CFR 257.93(g)(1) and 258.53(h)(1) require a method that suits the distribution.
"""

from decimal import Decimal

import numpy as np

from .._errors import DataError
from .._typing import Array
from ..data.array import CensoredArray
from ..inference.problems.one_sample import OneSample
from ..models.diagnostics import screened_test
from .scales import Scale, is_nondetect

CHECK_SEED = 0  # Fixed, so that the user's seed can neither choose a method nor withhold a pass.

CHECK_LEVEL = 0.01
"""A site has dozens of checks of its backgrounds, so at 5% most sites would get a false warning."""

ORDER_STATISTIC = "order statistic"
LARGEST = "largest result"


def has_no_detect(results: CensoredArray) -> bool:
    return len(results) > 0 and bool(is_nondetect(results).all())


def misfit_clause(results: CensoredArray, scale: Scale, levels: Array | float = 0.0) -> str:
    """Return a clause saying that a background clearly does not follow its distribution, or else ""."""
    pvalue = misfit_pvalue(results, scale, levels)
    return f"The background is not {scale.name} (p = {pvalue:.2g})" if pvalue < CHECK_LEVEL else ""


def misfit_pvalue(results: CensoredArray, scale: Scale, levels: Array | float = 0.0) -> float:
    """Return the p-value of the probability-plot test, or 1 if it is large or there is none.

    `levels` are taken off the results first, on the scale of the fit. They are the seasons' effects.
    """
    try:
        low, high, limit = scale.rows(_unrounded(results))
        problem = OneSample(low - levels, high - levels, limit - levels)
    except DataError:
        return 1.0
    test = screened_test(problem, CHECK_SEED)
    return test.pvalue if test else 1.0


def _unrounded(results: CensoredArray) -> CensoredArray:
    """Spread tied detects evenly over the interval that rounds to them, since ties alone would fail the test."""
    rows = results._rows.copy()
    is_exact = ~results.is_censored
    values, counts = np.unique(rows[is_exact, 0], return_counts=True)
    if len(values) < 2 or counts.max() == 1:
        return results
    digits = [Decimal(f"{value:.12g}").normalize().as_tuple() for value in values.tolist()]
    finest = min(int(one.exponent) for one in digits)
    figures = max(len(one.digits) for one in digits)
    for value, count, own in zip(values, counts, digits):
        # Labs round to decimal places or to significant figures, and the coarser of the two applies.
        step = 10.0 ** max(finest, int(own.exponent) + len(own.digits) - figures)
        tied = is_exact & (results.low == value)
        rows[tied, :2] = (value + step * ((np.arange(count) + 0.5) / count - 0.5))[:, None]
        rows[tied, 2] = np.where(rows[tied, 2] > rows[tied, 0], np.nan, rows[tied, 2])
    return CensoredArray(rows)


def highest_detects(results: CensoredArray) -> Array:
    """Return the detects that could serve as a limit, highest first: those that reach the lowest detection limit."""
    nondetects = is_nondetect(results)
    floor = results.high[nondetects].min() if nondetects.any() else -np.inf
    return np.sort(results.high[~nondetects & (results.high >= floor)])[::-1]


def ranked_among(results: CensoredArray, value: float) -> int:
    """Count the results that can be ranked against a value, which excludes nondetects whose limit is over it."""
    return len(results) - int(np.count_nonzero(is_nondetect(results) & (results.high > value)))
