"""The quantities that users ask about. Each maps a trial value to a hypothesis about the fitted model."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from .. import _checks
from .._notes import ordinal
from ..core.protocols import Target
from ..core.target import MEAN, MEDIAN, LogEstimand
from ..core.two_sample import TwoSampleContrast
from .problem import Problem
from .problems.paired import BivariateFit, PairedDifference
from .problems.two_samples import TwoSamples
from .search.pvalues import Hypothesis

Scale = Callable[[float], float]


def exp(x: float) -> float:
    """The exponential, which overflows quietly to infinity."""
    with np.errstate(over="ignore"):
        return float(np.exp(x))


@dataclass(frozen=True)
class Quantity:
    """Something to bound or test, on a working scale that covers the whole real line."""

    name: str
    problem: Problem
    hypothesis: Hypothesis
    estimate: float
    scale: float  # about one standard error
    measured: Scale = exp  # from the working scale to the user's
    working: Scale = np.log  # and back
    anchors: tuple[float, ...] = ()  # values that are commonly tested

    @property
    def reported(self) -> float:
        """The estimate on the user's scale, or NaN if there is none."""
        return self.measured(self.estimate) if self.problem.has_estimate else np.nan

    @property
    def target(self) -> Target:
        return self.hypothesis(self.estimate)[0]


def named_target(parameter: str, p: float | None) -> tuple[str, LogEstimand]:
    """Return the name in words and the target for a `parameter` argument and its `p`."""
    _checks.one_of(parameter, "parameter", ("mean", "median", "percentile"))
    if parameter != "percentile":
        if p is not None:
            raise ValueError(
                f"p goes with parameter='percentile'; got p={p!r} with parameter={parameter!r}. Leave p out, or ask "
                "for a percentile."
            )
        return parameter, MEAN if parameter == "mean" else MEDIAN
    p = _checks.probability(p, "p", 0.95)
    return f"{ordinal(100 * p)} percentile", LogEstimand.percentile(p)


def level(name: str, problem: Problem, target: Target, measured: Scale = exp, working: Scale = np.log) -> Quantity:
    """Return the quantity that is the target itself, with the maps to and from the user's scale."""
    estimate, error = problem.wald_terms(target)
    return Quantity(name, problem, lambda x: (target, x), estimate, error, measured, working)


def exceedance(name: str, problem: Problem, threshold: float) -> Quantity:
    """Return P(X > threshold), whose working scale is its normal score x.

    That probability is Phi(x) exactly when mu - x sigma equals the log threshold, so each trial value is a hypothesis
    about a different percentile.
    """
    estimate, error = problem.exceedance_score(threshold)
    return Quantity(
        name, problem, lambda x: (LogEstimand(a=-x), threshold), estimate, error, lambda x: float(ndtr(x)), ndtri
    )


def of(name: str, problem: Problem, about: LogEstimand | float) -> Quantity:
    """Return `level` for a target, or `exceedance` for a number, which is the logarithm of the threshold."""
    return level(name, problem, about) if isinstance(about, LogEstimand) else exceedance(name, problem, about)


def contrast(name: str, problem: TwoSamples, target: LogEstimand, compare: str) -> Quantity:
    """Return the ratio ("ratio") or difference ("diff") of two samples' targets."""
    if _checks.one_of(compare, "compare", ("ratio", "diff")) == "ratio":
        return replace(level(f"ratio of {name}s", problem, TwoSampleContrast(target)), anchors=(0.0,))
    log_unit = min(problem.first.wald_terms(target)[0], problem.second.wald_terms(target)[0])
    difference = TwoSampleContrast(target, log_unit)
    return _difference(name, problem, difference, difference)


def paired_contrast(name: str, pairs: BivariateFit, target: LogEstimand, compare: str) -> Quantity:
    """As `contrast`, for two variables that were measured together."""
    if _checks.one_of(compare, "compare", ("ratio", "diff")) == "ratio":
        return replace(level(f"ratio of {name}s", pairs.ratio(), target), anchors=(0.0,))
    log_unit = min(pairs.variable(which).estimate(target) for which in (0, 1))
    return _difference(name, PairedDifference(pairs, log_unit), target, TwoSampleContrast(target, log_unit))


def _difference(name: str, problem: Problem, target: Target, scale: TwoSampleContrast) -> Quantity:
    # The working scale is asinh(difference / unit), which is like a logarithm far from 0 but allows either sign. The
    # unit is the smaller of the two estimates.
    unit = exp(scale.log_unit or 0.0)
    found = level(f"difference of {name}s", problem, target, scale.measured, lambda d: np.arcsinh(d / unit))
    return replace(found, anchors=(0.0,))
