"""The one-way random effects model with censored results, for a batch of samples.

Worker i's logarithms are mu + sigma_between * v_i + sigma_within * e_ij, where v and e are standard normal. Theta is
(delta, u, h) = (mu, sigma_between, 1) / sigma_within. Given v, a worker's rows are an ordinary censored sample with the
parameters (delta + u * v, h), and v is then integrated out.

The likelihood is even in u, so a between-worker variance of zero is an ordinary stationary point and not a boundary.
See "Repeated shifts" in docs/mathematics.md.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from .._typing import Array
from .k_sample import KSamples
from .likelihood import Samples
from .newton import Maximum, Objective, Terms, maximize
from .random_streams import Chunk
from .row_sampling import RowLimits
from .target import LogEstimand

OBSERVED_NODES = 41
DRAWN_NODES = 5
"""The numbers of nodes in adaptive Gauss-Hermite quadrature, for observed and for simulated samples. The error for a
simulated sample, about 1e-3, nearly cancels in a likelihood ratio."""

# The error that a search allows for in the log-likelihood, by the number of nodes.
QUADRATURE_ERROR = {OBSERVED_NODES: 1e-7, DRAWN_NODES: 1e-2}
# The most Newton steps. A simulated sample that needs more is only moving about within its quadrature error.
_MAX_STEPS = {OBSERVED_NODES: 60, DRAWN_NODES: 9}
# The Newton steps taken to centre the quadrature on the mode of each effect.
MODE_STEPS = {OBSERVED_NODES: 6, DRAWN_NODES: 3}

# The pooled fit only supplies a starting value, so it can be rough.
_START_TOLERANCE = 1e-2
# The starting share of the variance that is within workers stays in this range. At 0 theta is infinite, and at 1 a
# search could not leave the stationary point u = 0.
_START_WITHIN_SHARES = (0.05, 0.92)


@cache
def quadrature_rule(nodes: int) -> tuple[Array, Array]:
    """Return Gauss-Hermite nodes x and log-weights, each (Q, 1).

    The sum of weight * f(x) approximates the integral of f(x) / sqrt(2 * pi), for an f that is near a normal density.
    """
    x, weights = hermegauss(nodes)
    return x[:, None], (np.log(weights / weights.sum()) + x * x / 2)[:, None]


def _posterior(workers: Samples, theta: Array, nodes: int) -> tuple[Array, Array, Array, Terms]:
    """Integrate out the effect v of each of W workers, by adaptive Gauss-Hermite quadrature.

    Return the log-likelihoods (W,), the nodes of v (Q, W), their posterior weights (Q, W), and the `Samples.terms`
    given v at each node.
    """
    delta, u, h = theta
    # Given its detects alone, v is exactly normal, with this precision and mode. Note that -gram[0, 1] is their sum.
    precision = 1 + u * u * workers.exact
    mode = u * (-workers.gram[0, 1] * h - workers.exact * delta) / precision
    # Newton steps on loglik(delta + u * v, h) - v**2 / 2 bring in the censored rows.
    for _ in range(MODE_STEPS[nodes] if len(workers.counts) else 0):
        slope, curvature = workers.censored_derivatives(np.array([delta + u * mode, h]))
        precision = 1 + u * u * (workers.exact + curvature)
        mode += (u * (slope - workers.gram[0, 1] * h - workers.exact * (delta + u * mode)) - mode) / precision
    x, log_weights = quadrature_rule(nodes)
    # Centre and scale the nodes to that normal approximation. The scaling adds -log(precision) / 2 to the result.
    v = mode + x / np.sqrt(precision)
    terms = workers.tiled(nodes).terms(np.array([(delta + u * v).ravel(), np.tile(h, nodes)]))
    log_terms = terms[0].reshape(v.shape) + log_weights - v * v / 2
    largest = log_terms.max(axis=0)
    weights = np.exp(log_terms - largest)
    total = weights.sum(axis=0)
    return largest + np.log(total) - np.log(precision) / 2, v, weights / total, terms


def _censored_terms(workers: Samples, theta: Array, nodes: int) -> Terms:
    """Return each worker's log-likelihood, gradient and negative Hessian, by quadrature and Louis' identity.

    The gradient is the posterior mean of the gradient given v. The negative Hessian is the posterior mean of that given
    v, less the posterior covariance of the gradient.
    """
    value, v, weights, (_, gradient, neg_hessian) = _posterior(workers, theta, nodes)
    by_mean, by_h = gradient.reshape(2, *v.shape)
    (mean_mean, mean_h), (_, h_h) = neg_hessian.reshape(2, 2, *v.shape)
    # Subtract the gradient's outer product at each node. That of its mean is added back at the end.
    mean_mean = mean_mean - by_mean * by_mean
    mean_h = mean_h - by_mean * by_h
    h_h = h_h - by_h * by_h
    # The worker's standardised mean is delta + u * v, so each derivative in u is v times that in delta.
    weights_times_v = weights * v

    def expected(part: Array, measure: Array = weights) -> Array:
        return np.einsum("qw,qw->w", part, measure)

    score = np.array([expected(by_mean), expected(by_mean, weights_times_v), expected(by_h)])
    delta_u = expected(mean_mean, weights_times_v)
    delta_h = expected(mean_h)
    u_h = expected(mean_h, weights_times_v)
    rows = [
        [expected(mean_mean), delta_u, delta_h],
        [delta_u, expected(mean_mean, weights_times_v * v), u_h],
        [delta_h, u_h, expected(h_h)],
    ]
    return value, score, np.array(rows) + score[:, None] * score


def _complete_terms(workers: Samples, theta: Array) -> Terms:
    """Return the log-likelihood, gradient and negative Hessian of workers with no censored row, in closed form."""
    delta, u, h = theta
    m = workers.exact
    total = -workers.gram[0, 1]
    squares = workers.gram[1, 1]
    # A worker's m residuals h * y - delta have the covariance I + u**2 * J, where J is all ones. Its determinant is p,
    # and its inverse is I - c * J. The residuals add up to t. dc and ddc are the derivatives of c in u.
    p = 1 + m * u * u
    t = h * total - m * delta
    c = u * u / p
    dc = 2 * u / p**2
    ddc = (2 - 6 * m * u * u) / p**3
    # loglik = m * log(h) - log(p) / 2 - (the residuals' sum of squares - c * t**2) / 2.
    value = m * np.log(h) - np.log(p) / 2 - (h * h * squares - 2 * h * delta * total + m * delta**2 - c * t * t) / 2
    score = np.array([t / p, dc * t * t / 2 - m * u / p, m / h - h * squares + total * (delta + c * t)])
    delta_u = m * dc * t
    delta_h = -total / p
    u_h = -dc * t * total
    rows = [
        [m / p, delta_u, delta_h],
        [delta_u, m * (2 - p) / p**2 - ddc * t * t / 2, u_h],
        [delta_h, u_h, m / h**2 + squares - c * total**2],
    ]
    return value, score, np.array(rows)


@dataclass(frozen=True)
class MixedSamples:
    """B samples, each of the same workers. `nodes` is the number of quadrature nodes."""

    workers: KSamples
    nodes: int
    centre: float = 0.0

    def __len__(self) -> int:
        return len(self.workers)

    def take(self, index: Array | None) -> "MixedSamples":
        return self if index is None else MixedSamples(self.workers.take(index), self.nodes, self.centre)

    @cached_property
    def _censored(self) -> tuple[Array, Samples]:
        """The positions in `workers.parts` of the workers that have a censored row, and those workers."""
        places = np.flatnonzero(self.workers.parts.counts.any(axis=0))
        return places, self.workers.parts.take(places)

    def terms(self, theta: Array) -> Terms:
        """Return each sample's log-likelihood, gradient and negative Hessian at its own theta (3, B)."""
        worker_theta = np.tile(theta, self.workers.groups)
        places, censored = self._censored
        # Use the closed form for every worker, and then overwrite those that need quadrature.
        value, gradient, neg_hessian = _complete_terms(self.workers.parts, worker_theta)
        if len(places):
            value[places], gradient[:, places], neg_hessian[:, :, places] = _censored_terms(
                censored, worker_theta[:, places], self.nodes
            )
        return (
            self.workers.sum_over_groups(value),
            self.workers.sum_over_groups(gradient),
            self.workers.sum_over_groups(neg_hessian),
        )

    def loglik(self, theta: Array) -> Array:
        """Return every sample's log-likelihood (B, G) at each of G shared values of theta (3, G)."""
        logliks = []
        places, censored = self._censored
        for column in theta.T:
            value = _complete_terms(self.workers.parts, column[:, None])[0]
            if len(places):
                value[places] = _posterior(censored, np.repeat(column[:, None], len(places), axis=1), self.nodes)[0]
            logliks.append(self.workers.sum_over_groups(value))
        return np.array(logliks).T

    def effects(self, theta: Array) -> tuple[Array, Array]:
        """Return the mean and variance of each worker's v, given its results, for one sample at theta (3, 1)."""
        _, v, weights, _ = _posterior(self.workers.parts, np.tile(theta, self.workers.groups), self.nodes)
        mean = (weights * v).sum(axis=0)
        return mean, (weights * (v - mean) ** 2).sum(axis=0)

    def start(self) -> Array:
        """Return a starting theta, from the pooled fit and an ANOVA with each censored row replaced by its anchor."""
        parts = self.workers.parts
        over_workers = self.workers.sum_over_groups
        delta, h = self.workers.pooled().fit(_START_TOLERANCE).point
        ends = parts.cells.anchors[:, -1]
        rows = parts.exact + parts.counts.sum(axis=0)
        total = ends @ parts.counts - parts.gram[0, 1]
        squares = ends**2 @ parts.counts + parts.gram[1, 1]
        n = over_workers(rows)
        k = self.workers.groups
        within_variance = over_workers(squares - total**2 / rows) / (n - k)
        total_variance = (over_workers(squares) - over_workers(total) ** 2 / n) / n
        within_share = within_variance / total_variance
        # sigma_ratio = sigma_total / sigma_within = sqrt(1 + u**2) converts the pooled fit to theta.
        sigma_ratio = np.clip(np.nan_to_num(within_share, nan=0.5), *_START_WITHIN_SHARES) ** -0.5
        return np.array([delta * sigma_ratio, np.sqrt(sigma_ratio**2 - 1), h * sigma_ratio])

    def search(
        self, objective: Objective, start: Array, tolerance: float, capped: slice, band: Array | None = None
    ) -> Maximum:
        """Run `newton.maximize` with the allowances for this quadrature's error."""
        error = QUADRATURE_ERROR[self.nodes]
        return maximize(objective, start, tolerance, capped, band=band, value_error=error, steps=_MAX_STEPS[self.nodes])

    def maximize_from(self, start: Array, tolerance: float) -> Maximum:
        """Maximise each likelihood from `start` (3, B)."""
        return self.search(lambda theta, index: self.take(index).terms(theta), start, tolerance, slice(1, 2))

    def fit(self, tolerance: float) -> Maximum:
        """Maximise each likelihood, as closely as the quadrature's error allows."""
        return self.maximize_from(self.start(), max(tolerance, QUADRATURE_ERROR[self.nodes] / 3))


def sigmas(theta: Array) -> tuple[Array, Array, Array]:
    """Return mu less the centre, and the standard deviations between and within workers."""
    return theta[0] / theta[2], np.abs(theta[1]) / theta[2], 1 / theta[2]


@dataclass(frozen=True)
class MixedEstimand:
    """The log of the mean or of a percentile of all workers' shifts together. It implements `protocols.Target`.

    Its sigma is the total one, sqrt(sigma_between**2 + sigma_within**2) = sqrt(1 + u**2) / h.
    """

    level: LogEstimand

    def value(self, samples: MixedSamples, theta: Array) -> Array:
        return samples.centre + self.level.of(theta[0] / theta[2], np.hypot(1, theta[1]) / theta[2])

    def gradient(self, samples: MixedSamples, theta: Array) -> Array:
        delta, u, h = theta
        sigma = np.hypot(1, theta[1]) / theta[2]
        # This is the target's derivative in the total sigma.
        slope = self.level.a + 2 * self.level.b * sigma
        return np.array([1 / h, slope * u / (sigma * h * h), -(delta / h + slope * sigma) / h])

    def theta(self, level: float, free: Array) -> Array:
        """Return the theta at which the centred target equals `level`. `free` is (u, log of the total sigma)."""
        sigma = np.exp(free[1])
        sigma_ratio = np.hypot(1, free[0])
        return np.array(
            [sigma_ratio * (level / sigma - self.level.a - self.level.b * sigma), free[0], sigma_ratio / sigma]
        )

    def constrain(
        self,
        samples: MixedSamples,
        value: float,
        fit: Array,
        tolerance: float,
        near: Array | None = None,
        band: Array | None = None,
    ) -> Maximum:
        """Maximise each likelihood with the target fixed at `value`. See `protocols.Target.constrain`."""
        level = value - samples.centre
        b = self.level.b

        def objective(free: Array, index: Array | None) -> Terms:
            theta = self.theta(level, free)
            loglik, gradient, neg_hessian = samples.take(index).terms(theta)
            u = free[0]
            sigma = np.exp(free[1])
            sigma_ratio = np.hypot(1, free[0])
            # Change variables to u and s = log(sigma_total). Both delta and h are proportional to
            # sigma_ratio = sqrt(1 + u**2). Its first derivative in u is `rate` times itself, and its second
            # is 1 / sigma_ratio**4 times itself.
            rate = u / sigma_ratio**2
            scaled_gradient = gradient[0] * theta[0] + gradient[2] * theta[2]
            by_u = np.array([theta[0] * rate, np.ones_like(u), theta[2] * rate])
            by_s = np.array([-sigma_ratio * (level / sigma + b * sigma), 0 * u, -theta[2]])
            jacobian = np.array([by_u, by_s])
            score = np.einsum("ikb,kb->ib", jacobian, gradient)
            # The Hessian also gains the gradient in theta times the second derivatives of theta in (u, s).
            s_s = gradient[0] * sigma_ratio * (level / sigma - b * sigma) + gradient[2] * theta[2]
            second_order = np.array([[scaled_gradient / sigma_ratio**4, rate * score[1]], [rate * score[1], s_s]])
            return loglik, score, np.einsum("ikb,klb,jlb->ijb", jacobian, neg_hessian, jacobian) - second_order

        # The total sigma must change to explain the distance from the fit to the trial value. The first start puts that
        # change between the workers, and the second scales both spreads alike. Each keeps u at 0.2 or more, since a
        # search could not leave the stationary point u = 0.
        mu, between, within = sigmas(fit)
        log_total = self.level.start_log_sigma(level, np.array([mu, np.ones_like(mu)]) / np.hypot(between, within))
        u_squared = np.exp(2 * log_total) / within**2 - 1
        starts = [np.array([np.sqrt(np.maximum(u_squared, (between / within) ** 2 / 4 + 0.04)), log_total])]
        if near is None:
            starts.append(np.array([np.maximum(between / within, 0.2), log_total]))
        search_tolerance = max(tolerance, QUADRATURE_ERROR[samples.nodes] / 3)
        best, *others = (samples.search(objective, start, search_tolerance, slice(None), band) for start in starts)
        for other in others:
            best = best.best_of(other)
        return best._replace(point=self.theta(level, best.point))


class MixedSampler:
    """Simulates each worker's effect, and then each shift. It implements `protocols.Sampler`."""

    def __init__(self, limits: RowLimits, worker: Array, starts: Array, centre: float) -> None:
        self.limits = limits
        self.worker = worker
        self.starts = starts
        self.centre = centre
        self.width = limits.rows + len(starts) * DRAWN_NODES * (len(limits.cells.low) + 6)

    def log_kept(self, theta: Array) -> float:
        return 0.0

    def draw(self, theta: Array, chunk: Chunk) -> tuple[MixedSamples, Array]:
        """Return samples drawn at theta (3, 1), and which have two bounded rows and some spread within a worker."""
        rng = chunk.generator()
        delta, u, h = theta[:, 0]
        effects = abs(u) * rng.standard_normal((len(self.starts), chunk.size))
        y = (delta + effects[self.worker] + rng.standard_normal((len(self.worker), chunk.size))) / h
        workers = KSamples.censored(y, self.limits, self.starts)
        return MixedSamples(workers, DRAWN_NODES, self.centre), workers.has_estimate
