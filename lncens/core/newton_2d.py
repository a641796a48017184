"""Quick maxima for samples that have no covariates, no intervals and few limits, as most have.

With only two parameters, Newton's step can be written out, and from a good start it needs no line search. Each
function marks the samples that it did not settle, which `newton.maximize` then takes over.
"""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from .newton import LOOSE, Maximum
from .normal import tabled_tail_terms, tail_terms

MOST_CELLS = 16
"""With more, most cells of a draw are empty, and the general code, which skips those, is quicker."""

_STEPS = 12
_LEAST_KEPT = 0.4  # of 1 / sigma, in one step
_WORTH_DROPPING = 200  # settled samples; for fewer, copying the rest costs more than carrying them along


class SufficientStatistics(NamedTuple):
    """The half-lines (K, 2), as in `Cells.tails`; and by sample, the number, sum and sum of squares of the exact
    values, and then the half-lines' counts (3 + K, B).
    """

    tails: Array
    rows: Array

    def take(self, index: Array) -> "SufficientStatistics":
        return SufficientStatistics(self.tails, self.rows.take(index, axis=1))

    def terms(self, delta: Array, h: Array, tolerance: float) -> tuple[Array, ...]:
        """Return the log-likelihood, its two derivatives, and the three distinct entries of its curvature."""
        (number, total, squares), counts = self.rows[:3], self.rows[3:]
        of_delta, of_h = self.tails.T
        z = of_delta[:, None] * delta + of_h[:, None] * h
        log_p, slope, bend = (term * counts for term in (tail_terms if tolerance < LOOSE else tabled_tail_terms)(z))
        first, second, per_h = h * total - delta * number, h * squares - delta * total, number / h
        return (
            number * np.log(h) + 0.5 * (delta * first - h * second) + log_p.sum(axis=0),
            first + np.dot(of_delta, slope),
            per_h - second + np.dot(of_h, slope),
            number + bend.sum(axis=0),
            np.dot(of_delta * of_h, bend) - total,
            squares + per_h / h + np.dot(of_h * of_h, bend),
        )


def _enough(tolerance: float) -> float:
    """The last step is taken, and what it leaves is about its own gain to the power 3/2."""
    return tolerance ** (2 / 3)


def _unsettled(count: int, size: int) -> Maximum:
    return Maximum(np.empty((size, count)), np.empty(count), np.zeros(count, dtype=bool))


def _record(best: Maximum, index: Array, point: Array, value: Array, done: Array) -> Array | None:
    """Note the samples' progress if enough have settled, and return the places of the rest; otherwise None."""
    settled = np.count_nonzero(done)
    if settled < len(done) and settled < max(_WORTH_DROPPING, len(done) // 3):
        return None
    where = index if len(index) < len(best.value) else slice(None)
    best.point[:, where], best.value[where], best.converged[where] = point, value, done
    return np.flatnonzero(~done)


def fit(
    samples: SufficientStatistics, start: Array, tolerance: float, least: float = 0.0, most: Array | float = np.inf
) -> Maximum:
    """Maximise each likelihood, with 1 / sigma in a range."""
    (delta, h), best = start, _unsettled(start.shape[1], 2)
    index, ceiling = np.arange(len(h)), most + 0 * h
    with np.errstate(all="ignore"):
        for _ in range(_STEPS):
            value, by_delta, by_h, delta_delta, delta_h, h_h = samples.terms(delta, h, tolerance)
            ratio, alone = delta_h / delta_delta, by_delta / delta_delta
            slope, bend = by_h - ratio * by_delta, h_h - ratio * delta_h
            step = np.minimum(np.maximum(h + slope / bend, np.maximum(_LEAST_KEPT * h, least)), ceiling) - h
            gain = 0.5 * alone * by_delta + step * (slope - 0.5 * bend * step)
            delta, h = delta + alone - ratio * step, h + step
            done = np.abs(gain) < _enough(tolerance)
            rest = _record(best, index, np.array([delta, h]), value + gain, done)
            if rest is not None:
                if not len(rest):
                    return best
                samples, index, delta, h, ceiling = samples.take(rest), index[rest], delta[rest], h[rest], ceiling[rest]
                value, gain, done = value[rest], gain[rest], done[rest]
    best.point[:, index], best.value[index], best.converged[index] = [delta, h], value + gain, done
    return best


def maximize_constrained(
    samples: SufficientStatistics,
    path: tuple[float, float, float],
    log_sigma: Array,
    top: float,
    tolerance: float,
    band: Array | None,
) -> Maximum:
    """Maximise over log sigma, up to `top`, with mu + a * sigma + b * sigma ** 2 at a level. `path` is (a, b, level).

    `band` is as in `newton.maximize`.
    """
    (a, b, level), best, index = path, _unsettled(len(log_sigma), 1), np.arange(len(log_sigma))
    with np.errstate(all="ignore"):
        for _ in range(_STEPS):
            h = np.exp(-log_sigma)
            near, far = level * h, b / h
            value, by_delta, by_h, delta_delta, delta_h, h_h = samples.terms(near - far - a, h, tolerance)
            drift, by_h = near + far, by_h * h
            slope = -by_delta * drift - by_h
            bend = drift * (delta_delta * drift + 2 * h * delta_h) + h_h * h * h - by_delta * (near - far) - by_h
            size = np.maximum(np.abs(bend), np.maximum(np.abs(slope), 1e-9))  # No step is longer than 1.
            step = np.minimum(slope / size, top - log_sigma)
            gain, log_sigma = step * (slope - 0.5 * size * step), log_sigma + step
            done = gain < _enough(tolerance)
            if band is not None:
                done |= (value > band[1]) | ((size == bend) & (gain < 0.5) & (value + 3 * gain < band[0]))
            rest = _record(best, index, log_sigma, value + gain, done)
            if rest is not None:
                if not len(rest):
                    return best
                samples, index, log_sigma = samples.take(rest), index[rest], log_sigma[rest]
                value, gain, done, band = value[rest], gain[rest], done[rest], None if band is None else band[:, rest]
    best.point[:, index], best.value[index], best.converged[index] = log_sigma, value + gain, done
    return best
