"""Results of the censored lognormal model."""

from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from .. import _checks
from .._codes import Code
from .._docs import shared
from .._errors import DataError, warn
from .._notes import Message, with_code
from .._typing import Array, Row, Seed
from ..core.design import CensoringDesign
from ..core.target import MEAN, MEDIAN, LogEstimand, LogSigma
from ..inference import quantity
from ..inference.analysis import Analysis, check_alpha, check_draws
from ..inference.lognormality import plot_correlation_test
from ..inference.outcomes import HypothesisTest, Interval
from ..inference.prediction_methods import checked_plan, predict
from ..inference.problem import LinearProblem, Problem
from ..inference.problems.bounded import BoundedSample
from ..inference.problems.linear import HeteroscedasticFit, LinearFit
from ..inference.problems.one_sample import MMLSample, OneSample
from ..inference.problems.regression import Regression
from ..inference.quantity import exp, named_target
from ..inference.region import ConfidenceRegion
from ..inference.spread import IMPLAUSIBLE_GSD
from .crosschecks import kaplan_meier
from .diagnostics import check_fit, conditional_limit, conditional_words
from .linear_results import LinearResults, NeedsOneSample
from .model import CensoredModel
from .results import plots, with_warnings
from .summary import Estimates
from .tables import format_number
from .terms import spread_warnings

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@shared
class CensoredLognormalResults(LinearResults):
    """A fitted `CensoredLognormal`. Every value in and out is on the measured scale, bar `params`, `mu` and `sigma`."""

    _title = "Censored lognormal"

    def __init__(
        self, model: CensoredModel, problem: OneSample | Regression | HeteroscedasticFit, *fitted: Any
    ) -> None:
        self._problem = problem
        super().__init__(model, *fitted)

    def _one_sample(self, what: str) -> OneSample:
        if self.model._is_regression:
            raise NeedsOneSample.about(what)
        return cast(OneSample, self._problem)

    @property
    def _linear(self) -> LinearFit:
        return self.model._linear

    @property
    def _unmodelled(self) -> str:
        """The keyword, if any, by which the rows are not independent with one sigma."""
        return ""

    def _refuse_unmodelled(self, what: str) -> None:
        if self._unmodelled:
            raise ValueError(f"{what} takes no account of {self._unmodelled}. Fit the model without it.")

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
        """The mean over exp(V / 2), where V is the variance of its logarithm (1989 report, section 3)."""
        estimate, slope = self._estimate("mean_bias_corrected", MEAN), np.array([1.0, self.sigma**2])
        return exp(estimate - slope @ self._covariance @ slope / 2)

    @property
    def conditional_bias(self) -> pd.Series:
        """After ``fit(method="mml")``: the bias of mu given sigma, and of sigma given mu."""
        if not isinstance(self._problem, MMLSample):
            raise AttributeError("conditional_bias belongs to the explicit estimator: use fit(method='mml').")
        return pd.Series(self._problem.explicit.bias, index=["mu", "sigma"], copy=True)

    def percentile(self, p: float) -> float:
        """The value under which a share `p` of the population lies.

        Parameters
        ----------
        {p}

        Returns
        -------
        float

        Examples
        --------
        {zinc}
        >>> round(results.percentile(0.95), 1)
        30.1
        """
        return exp(self._estimate("percentile", named_target("percentile", p)[1]))

    def _diagnostics(self, found: Estimates, method: str) -> tuple[list[Message], list[Message]]:
        if self.model._is_regression:
            return [], []
        problem = self._one_sample("")
        _, notes, warnings = check_fit(problem, self.model.endog, found.seed)
        if with_code(found.warnings, Code.EXTRAPOLATION) and not self.model._assumption:
            low, high, limits = self.model._rows
            bounded = BoundedSample(low, high, limits, self.model._sizes, IMPLAUSIBLE_GSD)
            limit = conditional_limit(bounded, found.alpha, method, found.n_sim, found.seed)
            notes.insert(0, conditional_words(bounded, limit))
        with suppress(DataError):
            other, alpha = kaplan_meier(self.model.endog), found.alpha
            t, chebyshev = (format_number(other.conf_int_mean(alpha, "upper", one).upper) for one in ("t", "chebyshev"))
            if not np.isinf(self.model.endog.high).any():
                notes.append(
                    f"Kaplan-Meier, not calibrated: mean {format_number(other.mean)}, UCL {t} (t) or {chebyshev} "
                    "(Chebyshev)."
                )
        return notes, warnings

    def _design(self) -> tuple[CensoringDesign | None, float]:
        if self.model._is_regression:
            return self._problem.design, 0.0
        return self._one_sample("").design, self._one_sample("").data.centre

    # Covariates

    def _problem_at(self, row: Array, group: int) -> Problem:
        return super()._problem_at(row, group) if self.model._is_regression else self._one_sample("")

    def _parameter(self, place: int, method: str, n_sim: int, seed: int) -> Analysis:
        """One sample has methods of its own."""
        if self.model._is_regression or method == "slrt-f" or (place and method == "auto"):
            return super()._parameter(place, method, n_sim, seed)
        target = LogSigma() if place else MEDIAN
        level = quantity.level(self.params.index[place], self._one_sample("conf_int"), target, float, float)
        return Analysis(level, method, n_sim, seed)

    def prediction_limit(
        self,
        alpha: float = 0.05,
        side: str = "upper",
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
            Two sides take no retests.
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
        self._refuse_unmodelled("prediction_limit")
        plan = checked_plan(side, future, retests)
        warn(self._warnings)
        return with_warnings(predict(cast(LinearProblem, self._at(at)), plan, alpha, method, n_sim, rng).interval)

    def compare_lr_test(self, restricted: "CensoredLognormalResults") -> tuple[float, float, int]:
        """The likelihood-ratio test against a nested model of the same rows.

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
            raise ValueError("Both models must be CensoredLognormal, fitted by maximum likelihood.")
        big, small = self.model, restricted.model
        if self._unmodelled or restricted._unmodelled:
            raise ValueError("compare_lr_test is for independent rows with one sigma. Use anova.")
        if small.spread:
            raise ValueError("compare_lr_test takes no account of spread. Fit the restricted model without it.")
        if big.nobs != small.nobs or not (big.endog == small.endog).all():
            raise DataError(
                f"The models were fitted to different results ({big.nobs} and {small.nobs} rows). Drop the "
                "rows with a missing covariate from both, and keep one order."
            )
        df = big.exog.shape[1] - small.exog.shape[1]
        basis = np.linalg.qr(big.exog)[0]
        outside = np.linalg.norm(small.exog - basis @ (basis.T @ small.exog), axis=0) / np.linalg.norm(
            small.exog, axis=0
        )
        if df < 1 or outside.max() > 1e-6:
            raise ValueError("The restricted model must be nested in this one: call larger.compare_lr_test(smaller).")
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
        self._refuse_bound("confidence_region")
        self._refuse_unmodelled("confidence_region")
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
        self._refuse_unmodelled("test_lognormality")
        return with_warnings(plot_correlation_test(problem, check_draws(n_sim), _checks.seed_from(rng)))

    def plot_cdf(self, ax: "Axes | None" = None) -> "Axes":
        """Draw Kaplan-Meier against the fit: see `lncens.plot_cdf`.

        Parameters
        ----------
        {ax}

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        {zinc}
        >>> ax = results.plot_cdf()
        """
        return plots().plot_cdf(self, ax)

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
