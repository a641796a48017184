"""Free and constrained maximisation of any likelihood that can supply its first two derivatives.

The parameters are called phi. Unlike theta, they hold the means and the log sigmas themselves, not ratios to sigma.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from .._typing import Array
from .newton import Maximum, Objective, Terms, maximize
from .target import LogEstimand

_WIDER_STARTS = (0.0, 1.0, 2.5)
"""A constrained search starts once with each of these added to the log sigmas. Far from the estimate, the constrained
likelihood can have a second peak at a large sigma."""


class DifferentiableLikelihood(ABC):
    """The base class of batches whose likelihood is maximised over phi. It implements `protocols.Batch`.

    Phi holds the parameters of the mean, and then those of the spread.
    """

    # The most Newton steps. A sample that needs more has a likelihood that keeps rising towards a boundary.
    steps: ClassVar[int] = 60

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def take(self, index: Array | None) -> Self:
        """Select samples by position, with repeats if need be; None selects all."""

    @abstractmethod
    def terms(self, phi: Array) -> Terms:
        """Return each sample's log-likelihood, gradient and negative Hessian at its own phi (d, B)."""

    @abstractmethod
    def start(self) -> Array:
        """Return a rough estimate of each sample's phi."""

    @property
    @abstractmethod
    def n_mean_params(self) -> int:
        """The number of parameters of the mean, which come first in phi."""

    @property
    @abstractmethod
    def n_spread_params(self) -> int:
        """The number of remaining parameters: the log sigmas, and any correlation."""

    @property
    def sigmas(self) -> slice:
        """The positions of the log sigmas in phi."""
        return slice(self.n_mean_params, None)

    @property
    def value_error(self) -> float:
        """The numerical error in the log-likelihood itself, as from quadrature."""
        return 0.0

    def start_near(self, phi: Array, wider: Array | float = 0.0) -> Array:
        """Return a starting point near each phi, with `wider` added to its log sigmas."""
        start = phi.copy()
        start[self.sigmas] += wider
        return start

    @abstractmethod
    def loglik_values(self, phi: Array) -> Array:
        """Return each sample's log-likelihood (B,) at its own phi (d, B), without derivatives."""

    def loglik(self, theta: Array) -> Array:
        """Return every sample's log-likelihood (B, G) at each of G shared values of phi (d, G)."""
        with np.errstate(all="ignore"):
            return np.array([self.loglik_values(np.repeat(one[:, None], len(self), axis=1)) for one in theta.T]).T

    def search(self, objective: Objective, start: Array, tolerance: float, band: Array | None = None) -> Maximum:
        """Run `newton.maximize` with this model's settings. The objective's last coordinates must be the spreads."""
        capped = slice(-self.n_spread_params, None)
        # Gains far under the likelihood's own error cannot be resolved.
        tolerance = max(tolerance, self.value_error / 3)
        return maximize(objective, start, tolerance, capped, band=band, value_error=self.value_error, steps=self.steps)

    def maximize_from(self, start: Array, tolerance: float) -> Maximum:
        """Maximise each likelihood from `start` (d, B)."""
        return self.search(lambda phi, index: self.take(index).terms(phi), start, tolerance)

    def fit(self, tolerance: float) -> Maximum:
        """Maximise each likelihood. The value is NaN where the search did not converge."""
        found = self.maximize_from(self.start(), tolerance)
        return found._replace(value=np.where(found.converged, found.value, np.nan))

    def maximize_in_subspace(self, span: Array, start: Array, tolerance: float) -> Maximum:
        """Maximise each likelihood with the mean's parameters confined to a subspace.

        The columns of `span` are an orthonormal basis of that subspace.
        """
        # phi = basis @ free, where the basis is block diagonal: `span` for the means, and the identity for the spreads.
        basis = np.zeros((len(start), len(start) - self.n_mean_params + span.shape[1]))
        basis[: self.n_mean_params, : span.shape[1]] = span
        basis[self.n_mean_params :, span.shape[1] :] = np.eye(self.n_spread_params)

        def objective(free: Array, index: Array | None) -> Terms:
            value, gradient, neg_hessian = self.take(index).terms(basis @ free)
            return value, basis.T @ gradient, basis.T @ np.tensordot(basis.T, neg_hessian, 1)

        found = self.search(objective, basis.T @ self.start_near(start), tolerance)
        return found._replace(point=basis @ found.point)


class Constraint(ABC):
    """The base class of targets in phi. It implements `protocols.Target`.

    Moving phi along one fixed direction must be able to give the target any value. Any point can then be projected onto
    the constraint exactly, which turns a constrained search into a free one.
    """

    @abstractmethod
    def value(self, samples: DifferentiableLikelihood, phi: Array, /) -> Array:
        """Return the target at each sample's phi (d, B)."""

    @abstractmethod
    def gradient(self, samples: DifferentiableLikelihood, phi: Array, /) -> Array:
        """Return the target's gradient at one phi (d,)."""

    @abstractmethod
    def gap(self, phi: Array, value: Array | float) -> Terms:
        """Return a function of phi that is 0 where the target is `value`, with its gradient and Hessian.

        This Hessian is not negated.
        """

    @abstractmethod
    def direction(self, value: Array | float) -> Array:
        """Return the direction (d, 1) or (d, B) along which `gap` is linear, with slope 1."""

    def take(self, index: Array | None) -> Self:
        """Select the targets of some samples, if each sample has its own."""
        return self

    def _project(self, phi: Array, value: Array | float) -> Array:
        """Move phi along `direction` until the target equals `value`."""
        return phi - self.direction(value) * self.gap(phi, value)[0]

    def maximize_from(
        self,
        samples: DifferentiableLikelihood,
        value: Array | float,
        start: Array,
        tolerance: float,
        band: Array | None = None,
    ) -> Maximum:
        """Maximise each likelihood from `start`, with the target fixed at `value` (a scalar, or one for each)."""

        def objective(free: Array, index: Array | None) -> Terms:
            target = self.take(index)
            level = value if index is None or not np.ndim(value) else np.take(value, index)
            gap, gap_gradient, gap_hessian = target.gap(free, level)
            direction = target.direction(level)
            loglik, gradient, neg_hessian = samples.take(index).terms(free - direction * gap)
            # The objective is loglik(free - d * gap(free)), for the direction d. Let g and H be the likelihood's
            # gradient and negative Hessian, and n the gap's gradient. By the chain rule, the objective has
            #     gradient = g - (d'g) n
            #     negative Hessian = H - n (Hd)' - (Hd) n' + (d'Hd) n n' + (d'g) gap_hessian
            # At the maximum, d'g is the Lagrange multiplier.
            multiplier = (gradient * direction).sum(axis=0)
            hessian_direction = (neg_hessian * direction).sum(axis=1)
            directional_curvature = (hessian_direction * direction).sum(axis=0)
            cross = gap_gradient[:, None] * (hessian_direction - gap_gradient * directional_curvature / 2)
            neg_hessian += multiplier * gap_hessian - cross - cross.swapaxes(0, 1)
            # The objective is constant along d, so that matrix is singular. Adding curvature there makes it solvable,
            # and does not move the maximum.
            added_curvature = (1 + np.abs(directional_curvature)) / (direction * direction).sum(axis=0) ** 2
            neg_hessian += direction[:, None] * direction * added_curvature
            return loglik, gradient - gap_gradient * multiplier, neg_hessian

        found = samples.search(objective, start, tolerance, band)
        with np.errstate(all="ignore"):
            return found._replace(point=self._project(found.point, value))

    def constrain(
        self,
        samples: DifferentiableLikelihood,
        value: Array | float,
        fit: Array,
        tolerance: float,
        near: Array | None = None,
        band: Array | None = None,
    ) -> Maximum:
        """Maximise each likelihood with the target fixed at `value`. See `protocols.Target.constrain`."""
        if near is not None:
            return self.maximize_from(
                samples, value, np.repeat(samples.start_near(near), len(samples), axis=1), tolerance, band
            )
        # Search from all the starts in one batch, and keep each sample's highest maximum.
        count = len(samples)
        tries = len(_WIDER_STARTS)
        repeated = np.tile(np.arange(count), tries)
        start = samples.start_near(np.tile(fit, tries), np.repeat(_WIDER_STARTS, count))
        levels = np.take(value, repeated) if np.ndim(value) else value
        found = self.take(repeated).maximize_from(samples.take(repeated), levels, start, tolerance)
        best = np.nan_to_num(found.value, nan=-np.inf).reshape(tries, count).argmax(axis=0) * count + np.arange(count)
        return Maximum(found.point[:, best], found.value[best], found.converged[best])


@dataclass(frozen=True, eq=False)
class LinearConstraint(Constraint):
    """The target row @ phi + the sum over sigmas of weight * (a * sigma + b * sigma**2), with a and b from `level`.

    It is linear in the means, and covers the log of a mean or a percentile, and differences between such logs.
    """

    row: Array  # (d, 1), or (d, B) if each sample has its own
    weights: Array  # likewise; 0 except at log sigmas
    level: LogEstimand

    def value(self, samples: DifferentiableLikelihood, phi: Array) -> Array:
        return self.gap(phi, 0.0)[0]

    def gradient(self, samples: DifferentiableLikelihood, phi: Array) -> Array:
        return self.gap(phi[:, None], 0.0)[1][:, 0]

    def gap(self, phi: Array, value: Array | float) -> Terms:
        sigma = np.exp(np.where(self.weights != 0, phi, 0.0))
        linear = self.weights * self.level.a * sigma
        quadratic = self.weights * self.level.b * sigma * sigma
        # Each derivative in log sigma multiplies a term in sigma by 1, and a term in sigma**2 by 2.
        hessian = np.eye(len(phi))[:, :, None] * (linear + 4 * quadratic)
        return (self.row * phi + linear + quadratic).sum(axis=0) - value, self.row + linear + 2 * quadratic, hessian

    def direction(self, value: Array | float) -> Array:
        return self.row / (self.row * self.row).sum(axis=0)

    def take(self, index: Array | None) -> Self:
        if index is None or self.row.shape[1] == 1:
            return self
        return replace(self, row=self.row.take(index, axis=1), weights=self.weights.take(index, axis=1))
