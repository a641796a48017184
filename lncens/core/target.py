"""The quantity that a limit or test is about, and the maximum of the likelihood with that quantity fixed.

The constrained maximum is the profile likelihood, from which the signed root of the likelihood ratio is made. A `level`
is a value of the target less the samples' centre. See "Targets, tests and limits" in docs/mathematics.md.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._typing import Array
from . import newton_2d
from .likelihood import Samples
from .newton import Maximum, Terms, maximize

# The grid search evaluates every cell at every node. With more cells, several Newton searches are used instead.
_MAX_CELLS_FOR_GRID = 2000
# This floor only stops equal results from giving a sigma of 0.
_MIN_VARIANCE = 1e-40

# Each grid of log sigma is given as (nodes on either side, distance covered on either side). Observed data are fitted
# once, so their grid is fine and wide.
_FINE_GRID = (100, 9.0)
# Simulated samples are many, and peak near a known point, so their grids are small. This one is for a batch in which
# some sample has fewer than _FEW_DETECTS detects, and may peak far away.
_FEW_DETECTS_GRID = (16, 4.5)
# This grid is for all other simulated samples.
_COARSE_GRID = (9, 2.5)
# With fewer detects than this, sigma is poorly determined.
_FEW_DETECTS = 4
# This is added to the upper bound that a grid gives for a maximum, in case the peak is not a parabola.
_GRID_MARGIN = 0.01
# Without a grid, the mean's searches start at these offsets from the fitted log sigma, to find a second peak.
_START_SHIFTS = (0.0, -1.0, 1.0, 2.5)
# With this many detects a second peak is not looked for, which saves three searches of a large sample.
_MANY_DETECTS = 200
# The number of simulated samples whose Hessians are averaged. The average only sets starting values.
_DRAWS_FOR_HESSIAN = 64
# A starting log sigma is not trusted if it is this far, a factor of 2, from the one that was simulated.
_MAX_START_DISTANCE = 0.7
# Under a bound on sigma, log sigma is searched down to this far below the bound.
_LOG_SIGMA_RANGE = 20


class _GridSearch(NamedTuple):
    """What a grid of log sigma shows about each sample's constrained maximum."""

    nodes: Array  # (G,) values of log sigma
    position: Array  # (B,) where the peak is, as a fractional index into the nodes
    lower_bound: Array  # (B,) a lower bound on the maximum log-likelihood
    max_loglik: Array  # (B,) an estimate of it
    upper_bound: Array  # (B,) an upper bound on it

    def start(self, samples: Array | slice) -> Array:
        """Return the log sigma (1, B') at which each of the chosen samples peaks."""
        return np.interp(self.position[samples], np.arange(len(self.nodes)), self.nodes)[None]


@dataclass(frozen=True)
class LogEstimand:
    """The target mu + a * sigma + b * sigma**2. It implements `protocols.Target`.

    The log of a percentile has its normal score as a, and b = 0. The log of the mean has a = 0 and b = 1/2. With
    covariates, the caller rotates the design matrix so that mu is the first coefficient.
    """

    a: float = 0.0
    b: float = 0.0

    @classmethod
    def percentile(cls, p: float) -> "LogEstimand":
        """Return the target for the quantile at probability p, between 0 and 1."""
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
        # The target is (theta[0] + a) / h + b / h**2, where h = theta[-1].
        out[0] = sigma
        out[-1] = -(sigma**2) * (theta[0] + self.a + 2 * self.b * sigma)
        return out

    def theta(self, level: Array | float, free: Array) -> Array:
        """Return the theta at which the target equals `level`.

        `free` (d - 1, B) holds the parameters that the constraint leaves free: theta[1:-1], and then log sigma.
        """
        h = np.exp(-free[-1:])
        # Dividing mu = level - a * sigma - b * sigma**2 by sigma gives theta[0].
        return np.concatenate([level * h - self.a - self.b / h, free[:-1], h])

    def terms(self, samples: Samples, level: Array | float, free: Array) -> Terms:
        """Return the log-likelihood, gradient and negative Hessian with respect to (level, *free)."""
        theta = self.theta(level, free)
        value, gradient, neg_hessian = samples.terms(theta)
        h = theta[-1]
        # Change variables from (delta, h) to (level, s), where s = log sigma, delta = level * h - a - b / h and
        # h = exp(-s).
        delta_by_s = -level * h - self.b / h
        # The Hessian gains the old gradient times the second derivatives of delta and h. Those are -h for delta in
        # (level, s), level * h - b / h for delta in (s, s), and h for h in (s, s).
        cross_term = h * gradient[0]
        second_term = gradient[0] * (level * h - self.b / h) + gradient[-1] * h
        # Apply the Jacobian in place: to the gradient, and then to the Hessian's rows and its columns.
        for rows in (gradient, neg_hessian, neg_hessian.swapaxes(0, 1)):
            rows[-1] = delta_by_s * rows[0] - h * rows[-1]
            rows[0] *= h
        neg_hessian[0, -1] += cross_term
        neg_hessian[-1, 0] += cross_term
        neg_hessian[-1, -1] -= second_term
        return value, gradient, neg_hessian

    def start_log_sigma(self, level: Array | float, theta: Array) -> Array:
        """Return a starting log sigma for a constrained fit: the value for an uncensored sample whose fit is theta."""
        return np.log(self.constrained_sigma(theta[0] / theta[-1] - level, theta[-1] ** -2))

    def constrained_sigma(self, gap: Array, variance: Array) -> Array:
        """Return the constrained maximum likelihood estimate of sigma for an uncensored sample.

        `gap` is the sample's mean less the level, and `variance` has the divisor n. One of a and b must be 0.
        """
        # Sigma minimises log(sigma) + (variance + (gap + a * sigma + b * sigma**2)**2) / (2 * sigma**2).
        mean_square = variance + gap * gap
        if self.b:
            # With a = 0, sigma is the positive root of b**2 * sigma**4 + sigma**2 = mean_square.
            return np.sqrt(2 * mean_square / (1 + np.sqrt(1 + 4 * self.b**2 * mean_square)))
        # With b = 0, sigma is the positive root of sigma**2 - a * gap * sigma = mean_square.
        return 2 * mean_square / (np.sqrt((self.a * gap) ** 2 + 4 * mean_square) - self.a * gap)

    def constrain(
        self,
        samples: Samples,
        value: float,
        fit: Array,
        tolerance: float,
        near: Array | None = None,
        band: Array | None = None,
    ) -> Maximum:
        """Maximise each likelihood with the target fixed at `value`. See `protocols.Target.constrain`."""
        level = value - samples.centre
        if len(fit) == 2 and not len(samples.counts):
            return self._constrain_complete(samples, level)
        if len(fit) > 2 or len(samples.counts) > _MAX_CELLS_FOR_GRID:
            starts = self._starts(samples, level, fit, near)
            best, *others = (self._maximize_from(samples, level, start, tolerance, band) for start in starts)
            for other in others:
                best = best.best_of(other)
            return best
        on_grid = self._search_grid(samples, level, fit if near is None else near, fine=near is None)
        if band is None:
            return self._maximize_from(samples, level, on_grid.start(slice(None)), tolerance, None)
        best = Maximum(np.empty((2, len(samples))), on_grid.max_loglik, np.ones(len(samples), dtype=bool))
        # A band at infinity asks only for a rough maximum, which the grid has given.
        if band.min() == np.inf:
            return best
        # Refine only the samples whose maximum is still uncertain and could lie in the band.
        undecided = np.flatnonzero(
            (on_grid.lower_bound <= band[1])
            & (on_grid.upper_bound >= band[0])
            & (on_grid.lower_bound < on_grid.upper_bound)
        )
        if len(undecided):
            found = self._maximize_from(
                samples.take(undecided), level, on_grid.start(undecided), tolerance, band.take(undecided, axis=1)
            )
            best.point[:, undecided], best.value[undecided] = found[:2]
        return best

    def _constrain_complete(self, samples: Samples, level: float) -> Maximum:
        """Return the constrained maximum of uncensored samples, which is unique and has a closed form."""
        mean = -samples.gram[0, 1] / samples.exact
        variance = np.maximum(samples.gram[1, 1] / samples.exact - mean * mean, _MIN_VARIANCE)
        sigma = np.minimum(self.constrained_sigma(mean - level, variance), samples.max_sigma)
        log_sigma = np.log(sigma)
        gap = self.of(mean, sigma) - level
        # `gap` is the sample's mean less the constrained mu, so variance + gap**2 is the mean squared residual.
        loglik = -samples.exact * (log_sigma + 0.5 * (variance + gap * gap) / sigma**2)
        return Maximum(self.theta(level, log_sigma[None]), loglik, np.ones(len(mean), dtype=bool))

    def _maximize_from(
        self, samples: Samples, level: float, start: Array, tolerance: float, band: Array | None
    ) -> Maximum:
        """Run Newton's method over the free parameters from `start`, and return the maximum in terms of theta."""

        def general_solver(rest: Array | None) -> Maximum:
            part = samples.take(rest)
            columns = slice(None) if rest is None else rest

            def objective(free: Array, index: Array | None) -> Terms:
                loglik, gradient, neg_hessian = self.terms(part.take(index), level, free)
                return loglik, gradient[1:], neg_hessian[1:, 1:]

            part_band = None if band is None else band[:, columns]
            return maximize(
                objective, start[:, columns], tolerance, slice(-1, None), log_sigma_bounds(samples), part_band
            )

        if samples.sufficient_statistics is None:
            best = general_solver(None)
        else:
            constraint = (self.a, self.b, level)
            max_log_sigma = np.log(samples.max_sigma)
            best = newton_2d.maximize_constrained(
                samples.sufficient_statistics, constraint, start[0], max_log_sigma, tolerance, band
            ).with_fallback(general_solver)
        return best._replace(point=self.theta(level, best.point))

    def _starts(self, samples: Samples, level: float, fit: Array, near: Array | None) -> list[Array]:
        """Return starting values of the free parameters, for samples that the grid search does not serve."""
        if near is None:
            shifts = _START_SHIFTS if self.b and samples.exact[0] < _MANY_DETECTS else (0.0,)
            return [np.concatenate([fit[1:-1] * np.exp(-s), s - np.log(fit[-1:])]) for s in shifts]
        # Start from each sample's own fit, and move as a quadratic log-likelihood would when the target is lowered by
        # `excess`: by inv(H[free, free]) @ H[free, level] * excess. H is the average negative Hessian at `near`.
        centre = np.concatenate([near[1:-1], -np.log(near[-1:])])
        few = samples.take(np.arange(min(len(samples), _DRAWS_FOR_HESSIAN)))
        neg_hessian = self.terms(few, level, np.repeat(centre, len(few), axis=1))[2].mean(axis=2)
        excess = self.of(fit[0] / fit[-1], 1 / fit[-1]) - level
        free = np.concatenate([fit[1:-1], -np.log(fit[-1:])])
        free += np.linalg.lstsq(neg_hessian[1:, 1:], neg_hessian[1:, :1], rcond=None)[0] * excess
        # That fails for a sample whose own fit is far off, which starts from the simulated parameters instead.
        return [np.where(np.abs(free[-1] - centre[-1]) < _MAX_START_DISTANCE, free, centre)]

    def _search_grid(self, samples: Samples, level: float, around: Array, fine: bool) -> _GridSearch:
        """Find each sample's best log sigma on a grid that is centred on the sigma of the theta `around`.

        With heavy left censoring, the mean's constrained likelihood can have two peaks in sigma. All samples share the
        cells' probabilities on a grid, so finding the higher peak costs one matrix product.
        """
        min_detects, mean_detects = samples.exact_counts
        half_count, half_range = (
            _FINE_GRID if fine else _FEW_DETECTS_GRID if min_detects < _FEW_DETECTS else _COARSE_GRID
        )
        # The nodes are origin + scale * sinh(spacing * k). They are closest near the origin, on a scale that is of the
        # order of log sigma's standard error.
        scale = 1 / math.sqrt(mean_detects + 1)
        spacing = math.asinh(half_range / scale) / half_count
        origin = -float(np.log(around[-1, 0]))
        max_log_sigma = math.log(samples.max_sigma)
        origin = max(origin, max_log_sigma - half_range) if max_log_sigma < np.inf and not fine else origin
        # `last` is the k of the last node that may be chosen, and lies on the bound if the grid reaches it. One more
        # node follows, so that every candidate has two neighbours.
        last = min(math.asinh((max_log_sigma - origin) / scale) / spacing, half_count - 1)
        nodes = origin + scale * np.sinh(spacing * (last + np.arange(-half_count - np.ceil(last), 2)))
        logliks = samples.loglik(self.theta(level, nodes[None]))
        is_bounded = last < half_count - 1
        if is_bounded:
            beyond_bound = logliks[:, -1].copy()
            logliks[:, -1] = -np.inf
        highest = logliks.argmax(axis=1)
        if is_bounded:
            logliks[:, -1] = beyond_bound
        peak = np.minimum(np.maximum(highest, 1), len(nodes) - 2)
        # Fit a parabola through each sample's best node and its two neighbours. Its vertex is measured in nodes.
        flat = peak + np.arange(-1, logliks.size - 1, len(nodes))
        logliks = logliks.ravel()
        before = logliks.take(flat)
        at = logliks[1:].take(flat)
        after = logliks[2:].take(flat)
        curvature = np.maximum(2 * at - before - after, 1e-12)
        vertex = np.minimum(np.maximum(0.5 * (after - before) / curvature, -1), 1)
        # A parabola's peak is at most curvature / 8 above its best node. Twice that, and a small margin, allow for
        # skewness. If the best node is at an end of the grid, the peak could be of any height.
        upper_bound = np.where(peak == highest, at + curvature / 4 + _GRID_MARGIN, np.inf)
        if is_bounded:
            # If the likelihood is still rising at the bound on sigma, the maximum is exactly the value there.
            on_bound = peak == len(nodes) - 2
            vertex[on_bound & (vertex > 0)] = 0.0
            upper_bound = np.where(on_bound & (after >= at), at, upper_bound)
        # The parabola rises by curvature * vertex**2 / 2. At most half a node of that is counted.
        estimate = at + np.minimum(vertex * vertex, 0.25) * curvature / 2
        return _GridSearch(nodes, peak + vertex, at, estimate, upper_bound)


def log_sigma_bounds(samples: Samples) -> tuple[Array, Array] | None:
    """Return the lower and upper bounds on log sigma, or None if sigma is not bounded.

    The lower bound only prevents overflow when a likelihood keeps rising as sigma shrinks.
    """
    if samples.max_sigma == np.inf:
        return None
    return np.array([[np.log(samples.max_sigma) - _LOG_SIGMA_RANGE]]), np.array([[np.log(samples.max_sigma)]])


# The lognormal mean is exp(mu + sigma**2 / 2), and the median is exp(mu).
MEAN = LogEstimand(b=0.5)
MEDIAN = LogEstimand()


class LogSigma:
    """The target log(sigma), for profile likelihood limits on sigma. It implements `protocols.Target`."""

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
        """Maximise each likelihood over the coefficients, with log sigma fixed at `value`."""

        def with_h(delta: Array) -> Array:
            # Clipping keeps h, and its square, finite at remote trial values.
            return np.concatenate([delta, np.full((1, delta.shape[1]), np.exp(-np.clip(value, -100, 100)))])

        def objective(delta: Array, index: Array | None) -> Terms:
            loglik, gradient, neg_hessian = samples.take(index).terms(with_h(delta))
            return loglik, gradient[:-1], neg_hessian[:-1, :-1]

        # Start at the fitted beta, which means rescaling beta / sigma. The factor is capped for a tiny sigma.
        best = maximize(objective, fit[:-1] * np.minimum(with_h(fit[:-1])[-1] / fit[-1], 1e6), tolerance, band=band)
        return best._replace(point=with_h(best.point))
