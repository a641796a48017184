"""The modified signed root r* = r + log(Q / r) / r of Fraser, Reid and Wu (1999)."""

from typing import cast

import numpy as np

from ..._typing import Array
from ...core.protocols import Target
from ...core.target import LogEstimand
from ..method import Method, TailProbabilities
from ..problem import LinearProblem, Problem
from ..problems.one_sample import OneSample
from ..problems.regression import RegressionAt

_BRIDGE = 0.1  # standard errors either side of the estimate, where r* is 0/0


class ModifiedSignedRoot(Method[OneSample | RegressionAt]):
    name = "mslrt"
    monotone = False

    @classmethod
    def why_inapplicable(cls, problem: Problem, target: Target) -> str | None:
        if problem.leverage is None:
            return "it is defined for one lognormal sample"
        if len(cast(LinearProblem, problem).data.cells.mids):
            return "it is not defined for interval censoring"
        return None if problem.detects_suffice() else "it needs more detects than coefficients"

    def tails(self, target: Target, value: float) -> TailProbabilities:
        assert isinstance(target, LogEstimand)
        estimate, width = self.problem.estimate(target), _BRIDGE * self.problem.wald_terms(target)[1]
        if abs(value - estimate) >= width:
            return TailProbabilities.normal(self._modified(target, value))
        ends = [estimate - width, estimate + width]
        return TailProbabilities.normal(float(np.interp(value, ends, [self._modified(target, end) for end in ends])))

    def _modified(self, target: LogEstimand, value: float) -> float:
        problem = self.problem
        root, held = problem.signed_root(target, value)
        level, free = value - problem.data.centre, np.concatenate([held[1:-1], -np.log(held[-1:])])
        nuisance = target.terms(problem.data, level, free)[2][1:, 1:, 0]
        best, theta = problem.fit.point[:, 0], held[:, 0]
        # The canonical parameter is theta * theta[-1], up to a linear map that cancels in Q.
        along = np.eye(len(theta))[:, 1:]
        along[0, -1], along[-1, -1] = -level * theta[-1] - target.b / theta[-1], -theta[-1]
        shift = np.column_stack([best * best[-1] - theta * theta[-1], _jacobian(theta) @ along])
        log_q = _log_det(shift) - _log_det(_jacobian(best))
        log_q -= (_log_det(problem.covariance) + _log_det(nuisance)) / 2
        return float(root + (log_q - np.log(abs(root))) / root)


def _jacobian(theta: Array) -> Array:
    out = theta[-1] * np.eye(len(theta))
    out[:, -1] += theta
    return out


def _log_det(matrix: Array) -> float:
    return float(np.linalg.slogdet(matrix)[1])
