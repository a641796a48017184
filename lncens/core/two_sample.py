"""Two independent samples side by side, and the ratio or difference of their targets."""

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from .likelihood import Samples
from .newton import Maximum, Terms, maximize
from .random_streams import Chunk
from .sampling import CountSampler
from .target import LogEstimand, log_sigma_bounds

_NARROW = np.log(0.015)  # a sigma at which a sample lies over three of them beyond a limit 0.05 away


@dataclass(frozen=True)
class TwoSampleBatch:
    """B pairs of samples. Theta stacks the first sample's two parameters on the second's."""

    first: Samples
    second: Samples

    def __len__(self) -> int:
        return len(self.first)

    def take(self, index: Array | None) -> "TwoSampleBatch":
        return TwoSampleBatch(self.first.take(index), self.second.take(index))

    def loglik(self, theta: Array) -> Array:
        return self.first.loglik(theta[:2]) + self.second.loglik(theta[2:])

    def fit(self, tolerance: float) -> Maximum:
        return join(self.first.fit(tolerance), self.second.fit(tolerance))


def join(one: Maximum, two: Maximum) -> Maximum:
    """Combine two samples' own maxima."""
    return Maximum(np.concatenate([one.point, two.point]), one.value + two.value, one.converged & two.converged)


@dataclass(frozen=True)
class TwoSampleSampler:
    """Draws both samples, from independent streams."""

    first: CountSampler
    second: CountSampler

    @property
    def width(self) -> int:
        return self.first.width + self.second.width

    def log_kept(self, theta: Array) -> float:
        return self.first.log_kept(theta[:2]) + self.second.log_kept(theta[2:])

    def draw(self, theta: Array, chunk: Chunk) -> tuple[TwoSampleBatch, Array]:
        (one, ok), (two, also) = self.first.draw(theta[:2], chunk), self.second.draw(theta[2:], chunk)
        return TwoSampleBatch(one, two), ok & also


@dataclass(frozen=True)
class TwoSampleContrast:
    """The log ratio of two targets or, given `log_unit`, their difference d as asinh(d / unit).

    The asinh scale passes through zero yet grows like a logarithm, so that huge differences stay finite.
    """

    target: LogEstimand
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

    def _parts(self, pairs: TwoSampleBatch, theta: Array) -> tuple[Array, Array]:
        return self.target.value(pairs.first, theta[:2]), self.target.value(pairs.second, theta[2:])

    def value(self, pairs: TwoSampleBatch, theta: Array) -> Array:
        return self.of(*self._parts(pairs, theta))

    def gradient(self, pairs: TwoSampleBatch, theta: Array) -> Array:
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

    def constrain(
        self,
        pairs: TwoSampleBatch,
        value: float,
        fit: Array,
        tolerance: float,
        near: Array | None = None,
        band: Array | None = None,
    ) -> Maximum:
        """Maximise each pair's likelihood over the smaller target and both log sigmas."""
        if value < 0:
            swap = [2, 3, 0, 1]
            best = self.constrain(TwoSampleBatch(pairs.second, pairs.first), -value, fit[swap], tolerance, None, band)
            return best._replace(point=best.point[swap])
        target, centres = self.target, (pairs.first.centre, pairs.second.centre)
        part = pairs

        def objective(free: Array, index: Array | None) -> Terms:
            some = part.take(index)
            larger, slope = self._larger(free[0], value)
            f1, g1, c1 = target.terms(some.first, larger - centres[0], free[1:2])
            f2, g2, c2 = target.terms(some.second, free[0] - centres[1], free[2:])
            shared = slope * (slope * c1[0, 0] - (1 - slope) * g1[0]) + c2[0, 0]
            cross, zero = slope * c1[0, 1], np.zeros_like(f1)
            curvature = [[shared, cross, c2[0, 1]], [cross, c1[1, 1], zero], [c2[0, 1], zero, c2[1, 1]]]
            return f1 + f2, np.array([slope * g1[0] + g2[0], g1[1], g2[1]]), np.array(curvature)

        first, second = self._parts(pairs, fit)
        bounds = _bounds(pairs)

        def climb(smaller: Array, rows: Array | None, narrow: tuple[bool, bool] = (False, False)) -> Maximum:
            nonlocal part
            part, chosen = pairs.take(rows), slice(None) if rows is None else rows
            levels = self._larger(smaller, value)[0] - centres[0], smaller - centres[1]
            sigmas = [target.guess(level, own) for level, own in zip(levels, (fit[:2], fit[2:]))]
            start = np.array([smaller, *(sigma * 0 + _NARROW if one else sigma for sigma, one in zip(sigmas, narrow))])
            return maximize(
                objective,
                start[:, chosen],
                tolerance,
                slice(1, None),
                bounds,
                None if band is None else band[:, chosen],
            )

        # Either sample may give way to the constraint, and with few detects each choice is a peak of its own.
        starts = [(second, (False, False)), (self._smaller(first, value), (False, False))]
        if bounds is not None:
            starts += self._narrow_starts(pairs, value)
        best = climb(starts[0][0], None)
        for smaller, narrow in starts[1:]:
            # Only a pair that is still under the band could be brought into it by another peak.
            rows = np.flatnonzero(np.isfinite(smaller) & ~(best.value > (np.inf if band is None else band[1])))
            if len(rows):
                better = Maximum(*(whole[..., rows] for whole in best)).best_of(climb(smaller, rows, narrow))
                best.point[:, rows], best.value[rows], best.converged[rows] = better
        smaller = best.point[0]
        one = target.theta(self._larger(smaller, value)[0] - centres[0], best.point[1:2])
        return best._replace(point=np.concatenate([one, target.theta(smaller - centres[1], best.point[2:])]))

    def _narrow_starts(self, pairs: TwoSampleBatch, value: float) -> list[tuple[Array, tuple[bool, bool]]]:
        """A sample with no detect also has a peak where all of it lies just beyond its limit."""
        starts = []
        for k, samples in enumerate((pairs.first, pairs.second)):
            side, ends = samples.side, samples.cells.anchors[:, -1:]
            edge = np.where(samples.counts > 0, side * ends, -np.inf).max(axis=0, initial=-np.inf) + 0.05
            level = side * np.where(side != 0, edge, np.nan) + samples.centre
            starts.append((level if k else self._smaller(level, value), (not k, bool(k))))
        return starts

    def _smaller(self, larger: Array, value: float) -> Array:
        """Return the smaller target given the larger, or a small one if no difference could be that large."""
        if self.log_unit is None:
            return larger - value
        return larger + np.log(np.maximum(-np.expm1(np.minimum(self._log_gap(value) - larger, 0)), 0.05))


def _bounds(pairs: TwoSampleBatch) -> tuple[Array, Array] | None:
    """Return bounds on the smaller target and the two log sigmas."""
    one, two = log_sigma_bounds(pairs.first), log_sigma_bounds(pairs.second)
    if one is None or two is None:
        return None
    return np.vstack([[-np.inf], one[0], two[0]]), np.vstack([[np.inf], one[1], two[1]])
