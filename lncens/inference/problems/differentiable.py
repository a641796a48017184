"""Models that are fitted through `core.differentiable`, and one quantity of such a model as the methods see it."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from ..._notes import Message
from ..._typing import Array
from ...core.differentiable import Constraint, DifferentiableLikelihood, LinearConstraint
from ...core.newton import Maximum
from ...core.protocols import Sampler
from ...core.target import LogEstimand
from .base import BaseProblem, EffectiveSizes


class DifferentiableFit(ABC):
    """Observed data with their fit, and a way to simulate more like them."""

    data: DifferentiableLikelihood
    fit: Maximum
    rows: int
    detects: int  # as in `Problem`
    complete: bool

    @cached_property
    def covariance(self) -> Array:
        """The inverse observed information for phi."""
        return np.linalg.inv(self.data.terms(self.fit.point)[2][:, :, 0])

    @property
    @abstractmethod
    def sampler(self) -> Sampler[DifferentiableLikelihood]: ...

    @property
    @abstractmethod
    def draw_width(self) -> int:
        """About how many numbers one simulated sample takes."""

    @abstractmethod
    def cannot_simulate(self) -> str | None: ...

    @abstractmethod
    def few_detects(self) -> str:
        """Count the detects, in words that the warning of too few detects puts in brackets."""

    @abstractmethod
    def effective_sizes(self, row: Array) -> EffectiveSizes:
        """Return the sizes for a test of row @ phi."""

    def warnings(self) -> list[Message]:
        """Return any warnings that are particular to this kind of model."""
        return []

    def unit(self, place: int) -> Array:
        """Return the row that picks one parameter out of phi."""
        return 1.0 * (np.arange(len(self.fit.point)) == place)


class LinearContrast(BaseProblem[LogEstimand]):
    """The problem for one quantity of a larger model, whose parameters are phi.

    Its mu is row @ phi. `weights` has a 1 at the log sigma that goes with that mu. A weight of -1 subtracts another
    sigma's terms, as a ratio of two means needs.
    """

    def __init__(self, whole: DifferentiableFit, row: Array, weights: Array | None = None) -> None:
        self.whole = whole
        self.row = row
        self.weights = np.zeros(len(row)) if weights is None else weights
        self.data = whole.data
        self.fit = whole.fit
        self.rows = whole.rows
        self.detects = whole.detects
        self.complete = whole.complete

    @cached_property
    def covariance(self) -> Array:
        return self.whole.covariance

    @cached_property
    def effective_sizes(self) -> EffectiveSizes:
        return self.whole.effective_sizes(self.row)

    @property
    def sampler(self) -> Sampler[DifferentiableLikelihood]:
        return self.whole.sampler

    @property
    def draw_width(self) -> int:
        return self.whole.draw_width

    @property
    def coefficients(self) -> int:
        return self.whole.data.n_mean_params

    def cannot_simulate(self) -> str | None:
        return self.whole.cannot_simulate()

    def few_detects(self) -> str:
        return self.whole.few_detects()

    def warnings(self) -> list[Message]:
        return [*super().warnings(), *self.whole.warnings()]

    def for_draws(self, target: LogEstimand) -> Constraint:
        return LinearConstraint(self.row[:, None], self.weights[:, None], target)

    def exceedance_score(self, threshold: float) -> tuple[float, float]:
        phi = self.fit.point[:, 0]
        sigma = float(np.exp(self.weights @ phi))
        score = float(self.row @ phi - threshold) / sigma
        # The threshold is the percentile mu - score * sigma. Its standard error over sigma is that of the score.
        return score, self.wald_terms(LogEstimand(a=-score))[1] / sigma
