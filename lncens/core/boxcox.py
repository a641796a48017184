"""The Box-Cox model, in which (x**lambda - 1) / lambda is normal with mean mu and standard deviation sigma.

Values are passed as y = log(x). The model is that of El-Shaarawi and Naderisamani (1989); see "The 1989 report" in
docs/mathematics.md.
"""

from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.optimize import brentq
from scipy.special import exprel, hyp1f1, logsumexp

from .._typing import Array
from .newton import Maximum, Terms, maximize
from .normal import LOG_ROOT_2PI, interval_terms, log_probability, tail_terms

Number = Array | float

# Gauss-Legendre rules for the mean's integral. The rough one is for simulated samples, where speed matters more.
_RULES = {rough: np.polynomial.legendre.leggauss(32 if rough else 96) for rough in (False, True)}

MIN_TROUGH_DEPTH = np.log(1e6)
"""For lambda < 0 the mean's integrand has a peak, then a trough, and then a pole. The mean is taken to exist if the
trough is this far under the peak on the log scale, because it then hardly matters where the integral is cut off."""

# The mean's integral covers this many standard deviations on either side of its peak, at which distance a normal
# density has fallen by a factor of exp(40).
_HALF_RANGE = 9
# The range below the peak for lambda <= 0, where no point with x = 0 cuts it short.
_WIDE_RANGE_BELOW = 12
# The range above the peak for lambda < 0, where the integrand falls more slowly than a normal density.
_WIDE_RANGE_ABOVE = 15
# The step for second differences. Near the fourth root of machine precision, it balances truncation and rounding.
_DIFFERENCE_STEP = 3e-4
# This is looser than `newton.TIGHT`, because numerical derivatives are less accurate than exact ones.
_NUMERICAL_TOLERANCE = 1e-8


def transform(y: Number, lmbda: Number) -> Array:
    """Return (x**lambda - 1) / lambda for x = exp(y). An infinite y, the open end of a half-line, stays infinite."""
    with np.errstate(invalid="ignore", over="ignore"):
        # exprel(t) = (exp(t) - 1) / t is accurate as lambda goes to 0, where the transform becomes y.
        return np.where(np.isinf(y), y, y * exprel(lmbda * y))


def inverse(w: Number, lmbda: Number) -> Array:
    """Return log(x) = log(1 + lambda * w) / lambda for the transformed value w. Out of range, x is 0 or infinite."""
    with np.errstate(all="ignore"):
        return np.where(lmbda == 0, w, np.log1p(np.maximum(lmbda * w, -1.0)) / lmbda)


def _turning_points(mu: Number, sigma: Number, lmbda: Number) -> tuple[Array, Array]:
    """Return the normal scores z of the peak and the trough of the mean's integrand. With no trough, that is inf."""
    # The integrand is (base + rate * z)**(1 / lambda) * pdf(z). Its derivative is 0 where
    # rate * z**2 + base * z = sigma. The two roots are written so that the peak is accurate as lambda goes to 0.
    base = 1 + lmbda * mu
    rate = lmbda * sigma
    total = base + np.sqrt(np.maximum(base * base + 4 * rate * sigma, 0.0))
    with np.errstate(divide="ignore", invalid="ignore"):
        trough = np.where(lmbda < 0, total / (-2 * rate), np.inf)
        return np.minimum(2 * sigma / total, trough), trough


def mean_exists(mu: Number, sigma: Number, lmbda: Number) -> Array:
    """Return whether the mean is taken to exist: if lambda >= 0, or if the trough is deep enough."""
    with np.errstate(all="ignore"):
        scores = np.array(_turning_points(mu, sigma, lmbda))
        # These are the logarithms of the integrand at its two turning points.
        peak, trough = inverse(mu + sigma * scores, lmbda) - scores**2 / 2
        return np.asarray((lmbda >= 0) | ((1 + lmbda * mu > 0) & (peak - trough >= MIN_TROUGH_DEPTH)))


def log_mean(mu: Number, sigma: Number, lmbda: Number, rough: bool = False) -> Array:
    """Return the log of the mean, which is the integral of x(z) * pdf(z) (eq. 8 of the 1989 report).

    For lambda < 0 the integral stops at the trough, so check `mean_exists` before reporting it.
    """
    mu, sigma, lmbda = (np.asarray(v, dtype=float)[..., None] for v in (mu, sigma, lmbda))
    peak, trough = _turning_points(mu, sigma, lmbda)
    # Move the nodes from (-1, 1) to (0, 1).
    nodes = (_RULES[rough][0] + 1) / 2
    weights = _RULES[rough][1]
    with np.errstate(all="ignore"):
        # For lambda > 0, x is 0 below z = -(1 + lambda * mu) / (lambda * sigma).
        start = np.where(
            lmbda > 0, np.maximum(peak - _HALF_RANGE, -(1 + lmbda * mu) / (lmbda * sigma)), peak - _WIDE_RANGE_BELOW
        )
        span = np.minimum(peak + np.where(lmbda < 0, _WIDE_RANGE_ABOVE, _HALF_RANGE), trough) - start
        # Substituting z = start + span * t**2 smooths the power-law zero at the lower end. Its Jacobian is
        # 2 * span * t, and the 2 cancels with the halving of the weights on (0, 1).
        z = start + span * nodes**2
        log_terms = inverse(mu + sigma * z, lmbda) - z * z / 2 + np.log(span * nodes * weights)
        return logsumexp(log_terms, axis=-1) - LOG_ROOT_2PI


def largest_sigma(lmbda: float) -> float:
    """Return the sigma at which the mean stops existing, for mu = 0 and a negative lambda."""

    def margin(w: float) -> float:
        # The turning points are at z = (1 -+ w) / (2 * |lambda| * sigma), where w**2 = 1 - 4 * |lambda| * sigma**2.
        # This is the fall in the log integrand from one to the other, less the fall that is required.
        return (2 * w / (1 - w * w) - 2 * np.arctanh(w)) / -lmbda - MIN_TROUGH_DEPTH

    w = brentq(margin, 0.0, 1 - 1e-15)
    return float(np.sqrt((1 - w * w) / (-4 * lmbda)))


def loglik(low: Array, high: Array, shift: Array, mu: Array, sigma: Array, lmbda: Array) -> Array:
    """Return one sample's log-likelihood at G parameter values, under which transform(y - shift) is normal."""
    exact = low == high
    y = low[exact, None] - shift
    z = (transform(y, lmbda) - mu) / sigma
    ends = [(transform(end[~exact, None] - shift, lmbda) - mu) / sigma for end in (low, high)]
    # lambda * y is the log of the transform's Jacobian, for each exact value.
    return (lmbda * y - z * z / 2).sum(axis=0) - len(y) * np.log(sigma) + log_probability(*ends).sum(axis=0)


def _normal_scores(y: Array, mu: float, sigma: float, lmbda: float) -> Terms:
    """Return z = (transform(y) - mu) / sigma, with its gradient and Hessian in mu, log sigma and lambda."""
    z = (transform(y, lmbda) - mu) / sigma
    # The transform is the integral of y * exp(lambda * y * t) over 0 < t < 1, so its kth derivative in lambda is
    # y**(k + 1) * 1F1(k + 1; k + 2; lambda * y) / (k + 1). That form keeps its digits as lambda nears 0.
    by_lambda = y**2 * hyp1f1(2, 3, lmbda * y) / (2 * sigma)
    by_lambda_twice = y**3 * hyp1f1(3, 4, lmbda * y) / (3 * sigma)
    h = np.full_like(z, 1 / sigma)
    zero = np.zeros_like(z)
    return (
        z,
        np.array([-h, -z, by_lambda]),
        np.array([[zero, h, zero], [h, z, -by_lambda], [zero, -by_lambda, by_lambda_twice]]),
    )


def derivatives(low: Array, high: Array, mu: float, sigma: float, lmbda: float) -> tuple[Array, Array]:
    """Return the gradient and the Hessian of `loglik`, with no shift, in mu, log sigma and lambda."""
    exact = low == high
    tails = np.isinf(low) | np.isinf(high)
    intervals = ~exact & ~tails

    # An exact value adds lambda * y - log(sigma) - z**2 / 2.
    z, first, second = _normal_scores(low[exact], mu, sigma, lmbda)
    gradient = np.array([0.0, -len(z), low[exact].sum()]) - first @ z
    hessian = -first @ first.T - second @ z

    # A "<" adds log Phi(z), and a ">" adds log Phi(-z).
    is_below = np.isinf(low[tails])
    sign = np.where(is_below, 1.0, -1.0)
    z, first, second = _normal_scores(np.where(is_below, high[tails], low[tails]), mu, sigma, lmbda)
    _, slope, curvature = tail_terms(sign * z)
    gradient += first @ (sign * slope)
    hessian += second @ (sign * slope) - (first * curvature) @ first.T

    # An interval adds a function of the midpoint and the half-width of its two scores.
    lower = _normal_scores(low[intervals], mu, sigma, lmbda)
    upper = _normal_scores(high[intervals], mu, sigma, lmbda)
    mid, mid_first, mid_second = ((b + a) / 2 for a, b in zip(lower, upper))
    half, half_first, half_second = ((b - a) / 2 for a, b in zip(lower, upper))
    _, by_mid, by_half, mid_mid, mid_half, half_half = interval_terms(mid, half)
    cross = (mid_first * mid_half) @ half_first.T
    gradient += mid_first @ by_mid + half_first @ by_half
    hessian += mid_second @ by_mid + half_second @ by_half + cross + cross.T
    hessian += (mid_first * mid_mid) @ mid_first.T + (half_first * half_half) @ half_first.T
    return gradient, hessian


def numeric_terms(function: Callable[[Array], Array], points: Array) -> Terms:
    """Return a function's value, gradient and negative Hessian at `points` (d, B), by central differences.

    The function is called once, on all the 3**d neighbours of every point. Its coordinates should have a scale near 1.
    """
    size = len(points)
    step = _DIFFERENCE_STEP
    stencil = np.array(list(product((-1, 0, 1), repeat=size))).T
    around = points[:, None] + step * stencil[:, :, None]
    values = function(around.reshape(size, -1)).reshape(stencil.shape[1], -1)
    # These mark the neighbours that differ from the centre in one coordinate, and in two.
    on_axis, on_plane = (np.abs(stencil).sum(axis=0) == k for k in (1, 2))
    centre = values[stencil.shape[1] // 2]
    differences = values - centre
    # A mixed derivative is (f(+, +) - f(+, -) - f(-, +) + f(-, -)) / (4 * step**2).
    neg_hessian = -np.einsum("is,js,sb->ijb", stencil * on_plane, stencil, differences) / (4 * step**2)
    # A pure second derivative is (f(+) - 2 * f(0) + f(-)) / step**2.
    neg_hessian[range(size), range(size)] = -(np.abs(stencil) * on_axis) @ differences / step**2
    return centre, (stencil * on_axis) @ differences / (2 * step), neg_hessian


def maximize_numerically(function: Callable[[Array], Array], starts: Array) -> Maximum:
    """Maximise a function that suits `numeric_terms`, from each of several starts (d, B)."""
    return maximize(lambda points, _: numeric_terms(function, points), starts, _NUMERICAL_TOLERANCE, capped=slice(None))
