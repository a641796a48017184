"""The interface of a method."""

from typing import ClassVar, Generic, NamedTuple, Self, TypeVar

from scipy.special import ndtr

from ..core.protocols import Target
from .problem import Problem

SMOOTH_DETECTS = 8
"""From this many, a bootstrap's p-value falls steadily."""


class TailProbabilities(NamedTuple):
    """The evidence at one value of a target."""

    less: float  # p-value against "the target is smaller"
    greater: float  # and against "it is larger"; kept apart so that both stay accurate when tiny
    statistic: float
    error: float = 0.0  # the Monte Carlo standard error of either

    @classmethod
    def normal(cls, z: float, error: float = 0.0) -> "TailProbabilities":
        """From a standard normal statistic, positive when the estimate exceeds the value."""
        return cls(float(ndtr(z)), float(ndtr(-z)), float(z), error)


_Problem = TypeVar("_Problem", bound=Problem)


class Method(Generic[_Problem]):
    """A p-value as a function of the target's value."""

    name: ClassVar[str]
    simulated: ClassVar[bool] = False
    monotone: ClassVar[bool] = True
    # Nodes to a step of a curve's grid at 10,000 draws, such that interpolating adds a tenth of the noise.
    pieces: ClassVar[int] = 6
    takes_bound: ClassVar[bool] = False  # It allows for max_gsd.
    takes_spread: ClassVar[bool] = False  # And for a borrowed spread.

    def __init__(self, problem: _Problem, n_sim: int, seed: int) -> None:
        self.problem, self.n_sim, self.seed = problem, n_sim, seed

    @classmethod
    def why_inapplicable(cls, problem: Problem, target: Target) -> str | None:
        """Say why the method does not apply, or return None if it does."""
        return None

    def tails(self, target: Target, value: float) -> TailProbabilities:
        raise NotImplementedError

    def tails_near(self, target: Target, value: float, neighbour: tuple[Target, float]) -> TailProbabilities:
        """As `tails`. A method may save time by reusing the draws that it makes for a neighbouring hypothesis."""
        return self.tails(target, value)

    def with_draws(self, n_sim: int) -> Self:
        return type(self)(self.problem, n_sim, self.seed)

    @property
    def most_draws(self) -> int:
        """How many `auto` may take to steady a noisy limit."""
        return 160_000

    def pilot(self) -> "Method":
        """Return a cheaper, noisier version for a first look along a curve that may not be monotone."""
        return self

    def guide(self, target: Target, value: float) -> float:
        """Return the signed root, which is cheap and roughly the normal score of the p-value."""
        return self.problem.signed_root(target, value)[0]

    def jumps(self) -> list[float]:
        """Return the target's values at which the p-value may be discontinuous."""
        return []

    @property
    def safe_share(self) -> float:
        """Once p is under this share of a level, it is taken never to rise to it again further out."""
        if self.monotone:
            return 1.0
        # With two detects, p can level off or rise again however far out one looks.
        return 0.0 if self.problem.detects <= 2 else 1e-3 if self.problem.detects < SMOOTH_DETECTS else 0.1
