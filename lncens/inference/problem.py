"""The interface between a fitted model, called a problem, and the methods of inference."""

from typing import Protocol, TypeVar

from .._notes import Message
from .._old_paths import serve_old_names
from .._typing import Array
from ..core.likelihood import Samples
from ..core.newton import Maximum
from ..core.protocols import Batch, Sampler, Target
from ..core.target import LogEstimand
from .problems.base import EffectiveSizes
from .problems.one_sample import OneSample
from .spread import Spread

_Target = TypeVar("_Target", bound=Target, contravariant=True)


class Problem(Protocol[_Target]):
    """Observed data, their fit, and a way to simulate more like them."""

    rows: int
    detects: int  # rows bounded on both sides, less one for each coefficient after the first
    complete: bool  # nothing is censored
    max_gsd: float | None
    spread: Spread | None
    has_estimate: bool  # Under max_gsd or a borrowed spread, limits can exist without an estimate.

    @property
    def coefficients(self) -> int:
        """The number of coefficients in the model for mu."""

    @property
    def effective_sizes(self) -> EffectiveSizes:
        """The size and degrees of freedom of a complete sample that would test mu about as precisely."""

    @property
    def leverage(self) -> float | None:
        """var(fitted mu) / sigma**2 if nothing were censored. It is None unless the model is linear."""

    @property
    def samples(self) -> tuple[OneSample, ...]:
        """The independent lognormal samples that the problem consists of; none if it has covariates or workers."""

    def detects_suffice(self) -> bool:
        """Return whether the detects alone determine every parameter."""

    @property
    def data(self) -> Batch: ...

    @property
    def fit(self) -> Maximum: ...

    @property
    def proposal(self) -> Array:
        """The theta (d, 1) at which draws resemble the data: as a rule, the fit."""

    @property
    def sampler(self) -> Sampler:
        """Draws samples like the data. It exists only if `cannot_simulate` returns None."""

    @property
    def draw_width(self) -> int:
        """About how many numbers one simulated sample takes, if there is a sampler."""

    def cannot_simulate(self) -> str | None:
        """Say why there is no sampler, if there is none."""

    def for_draws(self, target: _Target) -> Target:
        """Return the target in the form that the sampler's batches need."""

    def warnings(self) -> list[Message]:
        """Return the warnings that apply to every limit and test of this problem."""

    def estimate(self, target: _Target) -> float:
        """Return the target at the maximum."""

    def wald_terms(self, target: _Target, measured_scale: bool = False) -> tuple[float, float]:
        """Return the reported estimate and its standard error, for `taylor` if `measured_scale`."""

    def exceedance_score(self, threshold: float) -> tuple[float, float]:
        """Return (mu - threshold) / sigma and its standard error."""

    def signed_root(self, target: _Target, value: float) -> tuple[float, Array]:
        """Return the signed root of the likelihood ratio, and theta at the constrained fit."""


class LinearProblem(Problem[LogEstimand], Protocol):
    """A problem whose logarithms are normal about a linear mean: one sample, or a regression at one row."""

    @property
    def data(self) -> Samples: ...

    @property
    def sampler(self) -> Sampler[Samples]: ...

    @property
    def leverage(self) -> float: ...

    def log_ends(self) -> tuple[Array, Array]:
        """Return the logarithms of the rows' lower and upper ends."""

    def without_bound(self) -> "LinearProblem | None":
        """Return the problem with no bound on the spread, or None if that has no estimate."""


serve_old_names(__name__)
