"""Tests of whether uncensored values are normal, gamma or lognormal, as ProUCL's rules use them on the detects."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import stats

from .._typing import Array
from ..core import gamma

FEWEST_TESTED = 3

# ProUCL 5.2 tests the distributions in this order, and at these levels.
LEVELS = {"normal": 0.01, "gamma": 0.05, "lognormal": 0.10}

_FEWEST_FOR_LILLIEFORS = 4  # where statsmodels' table starts
_MOST_FOR_SHAPIRO = 5000  # Beyond this, scipy's p-value is not accurate.

# The gamma tests' null distributions depend on the shape and on n, so they are simulated, with a fixed seed, at these
# shapes. Between the shapes, p-values are interpolated in log(shape). Beyond them the distributions hardly change.
_SHAPES = np.array([0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 5.0, 50.0])
_DRAWS = 10_000  # A p-value of 0.05 then has a standard error of 0.002.
_LARGEST_SIMULATED = 100  # The null distributions of the scaled statistics no longer change with n.
_TINY = 1e-300  # A draw with a small shape can underflow to 0.

# Whatever n and the shape, the two scaled statistics' critical values lie between these. Most samples are outside that
# range, and so need no simulation.
LEAST_CRITICAL = (0.55, 0.8)
GREATEST_CRITICAL = (1.2, 1.15)


class FitTest(NamedTuple):
    distribution: str
    test: str
    statistic: float
    pvalue: float

    @property
    def passes(self) -> bool:
        return self.pvalue > LEVELS[self.distribution]


def tests_of(distribution: str, values: Array) -> list[FitTest]:
    """Run those of a distribution's two tests that apply to so many values. The values must not all be equal."""
    if len(values) < FEWEST_TESTED:
        return []
    values = np.sort(values) / values.max()  # scipy's Shapiro-Wilk test takes a very small range for none.
    if distribution == "gamma":
        return _gamma_tests(values)
    return _normal_tests(distribution, np.log(values) if distribution == "lognormal" else values)


def fits(distribution: str, values: Array) -> bool:
    """Say whether either of a distribution's tests passes. ProUCL calls the fit approximate if only one does."""
    if distribution == "gamma" and len(values) >= FEWEST_TESTED:
        anderson_darling, distance = gamma.fit_statistics(values[None])
        scaled = np.concatenate([anderson_darling, _scaled_distance(distance, len(values))])
        if (scaled < LEAST_CRITICAL).any() or (scaled > GREATEST_CRITICAL).all():
            return bool((scaled < LEAST_CRITICAL).any())
    return any(test.passes for test in tests_of(distribution, values))


def _normal_tests(distribution: str, values: Array) -> list[FitTest]:
    from statsmodels.stats.diagnostic import lilliefors  # Deferred, because importing it is slow.

    tests = []
    if len(values) <= _MOST_FOR_SHAPIRO:
        tests.append(FitTest(distribution, "Shapiro-Wilk", *map(float, stats.shapiro(values))))
    if len(values) >= _FEWEST_FOR_LILLIEFORS:
        tests.append(FitTest(distribution, "Lilliefors", *map(float, lilliefors(values, pvalmethod="table"))))
    return tests


def _gamma_tests(values: Array) -> list[FitTest]:
    """scipy's `goodness_of_fit` gives the same p-values, but it fits each draw alone and takes seconds."""
    n = len(values)
    log_shape = math.log(gamma.fitted_shape(values[None])[0])
    position = float(np.interp(log_shape, np.log(_SHAPES), np.arange(len(_SHAPES))))
    lower = min(int(position), len(_SHAPES) - 2)
    anderson_darling, distance = gamma.fit_statistics(values[None])
    observed = np.array([anderson_darling, _scaled_distance(distance, n)])
    under, over = (
        ((_null_statistics(min(n, _LARGEST_SIMULATED), k) >= observed).sum(axis=1) + 1) / (_DRAWS + 1)
        for k in (lower, lower + 1)
    )
    pvalues = (under + (position - lower) * (over - under)).tolist()
    return [
        FitTest("gamma", "Anderson-Darling", float(anderson_darling[0]), pvalues[0]),
        FitTest("gamma", "Kolmogorov-Smirnov", float(distance[0]), pvalues[1]),
    ]


def _scaled_distance(distance: Array, n: int) -> Array:
    """Scale the Kolmogorov-Smirnov statistic so that its distribution is nearly free of n (Bolshev's correction)."""
    return (6 * n * distance + 1) / (6 * math.sqrt(n))


@lru_cache(maxsize=256)
def _null_statistics(n: int, shape_index: int) -> Array:
    draws = np.random.default_rng([n, shape_index]).gamma(_SHAPES[shape_index], size=(_DRAWS, n))
    anderson_darling, distance = gamma.fit_statistics(np.maximum(draws, _TINY))
    return np.array([anderson_darling, _scaled_distance(distance, n)], dtype=np.float32)
