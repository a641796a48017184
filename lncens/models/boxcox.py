"""The censored Box-Cox model and its results."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import _checks
from .._docs import shared
from .._errors import DataError, warn
from .._notes import Message
from .._typing import Array, ColumnLike, Missing, Parameter, Row
from ..core import boxcox
from ..core.design import CensoringDesign
from ..core.target import MEAN, LogEstimand
from ..data.parse import CensoringKeywords
from ..inference import quantity
from ..inference.analysis import Analysis, check_alpha
from ..inference.outcomes import HypothesisTest, Interval
from ..inference.problems.boxcox import LAMBDA, BoxCoxProblem
from ..inference.quantity import Quantity, exp, named_target
from ..inference.region import ConfidenceRegion
from .fit_options import FitMethod
from .model import CensoredModel
from .new_rows import design_rows
from .results import NO_COVARIATES, CensoredResults, with_warnings


def _no_mean(lmbda: float) -> str:
    return (
        f"The mean does not exist: with lambda = {lmbda:.3g} the fitted upper tail is too heavy. "
        "Report a percentile instead, or fix lmbda at 0 or more."
    )


@shared
class CensoredBoxCox(CensoredModel):
    """Results that are normal after the transform (x**lmbda - 1) / lmbda, under any censoring.

    Parameters
    ----------
    endog, limit_sizes, missing, **censoring_keywords
        As in `CensoredLognormal`. There are no covariates.
    lmbda : float, optional
        The power; 0 is the lognormal. By default it is estimated by profile likelihood.

    Examples
    --------
    {river}
    >>> round(results.lmbda, 2)
    0.16
    """

    def __init__(
        self,
        endog: ColumnLike,
        exog: Any = None,
        *,
        lmbda: float | None = None,
        limit_sizes: Mapping[float, int] | None = None,
        missing: Missing = "drop",
        **censoring_keywords: Unpack[CensoringKeywords],
    ) -> None:
        if lmbda is not None and not (isinstance(lmbda, Real) and math.isfinite(lmbda)):
            raise ValueError(f"lmbda must be a finite number, or None to estimate it; got {lmbda!r}.")
        super().__init__(endog, exog, limit_sizes=limit_sizes, missing=missing, **censoring_keywords)
        if self._observed.exog is not None:
            raise ValueError(
                "CensoredBoxCox takes no covariates. Use the formula 'result ~ 1', or fit the covariates with "
                "CensoredLognormal."
            )
        self.lmbda = None if lmbda is None else float(lmbda)
        if lmbda is None:
            self.data.param_names = [*self.data.param_names, "lmbda"]

    @classmethod
    def _options(cls) -> tuple[str, ...]:
        return (*super()._options(), "lmbda")

    def _settings(self) -> list[tuple[str, str]]:
        return [] if self.lmbda is None else [("lmbda", f"{self.lmbda:g}")]

    def loglike(self, params: ArrayLike) -> float:
        """The log-likelihood on the measured scale, at mu, log sigma and (unless it is fixed) lambda.

        Parameters
        ----------
        params : array-like
            In the order of the results' `params`.

        Returns
        -------
        float

        Examples
        --------
        {river}
        >>> round(results.model.loglike(results.params), 2)
        -42.85
        """
        mu, log_sigma, lmbda = np.array([*np.asarray(params), self.lmbda][:3], dtype=float)[:, None]
        return float(boxcox.loglik(*self._rows[:2], np.zeros(1), mu, np.exp(log_sigma), lmbda)[0]) + self._constant

    def _mu_sigma_lambda(self, params: ArrayLike) -> tuple[float, float, float]:
        """Return mu, sigma and lambda."""
        values = self._checked(params)
        return values[0], np.exp(values[1]), values[2] if self.lmbda is None else self.lmbda

    def _derivatives(self, params: ArrayLike) -> tuple[Array, Array]:
        gradient, hessian = boxcox.derivatives(*self._rows[:2], *self._mu_sigma_lambda(params))
        free = len(self.data.param_names)
        return gradient[:free], hessian[:free, :free]

    def predict(
        self, params: ArrayLike, exog: object = None, *, parameter: Parameter = "mean", p: float | None = None
    ) -> Array:
        """The mean, the median or a percentile. There are no covariates, so it is the same for every row.

        Parameters
        ----------
        params : array-like
            In the order of the results' `params`.
        exog : array-like, optional
            Only its number of rows matters. By default, that of the results used.
        parameter : {"mean", "median", "percentile"}
        {p}

        Returns
        -------
        ndarray
            A mean that does not exist is infinite, with a warning.

        Examples
        --------
        {river}
        >>> results.model.predict([1.0, 0.0, 0.5], [[1.0]], parameter="median").round(2).tolist()
        [2.25]
        """
        target = named_target(parameter, p)[1]
        mu, sigma, lmbda = self._mu_sigma_lambda(params)
        if target is not MEAN:
            level = float(boxcox.inverse(mu + target.a * sigma, lmbda))
        elif boxcox.mean_exists(mu, sigma, lmbda):
            level = float(boxcox.log_mean(mu, sigma, lmbda))
        else:
            warn([_no_mean(lmbda)])
            level = math.inf
        return np.full(len(design_rows(self, exog, transform=False)[0]), exp(level))

    def fit(self, method: FitMethod = "mle", *, disp: object = None) -> "CensoredBoxCoxResults":
        """Estimate the parameters. Raises DataError if the estimate does not exist.

        Parameters
        ----------
        method : {"mle", "mml"}
            Exact maximum likelihood, or the explicit estimator of El-Shaarawi and Naderisamani (1989).
        {disp}

        Returns
        -------
        CensoredBoxCoxResults

        Examples
        --------
        {river}
        >>> round(results.mean, 2)
        0.62
        """
        explicit = _checks.one_of(method, "method", ("mle", "mml")) == "mml"
        problem = BoxCoxProblem(*self._rows, self._sizes, self.lmbda, explicit)

        def params(shift: Any, mu: Any, sigma: Any, lmbda: Any) -> Array:
            # The fit is of x / unit, and transform(x) = unit**lambda * transform(x / unit) + transform(unit).
            unit = problem.centre + shift
            return np.array(
                [
                    np.exp(lmbda * unit) * mu + boxcox.transform(unit, lmbda),
                    lmbda * unit + np.log(sigma),
                    lmbda,
                ]
            )

        with np.errstate(over="ignore", invalid="ignore"):
            estimates = params(0.0, problem.mu, problem.sigma, problem.lmbda)[: len(self.data.param_names)]
            if self.lmbda is None:
                jacobian = np.array([problem.mle.gradient(lambda *x, i=i: params(*x)[i]) for i in range(3)])
                covariance = jacobian @ problem.mle.covariance @ jacobian.T
            else:
                delta, h = problem.sample.point[:, 0]
                scale_factor = exp(problem.lmbda * problem.centre)
                jacobian = np.array([[scale_factor, -scale_factor * delta / h], [0, -1]]) / h
                covariance = jacobian @ problem.sample.point_covariance @ jacobian.T
        return CensoredBoxCoxResults(self, problem, method, estimates, covariance, problem.max_loglik + self._constant)


@shared
class CensoredBoxCoxResults(CensoredResults):
    """A fitted `CensoredBoxCox`. `mu` and `sigma` are on the transformed scale, and all else on the measured one.

    With lambda estimated, the default bootstrap, "slrt" and "wald" carry its uncertainty. "taylor" is the 1989 report's
    interval, which takes it as known.
    """

    _title = "Censored Box-Cox"

    def __init__(self, model: CensoredBoxCox, problem: BoxCoxProblem, *fitted: Any) -> None:
        self._problem = problem
        super().__init__(model, *fitted)

    @property
    def lmbda(self) -> float:
        """The power, estimated or fixed."""
        return self._problem.lmbda

    @property
    def mu(self) -> float:
        """The mean on the transformed scale."""
        return float(self._params[0])

    @property
    def mean(self) -> float:
        """The mean; infinite, with a warning, if lambda is so negative that the fitted mean does not exist."""
        if not self._problem.has_mean:
            warn([_no_mean(self.lmbda)])
        return exp(self._problem.estimate(MEAN))

    def _percentile(self, target: LogEstimand) -> float:
        return exp(self._problem.estimate(target))

    def predict(
        self,
        exog: Any = None,
        *,
        parameter: Parameter = "mean",
        p: float | None = None,
        which: str | None = None,
        transform: bool = True,
    ) -> pd.Series:
        """Estimate the mean, the median or a percentile. There are no covariates, so it is the same for every row.

        Parameters
        ----------
        exog : DataFrame, dict or array-like, optional
            The rows. By default, those fitted.
        parameter : {"mean", "median", "percentile"}
        {p}
        which : str, optional
            statsmodels' name for `parameter`.
        transform : bool
            If false, `exog` is the design matrix.

        Returns
        -------
        Series
            A mean that does not exist is infinite, with a warning.

        Examples
        --------
        {river}
        >>> results.predict(parameter="percentile", p=0.95).round(2).unique().tolist()
        [1.51]
        """
        target = named_target(which or parameter, p)[1]
        index = design_rows(self.model, exog, transform)[1]
        return pd.Series(self.mean if target is MEAN else exp(self._problem.estimate(target)), index=index)

    def _lambda_analysis(self) -> Analysis:
        if self.model.lmbda is not None:
            raise ValueError(
                "lambda is fixed in this model, so it has no limits or test. Leave out lmbda= to estimate it."
            )
        return Analysis(quantity.level("lambda", self._problem, LAMBDA, float, float), "slrt")

    def conf_int_lmbda(self, alpha: float = 0.05, side: str = "two-sided") -> Interval:
        """Profile likelihood limits for lambda.

        Parameters
        ----------
        {alpha, side}

        Returns
        -------
        Interval

        Examples
        --------
        {river}
        >>> [round(limit, 2) for limit in results.conf_int_lmbda()]
        [-0.57, 0.84]
        """
        return with_warnings(self._lambda_analysis().interval(alpha, side))

    def test_lmbda(self, value: float = 0.0, alternative: str = "two-sided") -> HypothesisTest:
        """The likelihood-ratio test of lambda, by default against the lognormal. The statistic is the signed root.

        Parameters
        ----------
        value : float
        alternative : {"two-sided", "less", "greater"}

        Returns
        -------
        HypothesisTest

        Examples
        --------
        {river}
        >>> round(results.test_lmbda(0).pvalue, 2)
        0.66
        """
        return with_warnings(self._lambda_analysis().test(float(value), alternative))

    def confidence_region(self, alpha: float = 0.05) -> ConfidenceRegion:
        """The joint likelihood-ratio region for (mu, sigma), taking lambda as known.

        Parameters
        ----------
        {alpha}

        Returns
        -------
        ConfidenceRegion

        Examples
        --------
        {river}
        >>> results.confidence_region().contains(mu=-0.7, sigma=0.7)
        True
        """
        unit = self._problem.centre
        shift = float(boxcox.transform(unit, self.lmbda))
        return ConfidenceRegion(self._problem.sample, check_alpha(alpha), shift, exp(self.lmbda * unit))

    def _is_normal_problem(self, at: "Row | None", method: str) -> bool:
        """Whether to treat the transformed values as a normal sample, as a fixed lambda allows. Refuses any `at`."""
        if at is not None:
            raise ValueError(NO_COVARIATES)
        return self.model.lmbda is not None and method not in ("wald", "taylor")

    def _transformed(self, log_value: float) -> float:
        """Take a logarithm to the transformed scale on which the model was fitted."""
        return float(boxcox.transform(log_value - self._problem.centre, self.lmbda))

    def _level(self, name: str, target: LogEstimand, at: "Row | None", method: str) -> Quantity:
        problem = self._problem
        if not (np.isfinite(problem.estimate(target)) and np.isfinite(problem.mle.estimate(target))):
            outside = (
                f"The fit puts the {name} at 0 or infinity, outside the range of the transform, so it has no limits. "
                "Fix lmbda at a value nearer 0."
            )
            raise DataError(_no_mean(self.lmbda) if target.b else outside)
        if not self._is_normal_problem(at, method) or (target.b and self.lmbda != 0):
            return quantity.level(name, problem, target)

        def measured(w: float) -> float:
            return exp(problem.centre + float(boxcox.inverse(w, self.lmbda))) if np.isfinite(w) else exp(w)

        return quantity.level(name, problem.sample, target, measured, lambda x: self._transformed(np.log(x)))

    def _exceedance(self, name: str, threshold: float, at: "Row | None", method: str) -> Quantity:
        if self._is_normal_problem(at, method):
            return quantity.exceedance(name, self._problem.sample, self._transformed(threshold))
        return quantity.exceedance(name, self._problem, threshold)

    def _point_estimates(self, at: "Row | None") -> dict[str, float]:
        return {"lmbda": self.lmbda, "mu": self.mu, "sigma": self.sigma}

    def _main_estimates(self) -> dict[str, float]:
        return {"lambda": self.lmbda, "mu": self.mu, "sigma": self.sigma}

    def _summary_analyses(self) -> dict[str, Analysis]:
        return {} if self.model.lmbda is not None else {"lmbda": self._lambda_analysis()}

    def _summary_notes(self) -> list[Message]:
        scale = "Mu and sigma are the mean and standard deviation of (x^lambda - 1) / lambda."
        if self.model.lmbda is not None:
            return [scale, "Lambda is fixed, and was not estimated."]
        pvalue = self._lambda_analysis().test(0.0, "two-sided").pvalue
        return [scale, f"Likelihood-ratio test of lambda = 0 (lognormal): p = {pvalue:.3g}."]

    def _design(self) -> tuple[CensoringDesign | None, float]:
        return self._problem.lognormal.design, self._problem.centre
