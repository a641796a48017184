"""The modified signed root r* = r + log(Q / r) / r of Fraser, Reid and Wu (1999).

See the single-limit paper, sections 3.2.3 and 4.2.2. Its eq. 23 omits a factor of Q, as docs/mathematics.md explains.
"""

from functools import cached_property
from typing import cast

import numpy as np

from ..._typing import Array
from ...core.protocols import Target
from ...core.target import LogEstimand
from ..method import Method, TailProbabilities
from ..problem import LinearProblem, Problem
from ..problems.one_sample import OneSample
from ..problems.regression import RegressionAt

_INTERPOLATED = 0.1  # r* is 0/0 at the estimate, so it is interpolated within this many standard errors of it.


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
        estimate = self.problem.estimate(target)
        width = _INTERPOLATED * self.problem.wald_terms(target)[1]
        if abs(value - estimate) >= width:
            return TailProbabilities.normal(self._modified(target, value))
        ends = [estimate - width, estimate + width]
        return TailProbabilities.normal(float(np.interp(value, ends, [self._modified(target, end) for end in ends])))

    def _modified(self, target: LogEstimand, value: float) -> float:
        return self._corrected(target, value, *self.problem.signed_root(target, value))

    def _canonical(self, theta: Array) -> tuple[Array, Array]:
        """Return the canonical parameter phi, and its derivative by theta.

        That of uncensored data is theta * h, where h = theta[-1], up to a linear map that cancels in Q.
        """
        jacobian = theta[-1] * np.eye(len(theta))
        jacobian[:, -1] += theta
        return theta * theta[-1], jacobian

    @cached_property
    def _canonical_at_fit(self) -> tuple[Array, Array]:
        return self._canonical(self.problem.fit.point[:, 0])

    def _corrected(self, target: LogEstimand, value: float, root: float, constrained: Array) -> float:
        """Return r*, given r and the constrained fit."""
        problem = self.problem
        level = value - problem.data.centre
        # The nuisance parameters are the middle of theta, which holds any other coefficients, and log sigma.
        nuisance = np.concatenate([constrained[1:-1], -np.log(constrained[-1:])])
        nuisance_information = target.terms(problem.data, level, nuisance)[2][1:, 1:, 0]
        theta = constrained[:, 0]
        # The derivatives of theta by the nuisance parameters, where theta[0] = level h - a - b / h and h = 1 / sigma.
        by_nuisance = np.eye(len(theta))[:, 1:]
        by_nuisance[0, -1] = -level * theta[-1] - target.b / theta[-1]
        by_nuisance[-1, -1] = -theta[-1]
        phi, jacobian = self._canonical(theta)
        fitted_phi, fitted_jacobian = self._canonical_at_fit
        # With j the observed information, and the nuisance terms taken at the constrained fit,
        #   |Q| = |phi(fit) - phi(constrained), d phi / d nuisance| / |d phi / d theta| * sqrt(|j| / |j_nuisance|).
        departure = np.column_stack([fitted_phi - phi, jacobian @ by_nuisance])
        log_q = _log_det(departure) - _log_det(fitted_jacobian)
        log_q -= (_log_det(problem.covariance) + _log_det(nuisance_information)) / 2
        return float(root + (log_q - np.log(abs(root))) / root)


def _log_det(matrix: Array) -> float:
    return float(np.linalg.slogdet(matrix)[1])
