"""Log-probabilities of normal half-lines and intervals, with their first two derivatives."""

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtri_exp

from .._typing import Array

LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)


def tail_terms(z: Array) -> tuple[Array, Array, Array]:
    """Return log Phi(z), its derivative, and minus its second derivative."""
    # Phi(9) is 1 to double precision. Capping there keeps erfcx from overflowing, so that one
    # special-function call serves both tails.
    z = np.minimum(z, 9.0)
    mills = erfcx(z * -np.sqrt(0.5))
    slope = np.sqrt(2 / np.pi) / mills
    mills *= 0.5
    log_p = np.log(mills, out=mills)
    log_p -= 0.5 * z * z
    z += slope
    z *= slope
    return log_p, slope, np.minimum(np.maximum(z, 0.0, out=z), 1.0, out=z)


# Beyond these ends log Phi is as good as 0 or a parabola. Between nodes a parabola is within 1e-8 of it.
_TAIL_NODES = np.linspace(-40.0, 9.0, 49 * 128 + 1)
_TAIL_TABLE = tail_terms(_TAIL_NODES)


def tabled_tail_terms(z: Array) -> tuple[Array, Array, Array]:
    """As `tail_terms`, in a quarter of the time, and closely enough for simulated data."""
    place = ((z - _TAIL_NODES[0]) / (_TAIL_NODES[1] - _TAIL_NODES[0]) + 0.5).astype(np.intp)
    log_p, slope, bend = (column.take(place, mode="clip") for column in _TAIL_TABLE)
    gap = z - _TAIL_NODES.take(place, mode="clip")
    fall = bend * gap
    return log_p + gap * (slope - 0.5 * fall), slope - fall, bend


# Against the log of an exponential the score is nearly straight, so interpolating between nodes is good to 2e-6.
_LOG_EXPONENTIALS = np.linspace(-37.0, 7.0, 44 * 512 + 1)
_SCORE_TABLE = -ndtri_exp(-np.exp(_LOG_EXPONENTIALS))
_SCORE_STEPS = np.diff(_SCORE_TABLE)


def score_of_exponential(t: Array) -> Array:
    """Return the z for which P(Z > z) is exp(-t), for t up to 1,000, in a third of scipy's time."""
    place = np.log(np.maximum(t, np.exp(_LOG_EXPONENTIALS[0])))
    place -= _LOG_EXPONENTIALS[0]
    place *= 1 / (_LOG_EXPONENTIALS[1] - _LOG_EXPONENTIALS[0])
    node = place.astype(np.intp)
    place -= node
    place *= _SCORE_STEPS.take(node, mode="clip")
    return np.add(place, _SCORE_TABLE.take(node, mode="clip"), out=place)


def interval_terms(mid: Array, half: Array) -> tuple[Array, ...]:
    """Return f = log P(|Z - mid| < half), then f_mid, f_half, f_mid,mid, f_mid,half and f_half,half."""
    mid, half = np.broadcast_arrays(mid, half)
    narrow = half * (1 + np.abs(mid)) < 0.02
    if not narrow.any():
        return _wide(mid, half)
    out = np.empty((6, *mid.shape))
    out[:, narrow] = _narrow(mid[narrow], half[narrow])
    out[:, ~narrow] = _wide(mid[~narrow], half[~narrow])
    return tuple(out)


def _wide(mid: Array, half: Array) -> tuple[Array, ...]:
    # Reflected into the lower tail, where both ends' probabilities are small rather than near 1.
    sign = np.where(mid > 0, -1.0, 1.0)
    a = sign * mid - half
    b = sign * mid + half
    log_a, slope_a, _ = tail_terms(a)
    log_b, slope_b, _ = tail_terms(b)
    share = -np.expm1(log_a - log_b)
    at_a = slope_a * (1 - share) / share
    at_b = slope_b / share
    d_mid = at_b - at_a
    d_half = at_b + at_a
    bend = a * at_a - b * at_b
    cross = -a * at_a - b * at_b - d_mid * d_half
    return log_b + np.log(share), sign * d_mid, d_half, bend - d_mid**2, sign * cross, bend - d_half**2


def _narrow(u: Array, w: Array) -> tuple[Array, ...]:
    # The two probabilities would cancel, so expand about the midpoint. The next term is under 1e-12.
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
    out = log_ndtr(np.minimum(high, -low))
    bounded = np.isfinite(low) & np.isfinite(high)
    if bounded.any():
        a = low[bounded]
        b = high[bounded]
        with np.errstate(divide="ignore", invalid="ignore"):
            out[bounded] = interval_terms((a + b) / 2, (b - a) / 2)[0]
    return np.minimum(out, 0.0)
