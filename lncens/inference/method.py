"""The interface of a method."""

from typing import ClassVar, Generic, NamedTuple, TypeVar

from scipy.special import ndtr

from ..core.protocols import Target
from .problem import Problem


class Tails(NamedTuple):
    """The evidence at one value of a target."""

    less: float  # p-value against "the target is smaller"
    greater: float  # and against "it is larger"; kept apart so that both stay accurate when tiny
    statistic: float
    error: float = 0.0  # the Monte Carlo standard error of either

    @classmethod
    def normal(cls, z: float, error: float = 0.0) -> "Tails":
        """From a standard normal statistic, positive when the estimate exceeds the value."""
        return cls(float(ndtr(z)), float(ndtr(-z)), float(z), error)


_Problem = TypeVar("_Problem", bound=Problem)


class Method(Generic[_Problem]):
    """A p-value as a function of the target's value."""

    name: ClassVar[str]
    simulated: ClassVar[bool] = False
    monotone: ClassVar[bool] = True

    def __init__(self, problem: _Problem, n_sim: int, seed: int) -> None:
        self.problem, self.n_sim, self.seed = problem, n_sim, seed

    @classmethod
    def obstacle(cls, problem: Problem, target: Target) -> str | None:
        """Say why the method does not apply, or return None if it does."""
        return None

    def tails(self, target: Target, value: float) -> Tails:
        raise NotImplementedError

    def pilot(self) -> "Method":
        """Return a cheaper, noisier version for a first look along a curve that may not be monotone."""
        return self
