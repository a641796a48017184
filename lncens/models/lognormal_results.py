"""Results of the censored lognormal model."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from .. import _checks
from .._codes import Code
from .._docs import shared
from .._errors import DataError, warn
from .._notes import Message, other_than, with_code
from .._typing import Array, Row, Seed, Side
from ..core.design import CensoringDesign
from ..core.target import MEAN, MEDIAN, LogEstimand, LogSigma
from ..inference import quantity
from ..inference.analysis import Analysis, check_alpha, check_draws
from ..inference.lognormality import plot_correlation_test
from ..inference.outcomes import HypothesisTest, Interval
from ..inference.prediction_methods import checked_plan, limit_among_censored, predict
from ..inference.problem import LinearProblem, Problem
from ..inference.problems.bounded import BoundedSample
from ..inference.problems.linear import HeteroscedasticFit, LinearFit
from ..inference.problems.one_sample import MMLSample, OneSample
from ..inference.problems.regression import Regression
from ..inference.quantity import exp
from ..inference.region import ConfidenceRegion
from ..inference.spread import IMPLAUSIBLE_GSD
from .contrast_results import ContrastResults
from .crosschecks import kaplan_meier
from .diagnostics import check_fit, conditional_limit, conditional_words
from .model import CensoredModel
from .observations import log_rows
from .results import plots, with_warnings
from .summary import Estimates
from .tables import format_number
from .terms import nested_df, spread_warnings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEASURED_FIELDS = ("estimate", "lower", "upper", "lower_mcse", "upper_mcse")  # of an `Interval`


@shared
class CensoredLognormalResults(ContrastResults):
    """A fitted `CensoredLognormal`. Every value is on the measured scale, except `params`, `mu` and `sigma`."""

    _title = "Censored lognormal"

    def __init__(
        self, model: CensoredModel, problem: OneSample | Regression | HeteroscedasticFit, *fitted: Any
    ) -> None:
        self._problem = problem
        super().__init__(model, *fitted)

    def _one_sample(self, what: str) -> OneSample:
        self._refuse_covariates(what)
        return cast(OneSample, self._problem)

    @property
    def _linear(self) -> LinearFit:
        return self.model._linear

    @property
    def _robust_option(self) -> str:
        """The option, such as `cluster` or `sigma_by`, by which the fit departs from one independent spread, or ""."""
        return ""

    @property
    def _is_one_independent_sample(self) -> bool:
        return super()._is_one_independent_sample and not self._robust_option

    def _refuse_robust_option(self, what: str) -> None:
        if self._robust_option:
            raise ValueError(
                f"{what} takes no account of {self._robust_option}, because it assumes independent rows with "
                f"equal weights and one sigma. To use it, fit the model without {self._robust_option}."
            )

    @cached_property
    def _spread_warnings(self) -> list[Message]:
        return spread_warnings(self.model, self._residuals.mu) if self.model._is_regression else []

    @property
    def _warnings(self) -> list[Message]:
        return self._spread_warnings

    def _estimate(self, what: str, target: LogEstimand) -> float:
        """The target on the log scale, or NaN if the data give no estimate."""
        problem = self._one_sample(what)
        return problem.wald_terms(target)[0] if problem.has_estimate else np.nan

    # Estimates

    @property
    def geometric_sd(self) -> float:
        """exp(sigma), the GSD."""
        return exp(self.sigma)

    @property
    def mu(self) -> float:
        """The mean of the logarithms."""
        return self._estimate("mu", MEDIAN)

    @property
    def geometric_mean(self) -> float:
        """exp(mu), which is also the median."""
        return exp(self._estimate("geometric_mean", MEDIAN))

    @property
    def mean(self) -> float:
        """The arithmetic mean."""
        return exp(self._estimate("mean", MEAN))

    @property
    def mean_bias_corrected(self) -> float:
        """The mean divided by exp(V / 2), where V is the variance of its logarithm (1989 report, section 3)."""
        estimate = self._estimate("mean_bias_corrected", MEAN)
        slope = np.array([1.0, self.sigma**2])
        # The delta method: log(mean) = mu + sigma**2 / 2, whose gradient in (mu, log sigma) is `slope`.
        return exp(estimate - slope @ self._covariance @ slope / 2)

    @property
    def conditional_bias(self) -> pd.Series:
        """After ``fit(method="mml")``: the bias of mu given sigma, and of sigma given mu."""
        if not isinstance(self._problem, MMLSample):
            raise AttributeError(
                "conditional_bias exists only for the modified maximum likelihood estimator. Use fit(method='mml')."
            )
        return pd.Series(self._problem.explicit.bias, index=["mu", "sigma"], copy=True)

    def _percentile(self, target: LogEstimand) -> float:
        return exp(self._estimate("percentile", target))

    def _main_estimates(self) -> dict[str, float]:
        if self.model._is_regression:
            return super()._main_estimates()
        return {"mean": self.mean, "geometric mean": self.geometric_mean, "GSD": self.geometric_sd}

    def _diagnostics(self, found: Estimates, method: str, details: bool) -> tuple[list[Message], list[Message]]:
        if self.model._is_regression:
            return [], []
        problem = self._one_sample("")
        _, notes, warnings = check_fit(problem, self.model.endog, found.seed)
        if with_code(found.warnings, Code.EXTRAPOLATION) and not self.model._spread_option:
            low, high, limits = self.model._rows
            bounded = BoundedSample(low, high, limits, self.model._sizes, IMPLAUSIBLE_GSD)
            limit = conditional_limit(bounded, found.alpha, method, found.n_sim, found.seed)
            notes.insert(0, conditional_words(bounded, limit))
        return [*notes, *self._kaplan_meier_notes(found.alpha, details)], warnings

    def _kaplan_meier_notes(self, alpha: float, details: bool) -> list[str]:
        """Give the Kaplan-Meier mean as a cross-check, unless right-censored results would make it too low."""
        if np.isinf(self.model.endog.high).any():
            return []
        try:
            estimate = kaplan_meier(self.model.endog)
        except DataError:
            return []
        note = f"The Kaplan-Meier mean, which assumes no distribution, is {format_number(estimate.mean)}."
        if details:
            student = format_number(estimate.conf_int_mean(alpha, "upper", "t").upper)
            chebyshev = format_number(estimate.conf_int_mean(alpha, "upper", "chebyshev").upper)
            note += f" Its UCL is {student} (t) or {chebyshev} (Chebyshev), and neither is calibrated."
        return [note]

    def _design(self) -> tuple[CensoringDesign | None, float]:
        if self.model._observed.offset is not None:  # Each row then has a limit of its own.
            return None, 0.0
        if self.model._is_regression:
            return self._problem.design, 0.0
        return self._one_sample("").design, self._one_sample("").data.centre

    # Covariates

    def _problem_at(self, row: Array, group: int) -> Problem:
        return super()._problem_at(row, group) if self.model._is_regression else self._one_sample("")

    def _parameter(self, position: int, method: str, n_sim: int, seed: int) -> Analysis:
        """Without covariates, the parameters are mu and log sigma, to which the one-sample methods apply."""
        if self.model._is_regression or method == "slrt-f" or (position and method == "auto"):
            return super()._parameter(position, method, n_sim, seed)
        target = LogSigma() if position else MEDIAN
        level = quantity.level(self.params.index[position], self._one_sample("conf_int"), target, float, float)
        return Analysis(level, method, n_sim, seed)

    def prediction_limit(
        self,
        alpha: float = 0.05,
        side: Side = "upper",
        method: str = "auto",
        n_sim: int = 10_000,
        rng: Seed = 0,
        *,
        future: int = 1,
        retests: int = 0,
        at: "Row | None" = None,
    ) -> Interval:
        """A limit that future results from the same population will pass.

        Parameters
        ----------
        alpha : float
            The chance of a false alarm among all the `future` comparisons.
        side : {"upper", "lower", "two-sided"}
            Two-sided limits cannot be combined with retests.
        method : {"auto", "exact", "predictive", "bootstrap", "plug-in"}
            "auto" is exact for complete data. Otherwise it is "predictive", a quadrature that needs no seed, or with
            covariates the bootstrap. "plug-in" puts censored estimates into the complete-data formula, and is not
            calibrated. With a borrowed spread there is only "spread-predictive", which "auto" picks.
        future : int
            How many comparisons must all pass.
        retests : int
            A comparison fails only if the result and this many retests are all beyond the limit.
        {n_sim, rng, at}

        Returns
        -------
        Interval
            Its estimate is the median.

        Examples
        --------
        >>> results = lncens.CensoredLognormal([1.3, 2.9, 0.8, 4.6, 1.9, 0.7, 1.1, 2.2]).fit()
        >>> round(results.prediction_limit(future=10, retests=1).upper, 1)
        6.0
        """
        self._refuse_robust_option("prediction_limit")
        plan = checked_plan(side, future, retests)
        warn(self._warnings)
        interval = predict(cast(LinearProblem, self._at(at)), plan, alpha, method, n_sim, rng).interval
        if self.model._observed.offset is None:
            return with_warnings(interval)
        # The limit is for the result less its offset. Only once that is added can it be set beside a detection limit.
        multiplier = exp(self._offset_at(at))
        figures: dict[str, Any] = {name: multiplier * getattr(interval, name) for name in _MEASURED_FIELDS}
        notes = other_than(interval.notes, Code.NOT_COMPARABLE)
        for limit in (figures[end] for end in ("lower", "upper") if 0 < figures[end] < np.inf):
            notes += limit_among_censored(*log_rows(self.model.endog)[:2], limit)
        return with_warnings(replace(interval, **figures, notes=tuple(notes)))

    def compare_lr_test(self, restricted: "CensoredLognormalResults") -> tuple[float, float, int]:
        """The likelihood-ratio test against a nested model of the same rows. It may lack some terms, or `sigma_by`.

        The chi-square rejects too often in small samples: up to 22% with a dozen results. `anova` is calibrated.

        Parameters
        ----------
        restricted : CensoredLognormalResults

        Returns
        -------
        tuple
            The statistic, its chi-square p-value and its degrees of freedom.

        Examples
        --------
        {line}
        >>> round(results.compare_lr_test(lncens.CensoredLognormal(lab["result"]).fit())[0], 1)
        23.0
        """
        if not isinstance(restricted, CensoredLognormalResults) or {
            self.fit_method,
            restricted.fit_method,
        } != {"mle"}:
            raise ValueError(
                "compare_lr_test compares two maximised lognormal likelihoods. Fit both models with "
                "CensoredLognormal and method='mle'."
            )
        if {self._robust_option, restricted._robust_option} - {"", "sigma_by"}:
            raise ValueError(
                "compare_lr_test assumes independent rows of equal weight, so it does not suit cluster, strata or "
                "weights. Use anova."
            )
        if assumed := restricted.model._spread_option:
            raise ValueError(f"compare_lr_test takes no account of {assumed}. Fit the restricted model without it.")
        df = nested_df(self.model, restricted.model)
        statistic = max(2 * (self.llf - restricted.llf), 0.0)
        return statistic, float(chdtrc(df, statistic)), df

    # One sample

    def confidence_region(self, alpha: float = 0.05) -> ConfidenceRegion:
        """The joint likelihood-ratio region for (mu, sigma), with `contains` and `boundary`.

        Parameters
        ----------
        {alpha}

        Returns
        -------
        ConfidenceRegion

        Examples
        --------
        {zinc}
        >>> results.confidence_region().contains(mu=2.3, sigma=0.7)
        True
        """
        self._refuse_spread_assumption("confidence_region")
        self._refuse_robust_option("confidence_region")
        return ConfidenceRegion(self._one_sample("confidence_region"), check_alpha(alpha))

    def test_lognormality(self, n_sim: int = 10_000, rng: Seed = 0) -> HypothesisTest:
        """Test the fit by the correlation of the probability plot. A small p-value speaks against the lognormal.

        It needs three detects and shared limits, and takes no covariates.

        Parameters
        ----------
        {n_sim, rng}

        Returns
        -------
        HypothesisTest

        Examples
        --------
        >>> results = lncens.CensoredLognormal(["<1", 1.4, 1.1, 3.2, 5.1, 2.6, "<1", 1.3, 9.8]).fit()
        >>> results.test_lognormality().pvalue > 0.05
        True
        """
        problem = self._one_sample("test_lognormality")
        self._refuse_robust_option("test_lognormality")
        return with_warnings(plot_correlation_test(problem, check_draws(n_sim), _checks.seed_from(rng)))

    def plot_cdf(
        self, ax: "Axes | None" = None, *, band: bool = False, alpha: float = 0.05, n_sim: int = 10_000, rng: Seed = 0
    ) -> "Axes":
        """Draw Kaplan-Meier against the fit: see `lncens.plot_cdf`.

        Parameters
        ----------
        {ax}
        band : bool
            Shade the pointwise confidence limits of the percentiles.
        {alpha, n_sim, rng}

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        {zinc}
        >>> ax = results.plot_cdf()
        """
        return plots().plot_cdf(self, ax, band=band, alpha=alpha, n_sim=n_sim, rng=rng)

    def plot_profile(self, *args: Any, **kwargs: Any) -> Any:
        """Draw the p-value at each trial value.

        Parameters
        ----------
        *args, **kwargs
            Those of `lncens.plot_profile`, after `results`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        {zinc}
        >>> ax = results.plot_profile(method="slrt")
        """
        return plots().plot_profile(self, *args, **kwargs)
