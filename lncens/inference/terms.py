"""Limits for a regression's parameters and tests of its terms, each by the cheapest method that is calibrated."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import null_space, orth
from scipy.optimize import brentq
from scipy.special import chdtrc, fdtrc, ndtr, ndtri

from .._codes import Code
from .._errors import OptionError
from .._notes import Explanation, Message, Note, Option
from .._typing import Array
from ..core.newton import LOOSE
from ..core.protocols import Target
from ..core.random_streams import Stream, chunks
from ..core.target import MEDIAN
from . import quantity
from .analysis import Analysis
from .method import Method, monte_carlo_pvalue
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
from .methods.survey import SurveyT, SurveyWald
from .methods.wald import Wald
from .problem import Problem
from .problems.base import FEW_DETECTS
from .problems.clustered import Sandwich, SandwichFit
from .problems.differentiable import LinearContrast
from .problems.linear import LinearFit
from .problems.random_intercept import RandomInterceptRegression
from .problems.survey import SurveyFit
from .registry import MANY_DETECTS, NotApplicable, fell_back

PARAMETER_METHODS = ("auto", "wald", "slrt", "slrt-f", "slrt-pb1", "slrt-pb2")

# The evidence for these is the studies `terms` and `sigmas`.
_MANY_FOR_WALD = 300  # detects that inform one coefficient, from which Wald's limits agree with the profile's
_MANY_FOR_SIGMA = 50  # detects for each coefficient, from which the chi-square serves for sigma

# These keep a summary to seconds.
_MOST_BOOTSTRAP_WORK = 4000  # the numbers in one draw, times the coefficients
_MOST_PROFILE_WORK = 100_000_000  # the numbers in one draw, times the cube of the coefficients
_FEWEST_DRAWS = 1200  # With these, a bootstrap still has its quick pilot.

# The search for the limits of the correlation within groups, on the scale of w, where rho = tanh(w)**2.
_W_STEPS = np.arange(0.5, 8.0)  # beyond the estimate; at the last, rho is within about 1e-6 of 1
_W_TOLERANCE = 1e-6

# Why `auto` did not simulate, and what follows from that.
_TOO_LARGE = "the bootstrap is slow with so many rows or coefficients (name slrt-pb2 as the method to run it anyway)"
_SPARSE_LEVEL = "a level of sigma_by has so few detects that many simulated samples would have no estimate"
_SLOW_PROFILE = "the profile likelihood is slow with so many coefficients"
_EFFECT_ON_TERMS = (
    "Without the bootstrap, the p-value and limits of a coefficient may be inaccurate if few uncensored results inform "
    "it, as in a sparse level of a factor. Treat a borderline result for such a coefficient with caution."
)
_EFFECT_ON_SIGMA = "Without the bootstrap, the limits of log sigma may be too low."


class TermTest(NamedTuple):
    df: int
    statistic: float
    pvalue: float
    method: str
    notes: tuple[Message, ...] = ()


class TermTests(Protocol):
    """The inference for one fitted regression: by likelihood, or by the sandwich if it has clusters."""

    def parameter(self, place: int, name: str) -> Analysis:
        """Return the analysis of a coefficient or a log sigma."""

    def contrast(self, name: str, row: Array) -> Analysis:
        """Return the analysis of row @ coefficients."""

    def contrast_df(self, row: Array) -> float:
        """Return the degrees of freedom of that contrast's variance."""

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
    """Return b' V^-1 b, for the tested combinations b of the coefficients and their covariance V."""
    estimate = tested.T @ model.fit.point[: len(tested), 0]
    return float(estimate @ np.linalg.solve(covariance, estimate))


@dataclass(frozen=True)
class LikelihoodTests:
    """Implements `TermTests` for rows that are independent, or whose dependence is modelled."""

    model: LinearFit
    method: str
    n_sim: int
    seed: int

    def _why_inapplicable(self) -> str | None:
        """Say why `auto` would not simulate, if it would not."""
        if self.model.data.n_spread_params > 1 and self.model.detects < FEW_DETECTS:
            return _SPARSE_LEVEL
        is_slow = self.model.draw_width * self.model.data.n_mean_params > _MOST_BOOTSTRAP_WORK
        return _TOO_LARGE if is_slow else self.model.cannot_simulate()

    @property
    def _draws(self) -> int:
        """The draws for one parameter. With importance sampling, a quarter of a term's draws are as precise."""
        return max(self.n_sim // 4, min(self.n_sim, _FEWEST_DRAWS)) if self.method == "auto" else self.n_sim

    def _choose(self, tested: Array) -> tuple[str | type[Method], list[Message]]:
        """Return the method for some combinations of the coefficients, and a note if it is a fallback."""
        model = self.model
        if self.method != "auto":
            return FCorrectedSignedRoot if self.method == FCorrectedSignedRoot.name else self.method, []
        if model.is_least_squares:
            return ExactT, []
        support = model.support(tested)
        is_slow = model.draw_width * model.data.n_mean_params**3 > _MOST_PROFILE_WORK
        if tested.shape[1] == 1 and min(support, model.sizes_for(tested).df) >= _MANY_FOR_WALD:
            return WaldT, []
        if tested.shape[1] == 1 and is_slow:
            return WaldT, [fell_back(WaldT.name, _SLOW_PROFILE, _EFFECT_ON_TERMS)]
        if model.f_suffices(support):
            return FCorrectedSignedRoot, []
        why_inapplicable = self._why_inapplicable()
        if why_inapplicable:
            return FCorrectedSignedRoot, [fell_back(FCorrectedSignedRoot.name, why_inapplicable, _EFFECT_ON_TERMS)]
        return SignedRootBootstrap, []

    def contrast_df(self, row: Array) -> float:
        if self.method in ("wald", "slrt"):
            return np.inf
        return self.model.sizes_for((row @ self.model.to_beta)[:, None]).df

    def contrast(self, name: str, row: Array) -> Analysis:
        # A contrast is the log median at a row of covariates. A coefficient's row is 0 except for one 1.
        direction = row @ self.model.to_beta
        method, notes = self._choose(direction[:, None])
        problem = self.model.along(direction) if method in (ExactT, WaldT) else self.model.at(row)
        analysis = _analysis(name, problem, MEDIAN, method, self._draws, self.seed)
        analysis.notes += notes
        return analysis

    def _choose_for_sigma(self) -> tuple[str | type[Method], list[Message]]:
        """Return the method for a log sigma, and a note if it is a fallback."""
        model = self.model
        if self.method != "auto":  # The correction through F is only for coefficients.
            return "slrt" if self.method == FCorrectedSignedRoot.name else self.method, []
        if model.is_least_squares:
            return ExactChiSquare, []
        if model.has_random_effects:
            return "wald" if model.detects >= MANY_DETECTS else "slrt", []
        if model.detects >= _MANY_FOR_SIGMA * model.data.n_mean_params:
            return ChiSquare, []
        why_inapplicable = self._why_inapplicable()
        if why_inapplicable:
            return ChiSquare, [fell_back(ChiSquare.name, why_inapplicable, _EFFECT_ON_SIGMA)]
        return SignedRootBootstrap, []

    def _log_sigma(self, name: str, place: int) -> Analysis:
        model = self.model
        method, notes = self._choose_for_sigma()
        is_chi_square = method in (ChiSquare, ExactChiSquare)
        problem, target = (
            (LinearContrast(model, model.unit(place)), MEDIAN) if is_chi_square else model.log_sigma(place)
        )
        analysis = _analysis(name, problem, target, method, self._draws, self.seed)
        analysis.notes += notes
        return analysis

    def parameter(self, place: int, name: str) -> Analysis:
        p = self.model.data.n_mean_params
        return self.contrast(name, np.eye(p)[place]) if place < p else self._log_sigma(name, place)

    def term(self, name: str, larger: Array | None, smaller: Array) -> TermTest:
        if larger is not None:
            return replace(self, model=self.model.refitted(larger)).term(name, None, smaller)
        model = self.model
        kept, tested = _split(model, smaller)
        df = tested.shape[1]
        p = model.data.n_mean_params
        if self.method == "wald":
            statistic = _wald_statistic(model, tested, tested.T @ model.covariance[:p, :p] @ tested)
            return TermTest(df, statistic, float(chdtrc(df, statistic)), "wald")
        null = model.maximize_in_subspace(kept)
        ratio = max(2 * float(model.fit.value[0] - null.value[0]), 0.0)  # the likelihood ratio statistic
        if df == 1:  # Test it as a coefficient, so that the table of terms agrees with the table of coefficients.
            analysis = self.contrast(name, np.linalg.solve(model.to_beta.T, tested[:, 0]))
            test = analysis.test(0.0, "two-sided")
            return TermTest(1, ratio, test.pvalue, test.method, test.notes)
        method, notes = self._choose(tested)
        method = method if isinstance(method, str) else method.name
        if method == SignedRootBootstrap.name:
            pvalue = self._bootstrap(kept, null.point, ratio, f_corrected_pvalue(ratio, df, model.sizes_for(tested)))
        elif method == "slrt":
            pvalue = float(chdtrc(df, ratio))
        else:
            pvalue = f_corrected_pvalue(ratio, df, model.sizes_for(tested))
        return TermTest(df, ratio, pvalue, method, (*notes, *model.along(tested[:, 0]).warnings()))

    def _bootstrap(self, kept: Array, null: Array, ratio: float, f_pvalue: float) -> float:
        """Return the share of samples from the smaller model whose likelihood ratio is as large as the data's."""
        why_inapplicable = self.model.cannot_simulate()
        if why_inapplicable:
            raise NotApplicable(f"Method 'slrt-pb2' does not apply: {why_inapplicable}. Use 'slrt-f'.")
        sampler = self.model.sampler
        as_large = 0
        usable = 0
        for chunk in chunks((self.seed, Stream.TERM), self.n_sim, sampler.width):
            drawn, has_estimate = sampler.draw(null, chunk)
            if has_estimate.any():
                samples = drawn.take(np.flatnonzero(has_estimate))
                constrained = samples.maximize_in_subspace(kept, np.repeat(null, len(samples), axis=1), LOOSE)
                free = samples.maximize_from(samples.start_near(constrained.point), LOOSE)
                ratios = 2 * (free.value - constrained.value)[free.converged]
                as_large += int((ratios >= ratio).sum())
                usable += len(ratios)
        pvalue = monte_carlo_pvalue(as_large, usable)[0]
        # If no draw is as large, the bootstrap gives only an upper bound, and the F test may give a smaller p-value.
        return pvalue if as_large else min(pvalue, f_pvalue)


def correlation_limits(model: RandomInterceptRegression, alpha: float) -> tuple[float, float, float]:
    """Return the p-value for no spread between groups, and the profile limits of the correlation rho within groups.

    The model's last parameter is w, where rho = tanh(w)**2. So rho cannot be under 0.
    """
    contrast = LinearContrast(model, model.unit(model.data.n_mean_params + 1))
    critical = -ndtri(alpha / 2)

    def root(w: float) -> float:
        return contrast.signed_root(MEDIAN, w)[0]

    estimate = contrast.estimate(MEDIAN)
    at_zero = root(0.0)
    lower = brentq(lambda w: root(w) - critical, 0.0, estimate, xtol=_W_TOLERANCE) if at_zero > critical else 0.0
    beyond = next((w for w in estimate + _W_STEPS if root(w) < -critical), None)
    upper = np.inf if beyond is None else brentq(lambda w: root(w) + critical, estimate, beyond, xtol=_W_TOLERANCE)
    # Zero is on the boundary, where the likelihood ratio is 0 half of the time and otherwise chi-square(1).
    pvalue = float(ndtr(-at_zero)) if estimate else 1.0
    return pvalue, float(np.tanh(lower) ** 2), float(np.tanh(upper) ** 2)


def sandwich_method(fit: SandwichFit, name: str) -> type[Method]:
    """Return the method that a name stands for, in a model with clusters or a survey's design."""
    is_survey = isinstance(fit, SurveyFit)
    calibrated: type[Method] = SurveyT if is_survey else ClusterT
    if name not in ("auto", calibrated.name, "wald"):
        ignored = "the survey's design" if is_survey else "clusters"
        fault = f"Method {name!r} takes no account of {ignored}. Use "
        raise OptionError(Note(fault, Option(method="auto"), ", or 'wald' for the uncorrected sandwich."))
    if name == "wald":
        return SurveyWald if is_survey else Wald
    return calibrated


def _no_variance(name: str) -> Note:
    why = Explanation(
        "A term whose variance cannot be estimated has no test and no limits. Sample more clusters in which it varies, "
        "or drop it from the model."
    )
    return Note(f"Too few clusters inform {name} to estimate its variance.", why, code=Code.FEW_CLUSTERS)


def _hotelling_pvalue(statistic: float, q: int, df: float) -> float:
    """Return the p-value of Wald's statistic for q combinations, whose covariance has `df` degrees of freedom."""
    if df == np.inf:
        return float(chdtrc(q, statistic))
    # The statistic is Hotelling's T**2, and T**2 (df - q + 1) / (df q) is F(q, df - q + 1).
    return float(fdtrc(q, df - q + 1, statistic * (df - q + 1) / (df * q)))


@dataclass(frozen=True)
class SandwichTests:
    """Implements `TermTests` with the sandwich covariance, for rows in clusters or from a survey."""

    fit: SandwichFit
    method: str

    def _analysis(self, name: str, row: Array) -> Analysis:
        """Return the analysis of row @ phi."""
        contrast = self.fit.contrast(LinearContrast(self.fit.model, row))
        return Analysis(quantity.level(name, contrast, MEDIAN, float, float), sandwich_method(self.fit, self.method))

    def _in_phi(self, row: Array) -> Array:
        return row @ self.fit.model.to_params[: len(row)]

    def parameter(self, place: int, name: str) -> Analysis:
        return self._analysis(name, self.fit.model.to_params[place])

    def contrast(self, name: str, row: Array) -> Analysis:
        return self._analysis(name, self._in_phi(row))

    def contrast_df(self, row: Array) -> float:
        found = None if self.method == "wald" else self.fit.sandwich(self._in_phi(row)[:, None])
        return self.fit.wald_df if found is None else found.df

    def term(self, name: str, larger: Array | None, smaller: Array) -> TermTest:
        """The statistic is Wald's, since a likelihood ratio takes the rows to be independent."""
        fit = self.fit if larger is None else self.fit.refitted(larger)
        model = fit.model
        method = sandwich_method(fit, self.method)
        tested = _split(model, smaller)[1]
        df = tested.shape[1]
        padded = np.vstack([tested, np.zeros((model.data.n_spread_params, df))])  # with zeros for the log sigmas
        notes = tuple(fit.term_warnings(padded))
        found = fit.sandwich(padded) if df < fit.count else None
        if found is not None and self.method == "wald":
            found = Sandwich(padded.T @ fit.covariance @ padded, fit.wald_df)
        if found is None or found.df <= df - 1:
            return TermTest(df, np.nan, np.nan, "", (_no_variance(name), *notes))
        statistic = _wald_statistic(model, tested, found.covariance)
        pvalue = _hotelling_pvalue(statistic, df, found.df)
        if df == 1 and method is SurveyT:  # so that the table of terms agrees with the table of coefficients
            pvalue = replace(self, fit=fit)._analysis(name, padded[:, 0]).test(0.0, "two-sided").pvalue
        return TermTest(df, statistic, pvalue, method.name, notes)
