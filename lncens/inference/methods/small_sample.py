"""Corrections for a regression's parameters that need no simulation. Each is exact for complete data with one sigma.

They are not in the table of methods, since they do not suit a mean or a percentile. `inference.terms` picks them.
"""

import math

import numpy as np
from scipy.special import chdtr, chdtrc, fdtrc, stdtr

from ...core.protocols import Target
from ...core.target import LogEstimand
from ..method import Method, TailProbabilities
from ..problem import Problem
from ..problems.base import EffectiveSizes
from ..problems.clustered import ClusteredContrast, Sandwich
from ..problems.differentiable import LinearContrast

_LARGEST_EXPONENT = 500.0  # well short of overflow


def student_tails(t: float, df: float) -> TailProbabilities:
    """Return the tails of a statistic that has Student's t distribution."""
    return TailProbabilities(float(stdtr(df, t)), float(stdtr(df, -t)), t)


def _f_times_df(ratio: float, sizes: EffectiveSizes) -> float:
    """Return q F for a likelihood ratio statistic LR on q degrees of freedom."""
    # In least squares with m rows, LR = m log(1 + q F / df), so q F = df (exp(LR / m) - 1).
    return sizes.df * math.expm1(min(ratio / sizes.rows, _LARGEST_EXPONENT))


def f_corrected_pvalue(ratio: float, df: int, sizes: EffectiveSizes) -> float:
    """Return the p-value of a likelihood ratio, by the F statistic that complete data with that ratio would have."""
    return float(fdtrc(df, sizes.df, _f_times_df(ratio, sizes) / df))


class FCorrectedSignedRoot(Method[Problem]):
    """The signed root, converted to the t statistic that complete data with that root would have."""

    name = "slrt-f"

    def tails(self, target: Target, value: float) -> TailProbabilities:
        root = self.problem.signed_root(target, value)[0]
        sizes = self.problem.effective_sizes
        # On one degree of freedom, t**2 = F.
        return student_tails(math.copysign(math.sqrt(_f_times_df(root * root, sizes)), root), sizes.df)


class WaldT(Method[Problem]):
    """Wald's statistic, with the estimate of sigma that least squares would use."""

    name = "wald-t"

    def tails(self, target: Target, value: float) -> TailProbabilities:
        estimate, error = self.problem.wald_terms(target)
        sizes = self.problem.effective_sizes
        # Maximum likelihood divides the residual sum of squares by the rows, and least squares by df.
        return student_tails((estimate - value) / error * math.sqrt(sizes.df / sizes.rows), sizes.df)


class ExactT(WaldT):
    """Student's t test, which is what `WaldT` becomes when nothing is censored."""

    name = "exact"


class ChiSquare(Method[LinearContrast]):
    """For a log sigma. The data count as the complete sample that would estimate it as precisely."""

    name = "chi2"

    def tails(self, target: Target, value: float) -> TailProbabilities:
        assert isinstance(target, LogEstimand)
        sizes = self.problem.effective_sizes
        # rows * (estimated sigma / sigma)**2 is chi-square on df degrees of freedom.
        squares = sizes.rows * math.exp(min(2 * (self.problem.estimate(target) - value), _LARGEST_EXPONENT))
        return TailProbabilities(float(chdtr(sizes.df, squares)), float(chdtrc(sizes.df, squares)), squares)


class ExactChiSquare(ChiSquare):
    """`ChiSquare` when nothing is censored."""

    name = "exact"


class ClusterT(Method[ClusteredContrast]):
    """A t test with the corrected sandwich variance and its degrees of freedom, from `problems.clustered`."""

    name = "cluster-t"

    def __init__(self, problem: ClusteredContrast, n_sim: int, seed: int) -> None:
        super().__init__(problem, n_sim, seed)
        self._corrected: dict[LogEstimand, Sandwich | None] = {}

    def tails(self, target: Target, value: float) -> TailProbabilities:
        assert isinstance(target, LogEstimand)
        if target not in self._corrected:
            self._corrected[target] = self.problem.corrected(target)
        found = self._corrected[target]
        if found is None:  # The variance cannot be estimated, so nothing can be rejected.
            return TailProbabilities(1.0, 1.0, np.nan)
        return student_tails((self.problem.estimate(target) - value) / math.sqrt(found.covariance[0, 0]), found.df)
