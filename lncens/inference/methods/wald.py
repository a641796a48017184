"""Asymptotic normality of the estimate, on the log scale (`wald`) or the measured scale (`taylor`)."""

import numpy as np

from ...core.protocols import Target
from ...core.two_sample import TwoSampleContrast
from ..method import Method, TailProbabilities
from ..problem import Problem

_LARGEST_EXPONENT = 500.0  # well short of overflow


class Wald(Method[Problem]):
    """(estimate - value) / se is standard normal, on the log scale (the single-limit paper, section 3.2.1)."""

    name = "wald"

    @classmethod
    def why_inapplicable(cls, problem: Problem, target: Target) -> str | None:
        if isinstance(target, TwoSampleContrast) and target.log_unit is not None:
            return "it works with logarithms, and a difference can be zero or negative"
        return None

    def tails(self, target: Target, value: float) -> TailProbabilities:
        estimate, error = self.problem.wald_terms(target, measured_scale=False)
        return TailProbabilities.normal((estimate - value) / error)


class Taylor(Method[Problem]):
    """The delta method on the measured scale (the 1989 report, section 2)."""

    name = "taylor"

    @classmethod
    def why_inapplicable(cls, problem: Problem, target: Target) -> str | None:
        return "it is defined for one sample" if isinstance(target, TwoSampleContrast) else None

    def tails(self, target: Target, value: float) -> TailProbabilities:
        estimate, error = self.problem.wald_terms(target, measured_scale=True)
        # exp(estimate) has the standard error exp(estimate) * se, so z = (1 - exp(value - estimate)) / se.
        return TailProbabilities.normal(-np.expm1(min(value - estimate, _LARGEST_EXPONENT)) / error)
