"""The Box-Cox family, with values given by their logarithms."""

from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.optimize import brentq
from scipy.special import exprel, hyp1f1, logsumexp

from .._typing import Array
from .newton import Maximum, Terms, maximize
from .normal import LOG_ROOT_2PI, interval_terms, log_probability, tail_terms

Number = Array | float

_RULES = {rough: np.polynomial.legendre.leggauss(32 if rough else 96) for rough in (False, True)}

TROUGH = np.log(1e6)
"""For lambda < 0 the mean's integrand peaks, sinks and then rises to a pole. The mean is taken to exist if the
trough lies this far under the peak on the log scale, so that the exact place of the cut does not matter."""


def transform(y: Number, lmbda: Number) -> Array:
    """Return (x**lambda - 1) / lambda for x = exp(y). Open ends stay open."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where(np.isinf(y), y, y * exprel(lmbda * y))


def inverse(w: Number, lmbda: Number) -> Array:
    """Return log x from the transformed value; beyond the transform's range x is 0 or infinite."""
    with np.errstate(all="ignore"):
        return np.where(lmbda == 0, w, np.log1p(np.maximum(lmbda * w, -1.0)) / lmbda)


def _turning_points(mu: Number, sigma: Number, lmbda: Number) -> tuple[Array, Array]:
    """Return the normal scores of the mean's integrand's peak and of its trough, if it has one."""
    base, rate = 1 + lmbda * mu, lmbda * sigma
    total = base + np.sqrt(np.maximum(base * base + 4 * rate * sigma, 0.0))
    with np.errstate(divide="ignore", invalid="ignore"):
        trough = np.where(lmbda < 0, total / (-2 * rate), np.inf)
        return np.minimum(2 * sigma / total, trough), trough


def mean_exists(mu: Number, sigma: Number, lmbda: Number) -> Array:
    with np.errstate(all="ignore"):
        scores = np.array(_turning_points(mu, sigma, lmbda))
        peak, trough = inverse(mu + sigma * scores, lmbda) - scores**2 / 2
        return np.asarray((lmbda >= 0) | ((1 + lmbda * mu > 0) & (peak - trough >= TROUGH)))


def log_mean(mu: Number, sigma: Number, lmbda: Number, rough: bool = False) -> Array:
    """Return the log of the report's integral (eq. 8), cut at the trough. Ask `mean_exists` before reporting it."""
    mu, sigma, lmbda = (np.asarray(v, dtype=float)[..., None] for v in (mu, sigma, lmbda))
    peak, trough = _turning_points(mu, sigma, lmbda)
    nodes, weights = (_RULES[rough][0] + 1) / 2, _RULES[rough][1]
    with np.errstate(all="ignore"):
        start = np.where(lmbda > 0, np.maximum(peak - 9, -(1 + lmbda * mu) / (lmbda * sigma)), peak - 12)
        span = np.minimum(peak + np.where(lmbda < 0, 15, 9), trough) - start
        # Squaring the nodes smooths the power-law zero at the lower end.
        z = start + span * nodes**2
        loglik_values = inverse(mu + sigma * z, lmbda) - z * z / 2 + np.log(span * nodes * weights)
        return logsumexp(loglik_values, axis=-1) - LOG_ROOT_2PI


def largest_sigma(lmbda: float) -> float:
    """Return the sigma at which the mean stops existing, for mu = 0 and a negative lambda."""

    def margin(w: float) -> float:
        # The turning points are (1 -+ w) / (2 * |lambda| * sigma), where w**2 = 1 - 4 * |lambda| * sigma**2.
        return (2 * w / (1 - w * w) - 2 * np.arctanh(w)) / -lmbda - TROUGH

    w = brentq(margin, 0.0, 1 - 1e-15)
    return float(np.sqrt((1 - w * w) / (-4 * lmbda)))


def loglik(low: Array, high: Array, shift: Array, mu: Array, sigma: Array, lmbda: Array) -> Array:
    """Return the log-likelihood of log values at G points: transform(y - shift) is normal (mu, sigma)."""
    exact = low == high
    y = low[exact, None] - shift
    z = (transform(y, lmbda) - mu) / sigma
    ends = [(transform(end[~exact, None] - shift, lmbda) - mu) / sigma for end in (low, high)]
    return (lmbda * y - z * z / 2).sum(axis=0) - len(y) * np.log(sigma) + log_probability(*ends).sum(axis=0)


def _normal_scores(y: Array, mu: float, sigma: float, lmbda: float) -> Terms:
    """Return z = (transform(y) - mu) / sigma, with its gradient and Hessian in mu, log sigma and lambda."""
    z = (transform(y, lmbda) - mu) / sigma
    # The transform is the integral of y * exp(lambda * y * t) over 0 < t < 1, so its kth derivative in lambda is
    # y**(k + 1) * 1F1(k + 1; k + 2; lambda * y) / (k + 1). That form keeps its digits as lambda nears 0.
    slope = y**2 * hyp1f1(2, 3, lmbda * y) / (2 * sigma)
    curvature = y**3 * hyp1f1(3, 4, lmbda * y) / (3 * sigma)
    h = np.full_like(z, 1 / sigma)
    zero = np.zeros_like(z)
    return z, np.array([-h, -z, slope]), np.array([[zero, h, zero], [h, z, -slope], [zero, -slope, curvature]])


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
    """Differentiate, by central differences in one call, a function whose coordinates have scale 1."""
    size, step = len(points), 3e-4
    stencil = np.array(list(product((-1, 0, 1), repeat=size))).T
    around = points[:, None] + step * stencil[:, :, None]
    values = function(around.reshape(size, -1)).reshape(stencil.shape[1], -1)
    on_axis, on_plane = (np.abs(stencil).sum(axis=0) == k for k in (1, 2))
    centre = values[stencil.shape[1] // 2]
    rises = values - centre
    curvature = -np.einsum("is,js,sb->ijb", stencil * on_plane, stencil, rises) / (4 * step**2)
    curvature[range(size), range(size)] = -(np.abs(stencil) * on_axis) @ rises / step**2
    return centre, (stencil * on_axis) @ rises / (2 * step), curvature


def maximize_numerically(function: Callable[[Array], Array], starts: Array) -> Maximum:
    """Maximise such a function from each of several starts (d, B)."""
    return maximize(lambda points, _: numeric_terms(function, points), starts, 1e-8, capped=slice(None))
