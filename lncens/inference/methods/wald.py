"""Asymptotic normality of the estimate, on the log scale (`wald`) or the measured scale (`taylor`)."""

import numpy as np

from ...core.protocols import Target
from ...core.two_sample import TwoSampleContrast
from ..method import Method, TailProbabilities
from ..problem import Problem


class Wald(Method[Problem]):
    name = "wald"

    @classmethod
    def why_inapplicable(cls, problem: Problem, target: Target) -> str | None:
        if isinstance(target, TwoSampleContrast) and target.log_unit is not None:
            return "a difference has no logarithm"
        return None

    def tails(self, target: Target, value: float) -> TailProbabilities:
        estimate, error = self.problem.wald_terms(target, measured_scale=False)
        return TailProbabilities.normal((estimate - value) / error)


class Taylor(Method[Problem]):
    name = "taylor"

    @classmethod
    def why_inapplicable(cls, problem: Problem, target: Target) -> str | None:
        return "it is defined for one sample" if isinstance(target, TwoSampleContrast) else None

    def tails(self, target: Target, value: float) -> TailProbabilities:
        estimate, error = self.problem.wald_terms(target, measured_scale=True)
        return TailProbabilities.normal(-np.expm1(min(value - estimate, 500.0)) / error)
