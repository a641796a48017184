"""Maxima, free and constrained, of any likelihood that can give its first two derivatives.

The parameters are called phi. Unlike theta, they hold means and log sigmas as they stand.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from .._typing import Array
from .newton import Maximum, Objective, Terms, maximize
from .target import LogEstimand

_WIDER_STARTS = (0.0, 1.0, 2.5)
"""Added to the log sigmas. Far from the estimate, a constrained likelihood can have a second peak at a large sigma."""


class DifferentiableLikelihood(ABC):
    """A batch of samples. Meets `Batch`."""

    steps: ClassVar[int] = 60  # A sample that needs more is running off to a boundary.

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def take(self, index: Array | None) -> Self:
        """Select samples by position, with repeats if need be; None selects all."""

    @abstractmethod
    def terms(self, phi: Array) -> Terms:
        """Return each sample's log-likelihood and derivatives at its own phi (d, B)."""

    @abstractmethod
    def start(self) -> Array:
        """Return a rough estimate of each sample's phi."""

    @property
    @abstractmethod
    def means(self) -> int:
        """How many parameters, at the start of phi, are of the mean."""

    @property
    @abstractmethod
    def spreads(self) -> int:
        """How many come after those."""

    @property
    def sigmas(self) -> slice:
        """Where the log sigmas are in phi."""
        return slice(self.means, None)

    @property
    def slack(self) -> float:
        """The error in the log-likelihood itself."""
        return 0.0

    def start_near(self, phi: Array, wider: Array | float = 0.0) -> Array:
        """Return where to start a search near each phi, with this added to the log sigmas."""
        start = phi.copy()
        start[self.sigmas] += wider
        return start

    @abstractmethod
    def loglik_values(self, phi: Array) -> Array:
        """Return the log-likelihoods alone."""

    def loglik(self, theta: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.array([self.loglik_values(np.repeat(one[:, None], len(self), axis=1)) for one in theta.T]).T

    def search(self, objective: Objective, start: Array, tolerance: float, band: Array | None = None) -> Maximum:
        """Maximise over coordinates that end as phi does, with the spreads."""
        capped, tolerance = slice(-self.spreads, None), max(tolerance, self.slack / 3)
        return maximize(objective, start, tolerance, capped, band=band, slack=self.slack, steps=self.steps)

    def climb(self, start: Array, tolerance: float) -> Maximum:
        return self.search(lambda phi, index: self.take(index).terms(phi), start, tolerance)

    def fit(self, tolerance: float) -> Maximum:
        """Maximise each likelihood. The height is NaN where no maximum was reached."""
        found = self.climb(self.start(), tolerance)
        return found._replace(value=np.where(found.converged, found.value, np.nan))

    def within(self, span: Array, start: Array, tolerance: float) -> Maximum:
        """Maximise each likelihood with the mean's parameters among the orthonormal columns of `span`."""
        whole = np.zeros((len(start), len(start) - self.means + span.shape[1]))
        whole[: self.means, : span.shape[1]], whole[self.means :, span.shape[1] :] = span, np.eye(self.spreads)

        def objective(free: Array, index: Array | None) -> Terms:
            value, gradient, curvature = self.take(index).terms(whole @ free)
            return value, whole.T @ gradient, whole.T @ np.tensordot(whole.T, curvature, 1)

        found = self.search(objective, whole.T @ self.start_near(start), tolerance)
        return found._replace(point=whole @ found.point)


class Constraint(ABC):
    """A target that moving phi along one direction can put at any value. Meets `Target`."""

    @abstractmethod
    def value(self, samples: DifferentiableLikelihood, phi: Array, /) -> Array: ...

    @abstractmethod
    def gradient(self, samples: DifferentiableLikelihood, phi: Array, /) -> Array: ...

    @abstractmethod
    def gap(self, phi: Array, value: Array | float) -> Terms:
        """Return a function that is 0 where the target has this value, with its gradient and its Hessian."""

    @abstractmethod
    def direction(self, value: Array | float) -> Array:
        """Return the direction (d, 1) or (d, B) along which the gap is a line with slope 1."""

    def take(self, index: Array | None) -> Self:
        """If each sample has its own target, select some."""
        return self

    def _placed(self, phi: Array, value: Array | float) -> Array:
        return phi - self.direction(value) * self.gap(phi, value)[0]

    def climb(
        self,
        samples: DifferentiableLikelihood,
        value: Array | float,
        start: Array,
        tolerance: float,
        band: Array | None = None,
    ) -> Maximum:
        """Maximise each likelihood with the target at `value`, which may be one for each sample."""

        def objective(free: Array, index: Array | None) -> Terms:
            target, level = self.take(index), value if index is None or not np.ndim(value) else np.take(value, index)
            (gap, normal, bend), along = target.gap(free, level), target.direction(level)
            max_loglik, gradient, curvature = samples.take(index).terms(free - along * gap)
            pull, lean = (gradient * along).sum(axis=0), (curvature * along).sum(axis=1)
            stiffness = (lean * along).sum(axis=0)
            cross = normal[:, None] * (lean - normal * stiffness / 2)
            curvature += pull * bend - cross - cross.swapaxes(0, 1)
            # The height is constant along the direction, so any curvature there makes the system solvable.
            curvature += along[:, None] * along * ((1 + np.abs(stiffness)) / (along * along).sum(axis=0) ** 2)
            return max_loglik, gradient - normal * pull, curvature

        found = samples.search(objective, start, tolerance, band)
        with np.errstate(all="ignore"):
            return found._replace(point=self._placed(found.point, value))

    def constrain(
        self,
        samples: DifferentiableLikelihood,
        value: Array | float,
        fit: Array,
        tolerance: float,
        near: Array | None = None,
        band: Array | None = None,
    ) -> Maximum:
        if near is not None:
            return self.climb(
                samples, value, np.repeat(samples.start_near(near), len(samples), axis=1), tolerance, band
            )
        count, tries = len(samples), len(_WIDER_STARTS)
        again = np.tile(np.arange(count), tries)
        start = samples.start_near(np.tile(fit, tries), np.repeat(_WIDER_STARTS, count))
        levels = np.take(value, again) if np.ndim(value) else value
        found = self.take(again).climb(samples.take(again), levels, start, tolerance)
        best = np.nan_to_num(found.value, nan=-np.inf).reshape(tries, count).argmax(axis=0) * count + np.arange(count)
        return Maximum(found.point[:, best], found.value[best], found.converged[best])


@dataclass(frozen=True, eq=False)
class LinearConstraint(Constraint):
    """row @ phi, plus a level's terms in each sigma, times that sigma's weight."""

    row: Array  # (d, 1), or (d, B) if each sample has its own
    weights: Array  # likewise; 0 except at log sigmas
    level: LogEstimand

    def value(self, samples: DifferentiableLikelihood, phi: Array) -> Array:
        return self.gap(phi, 0.0)[0]

    def gradient(self, samples: DifferentiableLikelihood, phi: Array) -> Array:
        return self.gap(phi[:, None], 0.0)[1][:, 0]

    def gap(self, phi: Array, value: Array | float) -> Terms:
        sigma = np.exp(np.where(self.weights != 0, phi, 0.0))
        first, second = self.weights * self.level.a * sigma, self.weights * self.level.b * sigma * sigma
        hessian = np.eye(len(phi))[:, :, None] * (first + 4 * second)
        return (self.row * phi + first + second).sum(axis=0) - value, self.row + first + 2 * second, hessian

    def direction(self, value: Array | float) -> Array:
        return self.row / (self.row * self.row).sum(axis=0)

    def take(self, index: Array | None) -> Self:
        if index is None or self.row.shape[1] == 1:
            return self
        return replace(self, row=self.row.take(index, axis=1), weights=self.weights.take(index, axis=1))
