"""Quantiles of a weighted mean whose weights are flat Dirichlet, as in the Bayesian bootstrap."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from .._typing import Array

MOST_EXACT = 201
"""The most values for which the quantile is exact. The exact method's time grows with the square of their number."""

_TOLERANCE = 1e-8  # of a quantile, in standard deviations of the weighted mean
_MOST_NEWTON_STEPS = 100
_LEAST_TILT = 1e-3  # in standard errors of the mean. Nearer to the mean, the saddlepoint's formula tends to 0 / 0.
_GREATEST_TILT = 1 - 1e-15  # At a tilt of 1, the largest value takes all the weight.


def upper_quantile(values: Array, alpha: float) -> float:
    """Return the number that the weighted mean exceeds with probability `alpha`, or the plain mean if that is higher.

    The plain mean can be the higher only if alpha is over 1 / e (Grünbaum's inequality).
    """
    values = np.sort(values)  # Every sum is then the same for any order of the rows.
    largest = values[-1]
    if values[0] == largest:
        return float(largest)
    # The search is on a scale where the mean is 0 and the largest value is 1, so the unit cannot affect it.
    shares = values / largest
    mean = shares.sum() / len(shares)
    search = _exact_quantile if len(values) <= MOST_EXACT else _saddlepoint_quantile
    return float(largest * (mean + (1 - mean) * search((shares - mean) / (1 - mean), alpha)))


def _tail_and_density(values: list[float], level: float) -> tuple[float, float]:
    """Return the chance that the weighted mean of sorted values is over `level`, and its density there.

    This is Varsi's (1973) recursion. Flat Dirichlet weights are independent exponentials over their sum, so the mean
    is over the level if the values above it outweigh those below it, each counted by its distance times an exponential.
    Because exponentials have no memory, the two sides can be used up pair by pair, and a value at the distance y
    outlasts one at the distance x with probability y / (x + y). Each step is an average, so rounding cannot grow.
    """
    above = [value - level for value in values if value > level]
    below = [level - value for value in values if value <= level]
    # chances[k] is the chance that the first k + 1 values above outweigh the values below that have been taken so far.
    chances = [1.0] * len(above)
    for x in below:
        before = chances
        chance = 0.0
        chances = [chance := (y * earlier + x * chance) / (x + y) for y, earlier in zip(above, before)]
    # The density is a B-spline, which is the divided difference of the tails that leave out one value from each side.
    without_above = chances[-2] if len(above) > 1 else 0.0
    return chances[-1], (len(values) - 1) * (before[-1] - without_above) / (above[-1] + below[-1])


def _exact_quantile(values: Array, alpha: float) -> float:
    """Solve log(tail) = log(alpha) by Newton's method, for sorted values whose mean is 0 and whose largest is 1.

    The density is log-concave, so log(tail) is concave, and the steps approach the root steadily from above it.
    """
    count = len(values)
    # The start is the normal quantile, with Cornish and Fisher's correction for skewness.
    squares = values * values
    variance = squares.sum() / (count * (count + 1))
    third_moment = 2 * (squares @ values) / (count * (count + 1) * (count + 2))
    z = -float(ndtri(alpha))
    level = min(max(float(z * math.sqrt(variance) + (z * z - 1) * third_moment / (6 * variance)), 0.0), 0.9)
    listed = values.tolist()
    for _ in range(_MOST_NEWTON_STEPS):
        tail, density = _tail_and_density(listed, level)
        # A tail that has underflowed is far beyond the root.
        step = math.log(tail / alpha) * tail / density if density > 0 else -level / 2
        step = min(max(step, -level), (1 - level) / 2)
        level += step
        if step * step < _TOLERANCE * variance:  # The error after a step is about its square, in standard deviations.
            break
    return level


def _saddlepoint_quantile(values: Array, alpha: float) -> float:
    """Approximate the quantile, for values whose mean is 0 and whose largest is 1.

    The mean is over t if the sum of E_i (v_i - t) is positive, for exponentials E_i. At that sum's saddlepoint, t is
    the mean under the weights 1 / (1 - tilt v_i), so one search over the tilt finds both the saddlepoint and t.
    """

    def level_at(tilt: float) -> float:
        weights = 1 / (1 - tilt * values)
        return float(weights @ values / weights.sum())

    def normal_score(tilt: float) -> float:
        # The cumulant generating function is K(s) = -sum(log(1 - s (v_i - t))), and `terms` holds -s (v_i - t).
        level = level_at(tilt)
        terms = tilt * (level - values) / (1 - tilt * level)
        root = math.sqrt(2 * np.log1p(terms).sum())  # sqrt(-2 K(s))
        standardised = float(np.linalg.norm(terms / (1 + terms)))  # s sqrt(K''(s))
        return root + math.log(standardised / root) / root  # Barndorff-Nielsen's r*

    z = -float(ndtri(alpha))
    # For a small tilt, the normal score is about the tilt times the root of the sum of squares.
    one_error = 1 / float(np.linalg.norm(values))
    tilt = _crossing(lambda tilt: normal_score(tilt) - z, _LEAST_TILT * one_error, (z + 1) * one_error)
    return level_at(tilt)


def _crossing(excess: Callable[[float], float], least: float, guess: float) -> float:
    """Return the tilt at which a rising function crosses 0, or the nearer end of its range if it does not."""
    if excess(least) >= 0:
        return least
    greatest = min(guess, 0.9)
    while excess(greatest) < 0:
        if greatest == _GREATEST_TILT:
            return greatest
        least = greatest
        greatest = min(2 * greatest, 1 - (1 - greatest) / 10, _GREATEST_TILT)
    return float(brentq(excess, least, greatest, xtol=_TOLERANCE * least))
