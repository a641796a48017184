"""The base class of the problems, each of which is a fitted model that the methods of inference can work on."""

from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar, cast

import numpy as np

from ..._codes import Code
from ..._errors import DataError
from ..._notes import Explanation, Message, Note, Option
from ..._typing import Array
from ...core.likelihood import Samples
from ...core.newton import TIGHT, Maximum
from ...core.protocols import Sampler, Target
from ...core.target import LogEstimand
from ..spread import TABLE, Spread

Sizes = tuple[Array, Array] | None
"""The detection limits on the log scale, in ascending order, and the number of rows to which each applied."""

FEW_DETECTS = 4
"""With fewer detects than this, `auto` uses the guarded bootstrap and warns. The evidence is the study `beyond`."""

A_BOUND = Option(max_gsd=6)
"""The bound that notes give as an example. It is not a `Remedy`, because only the user can vouch for a bound."""


def known_spread(preset: str | None = None) -> Note:
    """Return the advice for a limit that is huge or missing. `preset` names a spread that suits the field, if any."""
    return Note(
        "If you know how variable such results are, set a bound on their geometric standard deviation, as in ",
        A_BOUND,
        *((", or use the preset ", Option(spread=preset)) if preset else ()),
        ". In a table of many similar groups, ",
        Option(spread=TABLE),
        " lets each group borrow its spread from the others.",
    )


KNOWN_SPREAD = known_spread()

USE_ROBUST_UCL = Explanation(
    "For a limit of the mean that stays near the data, use the robust UCL, which needs three results but no detect. "
    "The command lncens summary shows it, and in Python it is lncens.robust_ucl."
)
"""The first advice for a mean whose limit is huge or missing, unless a result is right-censored."""

NO_DESIGN = "the rows share no set of detection limits or inspection times from which to simulate new samples"


class ReportedFit(NamedTuple):
    """The estimate theta, of shape (d, 1), with its covariance and log-likelihood. Results objects are built on it."""

    theta: Array
    covariance: Array
    max_loglik: float


class EffectiveSizes(NamedTuple):
    """The size and residual degrees of freedom of an uncensored sample that is about as informative as the data."""

    rows: float
    df: float


_Target = TypeVar("_Target", bound=Target)


class BaseProblem(Generic[_Target]):
    """Implements the protocol `Problem` for a subclass that supplies `data` and `fit`.

    For one sample, theta is Olsen's (delta, h) = (mu / sigma, 1 / sigma), with mu measured from `data.centre`.
    """

    data: Any
    fit: Maximum
    rows: int
    detects: int
    complete: bool
    max_gsd: float | None = None
    spread: Spread | None = None
    has_estimate = True
    is_lifetimes = False  # A caller that knows the results' unit sets this. It affects only the wording of notes.

    @cached_property
    def covariance(self) -> Array:
        """The covariance of theta: the inverse of the observed information, which is minus the Hessian."""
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
        """A censored row counts as half a row."""
        # In a regression, `detects` is the count less (coefficients - 1), so that amount is added back.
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
        """Return the target in the form that batches need. The methods below apply it to the observed data too."""
        return target

    def warnings(self) -> list[Message]:
        if self.detects >= FEW_DETECTS:
            return []
        kind = "failures" if self.is_lifetimes else "uncensored results" if self.is_right_censored else "detects"
        why = Explanation(
            f"With under {FEW_DETECTS} {kind}, the limits depend heavily on the assumed distribution, which so few "
            "values cannot check. Say so when you report them, or collect more data."
        )
        return [Note(f"There are too few {kind} ({self.few_detects()}).", why, code=Code.FEW_DETECTS)]

    @property
    def is_right_censored(self) -> bool:
        """Whether some results are like ">100" and none like "<1", so that notes should not speak of detection."""
        return False

    def few_detects(self) -> str:
        """Count the detects, in words that a warning puts in brackets."""
        return f"{self.detects} of {self.rows} results"

    def estimate(self, target: _Target) -> float:
        return float(self.for_draws(target).value(self.data, self.fit.point)[0])

    @property
    def point(self) -> Array:
        """The reported theta. It is the maximum likelihood estimate unless another estimator was asked for."""
        return self.fit.point

    @property
    def point_covariance(self) -> Array:
        return self.covariance

    def target_gradient(self, target: _Target) -> Array:
        """Return a target's gradient at the reported theta."""
        return self.for_draws(target).gradient(self.data, self.point[:, 0])

    def wald_terms(self, target: _Target, measured_scale: bool = False) -> tuple[float, float]:
        """Return a target's estimate and its standard error."""
        gradient = self.target_gradient(target)
        estimate = float(self.for_draws(target).value(self.data, self.point)[0])
        # The delta method: variance = g' V g, for the target's gradient g and the covariance V of theta.
        return estimate, float(np.sqrt(gradient @ self.point_covariance @ gradient))

    def exceedance_score(self, threshold: float) -> tuple[float, float]:
        """Return z and its standard error, where Phi(z) is the share of the population over a log threshold."""
        delta, h = self.point[[0, -1], 0]
        # z = (mu - threshold) / sigma
        score = float(delta - (threshold - self.data.centre) * h)
        # The threshold is the percentile mu - z sigma. Its standard error, divided by sigma, is that of z.
        return score, self.wald_terms(cast(_Target, LogEstimand(a=-score)))[1] * h

    def signed_root(self, target: _Target, value: float) -> tuple[float, Array]:
        """Return the signed root for the hypothesis that a target equals a value, and the constrained estimate."""
        constrained = self.for_draws(target).constrain(self.data, value, self.fit.point, TIGHT)
        root = signed_root(self.estimate(target) - value, self.fit.value, constrained.value)
        return float(root[0]), constrained.point


def signed_root(excess: Array | float, free_loglik: Array, constrained_loglik: Array) -> Array:
    """Return the signed root of the likelihood ratio statistic. `excess` is the estimate less the tested value."""
    # r = sign(excess) sqrt(2 (l_free - l_constrained)). Rounding can make the difference slightly negative.
    return np.sign(excess) * np.sqrt(2 * np.maximum(free_loglik - constrained_loglik, 0.0))


def fitted(data: Samples) -> Maximum:
    """Fit one observed sample, or raise DataError if its likelihood has no maximum."""
    fit = data.fit(TIGHT)
    if not (fit.converged[0] and fit.point[-1, 0] > 0):
        raise DataError(
            Note(
                "The likelihood has no maximum, because sigma tends to 0 or to infinity.",
                Explanation(
                    "That happens when the model can fit the uncensored results exactly. Use fewer covariates, or "
                    "collect more uncensored results."
                ),
                code=Code.NO_FIT,
            )
        )
    return fit
