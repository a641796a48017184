"""Fast maximisation for the usual samples: no covariates, no finite intervals and few limits.

With only two parameters the Newton step has a closed form, and from a good start it needs no line search. Samples that
do not converge here are marked, and the caller passes them to the general `newton.maximize`.
"""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from .newton import GAIN_SAFETY_FACTOR, LOOSE, NEAR_PEAK_GAIN, Maximum
from .normal import tabled_tail_terms, tail_terms

MAX_CELLS = 16
"""With more cells, most are empty in any one sample, and the general code is quicker because it skips those."""

# A sample that needs more steps than this is left to the general solver.
_MAX_STEPS = 12
# One step may shrink h = 1 / sigma to no less than this fraction of itself, which keeps h positive.
_MIN_H_RATIO = 0.4
# Until this many samples, and a third of the batch, have converged, copying the others costs more than it saves.
_MIN_CONVERGED_TO_DROP = 200


class SufficientStatistics(NamedTuple):
    """All that the likelihood needs from B samples without covariates or finite intervals.

    `tails` (K, 2) describes the half-lines, as in `CensoringIntervals`. `rows` (3 + K, B) holds the number, the sum and
    the sum of squares of each sample's exact values, and then its count in each half-line.
    """

    tails: Array
    rows: Array

    def take(self, index: Array) -> "SufficientStatistics":
        return SufficientStatistics(self.tails, self.rows.take(index, axis=1))

    def terms(self, delta: Array, h: Array, tolerance: float) -> tuple[Array, ...]:
        """Return the log-likelihood, its derivatives in delta and h, and the negative Hessian's three distinct entries.

        Those are in the order (delta, delta), (delta, h), (h, h). With a loose tolerance, log Phi comes from a table.
        """
        number, total, squares = self.rows[:3]
        counts = self.rows[3:]
        z_by_delta, z_by_h = self.tails.T
        # Each row in a half-line adds log Phi(z), where z (K, B) is linear in delta and h.
        z = z_by_delta[:, None] * delta + z_by_h[:, None] * h
        log_p, slope, curvature = (
            term * counts for term in (tail_terms if tolerance < LOOSE else tabled_tail_terms)(z)
        )
        # Each exact row adds log(h) - z**2 / 2, with z = h * y - delta. Then
        # sum(z**2) = h * sum(z * y) - delta * sum(z).
        sum_z = h * total - delta * number
        sum_zy = h * squares - delta * total
        per_h = number / h
        return (
            number * np.log(h) + 0.5 * (delta * sum_z - h * sum_zy) + log_p.sum(axis=0),
            sum_z + np.dot(z_by_delta, slope),
            per_h - sum_zy + np.dot(z_by_h, slope),
            number + curvature.sum(axis=0),
            np.dot(z_by_delta * z_by_h, curvature) - total,
            squares + per_h / h + np.dot(z_by_h * z_by_h, curvature),
        )


def _stopping_gain(tolerance: float) -> float:
    """Return the predicted gain at which a search may stop.

    Newton's method converges quadratically, so the error left after a step is about that step's gain to the power 3/2.
    """
    return tolerance ** (2 / 3)


def _empty_result(count: int, size: int) -> Maximum:
    """Allocate the result for `count` samples of `size` parameters, with none marked as converged."""
    return Maximum(np.empty((size, count)), np.empty(count), np.zeros(count, dtype=bool))


def _record(best: Maximum, index: Array, point: Array, value: Array, done: Array) -> Array | None:
    """If enough samples are `done`, store the progress of all in `best`, and return the positions of the others.

    Return None if too few have converged to be worth dropping from the batch.
    """
    n_done = np.count_nonzero(done)
    if n_done < len(done) and n_done < max(_MIN_CONVERGED_TO_DROP, len(done) // 3):
        return None
    where = index if len(index) < len(best.value) else slice(None)
    best.point[:, where] = point
    best.value[where] = value
    best.converged[where] = done
    return np.flatnonzero(~done)


def fit(
    samples: SufficientStatistics, start: Array, tolerance: float, min_h: float = 0.0, max_h: Array | float = np.inf
) -> Maximum:
    """Maximise each likelihood over (delta, h), with h = 1 / sigma between `min_h` and `max_h`."""
    delta, h = start
    best = _empty_result(start.shape[1], 2)
    index = np.arange(len(h))
    ceiling = max_h + 0 * h  # one for each sample
    with np.errstate(all="ignore"):
        for _ in range(_MAX_STEPS):
            value, by_delta, by_h, delta_delta, delta_h, h_h = samples.terms(delta, h, tolerance)
            # Eliminate delta from the 2 x 2 Newton system. `delta_step` is its step if h stays fixed, and each unit of
            # step in h takes `ratio` off that. The slope and curvature are then those of the profile in h.
            ratio = delta_h / delta_delta
            delta_step = by_delta / delta_delta
            slope = by_h - ratio * by_delta
            curvature = h_h - ratio * delta_h
            step = np.minimum(np.maximum(h + slope / curvature, np.maximum(_MIN_H_RATIO * h, min_h)), ceiling) - h
            # This is the quadratic model's gain, which is still right if the step was cut short.
            gain = 0.5 * delta_step * by_delta + step * (slope - 0.5 * curvature * step)
            delta = delta + delta_step - ratio * step
            h = h + step
            done = np.abs(gain) < _stopping_gain(tolerance)
            rest = _record(best, index, np.array([delta, h]), value + gain, done)
            if rest is not None:
                if not len(rest):
                    return best
                samples = samples.take(rest)
                index = index[rest]
                delta = delta[rest]
                h = h[rest]
                ceiling = ceiling[rest]
                value = value[rest]
                gain = gain[rest]
                done = done[rest]
    best.point[:, index] = [delta, h]
    best.value[index] = value + gain
    best.converged[index] = done
    return best


def maximize_constrained(
    samples: SufficientStatistics,
    constraint: tuple[float, float, float],
    log_sigma: Array,
    max_log_sigma: float,
    tolerance: float,
    band: Array | None,
) -> Maximum:
    """Maximise each likelihood over log sigma, subject to mu + a * sigma + b * sigma**2 = level.

    `constraint` is (a, b, level), and `log_sigma` (B,) holds the starting values. `band` is as in `newton.maximize`.
    """
    a, b, level = constraint
    best = _empty_result(len(log_sigma), 1)
    index = np.arange(len(log_sigma))
    with np.errstate(all="ignore"):
        for _ in range(_MAX_STEPS):
            h = np.exp(-log_sigma)
            # The constraint gives delta = level * h - b / h - a.
            level_term = level * h
            b_term = b / h
            value, by_delta, by_h, delta_delta, delta_h, h_h = samples.terms(level_term - b_term - a, h, tolerance)
            # Apply the chain rule for s = log sigma. Here dh/ds = -h, d(delta)/ds = -delta_rate, and
            # d2(delta)/ds2 = level_term - b_term.
            delta_rate = level_term + b_term
            by_h = by_h * h
            slope = -by_delta * delta_rate - by_h
            curvature = (
                delta_rate * (delta_delta * delta_rate + 2 * h * delta_h)
                + h_h * h * h
                - by_delta * (level_term - b_term)
                - by_h
            )
            # A curvature that is positive, and at least the slope, makes the step go uphill and by at most 1.
            safe_curvature = np.maximum(np.abs(curvature), np.maximum(np.abs(slope), 1e-9))
            step = np.minimum(slope / safe_curvature, max_log_sigma - log_sigma)
            gain = step * (slope - 0.5 * safe_curvature * step)
            log_sigma = log_sigma + step
            done = gain < _stopping_gain(tolerance)
            if band is not None:
                # Stop if the value is already over the band, or cannot rise far enough to reach it.
                near_peak = (safe_curvature == curvature) & (gain < NEAR_PEAK_GAIN)
                done |= (value > band[1]) | (near_peak & (value + GAIN_SAFETY_FACTOR * gain < band[0]))
            rest = _record(best, index, log_sigma, value + gain, done)
            if rest is not None:
                if not len(rest):
                    return best
                samples = samples.take(rest)
                index = index[rest]
                log_sigma = log_sigma[rest]
                value = value[rest]
                gain = gain[rest]
                done = done[rest]
                band = None if band is None else band[:, rest]
    best.point[:, index] = log_sigma
    best.value[index] = value + gain
    best.converged[index] = done
    return best
