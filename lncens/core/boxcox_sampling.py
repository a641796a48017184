"""Simulated Box-Cox samples. All are fitted on one grid of powers, where each is a censored normal sample."""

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

_REFINED = 8  # points of the interpolated profile to each step of the grid
_DEEPEST = 40.0  # Heights further under a sample's best cannot matter, and would make the spline ring.
_ROWS_FOR_COARSEST = 50


def _log_spreads(rows: int) -> Array:
    """Nodes of log sigma about its true value. A longer sample has a narrower peak, and needs them closer.

    The coarsest grid has 12 on each side, and reaches 2.5 each way. The sinh crowds them near the middle.
    """
    half = round(12 * np.sqrt(max(rows / _ROWS_FOR_COARSEST, 1.0)))
    return 0.25 * np.sinh(np.linspace(-3, 3, 2 * half + 1))


def _refined(values: Array) -> Array:
    """Interpolate along the grid of powers, which is the first axis."""
    count = len(values)
    if count == 1:
        return values
    return CubicSpline(np.arange(count), np.eye(count))(np.linspace(0, count - 1, _REFINED * (count - 1) + 1)) @ values


def _profile(loglik_values: Array) -> Array:
    loglik_values = np.nan_to_num(loglik_values, nan=-np.inf, neginf=-np.inf)
    return _refined(np.maximum(loglik_values, loglik_values.max(axis=0) - _DEEPEST))


@dataclass(frozen=True)
class BoxCoxSamples:
    """B samples of logarithms. Theta is (mu, sigma, lambda) of their transform."""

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
        w = np.expm1(lmbda * self.values) / lmbda if lmbda else self.values
        cells = CensoringIntervals(transform(self.cells.low, lmbda), transform(self.cells.high, lmbda))
        return Samples.from_moments(cells, self.counts, self.exact, w.sum(axis=0), np.einsum("ib,ib->b", w, w))

    @cached_property
    def transformed(self) -> list[Samples]:
        return [self.at(lmbda) for lmbda in self.powers]

    @cached_property
    def total(self) -> Array:
        """The sum of the detects' logarithms. Times lambda, it is the transform's Jacobian."""
        return self.values.sum(axis=0)

    def loglik(self, theta: Array) -> Array:
        loglik_values = [self.at(lmbda).loglik(np.array([[mu], [1.0]]) / sigma)[:, 0] for mu, sigma, lmbda in theta.T]
        return np.array(loglik_values).T + np.outer(self.total, theta[2])

    def fit(self, tolerance: float) -> Maximum:
        fits = [samples.fit(tolerance) for samples in self.transformed]
        loglik_values = _profile(np.array([fit.value for fit in fits]) + np.outer(self.powers, self.total))
        best, each = loglik_values.argmax(axis=0), np.arange(len(self))
        delta, h = np.moveaxis(np.array([fit.point for fit in fits]), 1, 0)
        mu, log_sigma = (_refined(part)[best, each] for part in (delta / h, -np.log(h)))
        point = np.array([mu, np.exp(log_sigma), _refined(self.powers)[best]])
        return Maximum(point, loglik_values[best, each], np.isfinite(point).all(axis=0))


@dataclass(frozen=True)
class BoxCoxEstimand:
    """The log of the mean or a percentile. For a mean, lambda stays at 0 or more, or at its estimate."""

    level: LogEstimand
    centre: float

    def value(self, samples: BoxCoxSamples, theta: Array) -> Array:
        mu, sigma, lmbda = theta
        if not self.level.b:
            return self.centre + inverse(mu + self.level.a * sigma, lmbda)
        # A sample without a mean would get no limit, so it does not count.
        return np.where(mean_exists(mu, sigma, lmbda), self.centre + log_mean(mu, sigma, lmbda, rough=True), np.nan)

    def gradient(self, samples: BoxCoxSamples, theta: Array) -> Array:
        steps = 1e-5 * np.eye(3)
        return (self.value(samples, theta[:, None] + steps) - self.value(samples, theta[:, None] - steps)) / 2e-5

    def constrain(
        self,
        samples: BoxCoxSamples,
        value: float,
        fit: Array,
        tolerance: float,
        near: Array | None = None,
        band: Array | None = None,
    ) -> Maximum:
        """Only the heights are found, since nothing is drawn at a draw's own constrained fit."""
        level, (mu, sigma, power) = value - self.centre, (fit if near is None else near)[:, 0]
        median = float(np.clip(inverse(mu, power), -50, 50))
        # The spreads of the logarithms, near the median.
        spreads = sigma * np.exp(_log_spreads(len(samples.values)) - power * median)
        loglik_values = []
        for lmbda, normal in zip(samples.powers, samples.transformed):
            if self.level.b:
                shift = level - log_mean(0.0, spreads, lmbda)
                means, sigmas = transform(shift, lmbda), spreads * np.exp(lmbda * shift)
            else:
                sigmas = spreads * np.exp(lmbda * (median + level) / 2)
                means = transform(level, lmbda) - self.level.a * sigmas
            grid = np.nan_to_num(normal.loglik(np.array([means, np.ones_like(means)]) / sigmas), nan=-1e300)
            peak = np.clip(grid.argmax(axis=1), 1, len(spreads) - 2)[:, None]
            before, at, after = np.take_along_axis(grid, peak + [-1, 0, 1], axis=1).T
            bend = np.maximum(2 * at - before - after, 1e-12)
            loglik_values.append(at + np.minimum((after - before) ** 2 / (8 * bend), bend / 8) + lmbda * samples.total)
        profile = _profile(np.array(loglik_values))
        if self.level.b:
            profile[_refined(samples.powers)[:, None] < np.minimum(fit[2], 0.0) - 1e-9] = -np.inf
        return Maximum(fit, profile.max(axis=0), np.ones(len(samples), dtype=bool))


class BoxCoxSampler:
    """Draws row by row under a design's limits."""

    def __init__(self, design: CensoringDesign, powers: Array, reach: float) -> None:
        """The model gives 0 or infinity outside the transform's range, so logarithms beyond `reach` are censored."""
        self.powers, self.reach = powers, reach
        limits = np.where(np.isinf(design.limits), -reach, design.limits)
        design = replace(design, limits=limits, top=reach if np.isinf(design.top) else design.top)
        self.limits = RowLimits(design, np.repeat(np.arange(len(design.sizes)), design.sizes))
        self.width = 4 * self.limits.rows + len(self.limits.cells.low) * len(powers)

    def log_kept(self, theta: Array) -> float:
        return 0.0

    def draw(self, theta: Array, chunk: Chunk) -> tuple[BoxCoxSamples, Array]:
        mu, sigma, lmbda = theta[:, 0]
        y = inverse(mu + sigma * chunk.generator().standard_normal((self.limits.rows, chunk.size)), lmbda)
        y = np.clip(y, -2 * self.reach, 2 * self.reach)
        counts, exact = self.limits.censor(y, np.zeros(1, dtype=int))
        cells, used = self.limits.cells, counts[:, 0].any(axis=1)
        samples = BoxCoxSamples(
            y, exact[0], CensoringIntervals(cells.low[used], cells.high[used]), counts[used, 0], self.powers
        )
        return samples, samples.exact >= 2 + (len(self.powers) > 1)
