"""The bootstrap tail probability, guarded against the error in its plugged-in sigma."""

import numpy as np

from ..._typing import Array
from ...core.protocols import Target
from ...core.target import LogEstimand
from ..problem import Problem
from ..problems.one_sample import OneSample
from .bootstrap import SignedRootBootstrap


def points_into_censored(sample: OneSample, value: float, root: float) -> bool:
    """Would rejecting `value` place the target beyond a limit, among the censored values?"""
    cells, level = sample.data.cells, value - sample.data.centre
    under, over = (level < cells.high[np.isinf(cells.low)]).any(), (level > cells.low[np.isinf(cells.high)]).any()
    return bool(under if root < 0 else over)


def limits_of(sample: OneSample) -> list[float]:
    """Return the sample's limits, on the log scale."""
    return (sample.data.cells.anchors[: sample.data.cells.n_tails, -1] + sample.data.centre).tolist()


class SupPValueBootstrap(SignedRootBootstrap):
    """`slrt-pb2`, except when it would place the target beyond a limit, among the censored values.

    There the signed root is mostly a count of detects, whose law depends strongly on sigma, and two or three
    detects say little about sigma. So the p-value is the largest of those at the constrained sigma and one
    standard error to either side.
    """

    name = "slrt-pb2-guarded"
    problem: OneSample

    @classmethod
    def why_inapplicable(cls, problem: Problem, target: Target) -> str | None:
        if len(problem.samples) != 1 or not isinstance(target, LogEstimand):
            return "it is defined for one lognormal sample without covariates"
        return problem.cannot_simulate()

    def jumps(self) -> list[float]:
        return limits_of(self.problem)

    def _rivals(self, target: Target, value: float, root: float, held: Array) -> list[Array]:
        assert isinstance(target, LogEstimand)
        if not points_into_censored(self.problem, value, root):
            return []
        shifts = np.array([-1.0, 1.0]) / np.sqrt(2 * max(self.problem.detects, 1))
        return [target.theta(value - self.problem.data.centre, shift - np.log(held[-1:])) for shift in shifts]
