"""One-way random effects with censored results, for a batch of samples.

Theta is (mu, sigma_between, 1) / sigma_within. Given its standard normal effect v, a worker is an ordinary censored
sample at (theta[0] + theta[1] * v, theta[2]). The likelihood is even in theta[1], so a between-worker variance of
zero is an ordinary stationary point.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from .._typing import Array
from .k_sample import KSamples
from .likelihood import Samples
from .newton import Maximum, Terms, maximize
from .random_streams import Chunk
from .row_sampling import RowLimits
from .target import LogEstimand

OBSERVED_NODES, DRAWN_NODES = 41, 5
"""For adaptive Gauss-Hermite quadrature. The draws' errors, about 1e-3, nearly cancel in a likelihood ratio."""

SLACK = {OBSERVED_NODES: 1e-7, DRAWN_NODES: 1e-2}
_STEPS = {OBSERVED_NODES: 60, DRAWN_NODES: 9}  # A draw that needs more is wandering within its quadrature's error.
MODE_STEPS = 3


@cache
def quadrature_rule(nodes: int) -> tuple[Array, Array]:
    """Return the nodes, and the log-weights that integrate against 1 rather than the normal density."""
    x, weights = hermegauss(nodes)
    return x[:, None], (np.log(weights / weights.sum()) + x * x / 2)[:, None]


def _posterior(workers: Samples, theta: Array, nodes: int) -> tuple[Array, Array, Array, Terms]:
    """Return each worker's log-likelihood; and at each node, its effect, posterior weight and `terms`."""
    delta, u, h = theta
    # Given its detects alone, a worker's effect is exactly normal.
    precision = 1 + u * u * workers.exact
    mode = u * (-workers.gram[0, 1] * h - workers.exact * delta) / precision
    for _ in range(MODE_STEPS * (1 + (nodes > DRAWN_NODES)) if len(workers.counts) else 0):
        slope, bend = workers.cell_slopes(np.array([delta + u * mode, h]))
        precision = 1 + u * u * (workers.exact + bend)
        mode += (u * (slope - workers.gram[0, 1] * h - workers.exact * (delta + u * mode)) - mode) / precision
    x, log_weights = quadrature_rule(nodes)
    v = mode + x / np.sqrt(precision)
    terms = workers.tiled(nodes).terms(np.array([(delta + u * v).ravel(), np.tile(h, nodes)]))
    loglik_values = terms[0].reshape(v.shape) + log_weights - v * v / 2
    top = loglik_values.max(axis=0)
    weights = np.exp(loglik_values - top)
    total = weights.sum(axis=0)
    return top + np.log(total) - np.log(precision) / 2, v, weights / total, terms


def _censored_terms(workers: Samples, theta: Array, nodes: int) -> Terms:
    """By Louis' identity: the expected score, and the expected curvature less the score's covariance."""
    value, v, weights, (_, gradient, curvature) = _posterior(workers, theta, nodes)
    by_mean, by_h = gradient.reshape(2, *v.shape)
    (mean_mean, mean_h), (_, h_h) = curvature.reshape(2, 2, *v.shape)
    mean_mean, mean_h, h_h = mean_mean - by_mean * by_mean, mean_h - by_mean * by_h, h_h - by_h * by_h
    by_v = weights * v

    def expected(part: Array, measure: Array = weights) -> Array:
        return np.einsum("qw,qw->w", part, measure)

    score = np.array([expected(by_mean), expected(by_mean, by_v), expected(by_h)])
    first, cross, last = expected(mean_mean, by_v), expected(mean_h), expected(mean_h, by_v)
    rows = [
        [expected(mean_mean), first, cross],
        [first, expected(mean_mean, by_v * v), last],
        [cross, last, expected(h_h)],
    ]
    return value, score, np.array(rows) + score[:, None] * score


def _complete_terms(workers: Samples, theta: Array) -> Terms:
    """In closed form: the sum of a worker's residuals, t, has variance m * p."""
    (delta, u, h), m, total, squares = theta, workers.exact, -workers.gram[0, 1], workers.gram[1, 1]
    p, t = 1 + m * u * u, h * total - m * delta
    c, dc, ddc = u * u / p, 2 * u / p**2, (2 - 6 * m * u * u) / p**3  # The quadratic form gives back c * t**2.
    value = m * np.log(h) - np.log(p) / 2 - (h * h * squares - 2 * h * delta * total + m * delta**2 - c * t * t) / 2
    score = np.array([t / p, dc * t * t / 2 - m * u / p, m / h - h * squares + total * (delta + c * t)])
    first, cross, last = m * dc * t, -total / p, -dc * t * total
    rows = [
        [m / p, first, cross],
        [first, m * (2 - p) / p**2 - ddc * t * t / 2, last],
        [cross, last, m / h**2 + squares - c * total**2],
    ]
    return value, score, np.array(rows)


@dataclass(frozen=True)
class MixedSamples:
    """B samples, each of the same workers."""

    workers: KSamples
    nodes: int
    centre: float = 0.0

    def __len__(self) -> int:
        return len(self.workers)

    def take(self, index: Array | None) -> "MixedSamples":
        return self if index is None else MixedSamples(self.workers.take(index), self.nodes, self.centre)

    @cached_property
    def _censored(self) -> tuple[Array, Samples]:
        places = np.flatnonzero(self.workers.parts.counts.any(axis=0))
        return places, self.workers.parts.take(places)

    def terms(self, theta: Array) -> Terms:
        each, (places, censored) = np.tile(theta, self.workers.groups), self._censored
        value, gradient, curvature = _complete_terms(self.workers.parts, each)
        if len(places):
            value[places], gradient[:, places], curvature[:, :, places] = _censored_terms(
                censored, each[:, places], self.nodes
            )
        return self.workers.added(value), self.workers.added(gradient), self.workers.added(curvature)

    def loglik(self, theta: Array) -> Array:
        loglik_values, (places, censored) = [], self._censored
        for column in theta.T:
            value = _complete_terms(self.workers.parts, column[:, None])[0]
            if len(places):
                value[places] = _posterior(censored, np.repeat(column[:, None], len(places), axis=1), self.nodes)[0]
            loglik_values.append(self.workers.added(value))
        return np.array(loglik_values).T

    def effects(self, theta: Array) -> tuple[Array, Array]:
        """Return the mean and variance of each worker's v, given its results, for one sample at theta (3, 1)."""
        _, v, weights, _ = _posterior(self.workers.parts, np.tile(theta, self.workers.groups), self.nodes)
        mean = (weights * v).sum(axis=0)
        return mean, (weights * (v - mean) ** 2).sum(axis=0)

    def start(self) -> Array:
        """Return theta from the pooled fit, and the analysis of variance with every cell at its anchor."""
        parts, added = self.workers.parts, self.workers.added
        delta, h = self.workers.pooled().fit(1e-2).point
        ends, rows = parts.cells.anchors[:, -1], parts.exact + parts.counts.sum(axis=0)
        total, squares, n, k = (
            ends @ parts.counts - parts.gram[0, 1],
            ends**2 @ parts.counts + parts.gram[1, 1],
            added(rows),
            self.workers.groups,
        )
        within = (added(squares - total**2 / rows) / (n - k)) / ((added(squares) - added(total) ** 2 / n) / n)
        stretch = np.clip(np.nan_to_num(within, nan=0.5), 0.05, 0.92) ** -0.5
        return np.array([delta * stretch, np.sqrt(stretch**2 - 1), h * stretch])

    def climb(self, start: Array, tolerance: float) -> Maximum:
        def objective(theta: Array, index: Array | None) -> Terms:
            return self.take(index).terms(theta)

        return maximize(objective, start, tolerance, slice(1, 2), slack=SLACK[self.nodes], steps=_STEPS[self.nodes])

    def fit(self, tolerance: float) -> Maximum:
        return self.climb(self.start(), max(tolerance, SLACK[self.nodes] / 3))


def sigmas(theta: Array) -> tuple[Array, Array, Array]:
    """Return mu less the centre, and the standard deviations between and within workers."""
    return theta[0] / theta[2], np.abs(theta[1]) / theta[2], 1 / theta[2]


@dataclass(frozen=True)
class MixedEstimand:
    """The log of the mean or a percentile, of all workers' shifts together."""

    level: LogEstimand

    def value(self, samples: MixedSamples, theta: Array) -> Array:
        return samples.centre + self.level.of(theta[0] / theta[2], np.hypot(1, theta[1]) / theta[2])

    def gradient(self, samples: MixedSamples, theta: Array) -> Array:
        (delta, u, h), sigma = theta, np.hypot(1, theta[1]) / theta[2]
        slope = self.level.a + 2 * self.level.b * sigma
        return np.array([1 / h, slope * u / (sigma * h * h), -(delta / h + slope * sigma) / h])

    def theta(self, level: float, free: Array) -> Array:
        """Return theta from the centred target, theta[1] and the log of the total sigma."""
        sigma, stretch = np.exp(free[1]), np.hypot(1, free[0])
        return np.array([stretch * (level / sigma - self.level.a - self.level.b * sigma), free[0], stretch / sigma])

    def constrain(
        self,
        samples: MixedSamples,
        value: float,
        fit: Array,
        tolerance: float,
        near: Array | None = None,
        band: Array | None = None,
    ) -> Maximum:
        level, b = value - samples.centre, self.level.b

        def objective(free: Array, index: Array | None) -> Terms:
            theta = self.theta(level, free)
            max_loglik, gradient, curvature = samples.take(index).terms(theta)
            u, sigma, stretch = free[0], np.exp(free[1]), np.hypot(1, free[0])
            rate, outer = u / stretch**2, gradient[0] * theta[0] + gradient[2] * theta[2]
            by_u = np.array([theta[0] * rate, np.ones_like(u), theta[2] * rate])
            by_s = np.array([-stretch * (level / sigma + b * sigma), 0 * u, -theta[2]])
            jacobian = np.array([by_u, by_s])
            score = np.einsum("ikb,kb->ib", jacobian, gradient)
            twice = gradient[0] * stretch * (level / sigma - b * sigma) + gradient[2] * theta[2]
            bend = np.array([[outer / stretch**4, rate * score[1]], [rate * score[1], twice]])
            return max_loglik, score, np.einsum("ikb,klb,jlb->ijb", jacobian, curvature, jacobian) - bend

        # A gap between the fit and the trial value is taken up by the workers' effects, or by both spreads alike.
        mu, between, within = sigmas(fit)
        total = self.level.guess(level, np.array([mu, np.ones_like(mu)]) / np.hypot(between, within))
        starts = [
            np.array(
                [np.sqrt(np.maximum(np.exp(2 * total) / within**2 - 1, (between / within) ** 2 / 4 + 0.04)), total]
            )
        ]
        if near is None:
            starts.append(np.array([np.maximum(between / within, 0.2), total]))
        precision = max(tolerance, SLACK[samples.nodes] / 3)
        best, *others = (
            maximize(
                objective,
                start,
                precision,
                slice(None),
                None,
                band,
                slack=SLACK[samples.nodes],
                steps=_STEPS[samples.nodes],
            )
            for start in starts
        )
        for other in others:
            best = best.best_of(other)
        return best._replace(point=self.theta(level, best.point))


class MixedSampler:
    """Draws each worker's effect, and then each shift."""

    def __init__(self, limits: RowLimits, worker: Array, starts: Array, centre: float) -> None:
        self.limits, self.worker, self.starts, self.centre = limits, worker, starts, centre
        self.width = limits.rows + len(starts) * DRAWN_NODES * (len(limits.cells.low) + 6)

    def log_kept(self, theta: Array) -> float:
        return 0.0

    def draw(self, theta: Array, chunk: Chunk) -> tuple[MixedSamples, Array]:
        rng, (delta, u, h) = chunk.generator(), theta[:, 0]
        effects = abs(u) * rng.standard_normal((len(self.starts), chunk.size))
        y = (delta + effects[self.worker] + rng.standard_normal((len(self.worker), chunk.size))) / h
        workers = KSamples.censored(y, self.limits, self.starts)
        pooled = workers.pooled()
        bounded = pooled.exact + pooled.counts[pooled.cells.n_tails :].sum(axis=0)
        return MixedSamples(workers, DRAWN_NODES, self.centre), workers.has_spread & (bounded >= 2)
