"""Design-based tests and limits. They are not in the table of methods, since only a survey can use them."""

import math

import numpy as np

from ...core.protocols import Target
from ...core.target import LogEstimand
from ..method import Method, TailProbabilities
from ..problems.survey import SurveyContrast
from .small_sample import student_tails

_MOST_PROFILE_WORK = 5_000_000
"""The rows times the cube of the coefficients. Beyond it the profile is slow, and so Wald's statistic stands in."""


class SurveyWald(Method[SurveyContrast]):
    """The estimate over its linearised standard error, as Student's t with the design's degrees of freedom."""

    name = "wald"

    def tails(self, target: Target, value: float) -> TailProbabilities:
        assert isinstance(target, LogEstimand)
        if self.problem.correction(target) is None:  # The variance cannot be estimated, so nothing can be rejected.
            return TailProbabilities(1.0, 1.0, np.nan)
        estimate, error = self.problem.wald_terms(target)
        return student_tails((estimate - value) / error, self.problem.survey.wald_df)


class SurveyT(Method[SurveyContrast]):
    """The signed root of the pseudo-likelihood ratio, scaled by the design effect (Rao and Scott 1984), as a t."""

    name = "survey-t"

    def tails(self, target: Target, value: float) -> TailProbabilities:
        assert isinstance(target, LogEstimand)
        problem = self.problem
        found = problem.correction(target)
        if found is None:
            return TailProbabilities(1.0, 1.0, np.nan)
        if problem.rows * problem.coefficients**3 > _MOST_PROFILE_WORK:
            distance = problem.estimate(target) - value
        else:
            # Near the estimate, the root is the distance over the standard error that the Hessian alone would give.
            gradient = problem.target_gradient(target)
            hessian_error = math.sqrt(gradient @ problem.whole.covariance @ gradient)
            distance = problem.signed_root(target, value)[0] * hessian_error
        return student_tails(_without_skew(distance / math.sqrt(found.variance), found.skewness), found.df)


def _without_skew(t: float, skewness: float) -> float:
    """Correct a t statistic for its estimate's skewness g, on the side where that widens the limits.

    With g > 0, a sample that lacks high clusters has both a low estimate and a low variance, so t has a long lower
    tail. Johnson's (1978) correction is t + g t**2 / 3 + g / 6. The logarithm here agrees with it to that order, and
    keeps rising with t.
    """
    if t * skewness >= 0:
        return t
    scale = 2 * abs(skewness) / 3
    return math.copysign(max(math.log1p(scale * abs(t)) / scale - abs(skewness) / 6, 0.0), t)
