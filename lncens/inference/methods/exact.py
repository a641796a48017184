"""Exact limits when nothing is censored: noncentral t for percentiles, Land's (1971) for the mean."""

import math

import numpy as np
from scipy import stats
from scipy.integrate import quad

from ...core.protocols import Target
from ...core.target import Level
from ..method import Method, Tails
from ..problem import Linear, Problem


class Exact(Method[Linear]):
    name = "exact"

    @classmethod
    def obstacle(cls, problem: Problem, target: Target) -> str | None:
        if problem.leverage is None:
            return "it is defined for one lognormal sample"
        return None if problem.complete else "some results are censored"

    def tails(self, target: Target, value: float) -> Tails:
        assert isinstance(target, Level)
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
            less, greater = _noncentral_t(t, df, -target.a * weight)
        return Tails(less, greater, float(t))


def _noncentral_t(t: float, df: int, shift: float) -> tuple[float, float]:
    z = (t * (1 - 0.25 / df) - shift) / math.sqrt(1 + t * t / (2 * df))
    # Far in a tail scipy returns NaN or noise. The normal approximation serves there: both are under 1e-15.
    with np.errstate(all="ignore"):
        tails = np.array([np.nan] * 2 if abs(z) > 8 else [stats.nct.cdf(t, df, shift), stats.nct.cdf(-t, df, -shift)])
    if np.isnan(tails).all():
        return Tails.normal(z)[:2]
    less, greater = np.where(np.isnan(tails), 1 - tails[::-1], tails)
    return float(less), float(greater)


def _land(observed: float, df: int, tilt: float) -> tuple[float, float]:
    """Return both tails of w = asinh(t / sqrt(df)), given the sum of squares about the trial value.

    That conditional law is free of sigma, with density proportional to cosh(w)**-df * exp(-tilt * tanh(w)).
    """
    mode = -0.5 * math.asinh(2 * tilt / df)
    scale = (df * df + 4 * tilt * tilt) ** -0.25 * math.cosh(mode)

    def log_density(w: float) -> float:
        small = math.exp(-2 * abs(w))
        return -df * (abs(w) + math.log1p(small)) - 2 * tilt * (small if w < 0 else 1.0) / (1 + small)

    peak = log_density(mode)

    def area(start: float, stop: float) -> float:
        def density(u: float) -> float:
            return math.exp(log_density(mode + scale * u) - peak)

        return quad(density, start, stop, epsabs=0, epsrel=1e-9, limit=200, full_output=True)[0]

    at = (observed - mode) / scale
    tail = area(*((-np.inf, at) if at < 0 else (at, np.inf))) / (area(-np.inf, 0) + area(0, np.inf))
    return (tail, 1 - tail) if at < 0 else (1 - tail, tail)
