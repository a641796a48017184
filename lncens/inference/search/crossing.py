"""Where a p-value that is evaluated directly falls to alpha.

1. From a value that is not rejected, step outwards along the grid to the first one that is. That brackets the crossing.
2. Solve for the crossing by Brent's method. It works on the p-value's normal score, which is nearly linear, and so
   needs few steps.
"""

from typing import NamedTuple

from scipy.optimize import brentq

from .pvalues import DirectPValues, normal_score

# Tolerances for the crossing, as shares of the bracket's width. A simulated p-value's noise makes more digits useless.
_ANALYTIC_TOLERANCE = 1e-12
_SIMULATED_TOLERANCE = 1e-5
_NEGLIGIBLE_ERRORS = 0.005  # A simulated p-value within this many of its standard errors of alpha counts as equal.


class Crossing(NamedTuple):
    """The value at which the p-value is alpha, and the two trial values that bracket it."""

    value: float
    inner: float  # not rejected
    outer: float  # rejected


def direct_crossing(pvalues: DirectPValues, accepted: float, alpha: float, direction: int) -> Crossing | None:
    """Return the first crossing beyond the value `accepted`, or None if nothing beyond it is rejected."""
    inner = accepted
    for outer in pvalues.grid.beyond(accepted, direction):
        if pvalues.p(outer, direction) < alpha:
            return Crossing(_solve(pvalues, inner, outer, alpha, direction), inner, outer)
        inner = outer
    return None


def _solve(pvalues: DirectPValues, inner: float, outer: float, alpha: float, direction: int) -> float:
    alpha_score = normal_score(alpha)

    def excess_score(x: float) -> float:
        if abs(pvalues.p(x, direction) - alpha) < _NEGLIGIBLE_ERRORS * pvalues.tails(x).error:
            return 0.0
        return pvalues.score(x, direction) - alpha_score

    tolerance = _SIMULATED_TOLERANCE if pvalues.method.simulated else _ANALYTIC_TOLERANCE
    return float(brentq(excess_score, inner, outer, xtol=abs(outer - inner) * tolerance))
