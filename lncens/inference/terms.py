"""Limits for a regression's parameters and tests of its terms, each by the cheapest method that is calibrated."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import null_space, orth
from scipy.optimize import brentq
from scipy.special import chdtrc, fdtrc, ndtr, ndtri

from .._errors import OptionError
from .._notes import Message, Note, Option
from .._typing import Array
from ..core.newton import LOOSE
from ..core.protocols import Target
from ..core.random_streams import Stream, chunks
from ..core.target import MEDIAN
from . import quantity
from .analysis import Analysis
from .method import Method
from .methods.bootstrap import SignedRootBootstrap
from .methods.small_sample import (
    ChiSquare,
    ClusterT,
    ExactChiSquare,
    ExactT,
    FCorrectedSignedRoot,
    WaldT,
    f_corrected_pvalue,
)
from .problem import Problem
from .problems.base import FEW_DETECTS
from .problems.clustered import ClusteredContrast, ClusteredFit
from .problems.differentiable import LinearContrast
from .problems.linear import LinearFit
from .problems.random_intercept import RandomInterceptRegression
from .registry import MANY_DETECTS, NotApplicable, fell_back

PARAMETER_METHODS = ("auto", "wald", "slrt", "slrt-f", "slrt-pb1", "slrt-pb2")
TERM_METHODS = ("auto", "wald", "slrt", "slrt-f", "slrt-pb2")

# The evidence for these is the studies `terms` and `sigmas`.
_MANY = 300  # detects behind one coefficient, from which Wald's limits are the profile's
_MANY_FOR_SIGMA = 50  # detects for each coefficient, from which the chi-square serves for sigma

# These keep a summary to seconds. The first is a draw's width times the coefficients, and the second is a fit's cost.
_MOST_BOOTSTRAP_WORK = 4000
_MOST_PROFILE_WORK = 100_000_000
_FEWEST_DRAWS = 1200  # With these, a bootstrap still has its quick pilot.
_TOO_LARGE = "with so many rows or coefficients the bootstrap is slow (name slrt-pb2 as the method to run it anyway)"
_SPARSE_LEVEL = "a level of sigma_by has so few detects that many simulated samples would have no estimate"
_EFFECT = "Its error rates may be off where a level has few detects."


class TermTest(NamedTuple):
    df: int
    statistic: float
    pvalue: float
    method: str
    notes: tuple[Message, ...] = ()


class TermTests(Protocol):
    def parameter(self, place: int, name: str) -> Analysis:
        """Return the analysis of a coefficient or a log sigma."""

    def term(self, name: str, larger: Array | None, smaller: Array) -> TermTest:
        """Test the design `smaller` against `larger`, which is the model's own if it is None."""


def _analysis(name: str, problem: Problem, target: Target, how: str | type[Method], n_sim: int, seed: int) -> Analysis:
    return Analysis(replace(quantity.level(name, problem, target, float, float), anchors=(0.0,)), how, n_sim, seed)


def _split(model: LinearFit, smaller: Array) -> tuple[Array, Array]:
    """Return the directions among the basis's coefficients that a smaller design keeps, and those that it lacks."""
    kept = model.basis.T @ smaller
    kept = orth(kept / np.linalg.norm(kept, axis=0)) if kept.size else kept
    return kept, null_space(kept.T) if kept.size else np.eye(len(kept))


def _wald_statistic(model: LinearFit, tested: Array, covariance: Array) -> float:
    estimate = tested.T @ model.fit.point[: len(tested), 0]
    return float(estimate @ np.linalg.solve(covariance, estimate))


@dataclass(frozen=True)
class LikelihoodTests:
    model: LinearFit
    method: str
    n_sim: int
    seed: int

    def _why_inapplicable(self) -> str | None:
        """Say why `auto` would not simulate, if it would not."""
        if self.model.data.spreads > 1 and self.model.detects < FEW_DETECTS:
            return _SPARSE_LEVEL
        is_slow = self.model.draw_width * self.model.data.means > _MOST_BOOTSTRAP_WORK
        return _TOO_LARGE if is_slow else self.model.cannot_simulate()

    @property
    def _draws(self) -> int:
        """For one parameter. Its draws are weighted, so a quarter as many give the precision that a term's test has."""
        return max(self.n_sim // 4, min(self.n_sim, _FEWEST_DRAWS)) if self.method == "auto" else self.n_sim

    def _choose(self, tested: Array) -> tuple[str | type[Method], list[Message]]:
        model, p = self.model, self.model.data.means
        if self.method != "auto":
            return FCorrectedSignedRoot if self.method == FCorrectedSignedRoot.name else self.method, []
        if model.is_least_squares:
            return ExactT, []
        support, is_slow = model.support(tested), model.draw_width * p**3 > _MOST_PROFILE_WORK
        if tested.shape[1] == 1 and min(support, model.sizes_for(tested).df) >= _MANY:
            return WaldT, []
        if tested.shape[1] == 1 and is_slow:
            return WaldT, [fell_back(WaldT.name, "with so many coefficients the profile is slow", _EFFECT)]
        if model.f_suffices(support):
            return FCorrectedSignedRoot, []
        why_inapplicable = self._why_inapplicable()
        return (
            (FCorrectedSignedRoot, [fell_back(FCorrectedSignedRoot.name, why_inapplicable, _EFFECT)])
            if why_inapplicable
            else (SignedRootBootstrap, [])
        )

    def _coefficient(self, name: str, row: Array) -> Analysis:
        direction = row @ self.model.to_beta
        method, notes = self._choose(direction[:, None])
        problem = self.model.along(direction) if method in (ExactT, WaldT) else self.model.at(row)
        analysis = _analysis(name, problem, MEDIAN, method, self._draws, self.seed)
        analysis.notes += notes
        return analysis

    def _log_sigma(self, name: str, place: int) -> Analysis:
        model, notes = self.model, []
        method: str | type[Method] = "slrt" if self.method == FCorrectedSignedRoot.name else self.method
        if method == "auto" and model.is_least_squares:
            method = ExactChiSquare
        elif method == "auto" and model.has_random_effects:
            method = "wald" if model.detects >= MANY_DETECTS else "slrt"
        elif method == "auto" and model.detects >= _MANY_FOR_SIGMA * model.data.means:
            method = ChiSquare
        elif method == "auto":
            why_inapplicable = self._why_inapplicable()
            method = ChiSquare if why_inapplicable else SignedRootBootstrap
            notes = (
                [fell_back(ChiSquare.name, why_inapplicable, "The limits of log sigma may be too low.")]
                if why_inapplicable
                else []
            )
        is_chi_square = method in (ChiSquare, ExactChiSquare)
        problem, target = (
            (LinearContrast(model, model.unit(place)), MEDIAN) if is_chi_square else model.log_sigma(place)
        )
        analysis = _analysis(name, problem, target, method, self._draws, self.seed)
        analysis.notes += notes
        return analysis

    def parameter(self, place: int, name: str) -> Analysis:
        p = self.model.data.means
        return self._coefficient(name, np.eye(p)[place]) if place < p else self._log_sigma(name, place)

    def term(self, name: str, larger: Array | None, smaller: Array) -> TermTest:
        if larger is not None:
            return replace(self, model=self.model.refitted(larger)).term(name, None, smaller)
        model, (kept, tested) = self.model, _split(self.model, smaller)
        df, p = tested.shape[1], model.data.means
        if self.method == "wald":
            statistic = _wald_statistic(model, tested, tested.T @ model.covariance[:p, :p] @ tested)
            return TermTest(df, statistic, float(chdtrc(df, statistic)), "wald")
        null = model.within(kept)
        ratio = max(2 * float(model.fit.value[0] - null.value[0]), 0.0)
        if df == 1:  # So that the p-value is that of the coefficient's own row.
            analysis = self._coefficient(name, np.linalg.solve(model.to_beta.T, tested[:, 0]))
            test = analysis.test(0.0, "two-sided")
            return TermTest(1, ratio, test.pvalue, test.method, test.notes)
        method, notes = self._choose(tested)
        method = method if isinstance(method, str) else method.name
        if method == SignedRootBootstrap.name:
            pvalue = self._bootstrap(kept, null.point, ratio, f_corrected_pvalue(ratio, df, model.sizes_for(tested)))
        else:
            pvalue = (
                float(chdtrc(df, ratio)) if method == "slrt" else f_corrected_pvalue(ratio, df, model.sizes_for(tested))
            )
        return TermTest(df, ratio, pvalue, method, (*notes, *model.along(tested[:, 0]).warnings()))

    def _bootstrap(self, kept: Array, null: Array, ratio: float, through_f: float) -> float:
        """Return the share of samples from the smaller model whose ratio is as large."""
        why_inapplicable = self.model.cannot_simulate()
        if why_inapplicable:
            raise NotApplicable(f"Method 'slrt-pb2' does not apply: {why_inapplicable}. Use 'slrt-f'.")
        sampler, as_large, usable = self.model.sampler, 0, 0
        for chunk in chunks((self.seed, Stream.TERM), self.n_sim, sampler.width):
            drawn, has_estimate = sampler.draw(null, chunk)
            if has_estimate.any():
                samples = drawn.take(np.flatnonzero(has_estimate))
                held = samples.within(kept, np.repeat(null, len(samples), axis=1), LOOSE)
                free = samples.climb(samples.start_near(held.point), LOOSE)
                ratios = 2 * (free.value - held.value)[free.converged]
                as_large, usable = as_large + int((ratios >= ratio).sum()), usable + len(ratios)
        pvalue = (as_large + 1) / (usable + 1)
        # Beyond every draw, the bootstrap says only that p is under its resolution.
        return pvalue if as_large else min(pvalue, through_f)


def correlation_limits(model: RandomInterceptRegression, alpha: float) -> tuple[float, float, float]:
    """Return the p-value for no spread between groups, and the profile limits of rho, which cannot be under 0."""
    part, critical = LinearContrast(model, model.unit(model.data.means + 1)), -ndtri(alpha / 2)

    def root(w: float) -> float:
        return part.signed_root(MEDIAN, w)[0]

    estimate, at_zero = part.estimate(MEDIAN), root(0.0)
    lower = brentq(lambda w: root(w) - critical, 0.0, estimate, xtol=1e-6) if at_zero > critical else 0.0
    beyond = next((w for w in estimate + np.arange(0.5, 8.0) if root(w) < -critical), None)
    upper = np.inf if beyond is None else brentq(lambda w: root(w) + critical, estimate, beyond, xtol=1e-6)
    return float(ndtr(-at_zero)) if estimate else 1.0, float(np.tanh(lower) ** 2), float(np.tanh(upper) ** 2)


def cluster_method(method: str) -> str | type[Method]:
    """Return the method that a name stands for in a model with clusters."""
    if method not in ("auto", ClusterT.name, "wald"):
        fault = f"Method {method!r} takes no account of clusters. Use "
        raise OptionError(Note(fault, Option(method="auto"), ", or 'wald' for the uncorrected sandwich."))
    return "wald" if method == "wald" else ClusterT


def _no_variance(name: str) -> str:
    return f"Too few clusters bear on {name} to show its variance, so it has no test and no limits."


@dataclass(frozen=True)
class ClusterTests:
    clustered: ClusteredFit
    method: str

    def parameter(self, place: int, name: str) -> Analysis:
        model = self.clustered.model
        part = ClusteredContrast(self.clustered, LinearContrast(model, model.to_params[place]))
        return Analysis(quantity.level(name, part, MEDIAN, float, float), cluster_method(self.method))

    def term(self, name: str, larger: Array | None, smaller: Array) -> TermTest:
        """The statistic is Wald's, since a likelihood ratio takes the rows to be independent."""
        clustered = self.clustered
        if larger is not None:
            clustered = ClusteredFit(clustered.model.refitted(larger), clustered.cluster)
        model, method = clustered.model, cluster_method(self.method)
        tested = _split(model, smaller)[1]
        df, notes = tested.shape[1], tuple(clustered.warnings())
        whole = np.vstack([tested, np.zeros((model.data.spreads, df))])
        found = clustered.sandwich(whole) if df < clustered.count else None
        if found is None or (method != "wald" and found.df <= df - 1):
            return TermTest(df, np.nan, np.nan, "", (_no_variance(name), *notes))
        if method == "wald":
            statistic = _wald_statistic(model, tested, whole.T @ clustered.covariance @ whole)
            return TermTest(df, statistic, float(chdtrc(df, statistic)), "wald", notes)
        # Hotelling's T squared, were the sandwich a sample covariance with these degrees of freedom.
        statistic, spare = _wald_statistic(model, tested, found.covariance), found.df - df + 1
        return TermTest(
            df, statistic, float(fdtrc(df, spare, statistic * spare / (found.df * df))), ClusterT.name, notes
        )
