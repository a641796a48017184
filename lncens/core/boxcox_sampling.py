"""Simulated Box-Cox samples, for the parametric bootstrap.

At a fixed power lambda, the transformed values are an ordinary censored normal sample. So all samples are fitted on one
grid of powers, and each one's profile likelihood is interpolated between them.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from .._typing import Array
from .boxcox import inverse, log_mean, mean_exists, transform
from .design import CensoringDesign
from .likelihood import CensoringIntervals, Samples
from .newton import Maximum
from .random_streams import Chunk
from .row_sampling import RowLimits
from .target import LogEstimand

# The interpolated profile has this many points for each step of the grid of powers.
_POINTS_PER_STEP = 8
# Log-likelihoods are floored this far under a sample's best. Lower ones cannot matter, and would make the spline
# oscillate.
_MAX_LOGLIK_DROP = 40.0
# Samples of up to this many rows use the coarsest grid of log sigma.
_ROWS_FOR_COARSEST = 50

# The step for a central difference, near the cube root of machine precision.
_GRADIENT_STEP = 1e-5
# The log of the median is infinite if mu is outside the transform's range, so it is clipped to this.
_MAX_LOG_MEDIAN = 50


def _log_sigma_offsets(rows: int) -> Array:
    """Return a grid of offsets from the true log sigma. A larger sample has a narrower peak, and gets more nodes.

    The coarsest grid has 12 nodes on each side, and extends 2.5 each way. The sinh puts most of them near the middle.
    """
    half = round(12 * np.sqrt(max(rows / _ROWS_FOR_COARSEST, 1.0)))
    return 0.25 * np.sinh(np.linspace(-3, 3, 2 * half + 1))


def _interpolate(values: Array) -> Array:
    """Interpolate by a cubic spline along the first axis, which runs over the grid of powers."""
    count = len(values)
    if count == 1:
        return values
    # A spline is linear in its values, so the spline of the identity matrix interpolates every sample in one product.
    return (
        CubicSpline(np.arange(count), np.eye(count))(np.linspace(0, count - 1, _POINTS_PER_STEP * (count - 1) + 1))
        @ values
    )


def _profile(logliks: Array) -> Array:
    """Interpolate log-likelihoods (G, B) between the powers, after flooring those that are very low or NaN."""
    logliks = np.nan_to_num(logliks, nan=-np.inf, neginf=-np.inf)
    return _interpolate(np.maximum(logliks, logliks.max(axis=0) - _MAX_LOGLIK_DROP))


@dataclass(frozen=True)
class BoxCoxSamples:
    """B samples of logarithms. Here theta is (mu, sigma, lambda), where mu and sigma are of the transformed values."""

    values: Array  # (n, B), with 0 where a row is censored
    exact: Array  # (B,)
    cells: CensoringIntervals
    counts: Array  # (K, B)
    powers: Array  # (G,) evenly spaced

    def __len__(self) -> int:
        return len(self.exact)

    def take(self, index: Array | None) -> "BoxCoxSamples":
        if index is None:
            return self
        return replace(self, values=self.values[:, index], exact=self.exact[index], counts=self.counts[:, index])

    def at(self, lmbda: float) -> Samples:
        """Return the censored normal samples that the transform with this power gives."""
        # A censored row is stored as 0, which transforms to 0 and so adds nothing to the sums.
        w = np.expm1(lmbda * self.values) / lmbda if lmbda else self.values
        cells = CensoringIntervals(transform(self.cells.low, lmbda), transform(self.cells.high, lmbda))
        return Samples.from_moments(cells, self.counts, self.exact, w.sum(axis=0), np.einsum("ib,ib->b", w, w))

    @cached_property
    def transformed(self) -> list[Samples]:
        """The censored normal samples at each power of the grid."""
        return [self.at(lmbda) for lmbda in self.powers]

    @cached_property
    def total(self) -> Array:
        """The sum of the detects' logarithms. Multiplied by lambda, it is the log of the transform's Jacobian."""
        return self.values.sum(axis=0)

    def loglik(self, theta: Array) -> Array:
        """Return every sample's log-likelihood at each shared theta, including the transform's Jacobian."""
        logliks = [self.at(lmbda).loglik(np.array([[mu], [1.0]]) / sigma)[:, 0] for mu, sigma, lmbda in theta.T]
        return np.array(logliks).T + np.outer(self.total, theta[2])

    def fit(self, tolerance: float) -> Maximum:
        """Fit each sample at every power, and return the estimates at the peak of its interpolated profile."""
        fits = [samples.fit(tolerance) for samples in self.transformed]
        logliks = _profile(np.array([fit.value for fit in fits]) + np.outer(self.powers, self.total))
        best = logliks.argmax(axis=0)
        each = np.arange(len(self))
        delta, h = np.moveaxis(np.array([fit.point for fit in fits]), 1, 0)
        mu, log_sigma = (_interpolate(part)[best, each] for part in (delta / h, -np.log(h)))
        point = np.array([mu, np.exp(log_sigma), _interpolate(self.powers)[best]])
        return Maximum(point, logliks[best, each], np.isfinite(point).all(axis=0))


@dataclass(frozen=True)
class BoxCoxEstimand:
    """The log of the mean or of a percentile under the Box-Cox model. It implements `protocols.Target`."""

    level: LogEstimand
    centre: float

    def value(self, samples: BoxCoxSamples, theta: Array) -> Array:
        mu, sigma, lmbda = theta
        if not self.level.b:
            return self.centre + inverse(mu + self.level.a * sigma, lmbda)
        # A sample without a mean would get no limit, so it does not count.
        return np.where(mean_exists(mu, sigma, lmbda), self.centre + log_mean(mu, sigma, lmbda, rough=True), np.nan)

    def gradient(self, samples: BoxCoxSamples, theta: Array) -> Array:
        steps = _GRADIENT_STEP * np.eye(3)
        return (self.value(samples, theta[:, None] + steps) - self.value(samples, theta[:, None] - steps)) / (
            2 * _GRADIENT_STEP
        )

    def constrain(
        self,
        samples: BoxCoxSamples,
        value: float,
        fit: Array,
        tolerance: float,
        near: Array | None = None,
        band: Array | None = None,
    ) -> Maximum:
        """Return each sample's maximum log-likelihood with the target at `value`, from a grid of powers and sigmas.

        Only the maximum values are found, because nothing is simulated from these fits; the points returned are just
        `fit`. For the mean, lambda is kept at or above the smaller of 0 and the sample's own estimate.
        """
        level = value - self.centre
        mu, sigma, power = (fit if near is None else near)[:, 0]
        median = float(np.clip(inverse(mu, power), -_MAX_LOG_MEDIAN, _MAX_LOG_MEDIAN))
        # Near the median, the standard deviation of the logarithms is sigma / median(x)**lambda. That is comparable
        # between powers, so the grid is laid out in it.
        spreads = sigma * np.exp(_log_sigma_offsets(len(samples.values)) - power * median)
        logliks = []
        for lmbda, normal in zip(samples.powers, samples.transformed):
            if self.level.b:
                # Multiplying x by exp(shift) turns a transformed normal (0, s) into a normal with the mean
                # transform(shift) and the standard deviation s * exp(lambda * shift). Choose the shift that puts the
                # log of the mean at the level.
                shift = level - log_mean(0.0, spreads, lmbda)
                means = transform(shift, lmbda)
                sigmas = spreads * np.exp(lmbda * shift)
            else:
                # A percentile transforms to mu + a * sigma. The grid is scaled halfway from the median to the level.
                sigmas = spreads * np.exp(lmbda * (median + level) / 2)
                means = transform(level, lmbda) - self.level.a * sigmas
            on_grid = np.nan_to_num(normal.loglik(np.array([means, np.ones_like(means)]) / sigmas), nan=-1e300)
            # Refine the best node by a parabola through its neighbours, allowing at most the gain of half a step.
            peak = np.clip(on_grid.argmax(axis=1), 1, len(spreads) - 2)[:, None]
            before, at, after = np.take_along_axis(on_grid, peak + [-1, 0, 1], axis=1).T
            curvature = np.maximum(2 * at - before - after, 1e-12)
            logliks.append(
                at + np.minimum((after - before) ** 2 / (8 * curvature), curvature / 8) + lmbda * samples.total
            )
        profile = _profile(np.array(logliks))
        if self.level.b:
            profile[_interpolate(samples.powers)[:, None] < np.minimum(fit[2], 0.0) - 1e-9] = -np.inf
        return Maximum(fit, profile.max(axis=0), np.ones(len(samples), dtype=bool))


class BoxCoxSampler:
    """Simulates Box-Cox samples row by row, under a design's limits. It implements `protocols.Sampler`."""

    def __init__(self, design: CensoringDesign, powers: Array, max_log: float) -> None:
        """Logarithms beyond +-`max_log` are censored, because x is 0 or infinite outside the transform's range."""
        self.powers = powers
        self.max_log = max_log
        limits = np.where(np.isinf(design.limits), -max_log, design.limits)
        design = replace(design, limits=limits, top=max_log if np.isinf(design.top) else design.top)
        self.limits = RowLimits(design)
        self.width = 4 * self.limits.rows + len(self.limits.cells.low) * len(powers)

    def log_kept(self, theta: Array) -> float:
        return 0.0

    def draw(self, theta: Array, chunk: Chunk) -> tuple[BoxCoxSamples, Array]:
        """Return samples drawn at theta (3, 1), and which have enough detects: two, or three if lambda is estimated."""
        mu, sigma, lmbda = theta[:, 0]
        y = inverse(mu + sigma * chunk.generator().standard_normal((self.limits.rows, chunk.size)), lmbda)
        y = np.clip(y, -2 * self.max_log, 2 * self.max_log)
        counts, exact = self.limits.censor(y, np.zeros(1, dtype=int))
        cells = self.limits.cells
        used = counts[:, 0].any(axis=1)
        samples = BoxCoxSamples(
            y, exact[0], CensoringIntervals(cells.low[used], cells.high[used]), counts[used, 0], self.powers
        )
        return samples, samples.exact >= 2 + (len(self.powers) > 1)
