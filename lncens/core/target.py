"""The quantity that a limit or test is about, and the likelihood's maximum when it is held fixed."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._typing import Array
from . import newton_2d
from .likelihood import Samples
from .newton import Maximum, Terms, maximize

_MOST_CELLS_FOR_GRID = 2000
_LEAST_VARIANCE = 1e-40  # It only stops equal results from giving a sigma of 0.


class _GridSearch(NamedTuple):
    """Where among some nodes of log sigma each sample peaks; and the least, likeliest and most that its peak can be."""

    nodes: Array
    place: Array
    least: Array
    max_loglik: Array
    most: Array

    def start(self, samples: Array | slice) -> Array:
        return np.interp(self.place[samples], np.arange(len(self.nodes)), self.nodes)[None]


@dataclass(frozen=True)
class LogEstimand:
    """mu + a*sigma + b*sigma**2: the log of a percentile (b = 0) or of the mean (a = 0, b = 1/2).

    With covariates, mu is the first coefficient; the design is rotated to make it so.
    """

    a: float = 0.0
    b: float = 0.0

    @classmethod
    def percentile(cls, p: float) -> "LogEstimand":
        return cls(a=float(ndtri(p)))

    def of(self, mu: Array | float, sigma: Array | float) -> Array:
        """Return the target at the given mu and sigma."""
        return np.asarray(mu + sigma * (self.a + self.b * sigma))

    def value(self, samples: Samples, theta: Array) -> Array:
        """Return the target at theta (d, B)."""
        return samples.centre + self.of(theta[0] / theta[-1], 1 / theta[-1])

    def gradient(self, samples: Samples, theta: Array) -> Array:
        """Return the target's gradient at one theta (d,)."""
        sigma = 1 / theta[-1]
        out = np.zeros(len(theta))
        out[0], out[-1] = sigma, -(sigma**2) * (theta[0] + self.a + 2 * self.b * sigma)
        return out

    def theta(self, level: Array | float, free: Array) -> Array:
        """Return theta from the centred target and the free parameters (theta's middle, then log sigma)."""
        h = np.exp(-free[-1:])
        return np.concatenate([level * h - self.a - self.b / h, free[:-1], h])

    def terms(self, samples: Samples, level: Array | float, free: Array) -> Terms:
        """Return the log-likelihood and its derivatives with respect to (level, free)."""
        theta = self.theta(level, free)
        value, gradient, curvature = samples.terms(theta)
        h = theta[-1]
        drift = -level * h - self.b / h  # of theta[0], with log sigma
        twist, bend = h * gradient[0], gradient[0] * (level * h - self.b / h) + gradient[-1] * h
        for rows in (gradient, curvature, curvature.swapaxes(0, 1)):
            rows[-1] = drift * rows[0] - h * rows[-1]
            rows[0] *= h
        curvature[0, -1] += twist
        curvature[-1, 0] += twist
        curvature[-1, -1] -= bend
        return value, gradient, curvature

    def guess(self, level: Array | float, theta: Array) -> Array:
        """Return the constrained log sigma of a complete sample whose fit is theta."""
        return np.log(self.constrained_sigma(theta[0] / theta[-1] - level, theta[-1] ** -2))

    def constrained_sigma(self, gap: Array, variance: Array) -> Array:
        """Return a complete sample's constrained sigma, from its mean less the level, and its variance."""
        spread = variance + gap * gap
        if self.b:
            return np.sqrt(2 * spread / (1 + np.sqrt(1 + 4 * self.b**2 * spread)))
        return 2 * spread / (np.sqrt((self.a * gap) ** 2 + 4 * spread) - self.a * gap)

    def constrain(
        self,
        samples: Samples,
        value: float,
        fit: Array,
        tolerance: float,
        near: Array | None = None,
        band: Array | None = None,
    ) -> Maximum:
        level = value - samples.centre
        if len(fit) == 2 and not len(samples.counts):
            return self._complete(samples, level)
        if len(fit) > 2 or len(samples.counts) > _MOST_CELLS_FOR_GRID:
            starts = self._starts(samples, level, fit, near)
            best, *others = (self._climb(samples, level, start, tolerance, band) for start in starts)
            for other in others:
                best = best.best_of(other)
            return best
        scan = self._scan(samples, level, fit if near is None else near, fine=near is None)
        if band is None:
            return self._climb(samples, level, scan.start(slice(None)), tolerance, None)
        best = Maximum(np.empty((2, len(samples))), scan.max_loglik, np.ones(len(samples), dtype=bool))
        if band.min() == np.inf:  # The caller wants no more than a rough height.
            return best
        open_ = np.flatnonzero((scan.least <= band[1]) & (scan.most >= band[0]) & (scan.least < scan.most))
        if len(open_):
            found = self._climb(samples.take(open_), level, scan.start(open_), tolerance, band.take(open_, axis=1))
            best.point[:, open_], best.value[open_] = found[:2]
        return best

    def _complete(self, samples: Samples, level: float) -> Maximum:
        """With nothing censored there is one peak, in closed form."""
        mean = -samples.gram[0, 1] / samples.exact
        variance = np.maximum(samples.gram[1, 1] / samples.exact - mean * mean, _LEAST_VARIANCE)
        sigma = np.minimum(self.constrained_sigma(mean - level, variance), samples.max_sigma)
        log_sigma, gap = np.log(sigma), self.of(mean, sigma) - level
        max_loglik = -samples.exact * (log_sigma + 0.5 * (variance + gap * gap) / sigma**2)
        return Maximum(self.theta(level, log_sigma[None]), max_loglik, np.ones(len(mean), dtype=bool))

    def _climb(self, samples: Samples, level: float, start: Array, tolerance: float, band: Array | None) -> Maximum:
        def thoroughly(rest: Array | None) -> Maximum:
            part, columns = samples.take(rest), slice(None) if rest is None else rest

            def objective(free: Array, index: Array | None) -> Terms:
                max_loglik, gradient, curvature = self.terms(part.take(index), level, free)
                return max_loglik, gradient[1:], curvature[1:, 1:]

            loglik_values = None if band is None else band[:, columns]
            return maximize(
                objective, start[:, columns], tolerance, slice(-1, None), log_sigma_bounds(samples), loglik_values
            )

        if samples.sufficient_statistics is None:
            best = thoroughly(None)
        else:
            path, top = (self.a, self.b, level), np.log(samples.max_sigma)
            best = newton_2d.maximize_constrained(
                samples.sufficient_statistics, path, start[0], top, tolerance, band
            ).finished_by(thoroughly)
        return best._replace(point=self.theta(level, best.point))

    def _starts(self, samples: Samples, level: float, fit: Array, near: Array | None) -> list[Array]:
        if near is None:
            shifts = (0.0, -1.0, 1.0, 2.5) if self.b and samples.exact[0] < 200 else (0.0,)
            return [np.concatenate([fit[1:-1] * np.exp(-s), s - np.log(fit[-1:])]) for s in shifts]
        # One Newton step from each draw's own fit, with the curvature that the draws have on average.
        centre = np.concatenate([near[1:-1], -np.log(near[-1:])])
        few = samples.take(np.arange(min(len(samples), 64)))
        curvature = self.terms(few, level, np.repeat(centre, len(few), axis=1))[2].mean(axis=2)
        excess = self.of(fit[0] / fit[-1], 1 / fit[-1]) - level
        free = np.concatenate([fit[1:-1], -np.log(fit[-1:])])
        free += np.linalg.lstsq(curvature[1:, 1:], curvature[1:, :1], rcond=None)[0] * excess
        # That fails for a draw whose own fit is far off, which starts from the truth instead.
        return [np.where(np.abs(free[-1] - centre[-1]) < 0.7, free, centre)]

    def _scan(self, samples: Samples, level: float, around: Array, fine: bool) -> _GridSearch:
        """Find each sample's best log sigma on a grid."""
        # With heavy left censoring the mean's constrained likelihood can have two peaks in sigma. All samples
        # share the cells' probabilities on a grid, so finding the higher peak costs one matrix product.
        fewest, usual = samples.exact_counts
        half, reach = (100, 9.0) if fine else (16, 4.5) if fewest < 4 else (9, 2.5)
        core = 1 / math.sqrt(usual + 1)
        pace = math.asinh(reach / core) / half
        origin, top = -float(np.log(around[-1, 0])), math.log(samples.max_sigma)
        origin = max(origin, top - reach) if top < np.inf and not fine else origin
        # The nodes end one past the last that may be chosen. If they reach a bound, that one lies on it.
        last = min(math.asinh((top - origin) / core) / pace, half - 1)
        nodes = origin + core * np.sinh(pace * (last + np.arange(-half - np.ceil(last), 2)))
        loglik_values, is_bounded = samples.loglik(self.theta(level, nodes[None])), last < half - 1
        past = loglik_values[:, -1].copy()
        if is_bounded:
            loglik_values[:, -1] = -np.inf
        highest = loglik_values.argmax(axis=1)
        loglik_values[:, -1] = past
        peak = np.minimum(np.maximum(highest, 1), len(nodes) - 2)
        flat, loglik_values = peak + np.arange(-1, loglik_values.size - 1, len(nodes)), loglik_values.ravel()
        before, at, after = loglik_values.take(flat), loglik_values[1:].take(flat), loglik_values[2:].take(flat)
        bend = np.maximum(2 * at - before - after, 1e-12)
        vertex = np.minimum(np.maximum(0.5 * (after - before) / bend, -1), 1)
        # A parabola's peak is at most an eighth of `bend` over its best point; twice that covers any skew.
        most = np.where(peak == highest, at + bend / 4 + 0.01, np.inf)
        if is_bounded:
            on_bound = peak == len(nodes) - 2
            vertex[on_bound & (vertex > 0)] = 0.0
            most = np.where(on_bound & (after >= at), at, most)
        return _GridSearch(nodes, peak + vertex, at, at + np.minimum(vertex * vertex, 0.25) * bend / 2, most)


def log_sigma_bounds(samples: Samples) -> tuple[Array, Array] | None:
    """Return bounds on log sigma, if it has any. The lower only stops a likelihood with no peak from overflowing."""
    if samples.max_sigma == np.inf:
        return None
    return np.array([[np.log(samples.max_sigma) - 20]]), np.array([[np.log(samples.max_sigma)]])


MEAN = LogEstimand(b=0.5)
MEDIAN = LogEstimand()


class LogSigma:
    """log(sigma) as a target, for profile limits on the last of a model's parameters."""

    def value(self, samples: Samples, theta: Array) -> Array:
        return -np.log(theta[-1])

    def gradient(self, samples: Samples, theta: Array) -> Array:
        return np.append(np.zeros(len(theta) - 1), -1 / theta[-1])

    def constrain(
        self,
        samples: Samples,
        value: float,
        fit: Array,
        tolerance: float,
        near: Array | None = None,
        band: Array | None = None,
    ) -> Maximum:
        def with_h(delta: Array) -> Array:
            return np.concatenate([delta, np.full((1, delta.shape[1]), np.exp(-np.clip(value, -100, 100)))])

        def objective(delta: Array, index: Array | None) -> Terms:
            max_loglik, gradient, curvature = samples.take(index).terms(with_h(delta))
            return max_loglik, gradient[:-1], curvature[:-1, :-1]

        best = maximize(objective, fit[:-1] * np.minimum(with_h(fit[:-1])[-1] / fit[-1], 1e6), tolerance, band=band)
        return best._replace(point=with_h(best.point))
