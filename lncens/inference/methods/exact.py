"""Exact limits when nothing is censored: noncentral t for percentiles, Land's (1971) for the mean."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import stats
from scipy.optimize import brentq
from scipy.special import expit, hyp2f1

from ..._typing import Array
from ...core.protocols import Target
from ...core.target import LogEstimand
from ..method import Method, TailProbabilities
from ..problem import LinearProblem, Problem

# A double exponential rule on the half-line (Takahasi and Mori 1974), good to about 1e-10 for the areas below. It is
# the trapezium rule in t, after the substitution x = exp(t - exp(-t)). The weights are dx / dt.
_T = np.arange(-3.4, 4.5, 0.08)
_NODES = np.exp(_T - np.exp(-_T))
_WEIGHTS = _NODES * (1 + np.exp(-_T))

# Samples of one size try the same values of t, apart from rounding error. Rounding t lets them share cached areas.
_DIGITS = 12

_FAR_TAIL = 8  # a normal score; the tail beyond it is under 1e-15
_SERIES_FROM = 100  # the c from which four terms of the hypergeometric series are right to 1e-8
_LARGEST_Z = 100  # keeps sinh far from overflow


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
        effective_root_n = math.sqrt(1 / problem.leverage)  # sqrt(n), for a sample without covariates
        df = problem.rows - len(theta) + 1
        # t = sqrt(n) (mean - value) / s, where s**2 = RSS / df, and RSS = n sigma**2 at the maximum likelihood fit.
        excess = effective_root_n * (theta[0] / theta[-1] - (value - problem.data.centre))
        root_rss = math.sqrt(problem.rows) / theta[-1]
        t = excess / root_rss * math.sqrt(df)
        if target.b:
            less, greater = _land(excess, root_rss, df, target.b * effective_root_n)
        else:
            # If mu + a sigma is the value, t has the noncentrality -a sqrt(n).
            less, greater = _noncentral_t(float(f"{t:.{_DIGITS}g}"), df, -target.a * effective_root_n)
        return TailProbabilities(less, greater, float(t))


@lru_cache(maxsize=8192)
def _noncentral_t(t: float, df: int, noncentrality: float) -> tuple[float, float]:
    """Return the areas under and over t."""
    # The normal approximation (Abramowitz and Stegun 26.7.10). It serves far in a tail, where scipy gives NaN or noise.
    z = (t * (1 - 0.25 / df) - noncentrality) / math.sqrt(1 + t * t / (2 * df))
    with np.errstate(all="ignore"):
        if abs(z) > _FAR_TAIL:
            tails = np.full(2, np.nan)
        else:
            tails = stats.nct.cdf([t, -t], df, [noncentrality, -noncentrality])
    if np.isnan(tails).all():
        return TailProbabilities.normal(z)[:2]
    less, greater = np.where(np.isnan(tails), 1 - tails[::-1], tails)
    return float(less), float(greater)


def land_upper_limit(mean: float, sd: float, n: int, alpha: float) -> float:
    """Return the log of Land's upper limit of a lognormal mean, from the mean and the SD of n logarithms."""
    root_n = math.sqrt(n)

    def excess_area(distance: float) -> float:
        return _land(-root_n * distance, sd * math.sqrt(n - 1), n - 1, root_n / 2)[0] - alpha

    # The limit is over the mean of the logarithms, and the area falls as the trial value rises.
    far = sd * sd / 2 + sd / root_n
    while excess_area(far) > 0:
        far *= 2
    return mean + float(brentq(excess_area, 0.0, far))


def _land(excess: float, root_rss: float, df: int, weight: float) -> tuple[float, float]:
    """Return both tails of w = asinh(t / sqrt(df)), given the sum of squares about the trial value.

    `excess` is sqrt(n) (mean - value), and `weight` is sqrt(n) times the target's coefficient of sigma**2. The
    conditional distribution is free of sigma (Land 1971). Its density is proportional to
    cosh(w)**-df * exp(-tilt * tanh(w)).
    """
    observed = math.asinh(excess / root_rss)
    tilt = weight * math.hypot(excess, root_rss)  # The hypotenuse is the root of that sum of squares.
    # The log density's slope is 0 where sinh(2 w) = -2 tilt / df. The scale is 1 / sqrt(-second derivative) there.
    mode = -0.5 * math.asinh(2 * tilt / df)
    scale = (df * df + 4 * tilt * tilt) ** -0.25 * math.cosh(mode)
    # Up to constants, log cosh(w) is logaddexp(w, -w), and tanh(w) is 2 expit(2 w).
    return _tails_of(lambda w: -df * np.logaddexp(w, -w) - 2 * tilt * expit(2 * w), mode, scale, observed)


def _tails_of(log_density: Callable[[Array], Array], mode: float, scale: float, observed: float) -> tuple[float, float]:
    """Return the areas under and over a value, of a density that has one peak and need not be normalised."""
    # Three half-lines, along each of which the density falls: from the mode both ways, and outwards from the data.
    steps = np.array([-scale, scale, math.copysign(scale, observed - mode)])
    log_densities = log_density(np.array([[mode], [mode], [observed]]) + steps[:, None] * _NODES)
    below, above, beyond = (np.exp(log_densities - log_densities[0, 0]) @ _WEIGHTS).tolist()
    tail = beyond / (below + above)
    return (tail, 1 - tail) if observed < mode else (1 - tail, tail)


def _hypergeometric(c: float, x: Array) -> Array:
    """Return 2F1(1/2, 1/2; c; x). At a large c, scipy's can be NaN near x = 1, so the series is summed instead."""
    if c < _SERIES_FROM:
        return hyp2f1(0.5, 0.5, c, x)
    return 1 + x / (4 * c) * (1 + 9 * x / (8 * (c + 1)) * (1 + 25 * x / (12 * (c + 2))))


class ExactCorrelation(Method[Problem]):
    """For complete pairs: the exact distribution of the sample correlation r, on the scale of z = atanh(r)."""

    name = "exact"

    def tails(self, target: Target, value: float) -> TailProbabilities:
        n = self.problem.rows
        estimate = self.problem.estimate(target)

        def log_density(z: Array) -> Array:
            # Hotelling's (1953) form of the density of r. With rho = tanh(value), that of z is proportional to
            # cosh(z)**(1/2) * cosh(z - value)**(3/2 - n) * 2F1(1/2, 1/2; n - 1/2; (1 + r rho) / 2).
            series = _hypergeometric(n - 0.5, (1 + np.tanh(z) * math.tanh(value)) / 2)
            return np.logaddexp(z, -z) / 2 - (n - 1.5) * np.logaddexp(z - value, value - z) + np.log(series)

        less, greater = _tails_of(log_density, value, (n - 2) ** -0.5, estimate)
        # At rho = 0 the statistic is the usual t = r sqrt(n - 2) / sqrt(1 - r**2).
        difference = min(max(estimate - value, -_LARGEST_Z), _LARGEST_Z)
        return TailProbabilities(less, greater, math.sinh(difference) * math.sqrt(n - 2))
