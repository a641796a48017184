"""The modified signed root r* with Skovgaard's approximation, which allows for censoring and needs no simulation.

It approximates the same tail probability as `slrt-pb2`, with an error that shrinks as 1 / detects. So `auto` uses it
for a regression that has many detects, where the bootstrap is slow.
"""

from functools import cached_property

import numpy as np

from ..._typing import Array
from ...core.local_canonical import LocalCanonicalParameter
from ...core.protocols import Target
from ...core.target import LogEstimand
from ..problem import Problem
from ..problems.regression import RegressionAt
from .mslrt import ModifiedSignedRoot

# Where the method can stand in for the bootstrap. The evidence is the studies `many_detects` and `stand_in`.
_DETECTS_FOR_SIGMA = 100  # beyond those that the coefficients use up
_DETECTS_A_COEFFICIENT = 10
_DETECTS_FOR_ROW = 20  # that inform mu at the row

# Beyond this signed root, whose normal tail underflows to 0, r is used as it stands. The correction could overflow.
_MOST_CORRECTED_ROOT = 40.0


class SkovgaardSignedRoot(ModifiedSignedRoot):
    name = "mslrt-skovgaard"
    problem: RegressionAt

    @classmethod
    def why_inapplicable(cls, problem: Problem, target: Target) -> str | None:
        if not isinstance(problem, RegressionAt) or not isinstance(target, LogEstimand):
            return "it is defined for a regression with one sigma and independent rows"
        return super().why_inapplicable(problem, target) or problem.cannot_simulate()

    @classmethod
    def matches_bootstrap(cls, problem: Problem, target: Target) -> bool:
        """Return whether the method applies, and enough detects inform both sigma and the row for it to be accurate."""
        if not has_detects_for_sigma(problem) or cls.why_inapplicable(problem, target):
            return False
        assert isinstance(problem, RegressionAt)
        return _informing_detects(problem) >= _DETECTS_FOR_ROW

    @cached_property
    def _local(self) -> LocalCanonicalParameter:
        """The expectations are over the samples that the bootstrap would draw."""
        sampler = self.problem.sampler
        return LocalCanonicalParameter(sampler.x, sampler.floor, sampler.ceiling, self.problem.fit.point[:, 0])

    def _canonical(self, theta: Array) -> tuple[Array, Array]:
        return self._local(theta)

    def _corrected(self, target: LogEstimand, value: float, root: float, constrained: Array) -> float:
        if not abs(root) < _MOST_CORRECTED_ROOT:
            return root
        return super()._corrected(target, value, root, constrained)


def has_detects_for_sigma(problem: Problem) -> bool:
    """Apply the part of the rule that is the same at every row of a regression."""
    return problem.detects >= max(_DETECTS_FOR_SIGMA, _DETECTS_A_COEFFICIENT * problem.coefficients)


def _informing_detects(problem: RegressionAt) -> float:
    """Return the effective number of detects that inform mu at the row. In a sparse level it is about the level's own.

    It is the measure that `LinearFit.support` takes for a coefficient.
    """
    # The first coefficient is mu at the row. These are the detects' weights w in its least-squares estimate from them.
    x = problem.x[problem.parent.low == problem.parent.high]
    weights = x @ np.linalg.solve(x.T @ x, np.eye(problem.coefficients)[0])
    # sum(w**2)**2 / sum(w**4) is n if n detects have equal weights and the rest have none.
    return float((weights**2).sum() ** 2 / (weights**4).sum())
