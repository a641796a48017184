"""The censored lognormal model with a random effect for each worker."""

from functools import cached_property
from typing import Any, Literal, Self, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import _checks
from .._docs import shared
from .._typing import Array, ColumnLike, Missing, Parameter, TableLike
from ..data.parse import CensoringKeywords, check_keywords
from ..inference.problems.linear import RowsInGroups
from ..inference.problems.mixed import OneWayRandomEffects
from ..inference.problems.random_intercept import RandomInterceptRegression
from ..inference.quantity import named_target
from .identification import check_groups, checked_regression
from .mixed_results import CensoredLognormalMixedResults
from .model import CensoredModel
from .new_rows import design_rows
from .observations import GroupLabels, Observations, RowOptions

_NO_GROUPS = "CensoredLognormalMixed needs groups, which names the worker or the well that each result is from."

_SMALL_RHO = 1e-6
"""The chain rule divides by rho**1.5, which here leaves about 7 of a double's 16 digits, and at 0 none."""


@shared
class CensoredLognormalMixed(CensoredModel):
    """Repeated results from each of several workers, or wells: one-way random effects on the logarithms.

    Parameters
    ----------
    {endog}
    groups : array-like
        The worker or the well of each result. Workers may have different numbers of results, or only nondetects.
    {missing}
    exog : array-like, optional
        Covariates of the logarithm's mean. As in statsmodels, no constant is added.
    {censoring_keywords}

    Examples
    --------
    {shifts}
    >>> round(results.rho, 2)
    0.77
    """

    _grouping = "groups"

    def __init__(
        self,
        endog: ColumnLike,
        groups: ColumnLike = None,
        *,
        missing: Missing = "drop",
        exog: object = None,
        **censoring_keywords: Unpack[CensoringKeywords],
    ) -> None:
        check_keywords(censoring_keywords, type(self).__name__)
        if not isinstance(endog, Observations):
            if groups is None:
                raise TypeError(_NO_GROUPS)
            options = RowOptions(GroupLabels(groups, "groups"))
            endog = Observations.from_arrays(endog, exog, missing, censoring_keywords, options)
        super().__init__(endog)
        self.groups: pd.Series = endog.groups
        self._worker, self._workers = pd.factorize(endog.groups, sort=True)
        self.data.param_names = [*self.data.param_names, "rho"]

    @classmethod
    def from_formula(  # type: ignore[override]
        cls,
        formula: str,
        data: TableLike,
        subset: ColumnLike = None,
        *,
        groups: ColumnLike,
        missing: Missing = "drop",
        eval_env: Any = 0,
        **keywords: Any,
    ) -> Self:
        """Make the model from a table.

        Parameters
        ----------
        formula : str
            Such as ``"result ~ 1"`` or ``"result ~ month"``, with the name of the column of results on the left.
        data : DataFrame
        subset : array-like, optional
            True for the rows to use, or their index labels.
        groups : str or array-like
            The column that names the worker or the well of each result.
        {missing}
        eval_env : int or patsy.EvalEnvironment
            Where to look for names that are not columns: 0 is the caller.
        **keywords
            Those of `to_censored`, which may name columns of `data`.

        Returns
        -------
        CensoredLognormalMixed

        Examples
        --------
        >>> lab = pd.DataFrame({"worker": list("AABBCC"), "dust": ["<1", 1.4, 3.2, 5.1, 2.2, 1.6]})
        >>> lncens.CensoredLognormalMixed.from_formula("dust ~ 1", lab, groups="worker").nobs
        6
        """
        if groups is None:
            raise TypeError(_NO_GROUPS)
        outer = eval_env + 1 if isinstance(eval_env, int) and eval_env >= 0 else eval_env
        return super().from_formula(formula, data, subset, groups=groups, missing=missing, eval_env=outer, **keywords)

    @classmethod
    def _options(cls) -> tuple[str, ...]:
        return ()

    @cached_property
    def _problem(self) -> OneWayRandomEffects:
        return OneWayRandomEffects(*self._rows, self._worker)

    @cached_property
    def _linear(self) -> RandomInterceptRegression:
        """The model as a regression, even if it has only a constant."""
        if not self._is_regression:
            return RandomInterceptRegression(RowsInGroups(*self._rows, self._worker), self.exog)
        checked_regression(self)  # The coefficients must be estimable without the random effect too.
        regression = RandomInterceptRegression(RowsInGroups(*self._rows, self._worker), self.exog)
        check_groups(regression)
        return regression

    def _theta(self, params: ArrayLike) -> Array:
        """Return the solver's coordinates: h times the centred mu, h times sigma between, and h = 1 / sigma within."""
        mu, log_sigma, rho = np.asarray(params, dtype=float)
        h = np.exp(-log_sigma) / np.sqrt(1 - rho)
        return np.array([[(mu - self._problem.data.centre) * h], [np.sqrt(rho / (1 - rho))], [h]])

    def loglike(self, params: ArrayLike) -> float:
        """The log-likelihood on the measured scale, at the coefficients, the log of the total sigma, and rho.

        Parameters
        ----------
        params : array-like
            In the order of the results' `params`.

        Returns
        -------
        float

        Examples
        --------
        {shifts}
        >>> round(results.model.loglike(results.params), 2)
        -26.44
        """
        if self._is_regression:
            phi = np.linalg.solve(self._linear.to_params, np.asarray(params, dtype=float))
            phi[-1] = np.arctanh(np.sqrt(phi[-1]))
            return float(self._linear.data.loglik_values(phi[:, None])[0]) + self._constant
        return float(self._problem.data.loglik(self._theta(params))[0, 0]) + self._constant

    def _derivatives(self, params: ArrayLike) -> tuple[Array, Array]:
        values = self._checked(params)
        rho = values[-1]
        if not 0 <= rho < 1:
            raise ValueError(f"rho is a share of the variance, so it must be at least 0 and under 1; got {rho:g}.")
        if rho >= _SMALL_RHO:
            return self._chain_rule(values)
        # The likelihood is smooth in rho down to 0, so its derivatives are extended along a line from just above.
        near = self._chain_rule(np.append(values[:-1], _SMALL_RHO))
        far = self._chain_rule(np.append(values[:-1], 2 * _SMALL_RHO))
        step = rho / _SMALL_RHO - 1
        return near[0] + step * (far[0] - near[0]), near[1] + step * (far[1] - near[1])

    def _chain_rule(self, params: Array) -> tuple[Array, Array]:
        """Carry the derivatives over from the solver's coordinates, whose last is w = artanh(sqrt(rho))."""
        rho = params[-1]
        root = np.sqrt(rho)
        jacobian = np.linalg.inv(self._linear.to_params)
        phi = jacobian @ params
        phi[-1] = np.arctanh(root)
        _, gradient, curvature = (part[..., 0] for part in self._linear.data.terms(phi[:, None]))
        jacobian[-1, -1] = 1 / (2 * root * (1 - rho))  # dw / d rho
        hessian = -jacobian.T @ curvature @ jacobian
        hessian[-1, -1] += gradient[-1] * (3 * rho - 1) / (4 * root**3 * (1 - rho) ** 2)  # times d2w / d rho2
        return gradient @ jacobian, hessian

    def predict(
        self, params: ArrayLike, exog: object = None, *, parameter: Parameter = "mean", p: float | None = None
    ) -> Array:
        """The mean, the median or a percentile of all workers' shifts together, at rows of the design matrix.

        Parameters
        ----------
        params : array-like
            In the order of the results' `params`.
        exog : array-like, optional
        parameter : {"mean", "median", "percentile"}
        {p}

        Returns
        -------
        ndarray

        Examples
        --------
        {shifts}
        >>> results.model.predict([0.0, 0.0, 0.5], [[1.0]], parameter="median").tolist()
        [1.0]
        """
        values = self._checked(params)
        mu = design_rows(self, exog, transform=False)[0] @ values[:-2]
        with np.errstate(over="ignore"):
            return np.exp(named_target(parameter, p)[1].of(mu, np.exp(values[-2])))

    def fit(self, method: Literal["mle"] = "mle", *, disp: object = None) -> CensoredLognormalMixedResults:
        """Estimate the parameters by maximum likelihood. Raises DataError if the estimate does not exist.

        Parameters
        ----------
        method : {"mle"}
        {disp}

        Returns
        -------
        CensoredLognormalMixedResults

        Examples
        --------
        {shifts}
        >>> results.params.round(2).to_dict()
        {'Intercept': 0.78, 'log_sigma': -0.19, 'rho': 0.77}
        """
        _checks.one_of(method, "method", ("mle",))
        params, covariance, max_loglik = self._with_covariates() if self._is_regression else self._without_covariates()
        covariance[-1, -1] = covariance[-1, -1] or np.nan  # At the boundary rho = 0, there is no standard error.
        return CensoredLognormalMixedResults(self, method, params, covariance, max_loglik + self._constant)

    def _with_covariates(self) -> tuple[Array, Array, float]:
        """Return the parameters, their covariance by the delta method, and the maximum log-likelihood."""
        regression = self._linear
        jacobian = regression.to_params
        tanh = np.tanh(regression.fit.point[-1, 0])
        params = np.append((jacobian @ regression.fit.point)[:-1], tanh * tanh)
        jacobian[-1, -1] = 2 * tanh * (1 - tanh * tanh)
        return params, jacobian @ regression.covariance @ jacobian.T, regression.fit.value[0]

    def _without_covariates(self) -> tuple[Array, Array, float]:
        """As `_with_covariates`. The solver's (delta, u, h) are the coordinates of `_theta`."""
        problem = self._problem
        delta, u, h = problem.fit.point[:, 0]
        variance_ratio = 1 + problem.fit.point[1, 0] ** 2
        params = np.array(
            [problem.data.centre + delta / h, np.log(variance_ratio) / 2 - np.log(h), u * u / variance_ratio]
        )
        jacobian = np.array(
            [[1 / h, 0, -delta / h**2], [0, u / variance_ratio, -1 / h], [0, 2 * u / variance_ratio**2, 0]]
        )
        return params, jacobian @ problem.covariance @ jacobian.T, problem.fit.value[0]
