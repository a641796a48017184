"""The bootstrap tail probability, maximised over several values of sigma to allow for the error in its estimate."""

import numpy as np

from ..._typing import Array
from ...core.protocols import Target
from ...core.target import LogEstimand
from ..problem import Problem
from ..problems.one_sample import OneSample
from .bootstrap import SignedRootBootstrap


def points_into_censored(sample: OneSample, value: float, root: float) -> bool:
    """Return whether rejecting `value` would place the target beyond a limit, among the censored values."""
    cells = sample.data.cells
    level = value - sample.data.centre
    if root < 0:  # The estimate is under the value, so a rejection would say that the target is too.
        return bool((level < cells.high[np.isinf(cells.low)]).any())
    return bool((level > cells.low[np.isinf(cells.high)]).any())


def limits_of(sample: OneSample) -> list[float]:
    """Return the sample's censoring limits, on the log scale."""
    return (sample.data.cells.anchors[: sample.data.cells.n_tails, -1] + sample.data.centre).tolist()


class SupPValueBootstrap(SignedRootBootstrap):
    """`slrt-pb2`, except when it would place the target beyond a limit, among the censored values.

    There the signed root is mostly a count of detects, whose distribution depends strongly on sigma, and two or three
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

    def discontinuities(self) -> list[float]:
        return limits_of(self.problem)

    def _other_nulls(self, target: Target, value: float, root: float, null_theta: Array) -> list[Array]:
        assert isinstance(target, LogEstimand)
        if not points_into_censored(self.problem, value, root):
            return []
        # With m detects, log sigma has a standard error of about 1 / sqrt(2 m). Theta ends in 1 / sigma.
        shifts = np.array([-1.0, 1.0]) / np.sqrt(2 * max(self.problem.detects, 1))
        level = value - self.problem.data.centre
        return [target.theta(level, shift - np.log(null_theta[-1:])) for shift in shifts]
