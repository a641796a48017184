"""Two independent samples side by side, and the ratio or difference of their targets."""

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from .likelihood import Samples
from .newton import Maximum, Terms, maximize
from .sampling import CountSampler
from .streams import Chunk
from .target import Level


@dataclass(frozen=True)
class Pairs:
    """B pairs of samples. Theta stacks the first sample's two parameters on the second's."""

    first: Samples
    second: Samples

    def __len__(self) -> int:
        return len(self.first)

    def take(self, index: Array | None) -> "Pairs":
        return Pairs(self.first.take(index), self.second.take(index))

    def loglik(self, theta: Array) -> Array:
        return self.first.loglik(theta[:2]) + self.second.loglik(theta[2:])

    def fit(self, tolerance: float) -> Maximum:
        return join(self.first.fit(tolerance), self.second.fit(tolerance))


def join(one: Maximum, two: Maximum) -> Maximum:
    """Combine two samples' own maxima."""
    return Maximum(np.concatenate([one.point, two.point]), one.value + two.value, one.converged & two.converged)


@dataclass(frozen=True)
class PairSampler:
    """Draws both samples, from independent streams."""

    first: CountSampler
    second: CountSampler

    @property
    def width(self) -> int:
        return self.first.width + self.second.width

    def log_kept(self, theta: Array) -> float:
        return self.first.log_kept(theta[:2]) + self.second.log_kept(theta[2:])

    def draw(self, theta: Array, chunk: Chunk) -> tuple[Pairs, Array]:
        (one, ok), (two, also) = self.first.draw(theta[:2], chunk), self.second.draw(theta[2:], chunk)
        return Pairs(one, two), ok & also


@dataclass(frozen=True)
class Contrast:
    """The log ratio of two targets or, given `log_unit`, their difference d as asinh(d / unit).

    The asinh scale passes through zero yet grows like a logarithm, so that huge differences stay finite.
    """

    target: Level
    log_unit: float | None = None

    def of(self, first: Array, second: Array) -> Array:
        """Return the contrast of two targets given on the log scale."""
        gap = first - second
        if self.log_unit is None:
            return gap
        with np.errstate(divide="ignore"):
            size = np.maximum(first, second) + np.log(-np.expm1(-np.abs(gap))) - self.log_unit
        return np.sign(gap) * np.logaddexp(size, 0.5 * np.logaddexp(2 * size, 0.0))

    def measured(self, value: float) -> float:
        """Return the ratio or the difference itself."""
        with np.errstate(over="ignore"):
            return float(np.exp(value) if self.log_unit is None else np.sign(value) * np.exp(self._log_gap(value)))

    def _log_gap(self, value: float) -> float:
        assert self.log_unit is not None
        with np.errstate(divide="ignore"):
            return self.log_unit + abs(value) + np.log(-0.5 * np.expm1(-2 * abs(value)))

    def _parts(self, pairs: Pairs, theta: Array) -> tuple[Array, Array]:
        return self.target.value(pairs.first, theta[:2]), self.target.value(pairs.second, theta[2:])

    def value(self, pairs: Pairs, theta: Array) -> Array:
        return self.of(*self._parts(pairs, theta))

    def gradient(self, pairs: Pairs, theta: Array) -> Array:
        weights = np.ones(2)
        if self.log_unit is not None:
            value = self.value(pairs, theta)
            weights = 2 * np.exp(np.array(self._parts(pairs, theta)) - self.log_unit - np.logaddexp(value, -value))
        one, two = self.target.gradient(pairs.first, theta[:2]), self.target.gradient(pairs.second, theta[2:])
        return np.concatenate([weights[0] * one, -weights[1] * two])

    def _larger(self, smaller: Array, value: float) -> tuple[Array, Array]:
        """Return the larger target given the smaller, and its derivative."""
        if self.log_unit is None:
            return smaller + abs(value), np.ones_like(smaller)
        larger = np.logaddexp(smaller, self._log_gap(value))
        return larger, np.exp(smaller - larger)

    def constrain(self, pairs: Pairs, value: float, fit: Array, tolerance: float, near: Array | None = None) -> Maximum:
        """Maximise each pair's likelihood over the smaller target and both log sigmas."""
        if value < 0:
            swap = [2, 3, 0, 1]
            best = self.constrain(Pairs(pairs.second, pairs.first), -value, fit[swap], tolerance)
            return best._replace(point=best.point[swap])
        target, centres = self.target, (pairs.first.centre, pairs.second.centre)
        # Either sample may give way to the constraint, and with few detects each choice is a peak of its own.
        # So every pair is solved twice, in one batch.
        count = len(pairs)
        twice = pairs.take(np.tile(np.arange(count), 2))

        def objective(free: Array, index: Array | None) -> Terms:
            part = twice.take(index)
            larger, slope = self._larger(free[0], value)
            f1, g1, c1 = target.terms(part.first, larger - centres[0], free[1:2])
            f2, g2, c2 = target.terms(part.second, free[0] - centres[1], free[2:])
            shared = slope * (slope * c1[0, 0] - (1 - slope) * g1[0]) + c2[0, 0]
            cross, zero = slope * c1[0, 1], np.zeros_like(f1)
            curvature = [[shared, cross, c2[0, 1]], [cross, c1[1, 1], zero], [c2[0, 1], zero, c2[1, 1]]]
            return f1 + f2, np.array([slope * g1[0] + g2[0], g1[1], g2[1]]), np.array(curvature)

        first, second = self._parts(pairs, fit)
        if self.log_unit is None:
            following = first - value
        else:
            following = first + np.log(np.maximum(-np.expm1(np.minimum(self._log_gap(value) - first, 0)), 0.05))
        smaller, fits = np.concatenate([second, following]), np.tile(fit, 2)
        sigma = target.guess(self._larger(smaller, value)[0] - centres[0], fits[:2])
        start = np.array([smaller, sigma, target.guess(smaller - centres[1], fits[2:])])
        both = maximize(objective, start, tolerance, capped=slice(1, None))
        best = Maximum(*(part[..., :count] for part in both)).best_of(Maximum(*(part[..., count:] for part in both)))
        smaller = best.point[0]
        one = target.theta(self._larger(smaller, value)[0] - centres[0], best.point[1:2])
        return best._replace(point=np.concatenate([one, target.theta(smaller - centres[1], best.point[2:])]))
