"""The bootstrap tail probability, guarded against the error in its plugged-in sigma."""

import numpy as np

from ..._typing import Array
from ...core.protocols import Target
from ...core.target import Level
from ..method import Tails
from ..problem import Problem
from ..problems.one_sample import OneSample
from .bootstrap import TailProbability


class GuardedTail(TailProbability):
    """`slrt-pb2`, except when it would place the target beyond a limit, among the censored values.

    There the signed root is mostly a count of detects, whose law depends strongly on sigma, and two or three
    detects say little about sigma. So the p-value is the largest of those at the constrained sigma and one
    standard error to either side.
    """

    name = "slrt-pb2-guarded"
    problem: OneSample

    @classmethod
    def obstacle(cls, problem: Problem, target: Target) -> str | None:
        if not (isinstance(problem, OneSample) and isinstance(target, Level)):
            return "it is defined for one lognormal sample without covariates"
        return problem.cannot_simulate()

    def _tails_under(self, target: Level, value: float, root: float, held: Array) -> Tails:
        plain = super()._tails_under
        tails, cells = plain(target, value, root, held), self.problem.data.cells
        level = value - self.problem.data.centre
        under = (level < cells.high[np.isinf(cells.low)]).any()
        over = (level > cells.low[np.isinf(cells.high)]).any()
        # Only the p-value that points further into the censored range needs the guard.
        if (under and tails.less < 0.5) or (over and tails.greater < 0.5):
            shifts = np.array([-1.0, 1.0]) / np.sqrt(2 * max(self.problem.detects, 1))
            nulls = (target.theta(level, shift - np.log(held[-1:])) for shift in shifts)
            candidates = [tails, *(plain(target, value, root, null) for null in nulls)]
            if tails.less < 0.5:
                return max(candidates, key=lambda t: t.less)._replace(greater=tails.greater)
            return max(candidates, key=lambda t: t.greater)._replace(less=tails.less)
        return tails
