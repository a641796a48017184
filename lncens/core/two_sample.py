"""Two independent samples, and the ratio or difference of their means or percentiles."""

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from .likelihood import Samples
from .newton import Maximum, Terms, maximize
from .random_streams import Chunk
from .sampling import CountSampler
from .target import LogEstimand, log_sigma_bounds

# A sample with no detect can have a peak where its values lie tightly just beyond its limit. The search for it starts
# at this log sigma, which is under a third of _NARROW_OFFSET.
_NARROW_LOG_SIGMA = np.log(0.015)

# That search starts with the sample's target this far beyond the limit.
_NARROW_OFFSET = 0.05
# The smaller target starts at no less than this share of the larger, on the measured scale.
_MIN_START_RATIO = 0.05


@dataclass(frozen=True)
class TwoSampleBatch:
    """B pairs of independent samples. Theta (4, B) is the first sample's (delta, h), and then the second's."""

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
    """Combine the separate maxima of two independent samples into their joint maximum."""
    return Maximum(np.concatenate([one.point, two.point]), one.value + two.value, one.converged & two.converged)


@dataclass(frozen=True)
class TwoSampleSampler:
    """Simulates both samples, from independent random streams. It implements `protocols.Sampler`."""

    first: CountSampler
    second: CountSampler

    @property
    def width(self) -> int:
        return self.first.width + self.second.width

    def log_kept(self, theta: Array) -> float:
        return self.first.log_kept(theta[:2]) + self.second.log_kept(theta[2:])

    def draw(self, theta: Array, chunk: Chunk) -> tuple[TwoSampleBatch, Array]:
        one, one_usable = self.first.draw(theta[:2], chunk)
        two, two_usable = self.second.draw(theta[2:], chunk)
        return TwoSampleBatch(one, two), one_usable & two_usable


@dataclass(frozen=True)
class TwoSampleContrast:
    """The log of the ratio of two means or percentiles or, given `log_unit`, their difference.

    A difference d is expressed as asinh(d / exp(log_unit)). That scale passes through zero yet grows like a logarithm,
    so that huge differences stay finite. The class implements `protocols.Target`.
    """

    target: LogEstimand
    log_unit: float | None = None

    def of(self, first: Array, second: Array) -> Array:
        """Return the contrast of two targets given on the log scale."""
        gap = first - second
        if self.log_unit is None:
            return gap
        with np.errstate(divide="ignore"):
            # This is log(x), for x = |exp(first) - exp(second)| / unit, computed without overflow.
            log_size = np.maximum(first, second) + np.log(-np.expm1(-np.abs(gap))) - self.log_unit
        # asinh(x) = log(x + sqrt(x**2 + 1)).
        return np.sign(gap) * np.logaddexp(log_size, 0.5 * np.logaddexp(2 * log_size, 0.0))

    def measured(self, value: float) -> float:
        """Convert a value of the contrast to the ratio or the difference on the measured scale."""
        with np.errstate(over="ignore"):
            return float(
                np.exp(value) if self.log_unit is None else np.sign(value) * np.exp(self._log_difference(value))
            )

    def _log_difference(self, value: float) -> float:
        """Return the log of the absolute difference, log(unit * sinh(|value|)), without overflow."""
        assert self.log_unit is not None
        with np.errstate(divide="ignore"):
            return self.log_unit + abs(value) + np.log(-0.5 * np.expm1(-2 * abs(value)))

    def _targets(self, pairs: TwoSampleBatch, theta: Array) -> tuple[Array, Array]:
        """Return the two samples' own targets, on the log scale."""
        return self.target.value(pairs.first, theta[:2]), self.target.value(pairs.second, theta[2:])

    def value(self, pairs: TwoSampleBatch, theta: Array) -> Array:
        return self.of(*self._targets(pairs, theta))

    def gradient(self, pairs: TwoSampleBatch, theta: Array) -> Array:
        weights = np.ones(2)
        if self.log_unit is not None:
            value = self.value(pairs, theta)
            # The contrast's derivative in either log target is +-exp(target) / (unit * cosh(value)).
            weights = 2 * np.exp(np.array(self._targets(pairs, theta)) - self.log_unit - np.logaddexp(value, -value))
        one = self.target.gradient(pairs.first, theta[:2])
        two = self.target.gradient(pairs.second, theta[2:])
        return np.concatenate([weights[0] * one, -weights[1] * two])

    def _larger(self, smaller: Array, value: float) -> tuple[Array, Array]:
        """Return the larger log target that the constraint implies, and its derivative in the smaller."""
        if self.log_unit is None:
            return smaller + abs(value), np.ones_like(smaller)
        larger = np.logaddexp(smaller, self._log_difference(value))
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
        """Maximise each pair's likelihood with the contrast fixed at `value`. See `protocols.Target.constrain`.

        The free parameters are the smaller target and the two log sigmas.
        """
        if value < 0:
            # Exchange the samples, so that the first always has the larger target.
            swap = [2, 3, 0, 1]
            best = self.constrain(TwoSampleBatch(pairs.second, pairs.first), -value, fit[swap], tolerance, None, band)
            return best._replace(point=best.point[swap])
        target = self.target
        centres = (pairs.first.centre, pairs.second.centre)
        part = pairs  # the pairs being searched, which `search_from` sets for `objective`

        def objective(free: Array, index: Array | None) -> Terms:
            subset = part.take(index)
            larger, slope = self._larger(free[0], value)
            loglik1, gradient1, neg_hessian1 = target.terms(subset.first, larger - centres[0], free[1:2])
            loglik2, gradient2, neg_hessian2 = target.terms(subset.second, free[0] - centres[1], free[2:])
            # Apply the chain rule through the larger target, whose second derivative is slope * (1 - slope).
            target_target = slope * (slope * neg_hessian1[0, 0] - (1 - slope) * gradient1[0]) + neg_hessian2[0, 0]
            cross = slope * neg_hessian1[0, 1]
            zero = np.zeros_like(loglik1)
            neg_hessian = [
                [target_target, cross, neg_hessian2[0, 1]],
                [cross, neg_hessian1[1, 1], zero],
                [neg_hessian2[0, 1], zero, neg_hessian2[1, 1]],
            ]
            return (
                loglik1 + loglik2,
                np.array([slope * gradient1[0] + gradient2[0], gradient1[1], gradient2[1]]),
                np.array(neg_hessian),
            )

        first, second = self._targets(pairs, fit)
        bounds = _bounds(pairs)

        def search_from(smaller: Array, rows: Array | None, narrow: tuple[bool, bool] = (False, False)) -> Maximum:
            nonlocal part
            part = pairs.take(rows)
            chosen = slice(None) if rows is None else rows
            levels = self._larger(smaller, value)[0] - centres[0], smaller - centres[1]
            sigmas = [target.start_log_sigma(level, own) for level, own in zip(levels, (fit[:2], fit[2:]))]
            start = np.array(
                [smaller, *(sigma * 0 + _NARROW_LOG_SIGMA if one else sigma for sigma, one in zip(sigmas, narrow))]
            )
            return maximize(
                objective,
                start[:, chosen],
                tolerance,
                slice(1, None),
                bounds,
                None if band is None else band[:, chosen],
            )

        # The constraint can be met by moving either sample's target from its estimate. With few detects each choice is
        # a separate peak, so start from both.
        starts = [(second, (False, False)), (self._smaller(first, value), (False, False))]
        if bounds is not None:
            starts += self._narrow_starts(pairs, value)
        best = search_from(starts[0][0], None)
        for smaller, narrow in starts[1:]:
            # Another peak can only raise a maximum, so pairs that are already over the band need no further search.
            rows = np.flatnonzero(np.isfinite(smaller) & ~(best.value > (np.inf if band is None else band[1])))
            if len(rows):
                better = Maximum(*(whole[..., rows] for whole in best)).best_of(search_from(smaller, rows, narrow))
                best.point[:, rows], best.value[rows], best.converged[rows] = better
        smaller = best.point[0]
        one = target.theta(self._larger(smaller, value)[0] - centres[0], best.point[1:2])
        return best._replace(point=np.concatenate([one, target.theta(smaller - centres[1], best.point[2:])]))

    def _narrow_starts(self, pairs: TwoSampleBatch, value: float) -> list[tuple[Array, tuple[bool, bool]]]:
        """Return starts for the peak that a sample with no detect has when all its values lie just beyond its limit.

        Each start is the smaller target (NaN where it does not apply), and which of the two sigmas starts narrow.
        """
        starts = []
        for k, samples in enumerate((pairs.first, pairs.second)):
            side = samples.side
            edge = samples.outermost_limit + _NARROW_OFFSET
            level = side * np.where(side != 0, edge, np.nan) + samples.centre
            starts.append((level if k else self._smaller(level, value), (not k, bool(k))))
        return starts

    def _smaller(self, larger: Array, value: float) -> Array:
        """Return a start for the smaller log target, given the larger.

        If the difference is nearly as large as the larger target, or more, return a small value instead.
        """
        if self.log_unit is None:
            return larger - value
        return larger + np.log(
            np.maximum(-np.expm1(np.minimum(self._log_difference(value) - larger, 0)), _MIN_START_RATIO)
        )


def _bounds(pairs: TwoSampleBatch) -> tuple[Array, Array] | None:
    """Return bounds on the smaller target and the two log sigmas."""
    one = log_sigma_bounds(pairs.first)
    two = log_sigma_bounds(pairs.second)
    if one is None or two is None:
        return None
    return np.vstack([[-np.inf], one[0], two[0]]), np.vstack([[np.inf], one[1], two[1]])
