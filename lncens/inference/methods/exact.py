"""Exact limits when nothing is censored: noncentral t for percentiles, Land's (1971) for the mean."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import stats
from scipy.special import expit, hyp2f1

from ..._typing import Array
from ...core.protocols import Target
from ...core.target import LogEstimand
from ..method import Method, TailProbabilities
from ..problem import LinearProblem, Problem

# A double exponential rule on the half-line (Takahasi and Mori 1974), good to about 1e-10 for the areas below.
_T = np.arange(-3.4, 4.5, 0.08)
_OUTWARDS = np.exp(_T - np.exp(-_T))
_WEIGHTS = _OUTWARDS * (1 + np.exp(-_T))

_DIGITS = 12  # Samples of one size try the same values of t, but for rounding error, and so can share their areas.


class Exact(Method[LinearProblem]):
    name = "exact"

    @classmethod
    def why_inapplicable(cls, problem: Problem, target: Target) -> str | None:
        if problem.leverage is None:
            return "it is defined for one lognormal sample"
        return None if problem.complete else "some results are censored"

    def tails(self, target: Target, value: float) -> TailProbabilities:
        assert isinstance(target, LogEstimand)
        problem = self.problem
        theta = problem.fit.point[:, 0]
        weight = math.sqrt(1 / problem.leverage)
        df = problem.rows - len(theta) + 1
        excess = weight * (theta[0] / theta[-1] - (value - problem.data.centre))
        residual = math.sqrt(problem.rows) / theta[-1]
        t = excess / residual * math.sqrt(df)
        if target.b:
            less, greater = _land(math.asinh(excess / residual), df, target.b * weight * math.hypot(excess, residual))
        else:
            less, greater = _noncentral_t(float(f"{t:.{_DIGITS}g}"), df, -target.a * weight)
        return TailProbabilities(less, greater, float(t))


@lru_cache(maxsize=8192)
def _noncentral_t(t: float, df: int, shift: float) -> tuple[float, float]:
    z = (t * (1 - 0.25 / df) - shift) / math.sqrt(1 + t * t / (2 * df))
    # Far in a tail scipy returns NaN or noise. The normal approximation serves there: both are under 1e-15.
    with np.errstate(all="ignore"):
        tails = np.full(2, np.nan) if abs(z) > 8 else stats.nct.cdf([t, -t], df, [shift, -shift])
    if np.isnan(tails).all():
        return TailProbabilities.normal(z)[:2]
    less, greater = np.where(np.isnan(tails), 1 - tails[::-1], tails)
    return float(less), float(greater)


def _land(observed: float, df: int, tilt: float) -> tuple[float, float]:
    """Return both tails of w = asinh(t / sqrt(df)), given the sum of squares about the trial value.

    That conditional law is free of sigma, with density proportional to cosh(w)**-df * exp(-tilt * tanh(w)).
    """
    mode = -0.5 * math.asinh(2 * tilt / df)
    scale = (df * df + 4 * tilt * tilt) ** -0.25 * math.cosh(mode)
    return _tails_of(lambda w: -df * np.logaddexp(w, -w) - 2 * tilt * expit(2 * w), mode, scale, observed)


def _tails_of(log_density: Callable[[Array], Array], mode: float, scale: float, observed: float) -> tuple[float, float]:
    """Return the areas under and over a value, of a density that has one peak and need not be normalised."""
    # Three half-lines, along each of which the density falls: from the mode both ways, and outwards from the data.
    steps = np.array([-scale, scale, math.copysign(scale, observed - mode)])
    loglik_values = log_density(np.array([[mode], [mode], [observed]]) + steps[:, None] * _OUTWARDS)
    below, above, beyond = (np.exp(loglik_values - loglik_values[0, 0]) @ _WEIGHTS).tolist()
    tail = beyond / (below + above)
    return (tail, 1 - tail) if observed < mode else (1 - tail, tail)


def _hypergeometric(c: float, x: Array) -> Array:
    """Return 2F1(1/2, 1/2; c; x). At a large c, scipy's can be NaN near x = 1, and four terms are right to 1e-8."""
    if c < 100:
        return hyp2f1(0.5, 0.5, c, x)
    return 1 + x / (4 * c) * (1 + 9 * x / (8 * (c + 1)) * (1 + 25 * x / (12 * (c + 2))))


class ExactCorrelation(Method[Problem]):
    """For complete pairs: the estimate's own density, on the scale of its inverse hyperbolic tangent."""

    name = "exact"

    def tails(self, target: Target, value: float) -> TailProbabilities:
        n, estimate = self.problem.rows, self.problem.estimate(target)

        def log_density(z: Array) -> Array:
            series = _hypergeometric(n - 0.5, (1 + np.tanh(z) * math.tanh(value)) / 2)
            return np.logaddexp(z, -z) / 2 - (n - 1.5) * np.logaddexp(z - value, value - z) + np.log(series)

        less, greater = _tails_of(log_density, value, (n - 2) ** -0.5, estimate)
        return TailProbabilities(less, greater, math.sinh(min(max(estimate - value, -100), 100)) * math.sqrt(n - 2))
