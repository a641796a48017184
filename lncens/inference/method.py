"""The interface of a method: one-sided p-values as a function of the target's hypothesised value."""

import math
from typing import ClassVar, Generic, NamedTuple, Self, TypeVar

from scipy.special import ndtr

from ..core.protocols import Target
from .problem import Problem

SMOOTH_DETECTS = 8
"""From this many detects, a bootstrap's p-value falls steadily as the trial value moves away from the estimate."""

_MOST_AUTO_DRAWS = 160_000  # 16 times the default, which gives a quarter of its Monte Carlo error

# For `negligible_share`. They are tuning choices: a smaller share is safer, and makes the search go further out.
_NEGLIGIBLE_IF_SMOOTH = 0.1
_NEGLIGIBLE_IF_IRREGULAR = 1e-3


class TailProbabilities(NamedTuple):
    """The two one-sided p-values at one value of a target. Both are kept, so that either is accurate when tiny."""

    less: float  # for the alternative "the target is smaller than this value"
    greater: float  # for the alternative "the target is larger"
    statistic: float
    error: float = 0.0  # the Monte Carlo standard error of either p-value

    @classmethod
    def normal(cls, z: float, error: float = 0.0) -> "TailProbabilities":
        """Return the tails of a standard normal statistic, which is positive when the estimate exceeds the value."""
        return cls(float(ndtr(z)), float(ndtr(-z)), float(z), error)


def monte_carlo_pvalue(as_extreme: int, draws: int) -> tuple[float, float]:
    """Return the p-value and its standard error, if some of the draws were as extreme as the data."""
    pvalue = (as_extreme + 1) / (draws + 1)  # The data count as one more draw, so the p-value is never 0.
    return pvalue, math.sqrt(pvalue * (1 - pvalue) / (draws + 1))


_Problem = TypeVar("_Problem", bound=Problem)


class Method(Generic[_Problem]):
    """A p-value as a function of the target's value. A subclass needs only a `name` and `tails`."""

    name: ClassVar[str]
    simulated: ClassVar[bool] = False
    monotone: ClassVar[bool] = True  # The p-value is known to fall all the way as the trial value moves outwards.
    # For a method with a pilot: the nodes of the lattice in one step of the coarse grid, at 10,000 draws. It is chosen
    # so that the error of interpolation is about a tenth of the Monte Carlo error.
    nodes_per_step: ClassVar[int] = 6
    takes_bound: ClassVar[bool] = False  # The method allows for max_gsd.
    takes_spread: ClassVar[bool] = False  # The method allows for a borrowed spread.

    def __init__(self, problem: _Problem, n_sim: int, seed: int) -> None:
        self.problem = problem
        self.n_sim = n_sim
        self.seed = seed

    @classmethod
    def why_inapplicable(cls, problem: Problem, target: Target) -> str | None:
        """Say why the method does not apply, or return None if it does."""
        return None

    def tails(self, target: Target, value: float) -> TailProbabilities:
        """Return the p-values for the hypothesis that the target equals `value`."""
        raise NotImplementedError

    def tails_near(self, target: Target, value: float, neighbour: tuple[Target, float]) -> TailProbabilities:
        """As `tails`. A method may save time by reusing the draws that it makes for a neighbouring hypothesis."""
        return self.tails(target, value)

    def with_draws(self, n_sim: int) -> Self:
        return type(self)(self.problem, n_sim, self.seed)

    @property
    def most_draws(self) -> int:
        """The most draws that `auto` may use to reduce a limit's Monte Carlo error."""
        return _MOST_AUTO_DRAWS

    def pilot(self) -> "Method":
        """Return a cheaper, noisier version for a first scan of the p-values, or the method itself if it is cheap."""
        return self

    def signed_root(self, target: Target, value: float) -> float:
        """Return the signed root, which is cheap and roughly the normal score of the p-value."""
        return self.problem.signed_root(target, value)[0]

    def discontinuities(self) -> list[float]:
        """Return the target's values at which the p-value may jump."""
        return []

    @property
    def negligible_share(self) -> float:
        """Once the p-value is under this share of a level, it is taken never to reach that level further out."""
        if self.monotone:
            return 1.0
        if self.problem.detects <= 2:  # The p-value can level off or rise again, however far out one looks.
            return 0.0
        return _NEGLIGIBLE_IF_IRREGULAR if self.problem.detects < SMOOTH_DETECTS else _NEGLIGIBLE_IF_SMOOTH
