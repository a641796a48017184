"""Log-probabilities of normal half-lines and intervals, with their first two derivatives."""

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtri_exp

from .._typing import Array

LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)

# Phi(9) is 1 to double precision.
_MAX_Z = 9.0
# An interval is narrow if half * (1 + |mid|) is under this. Its series expansion is then good to 1e-12.
_NARROW_INTERVAL = 0.02


def tail_terms(z: Array) -> tuple[Array, Array, Array]:
    """Return log Phi(z), its derivative, and minus its second derivative."""
    # Capping z keeps erfcx from overflowing, so one special-function call serves both tails. The cap also makes a copy,
    # which the lines below overwrite for speed.
    z = np.minimum(z, _MAX_Z)
    # erfcx(-z / sqrt(2)) = 2 * Phi(z) * exp(z**2 / 2), which does not underflow in the lower tail.
    scaled_cdf = erfcx(z * -np.sqrt(0.5))
    # The derivative of log Phi is pdf(z) / Phi(z), the inverse Mills ratio.
    slope = np.sqrt(2 / np.pi) / scaled_cdf
    scaled_cdf *= 0.5
    log_p = np.log(scaled_cdf, out=scaled_cdf)
    log_p -= 0.5 * z * z
    # Minus the second derivative is slope * (z + slope). It lies in (0, 1), so rounding errors are clipped to that.
    z += slope
    z *= slope
    return log_p, slope, np.minimum(np.maximum(z, 0.0, out=z), 1.0, out=z)


# The table has 128 nodes to a unit of z, so a second-order expansion about the nearest node is within 1e-8. Beyond its
# ends, log Phi is as good as 0 (above) or a parabola (below).
_TAIL_NODES = np.linspace(-40.0, 9.0, 49 * 128 + 1)
_TAIL_TABLE = tail_terms(_TAIL_NODES)


def tabled_tail_terms(z: Array) -> tuple[Array, Array, Array]:
    """Approximate `tail_terms` from a table, in a quarter of the time. This is accurate enough for simulated data."""
    nearest = ((z - _TAIL_NODES[0]) / (_TAIL_NODES[1] - _TAIL_NODES[0]) + 0.5).astype(np.intp)
    log_p, slope, curvature = (column.take(nearest, mode="clip") for column in _TAIL_TABLE)
    # Expand log Phi to second order about the nearest node.
    offset = z - _TAIL_NODES.take(nearest, mode="clip")
    slope_change = curvature * offset
    return log_p + offset * (slope - 0.5 * slope_change), slope - slope_change, curvature


# The normal score is nearly linear in log t, so linear interpolation with 512 nodes to a unit is good to 2e-6. The
# table runs from t = 1e-16 to just over 1,000.
_LOG_EXPONENTIALS = np.linspace(-37.0, 7.0, 44 * 512 + 1)
_SCORE_TABLE = -ndtri_exp(-np.exp(_LOG_EXPONENTIALS))
_SCORE_STEPS = np.diff(_SCORE_TABLE)


def score_of_exponential(t: Array) -> Array:
    """Return the z for which P(Z > z) = exp(-t), for t up to 1,000.

    This turns standard exponentials into standard normals. It interpolates in a table, in a third of scipy's time.
    """
    position = np.log(np.maximum(t, np.exp(_LOG_EXPONENTIALS[0])))
    position -= _LOG_EXPONENTIALS[0]
    position *= 1 / (_LOG_EXPONENTIALS[1] - _LOG_EXPONENTIALS[0])
    # Split the position in the table into a node and the fraction of the way to the next.
    node = position.astype(np.intp)
    position -= node
    position *= _SCORE_STEPS.take(node, mode="clip")
    return np.add(position, _SCORE_TABLE.take(node, mode="clip"), out=position)


def interval_terms(mid: Array, half: Array) -> tuple[Array, ...]:
    """Return f = log P(|Z - mid| < half) for a standard normal Z, and its derivatives.

    The order is f, df/dmid, df/dhalf, d2f/dmid2, d2f/(dmid dhalf), d2f/dhalf2. Unlike those of `tail_terms`, these
    second derivatives are not negated.
    """
    mid, half = np.broadcast_arrays(mid, half)
    narrow = half * (1 + np.abs(mid)) < _NARROW_INTERVAL
    if not narrow.any():
        return _wide_interval_terms(mid, half)
    out = np.empty((6, *mid.shape))
    out[:, narrow] = _narrow_interval_terms(mid[narrow], half[narrow])
    out[:, ~narrow] = _wide_interval_terms(mid[~narrow], half[~narrow])
    return tuple(out)


def _wide_interval_terms(mid: Array, half: Array) -> tuple[Array, ...]:
    """Compute `interval_terms` from P = Phi(b) - Phi(a), where a and b are the interval's ends."""
    # Reflect the interval into the lower tail, where both probabilities are small and their difference is accurate.
    sign = np.where(mid > 0, -1.0, 1.0)
    a = sign * mid - half
    b = sign * mid + half
    log_a, slope_a, _ = tail_terms(a)
    log_b, slope_b, _ = tail_terms(b)
    # share = P / Phi(b), so that at_a = pdf(a) / P and at_b = pdf(b) / P.
    share = -np.expm1(log_a - log_b)
    at_a = slope_a * (1 - share) / share
    at_b = slope_b / share
    d_mid = at_b - at_a
    d_half = at_b + at_a
    # Use (log P)'' = P'' / P - (P' / P)**2 and pdf'(z) = -z * pdf(z). P'' is the same in mid as in half.
    second_over_p = a * at_a - b * at_b
    cross = -a * at_a - b * at_b - d_mid * d_half
    return (
        log_b + np.log(share),
        sign * d_mid,
        d_half,
        second_over_p - d_mid**2,
        sign * cross,
        second_over_p - d_half**2,
    )


def _narrow_interval_terms(u: Array, w: Array) -> tuple[Array, ...]:
    """Compute `interval_terms` for a midpoint u and a half-width w so small that Phi(b) - Phi(a) would cancel."""
    # Integrating the density's Taylor series about u gives
    # log P = log(2 * w * pdf(u)) + second * w**2 + fourth * w**4 + O(w**6).
    # The derivatives are those of this series; d_fourth is the derivative of `fourth` in u.
    u2 = u * u
    w2 = w * w
    second = (u2 - 1) / 6
    fourth = -(u2 * u2 + 4 * u2 - 2) / 180
    d_fourth = -u * (u2 + 2) / 45
    return (
        np.log(2 * w) - 0.5 * u2 - LOG_ROOT_2PI + w2 * (second + w2 * fourth),
        -u + w2 * (u / 3 + w2 * d_fourth),
        1 / w + w * (2 * second + 4 * w2 * fourth),
        -1 + w2 * (1 / 3 - w2 * (3 * u2 + 2) / 45),
        w * (2 * u / 3 + 4 * w2 * d_fourth),
        -1 / w2 + 2 * second + 12 * w2 * fourth,
    )


def log_probability(low: Array, high: Array) -> Array:
    """Return log P(low < Z < high); either end may be infinite."""
    low, high = np.broadcast_arrays(low, high)
    # This is right for half-lines, since P(Z > low) = Phi(-low). Finite intervals are overwritten below.
    out = log_ndtr(np.minimum(high, -low))
    bounded = np.isfinite(low) & np.isfinite(high)
    if bounded.any():
        a = low[bounded]
        b = high[bounded]
        with np.errstate(divide="ignore", invalid="ignore"):
            out[bounded] = interval_terms((a + b) / 2, (b - a) / 2)[0]
    return np.minimum(out, 0.0)
