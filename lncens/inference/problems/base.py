"""What the problems share."""

from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ..._errors import DataError
from ..._notes import Message, Note, Option
from ..._typing import Array
from ...core.likelihood import Samples
from ...core.newton import TIGHT, Maximum
from ...core.protocols import Sampler, Target
from ...core.target import LogEstimand
from ..spread import TABLE, Spread

Sizes = tuple[Array, Array] | None
"""Limits on the log scale, ascending, and how many rows each applied to."""

FEW_DETECTS = 4
"""Under this, `auto` guards the bootstrap and a result carries a warning. The evidence is the study `beyond`."""

A_BOUND = Option(max_gsd=6)
"""The bound that notes give as an example. It is no remedy, since only the user can vouch for one."""


def known_spread(preset: str | None = None) -> Note:
    """Return the end of a note on a limit that is huge or missing. `preset` is one that suits the field, if any."""
    examples = [Option(spread=TABLE), *((" or ", Option(spread=preset)) if preset else ())]
    return Note(
        "If you know the spread, bound it, as in ", A_BOUND, ", or borrow it from like groups, as in ", *examples, "."
    )


KNOWN_SPREAD = known_spread("stormwater")

NO_DESIGN = "the rows share no set of limits or cut points from which to simulate"


class ReportedFit(NamedTuple):
    """What results are made from: theta (d, 1), its covariance, and the log-likelihood there."""

    theta: Array
    covariance: Array
    max_loglik: float


class EffectiveSizes(NamedTuple):
    """The rows and the residual degrees of freedom of a complete sample that is like the data, for one test."""

    rows: float
    df: float


_Target = TypeVar("_Target", bound=Target)


class BaseProblem(Generic[_Target]):
    """Meets `Problem` from `data` and `fit`."""

    data: Any
    fit: Maximum
    rows: int
    detects: int
    complete: bool
    max_gsd: float | None = None
    spread: Spread | None = None
    has_estimate = True

    @cached_property
    def covariance(self) -> Array:
        """The inverse observed information for theta."""
        return np.linalg.inv(self.data.terms(self.fit.point)[2][:, :, 0])

    @property
    def sampler(self) -> Sampler:
        raise NotImplementedError

    @property
    def draw_width(self) -> int:
        return self.sampler.width

    @property
    def coefficients(self) -> int:
        return 1

    @property
    def effective_sizes(self) -> EffectiveSizes:
        """A censored row counts as half."""
        rows = (self.rows + self.detects + self.coefficients - 1) / 2
        return EffectiveSizes(rows, rows - self.coefficients)

    @property
    def leverage(self) -> float | None:
        return None

    @property
    def samples(self) -> tuple[Any, ...]:
        return ()

    def detects_suffice(self) -> bool:
        return self.detects >= 2

    @property
    def proposal(self) -> Array:
        return self.fit.point

    def for_draws(self, target: _Target) -> Target:
        return target

    def warnings(self) -> list[Message]:
        if self.detects >= FEW_DETECTS:
            return []
        return [
            f"The result rests on too few detects ({self.few_detects()}): it leans heavily on the assumed "
            "distribution, which so few values cannot check."
        ]

    def few_detects(self) -> str:
        return f"{self.detects} of {self.rows} results"

    def estimate(self, target: _Target) -> float:
        return float(target.value(self.data, self.fit.point)[0])

    @property
    def point(self) -> Array:
        """The theta (d, 1) that is reported, which is the maximum unless another estimator was asked for."""
        return self.fit.point

    @property
    def point_covariance(self) -> Array:
        return self.covariance

    def wald_terms(self, target: _Target, measured_scale: bool = False) -> tuple[float, float]:
        return self._wald(target)

    def _wald(self, target: Target) -> tuple[float, float]:
        gradient = target.gradient(self.data, self.point[:, 0])
        return float(target.value(self.data, self.point)[0]), float(
            np.sqrt(gradient @ self.point_covariance @ gradient)
        )

    def exceedance_score(self, threshold: float) -> tuple[float, float]:
        delta, h = self.point[[0, -1], 0]
        score = float(delta - (threshold - self.data.centre) * h)
        return score, self._wald(LogEstimand(a=-score))[1] * h

    def signed_root(self, target: _Target, value: float) -> tuple[float, Array]:
        held = target.constrain(self.data, value, self.fit.point, TIGHT)
        return float(signed_root(self.estimate(target) - value, self.fit.value, held.value)[0]), held.point


def signed_root(excess: Array | float, free: Array, held: Array) -> Array:
    """Return the signed root from the estimate's excess over the trial value and the two maxima."""
    return np.sign(excess) * np.sqrt(2 * np.maximum(free - held, 0.0))


def fitted(data: Samples) -> Maximum:
    """Fit one observed sample, or raise."""
    fit = data.fit(TIGHT)
    if not (fit.converged[0] and fit.point[-1, 0] > 0):
        raise DataError(
            "The likelihood has no maximum: sigma runs off to 0 or to infinity. Check whether the covariates "
            "fit the detects exactly, and use fewer covariates or more detected values."
        )
    return fit
